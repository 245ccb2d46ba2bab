//! The settings of a model that is an FMU.

use std::collections::HashMap;
use std::path::PathBuf;

use devdess::{FmuSetup, Slopes, Solver, Threshold, Value, ValueType};
use fmi_bridge::{Causality, Fmu, Variability, Variable};

use crate::models::{FmuFactory, Isolation};
use crate::settings::{Data, Keys, Table};
use crate::{Result, Setting, names};

#[derive(Clone)]
pub(crate) struct FmuModel {
    pub(crate) setup: FmuSetup,
    pub(crate) is_co_simulation: bool,
    pub(crate) input_file: Option<Setting>,
    /// The start values and conditions, which wait until the sizes of the arrays are known.
    pub(crate) start_values: Vec<(String, Setting)>,
    conditions: Option<Setting>,
    /// The values of its structural parameters, by which its arrays have been sized.
    pub(crate) structure: Vec<(usize, Value)>,
    /// Its absolute path, if it is to run in a process of its own.
    pub(crate) isolation: Option<PathBuf>,
    /// The port of each variable that has one, by whether it is an input.
    ports: HashMap<(usize, bool), usize>,
}

impl FmuModel {
    /// `own` are the model's keys, and `overrides` those that are set for all FMUs.
    pub(crate) fn read(
        name: &str,
        fmu: Fmu,
        [own, overrides]: [&Table; 2],
        is_alone: bool,
        time_unit: f64,
    ) -> Result<(Self, Vec<String>)> {
        let mut table = own.clone();
        // Who asks for a tolerance alone does not mean the quantum of the file to stay, and the reverse.
        if ["tolerance", "quantum"]
            .iter()
            .any(|key| overrides.get(key).is_some())
        {
            table.remove("tolerance");
            table.remove("quantum");
        }
        table.merge(overrides.clone());
        let keys = Keys::new(&table, format!("the model `{name}`"));
        ["fmu", "count", "time_unit"]
            .into_iter()
            .for_each(|key| _ = keys.get(key));

        let description = fmu.description();
        let offered = [
            description.model_exchange.is_some(),
            description.co_simulation.is_some(),
        ];
        if offered == [false; 2] {
            let advice = "which is meant for real-time systems and not supported; export it for model exchange or co-simulation";
            return Err(keys.origin("fmu").error(format!(
                "{} offers only scheduled execution, {advice}",
                fmu.name()
            )));
        }
        let is_co_simulation =
            match keys.choice("interface_type", &[("me", false), ("cs", true)])? {
                Some(wanted) if offered[usize::from(wanted)] => wanted,
                Some(wanted) if is_alone || overrides.get("interface_type").is_none() => {
                    let [lacks, has] = [wanted, !wanted].map(|is_co_simulation| {
                        if is_co_simulation {
                            "co-simulation (cs)"
                        } else {
                            "model exchange (me)"
                        }
                    });
                    return Err(keys
                        .origin("interface_type")
                        .error(format!("{} does not offer {lacks}, only {has}", fmu.name())));
                }
                _ => !offered[0],
            };

        let mut setup = FmuSetup::new(fmu, name);
        setup.solver = keys.parsed("solver", str::parse)?.unwrap_or_default();
        setup.tolerance = keys.number_that("tolerance", "between 0 and 1", |tolerance| {
            tolerance > 0.0 && tolerance < 1.0
        })?;
        setup.quantum = keys.positive("quantum")?;
        setup.fixed_step_size = keys.positive("fixed_step_size")?;
        if is_co_simulation
            && !is_alone
            && setup.solver.has_fixed_step()
            && overrides.get("solver").is_some()
        {
            // The step that goes with a solver is not meant for the FMUs that have their own.
            setup.fixed_step_size = Keys::new(own, "").positive("fixed_step_size")?;
        }
        setup.max_step_size = keys.positive("max_step_size")?;
        [&mut setup.fixed_step_size, &mut setup.max_step_size]
            .into_iter()
            .flatten()
            .for_each(|step| *step /= time_unit);
        setup.rollback = keys.parsed("rollback", str::parse)?.unwrap_or_default();
        setup.slopes = keys
            .choice("slopes", &[("auto", Slopes::Auto), ("none", Slopes::None)])?
            .unwrap_or_default();
        // Of a tolerance and a step, the one from further out decides, and else the step.
        let rank = |key| {
            [overrides, own]
                .iter()
                .position(|table| table.get(key).is_some())
                .unwrap_or(2)
        };
        let is_meant_to_control = rank("tolerance") < rank("fixed_step_size");
        setup.controls_step = keys
            .flag("step_control")?
            .unwrap_or(is_meant_to_control && !is_alone);
        setup.locates_events = keys.flag("event_location")?.unwrap_or(true);
        setup.sends_unchanged = keys.flag("send_unchanged")?.unwrap_or(false);
        let (input_file, conditions) = (keys.get("input_file").cloned(), keys.get("when").cloned());
        let isolation = match keys.flag("isolate")? {
            Some(true) => {
                let path = keys.required("fmu")?.path("fmu")?;
                Some(std::path::absolute(&path).unwrap_or(path))
            }
            _ => None,
        };
        let mut node = Self {
            isolation,
            structure: Vec::new(),
            setup,
            is_co_simulation,
            input_file,
            start_values: Vec::new(),
            conditions,
            ports: HashMap::new(),
        };
        let start_values = keys
            .get("start_values")
            .map(|values| values.as_table("start_values"))
            .transpose()?;
        keys.finish()?;
        for (pattern, value) in start_values.iter().flat_map(|table| table.flattened()) {
            let variables = names::expand(&pattern).map_err(|cause| value.origin.error(cause))?;
            node.start_values.extend(
                variables
                    .into_iter()
                    .map(|variable| (variable, value.clone())),
            );
        }
        // A key that is set for all FMUs, or was meant for the other interface, need not suit this one.
        let is_meant = |key: &&str| {
            if overrides.get(key).is_some() {
                is_alone
            } else {
                own.get(key).is_some() && overrides.get("interface_type").is_none()
            }
        };
        let warnings = node
            .idle_keys()
            .iter()
            .copied()
            .filter(is_meant)
            .map(|key| {
                keys.origin(key).locate(format!(
                    "`{key}` has no effect on `{name}`, which runs {}",
                    node.method()
                ))
            });
        let warnings = warnings.collect();
        Ok((node, warnings))
    }

