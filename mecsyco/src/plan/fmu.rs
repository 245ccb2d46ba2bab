//! The settings of a model that is an FMU.

use std::collections::HashMap;

use devdess::{CoSimulationArtifact, FmuSetup, Solver, Threshold, Value, ValueType};
use fmi_bridge::{Causality, Fmu, Variability, Variable};

use crate::scenario::{Data, Keys, Table};
use crate::{Result, Setting, names};

pub(crate) struct FmuNode {
    pub(crate) setup: FmuSetup,
    pub(crate) is_co_simulation: bool,
    pub(crate) input_file: Option<Setting>,
    /// The port of each variable that has one, by whether it is an input.
    ports: HashMap<(usize, bool), usize>,
}

impl FmuNode {
    /// `own` are the model's keys, and `overrides` those that are set for all FMUs.
    pub(super) fn read(
        name: &str,
        fmu: Fmu,
        own: &Table,
        overrides: &Table,
        is_alone: bool,
    ) -> Result<(Self, Vec<String>)> {
        let mut table = own.clone();
        // Who asks for a tolerance alone does not mean the quantum of the file to stay, and the reverse.
        if ["tolerance", "quantum"].iter().any(|key| overrides.get(key).is_some()) {
            table.remove("tolerance");
            table.remove("quantum");
        }
        table.merge(overrides.clone());
        let keys = Keys::new(&table, format!("the model `{name}`"));
        ["fmu", "count", "time_unit"].into_iter().for_each(|key| _ = keys.get(key));

        let description = fmu.description();
        let offered = [description.model_exchange.is_some(), description.co_simulation.is_some()];
        let is_co_simulation = match keys.choice("interface_type", &[("me", false), ("cs", true)])? {
            Some(wanted) if offered[usize::from(wanted)] => wanted,
            Some(wanted) if is_alone || overrides.get("interface_type").is_none() => {
                let [lacks, has] = [wanted, !wanted].map(|is_co_simulation| {
                    if is_co_simulation { "co-simulation (cs)" } else { "model exchange (me)" }
                });
                return Err(keys
                    .origin("interface_type")
                    .error(format!("{} does not offer {lacks}, only {has}", fmu.name())));
            }
            _ => !offered[0],
        };

        let mut setup = FmuSetup::new(fmu, name);
        setup.solver = keys.parsed("solver", str::parse)?.unwrap_or_default();
        setup.tolerance =
            keys.number_that("tolerance", "between 0 and 1", |tolerance| tolerance > 0.0 && tolerance < 1.0)?;
        setup.quantum = keys.positive("quantum")?;
        setup.fixed_step_size = keys.positive("fixed_step_size")?;
        setup.max_step_size = keys.positive("max_step_size")?;
        setup.rollback = keys.parsed("rollback", str::parse)?.unwrap_or_default();
        setup.sends_unchanged = keys.flag("send_unchanged")?.unwrap_or(false);
        let mut node = Self {
            setup,
            is_co_simulation,
            input_file: keys.get("input_file").cloned(),
            ports: HashMap::new(),
        };
        let (start_values, conditions) = (keys.get("start_values"), keys.get("when"));
        keys.finish()?;

        for (pattern, value) in start_values
            .map(|values| values.as_table("start_values"))
            .transpose()?
            .iter()
            .flat_map(|table| table.flattened())
        {
            for variable in names::expand(&pattern).map_err(|cause| value.origin.error(cause))? {
                node.set_start_value(name, &variable, &value)?;
            }
        }
        for condition in conditions.iter().flat_map(|conditions| conditions.items()) {
            let text = condition.text("when")?;
            let threshold = Threshold::parse(text, |variable| node.watchable(name, variable));
            node.setup
                .thresholds
                .push(threshold.map_err(|cause| {
                    condition.origin.error(format!("in the condition `{text}`: {cause}"))
                })?);
        }
        // A key that is set for all FMUs, or was meant for the other interface, need not suit this one.
        let is_meant = |key: &&str| {
            if overrides.get(key).is_some() {
                is_alone
            } else {
                own.get(key).is_some() && overrides.get("interface_type").is_none()
            }
        };
        let warnings = node.idle_keys().iter().copied().filter(is_meant).map(|key| {
            keys.origin(key)
                .locate(format!("`{key}` has no effect on `{name}`, which runs {}", node.method()))
        });
        let warnings = warnings.collect();
        Ok((node, warnings))
    }

