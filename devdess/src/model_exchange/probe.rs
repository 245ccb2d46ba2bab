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
    let trial = Trial {
        origin: span.start,
        inputs,
        input_variables: variables_of(inputs, &setup.inputs),
        output_variables: variables_of(outputs, &setup.outputs),
    };
    // The later point goes first, so that the FMU is left at the present.
    let later = if span.is_empty() {
        None
    } else {
        Some(trial.outputs_at(trajectory, span.end)?)
    };
    let now = trial.outputs_at(trajectory, span.start)?;
    for (index, output) in outputs.iter_mut().enumerate() {
        output.value = now[index];
        output.slope = match &later {
            Some(later) => (later[index] - now[index]) / (span.end - span.start),
            None => 0.0,
        };
    }
    Ok(())
}

fn variables_of(samples: &[Sample], ports: &[usize]) -> Vec<usize> {
    samples.iter().map(|sample| ports[sample.port]).collect()
}

/// Inputs that follow their slopes from the time `origin`, and the outputs that are wanted.
struct Trial<'a> {
    origin: f64,
    inputs: &'a [Sample],
    input_variables: Vec<usize>,
    output_variables: Vec<usize>,
}

impl Trial<'_> {
    /// The outputs are NaN where the FMU refuses the trial.
    fn outputs_at(&self, trajectory: &mut Trajectory, time: f64) -> Result<Vec<f64>> {
        let mut inputs = Vec::new();
        for (input, &variable) in self.inputs.iter().zip(&self.input_variables) {
            let value = input.value + input.slope * (time - self.origin);
            inputs.push(trajectory.system.clamp_input(variable, value));
        }
        let mut outputs = vec![0.0; self.output_variables.len()];
        let instance = trajectory.visit_for(time, &None)?;
        let result = instance
            .set_reals(&self.input_variables, &inputs)
            .and_then(|()| instance.get_reals(&self.output_variables, &mut outputs));
        match result {
            Ok(()) => {
                trajectory.system.refusals.note_answer();
                trajectory.system.set_own_inputs()?;
            }
            Err(error) => {
                outputs.fill(f64::NAN);
                trajectory.system.tolerate(error.into())?;
            }
        }
        Ok(outputs)
    }
}