    /// Sizes the arrays by the structural parameters, and then resolves the start values and the conditions.
    pub(crate) fn resolve(&mut self, model: &str) -> Result<()> {
        let description = self.setup.fmu.description();
        let is_structural = |name| {
            description.find(name).is_some_and(|index| {
                description.variables[index].causality == Causality::StructuralParameter
            })
        };
        let start_values = self.start_values.clone();
        let (structural, others): (Vec<_>, Vec<_>) = start_values
            .iter()
            .partition(|(name, _)| is_structural(name));
        structural
            .iter()
            .try_for_each(|(name, value)| self.set_start_value(model, name, value))?;
        if let Some((_, first)) = structural.first() {
            self.structure = std::mem::take(&mut self.setup.start_values);
            self.setup.fmu = self
                .setup
                .fmu
                .with_structure(&self.structure)
                .map_err(|error| first.origin.error(error))?;
        }
        others
            .iter()
            .try_for_each(|(name, value)| self.set_start_value(model, name, value))?;
        for condition in self.conditions.take().iter().flat_map(Setting::items) {
            let text = condition.text("when")?;
            let threshold = Threshold::parse(text, |variable| self.watchable(model, variable));
            self.setup.thresholds.push(threshold.map_err(|cause| {
                condition
                    .origin
                    .error(format!("in the condition `{text}`: {cause}"))
            })?);
        }
        Ok(())
    }

    /// `time_unit` is the seconds in one unit of its time.
    pub(crate) fn factory(&self, time_unit: f64) -> FmuFactory {
        FmuFactory {
            setup: self.setup.clone(),
            is_co_simulation: self.is_co_simulation,
            time_unit,
            isolation: self.isolation.clone().map(|path| Isolation {
                path,
                structure: self.structure.clone(),
            }),
        }
    }

