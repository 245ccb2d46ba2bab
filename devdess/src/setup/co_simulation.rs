//! The settings that only co-simulation has, and what follows from them.

use super::FmuSetup;

/// When the state of a co-simulation FMU is saved, if it can be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rollback {
    /// Only where a step may have to be taken back, as for a condition, since saving is expensive.
    #[default]
    Auto,
    /// Before every step, so that a step which the FMU discards can be repeated in pieces. It also
    /// lets a run be saved with the states of an exporter that is otherwise not relied on.
    Always,
    /// Never, for an FMU that does not restore its state properly.
    Never,
}

impl std::str::FromStr for Rollback {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "auto" => Ok(Self::Auto),
            "always" => Ok(Self::Always),
            "never" => Ok(Self::Never),
            _ => Err(format!("expected auto, always or never, found `{name}`")),
        }
    }
}

/// What a co-simulation FMU sends as the slopes of its continuous outputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Slopes {
    /// Its own derivatives. If it has none, estimates for the outputs whose receivers all take slopes.
    #[default]
    Auto,
    /// None, so each value holds until the next, as in most other hosts.
    None,
}

impl FmuSetup {
    /// The step of co-simulation in a run of `span` seconds. Unless one is set, it is the
    /// [usual step](Self::step_size) made to suit the FMU: a multiple of its fixed internal step, and one that
    /// ends at the ticks of its clocks if it cannot stop for them.
    pub fn communication_step(&self, span: f64) -> f64 {
        let usual = self.step_size(span);
        let description = self.fmu.description();
        let (None, Some(interface)) = (self.fixed_step_size, &description.co_simulation) else {
            return usual;
        };
        // An FMU that can vary its step stops at its ticks anyway. If one that cannot suggests a step, that
        // may be the only one that it can take.
        let is_fitted_to_clocks =
            !interface.can_vary_step_size && description.default_experiment.step_size.is_none();
        let clock_period = description
            .common_clock_period()
            .filter(|_| is_fitted_to_clocks);
        match (interface.fixed_internal_step_size, clock_period) {
            (Some(internal), _) => {
                let mut count = (usual / internal).round().max(1.0);
                if let Some(period) = clock_period {
                    count = greatest_common_divisor(count, (period / internal).round());
                }
                count * internal
            }
            (None, Some(period)) => period / round_number_from(period / usual),
            (None, None) => usual,
        }
    }

    pub(crate) fn has_event_mode(&self) -> bool {
        self.fmu
            .description()
            .co_simulation
            .as_ref()
            .is_some_and(|interface| interface.has_event_mode)
    }

    /// Whether it has clocks, whose ticks must see the linked inputs of their own instant.
    pub(crate) fn ticks_with_its_inputs(&self) -> bool {
        self.has_event_mode() && self.fmu.description().has_clocks() && self.has_linked_inputs()
    }

    /// Step control bounds the error of coupling, so an FMU without links has none.
    pub(crate) fn has_step_control(&self) -> bool {
        let can_vary_step = self
            .fmu
            .description()
            .co_simulation
            .as_ref()
            .is_some_and(|interface| interface.can_vary_step_size);
        self.controls_step
            && can_vary_step
            && (self.has_linked_inputs() || !self.outputs.is_empty())
    }

    pub(crate) fn can_save_co_simulation(&self) -> bool {
        let interface = self.fmu.description().co_simulation.as_ref();
        self.rollback != Rollback::Never
            && interface.is_some_and(|interface| interface.can_save_state)
    }

    /// Whether a step can be taken back and repeated with another length.
    pub(crate) fn can_roll_back(&self) -> bool {
        let interface = self.fmu.description().co_simulation.as_ref();
        self.can_save_co_simulation()
            && interface.is_some_and(|interface| interface.can_vary_step_size)
    }
}

/// The least of 1, 2 and 5 times a power of ten that is at least 1, and at least `number`.
fn round_number_from(number: f64) -> f64 {
    // A quotient of decimals can be a little above the round number that it is meant to be.
    let number = (number * (1.0 - 1e-9)).max(1.0);
    let power = 10f64.powi(number.log10().floor() as i32);
    [power, 2.0 * power, 5.0 * power]
        .into_iter()
        .find(|&round| round >= number)
        .unwrap_or(10.0 * power)
}

/// Euclid's algorithm, for two floats that are whole numbers.
fn greatest_common_divisor(first: f64, second: f64) -> f64 {
    if second >= 1.0 {
        greatest_common_divisor(second, first % second)
    } else {
        first
    }
}
