//! Reads the keys of an FMU: its interface, its solver and its steps.

use std::borrow::Cow;
use std::collections::HashMap;

use devdess::{FmuSetup, Slopes, Solver};
use fmi_bridge::Fmu;

use super::FmuModel;
use crate::settings::{Keys, Table};
use crate::{Result, Setting, names};

/// The two places that the keys of an FMU come from.
pub(crate) struct FmuKeys<'a> {
    /// The keys of the model.
    pub(crate) own: &'a Table,
    /// The keys that are set for all FMUs, as by `--solver`. They replace the model's own.
    pub(crate) overrides: &'a Table,
    /// No other model is an FMU, so each override is surely meant for this one.
    pub(crate) is_only_fmu: bool,
}

/// Where a key is set, from the weakest place to the strongest.
#[derive(PartialEq, PartialOrd)]
enum Precedence {
    Unset,
    Own,
    Override,
}

impl FmuKeys<'_> {
    /// The model called `name`, for which a time of 1 is `time_unit` seconds.
    pub(in crate::plan) fn read(
        &self,
        name: &str,
        fmu: Fmu,
        time_unit: f64,
        warnings: &mut Vec<String>,
    ) -> Result<FmuModel> {
        let table = self.merged();
        let keys = Keys::new(&table, format!("the model `{name}`"));
        keys.allow(&["fmu", "count", "time_unit"]);

        let is_co_simulation = self.runs_as_co_simulation(&keys, &fmu)?;
        let mut setup = FmuSetup::new(fmu, name);
        read_solver(&keys, &mut setup)?;
        self.read_steps(&keys, &mut setup, is_co_simulation, time_unit)?;
        self.read_switches(&keys, &mut setup)?;
        let input_file = keys.get("input_file").cloned().map(Box::new);
        let conditions = keys.get("when").cloned().map(Box::new);
        let is_isolated = keys.flag("isolate")?.unwrap_or(false);
        let start_values = keys.table("start_values")?;
        keys.finish()?;

        let model = FmuModel {
            setup,
            is_co_simulation,
            start_values: expand_start_values(start_values)?,
            structure: Vec::new(),
            is_isolated,
            input_file,
            conditions,
            ports: HashMap::new(),
        };
        for key in keys_without_effect(&model) {
            if self.is_meant_for_this_fmu(key) {
                let method = model.method();
                let warning = format!("`{key}` has no effect on `{name}`, which runs {method}");
                warnings.push(keys.origin(key).locate(warning));
            }
        }
        Ok(model)
    }

    /// Keys that make `model`, which was read from these, run the same way with no overrides.
    pub(crate) fn without_overrides(&self, model: &FmuModel) -> Table {
        let mut table = self.merged().into_owned();
        if self.overrides.has("interface_type") {
            let interface = if model.is_co_simulation { "cs" } else { "me" };
            table.set("interface_type", interface.into());
        }
        if self.keeps_own_step(model.is_co_simulation, model.setup.solver) {
            table.remove("fixed_step_size");
            if let Some(step) = self.own.get("fixed_step_size") {
                table.set("fixed_step_size", step.clone());
            }
        }
        // By default, step control depends on which of the two tables a key is in.
        if model.is_co_simulation && !self.overrides.entries.is_empty() {
            table.set("step_control", model.setup.controls_step.into());
        }
        table
    }

    /// The model's keys, with the overrides laid over them.
    fn merged(&self) -> Cow<'_, Table> {
        if self.overrides.entries.is_empty() {
            return Cow::Borrowed(self.own);
        }
        let mut table = self.own.clone();
        // These two set the accuracy together. With `--tolerance` alone the user does not mean the
        // `quantum` of the file to stay, nor the other way round.
        if self.overrides.has("tolerance") || self.overrides.has("quantum") {
            table.remove("tolerance");
            table.remove("quantum");
        }
        table.merge(self.overrides.clone());
        Cow::Owned(table)
    }

    /// Chooses the interface. Without an `interface_type` it is model exchange, if the FMU has that.
    fn runs_as_co_simulation(&self, keys: &Keys<'_>, fmu: &Fmu) -> Result<bool> {
        let offers_model_exchange = fmu.description().model_exchange.is_some();
        let offers_co_simulation = fmu.description().co_simulation.is_some();
        if !offers_model_exchange && !offers_co_simulation {
            return Err(keys.origin("fmu").error(format!(
                "{} offers only scheduled execution, which is meant for real-time systems and not \
                 supported; export it for model exchange or co-simulation",
                fmu.name()
            )));
        }
        let wants_co_simulation = keys.choice("interface_type", &[("me", false), ("cs", true)])?;
        if offers_model_exchange && offers_co_simulation {
            return Ok(wants_co_simulation.unwrap_or(false));
        }

        // An interface that is set for several FMUs applies only to those that offer it.
        let is_required = self.is_only_fmu || !self.overrides.has("interface_type");
        if let Some(wanted) = wants_co_simulation
            && wanted != offers_co_simulation
            && is_required
        {
            return Err(keys.origin("interface_type").error(format!(
                "{} does not offer {}, only {}",
                fmu.name(),
                interface_name(wanted),
                interface_name(offers_co_simulation)
            )));
        }
        Ok(offers_co_simulation)
    }

    fn read_steps(
        &self,
        keys: &Keys<'_>,
        setup: &mut FmuSetup,
        is_co_simulation: bool,
        time_unit: f64,
    ) -> Result<()> {
        let mut fixed_step = keys.positive("fixed_step_size")?;
        if self.keeps_own_step(is_co_simulation, setup.solver) {
            fixed_step = Keys::new(self.own, "").positive("fixed_step_size")?;
        }
        let max_step = keys.positive("max_step_size")?;
        // The keys are in seconds, and the wrapper counts in the FMU's unit.
        setup.fixed_step_size = fixed_step.map(|seconds| seconds / time_unit);
        setup.max_step_size = max_step.map(|seconds| seconds / time_unit);
        Ok(())
    }

    /// In `--solver rk4 --fixed-step-size 0.01` the step is that of the solver. It is not meant as
    /// the communication step of the co-simulation FMUs in the same scenario.
    fn keeps_own_step(&self, is_co_simulation: bool, solver: Solver) -> bool {
        is_co_simulation
            && !self.is_only_fmu
            && self.overrides.has("solver")
            && solver.has_fixed_step()
    }

    /// Reads the keys that turn a feature of the wrapper on or off.
    fn read_switches(&self, keys: &Keys<'_>, setup: &mut FmuSetup) -> Result<()> {
        setup.rollback = keys.parsed("rollback", str::parse)?.unwrap_or_default();
        let slopes = [("auto", Slopes::Auto), ("none", Slopes::None)];
        setup.slopes = keys.choice("slopes", &slopes)?.unwrap_or_default();
        let step_control = keys.flag("step_control")?;
        setup.controls_step = step_control.unwrap_or(self.controls_step_by_default());
        setup.locates_events = keys.flag("event_location")?.unwrap_or(true);
        if let Some(shares) = keys.flag("share_library")? {
            setup.instance = setup.instance.clone().share_library(shares);
        }
        setup.sends_unchanged = keys.flag("send_unchanged")?.unwrap_or(false);
        Ok(())
    }

    /// Among several FMUs, a tolerance asks for step control and a fixed step for none. If both are
    /// set, an override beats the model's own key. If both are set in one place, the step wins.
    fn controls_step_by_default(&self) -> bool {
        !self.is_only_fmu && self.precedence("tolerance") > self.precedence("fixed_step_size")
    }

    fn precedence(&self, key: &str) -> Precedence {
        if self.overrides.has(key) {
            Precedence::Override
        } else if self.own.has(key) {
            Precedence::Own
        } else {
            Precedence::Unset
        }
    }

    /// Whether the user has set `key` with this FMU, as it runs, in mind.
    fn is_meant_for_this_fmu(&self, key: &str) -> bool {
        match self.precedence(key) {
            Precedence::Override => self.is_only_fmu,
            // If the interface is overridden, the model's keys may be meant for the other one.
            Precedence::Own => !self.overrides.has("interface_type"),
            Precedence::Unset => false,
        }
    }
}