    fn idle_keys(&self) -> &'static [&'static str] {
        match self.setup.solver {
            _ if self.is_co_simulation && self.setup.controls_step => {
                &["solver", "quantum", "event_location"]
            }
            _ if self.is_co_simulation => &["solver", "quantum", "max_step_size", "event_location"],
            solver if solver.has_fixed_step() => &["rollback", "slopes"],
            _ => &["fixed_step_size", "rollback", "slopes"],
        }
    }

    /// How it runs, in words.
    pub(super) fn method(&self) -> String {
        match self.setup.solver {
            _ if self.is_co_simulation && self.setup.controls_step => {
                "as co-simulation with step control".to_owned()
            }
            _ if self.is_co_simulation => "as co-simulation".to_owned(),
            Solver::Auto => "as model exchange".to_owned(),
            solver => format!("as model exchange under {solver}"),
        }
    }

    /// The communication step in the FMU's unit of time, if it has one.
    pub(super) fn communication_step(&self, span: f64) -> Option<f64> {
        (self.is_co_simulation && !self.setup.controls_step)
            .then(|| self.setup.communication_step(span))
    }

    pub(super) fn variable(&self, index: usize) -> &Variable {
        &self.setup.fmu.description().variables[index]
    }

    /// The variable called `name`. The error suggests one for which `suits` holds.
    pub(crate) fn find(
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
            format!(
                "`{model}` has no {what} `{name}`{}",
                names::hint(name, candidates)
            )
        })
    }

    pub(super) fn watchable(&self, model: &str, name: &str) -> std::result::Result<usize, String> {
        let index = self.find(model, name, "variable", |variable| {
            variable.value_type != ValueType::String
        })?;
        let variable = self.variable(index);
        if matches!(variable.value_type, ValueType::String | ValueType::Binary)
            || !variable.dimensions.is_empty()
        {
            return Err(format!(
                "`{name}` is of the type {}, and not one number",
                variable.type_name()
            ));
        }
        Ok(index)
    }

    fn set_start_value(&mut self, model: &str, name: &str, setting: &Setting) -> Result<()> {
        let named = self
            .find(model, name, "variable", Variable::takes_start_value)
            .map_err(|cause| setting.origin.error(cause))?;
        let problem = |cause: String| {
            setting
                .origin
                .error(format!("the start value of `{name}` in `{model}`: {cause}"))
        };
        // Of several names for one value, only one need be declared with a start value.
        let description = self.setup.fmu.description();
        let variables = &description.variables;
        let (base, _) = description.base_of(named);
        if !variables[base].takes_start_value() {
            let is_constant = variables[named].variability == Variability::Constant;
            return Err(problem(
                if is_constant {
                    "it is a constant"
                } else {
                    "the model computes it; set the parameters that it comes from"
                }
                .into(),
            ));
        }
        let variable = &variables[named];
        let value = match (&setting.data, variable.value_type) {
            (Data::Word(text), _) => variable.parse(text),
            (
                Data::Value(Value::String(text)),
                ValueType::String | ValueType::Enumeration | ValueType::Binary,
            ) => variable.parse(text),
            (
                Data::Value(value @ (Value::Real(_) | Value::Integer(_) | Value::Boolean(_))),
                declared,
            ) if declared != ValueType::String => variable.parse(&value.to_string()),
            (Data::List(_), _) if !variable.dimensions.is_empty() => array(variable, setting),
            _ => Err(format!(
                "expected a value of the type {}, found {setting}",
                variable.type_name()
            )),
        };
        let value = value
            .and_then(|value| within_bounds(variable, value))
            .map_err(problem)?;
        let (_, value) = description.to_base(named, value);
        let value = within_bounds(&variables[base], value).map_err(problem)?;
        // The last value wins, also over earlier ones for the elements of its array.
        self.setup
            .start_values
            .retain(|(known, _)| *known != base && !variables[base].elements.contains(known));
        self.setup.start_values.push((base, value));
        Ok(())
    }

    /// The port of a variable, which is added on first use. All names of an input share one, unless their
    /// signs differ.
    pub(super) fn port(&mut self, variable: usize, is_input: bool) -> usize {
        let variable = match self.setup.fmu.description().base_of(variable) {
            (base, false) if is_input => base,
            _ => variable,
        };
        let list = if is_input {
            &mut self.setup.inputs
        } else {
            &mut self.setup.outputs
        };
        *self.ports.entry((variable, is_input)).or_insert_with(|| {
            list.push(variable);
            list.len() - 1
        })
    }
}

/// The value of an array from a list, or from a list of its rows.
fn array(variable: &Variable, list: &Setting) -> std::result::Result<Value, String> {
    fn flatten(setting: &Setting, words: &mut Vec<String>) {
        match &setting.data {
            Data::List(items) => items.iter().for_each(|item| flatten(item, words)),
            Data::Value(value) => words.push(value.to_string()),
            Data::Word(word) => words.push(word.clone()),
            _ => words.push(setting.to_string()),
        }
    }
    let mut words = Vec::new();
    flatten(list, &mut words);
    match (words.len(), variable.dimensions.iter().product::<usize>()) {
        (found, expected) if found != expected => {
            Err(format!("expected {expected} elements, found {found}"))
        }
        // A text may have spaces in it.
        _ if variable.value_type == ValueType::String => Ok(Value::Array(
            words.iter().map(|word| word.as_str().into()).collect(),
        )),
        _ => variable.parse(&words.join(" ")),
    }
}

fn within_bounds(variable: &Variable, value: Value) -> std::result::Result<Value, String> {
    for element in value.elements() {
        let number = element.as_f64().unwrap_or(f64::NAN);
        if let Some(min) = variable.min.filter(|&min| number < min) {
            return Err(format!(
                "{element} is below its minimum of {}",
                Value::Real(min)
            ));
        }
        if let Some(max) = variable.max.filter(|&max| number > max) {
            return Err(format!(
                "{element} is above its maximum of {}",
                Value::Real(max)
            ));
        }
    }
    Ok(value)
}
