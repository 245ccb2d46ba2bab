//! A started co-simulation FMU as a DEVS model.
//!
//! The FMU is stepped as late as possible, when the time of an event has come. So an input needs no
//! rollback, unless the FMU has been stepped ahead.
//!
//! | File | Job |
//! |---|---|
//! | `progress` | Everything that changes during the run |
//! | `external` | The external transition: an input arrives |
//! | `internal` | The internal transition: step, handle events, send outputs |
//! | `looking_ahead` | Steps past the committed time, to find events and to try a step |
//! | `observation` | Values between two events, for rows and for reading |
//! | `saving` | Saves and restores all of it |

mod external;
mod internal;
mod looking_ahead;
mod observation;
mod progress;
mod saving;

use fmi_bridge::{CoSimulation, Interface};

use super::DiscreteComponent;
use super::component::AttachedComponent;
use super::control::StepControl;
use super::outputs::OutputPorts;
use super::rows::Rows;
use super::stepper::Stepper;
use super::timeline::is_multiple;
use super::watch::Watch;
use crate::initialization::Initialized;
use crate::{
    Condition, Experiment, FmuSetup, Grid, Outputs, Result, Rollback, Statistics, Time, Value,
};
use external::InputPort;
use progress::{Phase, Progress};

/// What use is made of the FMU's ability to save its state and to repeat a step with another length.
#[derive(Clone, Copy, PartialEq)]
enum RollbackUse {
    /// The FMU lacks that ability, or the user has forbidden it.
    Impossible,
    /// The state is saved before a step ahead that an input could still cut short.
    OnDemand,
    /// The state is saved before every step.
    EveryStep,
}

/// Whether the FMU has the event mode of FMI 3, and when it then sends the effect of an input.
#[derive(Clone, Copy, PartialEq)]
enum EventMode {
    Absent,
    AnswersNextTick,
    AnswersAtOnce,
}

/// What the caller may do beside running the experiment from start to stop.
#[derive(Clone, Copy, PartialEq)]
enum RunKind {
    Whole,
    /// It may read any variable, and restore an earlier state.
    Stepped,
    /// It may also set an unlinked input, at any time that the run has reached.
    SteppedWithInputs,
}

pub(super) struct CoSimulator {
    /// After each step it reads the recorded variables, then the outputs, then the variables of the
    /// conditions and of the discrete component.
    stepper: Stepper,
    progress: Progress,
    experiment: Experiment,
    /// The communication points, unless step control chooses them.
    grid: Grid,
    input_ports: Vec<InputPort>,
    watches: Vec<Watch>,
    component: Option<AttachedComponent>,
    rollback: RollbackUse,
    event_mode: EventMode,
    run_kind: RunKind,
    /// The events that the last internal transition has made.
    pub(super) ready: Outputs,
}

impl CoSimulator {
    pub(super) fn new(
        setup: &FmuSetup,
        fmu: Initialized<CoSimulation>,
        experiment: Experiment,
        conditions: Vec<Box<dyn Condition>>,
        mut component: Option<Box<dyn DiscreteComponent>>,
    ) -> Self {
        let step = setup.communication_step(experiment.span());
        let mut variables = [setup.recorded.as_slice(), &setup.outputs].concat();
        let mut watches = Vec::new();
        for condition in conditions {
            watches.push(Watch::new(condition, &mut variables));
        }
        if let Some(component) = &mut component {
            component.init(&experiment);
            variables.extend(component.variables());
        }

        let outputs = OutputPorts::new(setup, &fmu.instance, experiment.scale);
        let may_grow = outputs.are_all_continuous() && watches.is_empty();
        let control = setup
            .has_step_control()
            .then(|| StepControl::new(setup, &experiment, may_grow));
        let run_kind = RunKind::of(setup);
        let rollback = RollbackUse::of(setup, !watches.is_empty());

        let mut stepper = Stepper::new(setup, fmu.instance, experiment, variables);
        stepper.set_saves_before_steps(rollback == RollbackUse::EveryStep);
        if run_kind != RunKind::Whole {
            stepper.allow_restoring();
        }
        let input_ports = InputPort::connect_all(setup, fmu.inputs, &mut stepper);

        let mut simulator = Self {
            stepper,
            progress: Progress::new(experiment.start, outputs, control, Rows::new(setup)),
            experiment,
            grid: Grid::new(experiment.scale, experiment.start, step),
            input_ports,
            watches,
            rollback,
            event_mode: EventMode::of(setup, component.is_some()),
            run_kind,
            component: component.map(AttachedComponent::new),
            ready: Outputs::default(),
        };
        simulator.warn_of_settings(step);
        simulator
    }