    fn idle_keys(&self) -> &'static [&'static str] {
        if self.is_co_simulation {
            &["solver", "quantum", "max_step_size"]
        } else {
            &["fixed_step_size", "rollback"]
        }
    }

    /// How it runs, in words.
    pub(super) fn method(&self) -> String {
        match self.setup.solver {
            _ if self.is_co_simulation => "as co-simulation".to_owned(),
            Solver::Auto => "as model exchange".to_owned(),
            solver => format!("as model exchange under {solver}"),
        }
    }

    /// The communication step in the FMU's unit of time, if it has one.
    pub(super) fn communication_step(&self, span: f64) -> Option<f64> {
        self.is_co_simulation.then(|| CoSimulationArtifact::communication_step(&self.setup, span))
    }

    pub(super) fn variable(&self, index: usize) -> &Variable {
        &self.setup.fmu.description().variables[index]
    }

    /// The variable called `name`. The error suggests one for which `suits` holds.
    pub(super) fn find(
        &self,
        model: &str,
        name: &str,
        what: &str,
        suits: fn(&Variable) -> bool,
    ) -> std::result::Result<usize, String> {
        let description = self.setup.fmu.description();
        description.find(name).ok_or_else(|| {
            let candidates = description
                .variables
                .iter()
                .filter(|variable| suits(variable))
                .map(|variable| variable.name.as_str());
            format!("`{model}` has no {what} `{name}`{}", names::hint(name, candidates))
        })
    }

    pub(super) fn watchable(&self, model: &str, name: &str) -> std::result::Result<usize, String> {
        let index =
            self.find(model, name, "variable", |variable| variable.value_type != ValueType::String)?;
        if self.variable(index).value_type == ValueType::String {
            Err(format!("`{name}` is a String, not a number"))
        } else {
            Ok(index)
        }
    }

    pub(super) fn set_start_value(&mut self, model: &str, name: &str, setting: &Setting) -> Result<()> {
        let named = self
            .find(model, name, "variable", Variable::takes_start_value)
            .map_err(|cause| setting.origin.error(cause))?;
        let problem = |cause: String| {
            setting.origin.error(format!("the start value of `{name}` in `{model}`: {cause}"))
        };
        // Of several names for one value, only one has the start value.
        let variables = &self.setup.fmu.description().variables;
        let key = |variable: &Variable| (variable.value_reference, variable.value_type);
        let is_settable_alias = |index: &usize| {
            key(&variables[*index]) == key(&variables[named]) && variables[*index].takes_start_value()
        };
        let Some(index) = [named].into_iter().chain(0..variables.len()).find(is_settable_alias) else {
            let is_constant = variables[named].variability == Variability::Constant;
            return Err(problem(
                if is_constant {
                    "it is a constant"
                } else {
                    "the model computes it; set the parameters that it comes from"
                }
                .into(),
            ));
        };
        let variable = &variables[index];
        let value = match (&setting.data, variable.value_type) {
            (Data::Word(text), _) => variable.parse(text),
            (Data::Value(Value::String(text)), ValueType::String | ValueType::Enumeration) => {
                variable.parse(text)
            }
            (Data::Value(value @ (Value::Real(_) | Value::Integer(_) | Value::Boolean(_))), declared)
                if declared != ValueType::String =>
            {
                variable.parse(&value.to_string())
            }
            (_, declared) => Err(format!("expected a value of the type {declared}, found {setting}")),
        };
        let value = value.and_then(|value| within_bounds(variable, value)).map_err(problem)?;
        self.setup.start_values.retain(|(known, _)| *known != index);
        self.setup.start_values.push((index, value));
        Ok(())
    }

    /// The port of a variable, which is added on first use.
    pub(super) fn port(&mut self, variable: usize, is_input: bool) -> usize {
        let list = if is_input { &mut self.setup.inputs } else { &mut self.setup.outputs };
        *self.ports.entry((variable, is_input)).or_insert_with(|| {
            list.push(variable);
            list.len() - 1
        })
    }
}

/// Whether a link or a table may drive it.
pub(super) fn can_be_driven(variable: &Variable) -> bool {
    variable.causality == Causality::Input
        || (variable.causality == Causality::Parameter && variable.variability == Variability::Tunable)
}

fn within_bounds(variable: &Variable, value: Value) -> std::result::Result<Value, String> {
    let number = value.as_f64().unwrap_or(f64::NAN);
    match (variable.min.filter(|&min| number < min), variable.max.filter(|&max| number > max)) {
        (Some(min), _) => Err(format!("{value} is below its minimum of {}", Value::Real(min))),
        (_, Some(max)) => Err(format!("{value} is above its maximum of {}", Value::Real(max))),
        _ if matches!(value, Value::Integer(whole) if i32::try_from(whole).is_err()) => {
            Err(format!("{value} does not fit in 32 bits"))
        }
        _ => Ok(value),
    }
}
