//! Evaluates the FMU with trial values of some continuous inputs, for an algebraic loop.

use std::ops::Range;

use super::trajectory::Trajectory;
use crate::{FmuSetup, Result, Sample};

/// The outputs at the start of `span`, and their slopes from there to its end unless it is empty.
pub(super) fn probe(
    trajectory: &mut Trajectory,
    setup: &FmuSetup,
    span: Range<f64>,
    inputs: &[Sample],
    outputs: &mut [Sample],
) -> Result<()> {
    let knowns: Vec<_> = inputs
        .iter()
        .map(|input| setup.inputs[input.port])
        .collect();
    let unknowns: Vec<_> = outputs
        .iter()
        .map(|output| setup.outputs[output.port])
        .collect();
    // The outputs are NaN where the FMU refuses the trial.
    let mut evaluate = |time: f64| -> Result<Vec<f64>> {
        let mut trial = Vec::new();
        for (input, &variable) in inputs.iter().zip(&knowns) {
            trial.push(
                trajectory
                    .system
                    .clamp_input(variable, input.value + input.slope * (time - span.start)),
            );
        }
        let mut values = vec![0.0; unknowns.len()];
        let instance = trajectory.visit_for(time, &None)?;
        match instance
            .set_reals(&knowns, &trial)
            .and_then(|()| instance.get_reals(&unknowns, &mut values))
        {
            Ok(()) => {
                trajectory.system.refusals.note_answer();
                trajectory.system.restore_inputs()?;
            }
            Err(error) => {
                values.fill(f64::NAN);
                trajectory.system.tolerate(error.into())?;
            }
        }
        Ok(values)
    };
    let ahead = if span.is_empty() {
        None
    } else {
        Some(evaluate(span.end)?)
    };
    for (index, (output, value)) in outputs.iter_mut().zip(evaluate(span.start)?).enumerate() {
        output.value = value;
        output.slope = ahead.as_ref().map_or(0.0, |ahead| {
            (ahead[index] - value) / (span.end - span.start)
        });
    }
    Ok(())
}