    fn warn_of_settings(&mut self, step: f64) {
        if !self.watches.is_empty() && !self.can_roll_back() {
            self.progress.warn(format!(
                "it runs without rollback, so conditions are seen at the end of their step, up to {} s late; lower --fixed-step-size or use model exchange",
                Value::Real(step)
            ));
        }
        if let Some(internal) = self.interface().fixed_internal_step_size
            && !is_multiple(step, internal)
        {
            self.progress.warn(format!(
                "it declares a fixed internal step of {} s, so its values may be those of another time; make --fixed-step-size a multiple of that",
                Value::Real(internal)
            ));
        }
    }

    /// Ends the initialization.
    pub(super) fn start(&mut self) -> Result<()> {
        self.stepper.start()?;
        for watch in &mut self.watches {
            watch.held = watch.holds(&self.stepper.values);
        }
        self.commit(self.experiment.start)
    }

    #[inline]
    pub(super) fn next_event_time(&self) -> Time {
        let progress = &self.progress;
        match progress.phase {
            Phase::Ended => Time::NEVER,
            Phase::Running => self
                .next_stop()
                .min(progress.exploration.next_crossing)
                .min(progress.exploration.due)
                .min(progress.answer.due)
                .min(progress.wake_up),
        }
    }

    /// The next time that the FMU will be stepped to, unless an input or a condition comes first.
    #[inline]
    fn next_stop(&self) -> Time {
        let stop = self
            .progress
            .next_point
            .min(self.progress.exploration.next_fmu_event())
            .min(self.stepper.next_scheduled_stop());
        match &self.component {
            Some(component) if self.stepper.can_vary_step() => {
                stop.min(component.model.next_event_time())
            }
            _ => stop,
        }
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        Ok(self.stepper.instance.terminate()?)
    }

    pub(super) fn statistics(&self) -> Statistics {
        Statistics {
            fmi_calls: self.stepper.calls(),
            ..Statistics::new("co-simulation", self.stepper.steps())
        }
    }

    fn interface(&self) -> &Interface {
        self.stepper.instance.interface()
    }

    #[inline]
    fn can_roll_back(&self) -> bool {
        self.rollback != RollbackUse::Impossible
    }

    #[inline]
    fn has_event_mode(&self) -> bool {
        self.event_mode != EventMode::Absent
    }

    /// Whether conditions are located by rollback and bisection.
    #[inline]
    fn bisects(&self) -> bool {
        self.can_roll_back() && !self.watches.is_empty()
    }

    /// Whether the FMU returns early at its events, so that stepping ahead finds the next one.
    #[inline]
    fn stops_at_events(&self) -> bool {
        self.has_event_mode() && self.stepper.can_vary_step()
    }

    /// Whether each step is tried first, and shortened if the outputs stray too far.
    #[inline]
    fn tries_steps(&self) -> bool {
        self.progress.control.is_some() && self.can_roll_back()
    }
}

impl RollbackUse {
    fn of(setup: &FmuSetup, has_conditions: bool) -> Self {
        if !setup.can_roll_back() {
            Self::Impossible
        } else if has_conditions || setup.has_step_control() || setup.rollback == Rollback::Always {
            Self::EveryStep
        } else {
            Self::OnDemand
        }
    }
}

impl EventMode {
    fn of(setup: &FmuSetup, has_component: bool) -> Self {
        if !setup.has_event_mode() {
            Self::Absent
        } else if has_component || setup.ticks_with_its_inputs() {
            Self::AnswersAtOnce
        } else {
            Self::AnswersNextTick
        }
    }
}

impl RunKind {
    fn of(setup: &FmuSetup) -> Self {
        if (0..setup.inputs.len()).any(|port| !setup.is_linked(port)) {
            Self::SteppedWithInputs
        } else if setup.is_stepped {
            Self::Stepped
        } else {
            Self::Whole
        }
    }
}
