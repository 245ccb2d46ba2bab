//! Evaluates the FMU with trial values of some continuous inputs, for an algebraic loop.

use super::trajectory::Trajectory;
use crate::{FmuSetup, Result, Sample};

/// The outputs at the first of `times`, and their slopes from there to the second if that differs.
pub(super) fn probe(
    trajectory: &mut Trajectory,
    setup: &FmuSetup,
    [now, later]: [f64; 2],
    inputs: &[Sample],
    outputs: &mut [Sample],
) -> Result<()> {
    let knowns: Vec<_> = inputs.iter().map(|input| setup.inputs[input.port]).collect();
    let unknowns: Vec<_> = outputs.iter().map(|output| setup.outputs[output.port]).collect();
    let mut evaluate = |time: f64| {
        let trial: Vec<_> = inputs.iter().map(|input| input.value + input.slope * (time - now)).collect();
        let (instance, mut values) = (trajectory.visit(time)?, vec![0.0; unknowns.len()]);
        instance.set_reals(&knowns, &trial)?;
        match instance.get_reals(&unknowns, &mut values) {
            Err(error) if error.kind() == fmi_bridge::ErrorKind::Discarded => values.fill(f64::NAN),
            result => result?,
        }
        trajectory.system.restore_inputs()?;
        Ok::<_, crate::Error>(values)
    };
    let ahead = (later > now).then(|| evaluate(later)).transpose()?;
    for (index, (output, value)) in outputs.iter_mut().zip(evaluate(now)?).enumerate() {
        (output.value, output.slope) =
            (value, ahead.as_ref().map_or(0.0, |ahead| (ahead[index] - value) / (later - now)));
    }
    Ok(())
}
