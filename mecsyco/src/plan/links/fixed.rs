//! Links into fixed parameters. One takes only the initial value of its link, so that must never change.

use std::collections::HashSet;

use fmi_bridge::Variability;

use super::Wiring;
use crate::Result;
use crate::plan::models::ModelKind;
use crate::variables::is_fixed_parameter;

/// The built-in models whose outputs follow from their present inputs alone.
const WITHOUT_MEMORY: [&str; 5] = ["constant", "gain", "sum", "map", "connectors"];

/// A model, and one of its inputs or outputs.
type PortOf = (usize, usize);

impl Wiring<'_> {
    /// Refuses a link into a fixed parameter from anything that can change during the run.
    pub(super) fn check_fixed_parameters(&self) -> Result<()> {
        let mut constant = HashSet::new();
        for connection in self.inputs.iter().flatten() {
            let (receiver, input) = connection.coupling.to;
            let ModelKind::Fmu(fmu) = &self.models.list[receiver].kind else {
                continue;
            };
            if is_fixed_parameter(fmu.variable(fmu.setup.inputs[input]))
                && !self.is_constant(connection.coupling.from, &mut constant)
            {
                let [from, to] = [&connection.summary.from, &connection.summary.to]
                    .map(|(model, port)| format!("`{model}.{port}`"));
                return Err(connection.origin.error(format!(
                    "{to} is not an input but a fixed parameter, and {from} can change during the run; \
                    link it to a constant or a calculated parameter, or give it a start value"
                )));
            }
        }
        Ok(())
    }

    /// `visited` are the outputs that are constant unless one that is still to be looked at is not.
    fn is_constant(&self, output: PortOf, visited: &mut HashSet<PortOf>) -> bool {
        let mut open = vec![output];
        while let Some(output) = open.pop() {
            if !visited.insert(output) {
                continue;
            }
            let Some(inputs) = self.inputs_that_change(output) else {
                return false;
            };
            for input in inputs {
                if let Some(&place) = self.places.get(&(output.0, input)) {
                    open.extend(
                        self.inputs[place]
                            .iter()
                            .map(|connection| connection.coupling.from),
                    );
                }
            }
        }
        true
    }

    /// The inputs of its model through which an output can change, or nothing if it can do so by itself.
    fn inputs_that_change(&self, (model, output): PortOf) -> Option<Vec<usize>> {
        match &self.models.list[model].kind {
            ModelKind::Fmu(fmu) => match fmu.variable(fmu.setup.outputs[output]).variability {
                Variability::Constant | Variability::Fixed => Some(Vec::new()),
                Variability::Tunable => {
                    let is_tunable = |&input: &usize| {
                        fmu.variable(fmu.setup.inputs[input]).variability == Variability::Tunable
                    };
                    Some((0..fmu.setup.inputs.len()).filter(is_tunable).collect())
                }
                _ => None,
            },
            ModelKind::Atomic(atomic) if WITHOUT_MEMORY.contains(&atomic.label) => {
                let all = || (0..atomic.ports.inputs.len()).collect();
                Some(
                    atomic.ports.outputs[output]
                        .feedthrough
                        .clone()
                        .unwrap_or_else(all),
                )
            }
            _ => None,
        }
    }
}