fn interface_name(is_co_simulation: bool) -> &'static str {
    if is_co_simulation {
        "co-simulation (cs)"
    } else {
        "model exchange (me)"
    }
}

fn read_solver(keys: &Keys<'_>, setup: &mut FmuSetup) -> Result<()> {
    setup.solver = keys.parsed("solver", str::parse)?.unwrap_or_default();
    let is_fraction = |tolerance| tolerance > 0.0 && tolerance < 1.0;
    setup.tolerance = keys.number_that("tolerance", "between 0 and 1", is_fraction)?;
    setup.quantum = keys.positive("quantum")?;
    Ok(())
}

/// The entries of a table of start values, with one for each name in a range.
fn expand_start_values(table: Option<&Table>) -> Result<Vec<(String, Setting)>> {
    let mut start_values = Vec::new();
    for (pattern, value) in table.map(Table::flattened).unwrap_or_default() {
        let variables = names::expand(&pattern).map_err(|cause| value.origin.error(cause))?;
        for variable in variables {
            start_values.push((variable, value.clone()));
        }
    }
    Ok(start_values)
}

/// The keys that mean nothing for the way in which `model` runs.
fn keys_without_effect(model: &FmuModel) -> &'static [&'static str] {
    if model.is_co_simulation && model.setup.controls_step {
        &["solver", "quantum", "event_location"]
    } else if model.is_co_simulation {
        &["solver", "quantum", "max_step_size", "event_location"]
    } else if model.setup.solver.has_fixed_step() {
        &["rollback", "slopes"]
    } else {
        &["fixed_step_size", "rollback", "slopes"]
    }
}
