//! Links into fixed parameters.
//!
//! Such a parameter takes only the initial value of its link. If the source changed later, the FMU
//! would silently go on with the old value, so the source must be constant.

use std::collections::HashSet;

use fmi_bridge::Variability;

use super::{Connection, Wiring};
use crate::Result;
use crate::plan::fmu::FmuModel;
use crate::plan::models::ModelKind;
use crate::plan::ports::feedthrough_inputs;
use crate::variables::is_fixed_parameter;

/// The built-in models whose outputs follow from their present inputs alone.
const WITHOUT_MEMORY: [&str; 5] = ["constant", "gain", "sum", "map", "connectors"];

/// What can change an output during the run.
enum ChangedBy {
    /// Only these inputs of its model, which may be none.
    Inputs(Vec<usize>),
    /// The model itself.
    Model,
}

impl Wiring<'_, '_> {
    /// Refuses a link into a fixed parameter from anything that can change during the run.
    pub(super) fn check_fixed_parameters(&self) -> Result<()> {
        let mut visited = HashSet::new();
        for connection in self.by_input.iter().flatten() {
            let (receiver, input) = connection.coupling.to;
            let receiver = &self.draft.models.list[receiver];
            if let ModelKind::Fmu(fmu) = &receiver.kind
                && is_fixed_parameter(fmu.input_variable(input))
                && !self.has_constant_source(connection, &mut visited)
            {
                let message = format!(
                    "`{}` is not an input but a fixed parameter, and `{}` can change during the \
                     run; link it to a constant or a calculated parameter, or give it a start value",
                    connection.summary.target(),
                    connection.summary.source()
                );
                return Err(connection.origin.error(message).in_model(&receiver.name));
            }
        }
        Ok(())
    }

    /// Follows the links upstream, and looks for an output that changes by itself.
    ///
    /// `visited` has the outputs, by model and port, that have been reached so far. All searches
    /// share it: one that fails ends the planning, so what earlier ones have reached is constant.
    fn has_constant_source(
        &self,
        connection: &Connection,
        visited: &mut HashSet<(usize, usize)>,
    ) -> bool {
        let mut pending = vec![connection.coupling.from];
        while let Some((model, output)) = pending.pop() {
            if !visited.insert((model, output)) {
                continue;
            }
            let ChangedBy::Inputs(inputs) = self.what_changes(model, output) else {
                return false;
            };
            for input in inputs {
                for upstream in self.connections_into(model, input) {
                    pending.push(upstream.coupling.from);
                }
            }
        }
        true
    }

    fn connections_into(&self, model: usize, input: usize) -> &[Connection] {
        match self.place_of_input.get(&(model, input)) {
            Some(&place) => &self.by_input[place],
            None => &[],
        }
    }

    fn what_changes(&self, model: usize, output: usize) -> ChangedBy {
        match &self.draft.models.list[model].kind {
            ModelKind::Fmu(fmu) => match fmu.output_variable(output).variability {
                Variability::Constant | Variability::Fixed => ChangedBy::Inputs(Vec::new()),
                // A tunable variable changes only when a tunable parameter is set.
                Variability::Tunable => ChangedBy::Inputs(tunable_inputs(fmu)),
                _ => ChangedBy::Model,
            },
            ModelKind::Atomic(atomic) if WITHOUT_MEMORY.contains(&atomic.label) => {
                ChangedBy::Inputs(feedthrough_inputs(&atomic.ports, output))
            }
            _ => ChangedBy::Model,
        }
    }
}

fn tunable_inputs(fmu: &FmuModel) -> Vec<usize> {
    (0..fmu.setup.inputs.len())
        .filter(|&input| fmu.input_variable(input).variability == Variability::Tunable)
        .collect()
}
