//! The first part of the wrapper: the integrator, together with the system that it integrates.

use std::ops::Range;

use fmi_bridge::{Instance, ModelExchange};

use super::selection::Scope;
use super::solvers::{self, Integrator, Settings, Solver};
use super::system::System;
use crate::{Error, Experiment, FmuSetup, Result, Statistics};

pub(super) struct Trajectory {
    pub(super) system: System,
    pub(super) integrator: Box<dyn Integrator>,
    pub(super) settings: Settings,
    solver: Solver,
    states: Vec<f64>,
    /// Those of the integrators before this one.
    earlier_steps: u64,
}

impl Trajectory {
    /// Starts from the states that the FMU holds.
    pub(super) fn start(
        mut system: System,
        setup: &FmuSetup,
        experiment: &Experiment,
        span: Range<f64>,
    ) -> Result<Self> {
        let mut states = vec![0.0; system.instance.description().states.len()];
        read_states(&mut system, &mut states)?;
        let length = experiment.span();
        let mut settings = Settings {
            relative: if setup.quantum.is_some() {
                setup.tolerance.unwrap_or(0.0)
            } else {
                setup.requested_tolerance().unwrap_or(1e-6)
            },
            quantum: setup.quantum,
            max_step: setup.max_step_size.unwrap_or(f64::INFINITY).min(if length > 0.0 {
                length / 50.0
            } else {
                1.0
            }),
            fixed_step: setup.step_size(length),
            run: span.start..experiment.scale.seconds(experiment.stop),
            nominals: vec![1.0; states.len()],
        };
        system.instance.get_nominals(&mut settings.nominals)?;
        let integrator = solvers::start(setup.solver, &mut system, &settings, span, &states)?;
        Ok(Self { system, integrator, settings, solver: setup.solver, states, earlier_steps: 0 })
    }

    /// Starts again from the states that the FMU holds. They are read whether or not it says that
    /// they have changed: that costs little beside the restart, and some FMUs forget to say so.
    pub(super) fn restart(&mut self, span: Range<f64>, nominals_changed: bool) -> Result<()> {
        read_states(&mut self.system, &mut self.states)?;
        if nominals_changed {
            let earlier = self.settings.nominals.clone();
            self.system.instance.get_nominals(&mut self.settings.nominals)?;
            if self.settings.nominals != earlier {
                self.earlier_steps += self.integrator.steps();
                self.integrator =
                    solvers::start(self.solver, &mut self.system, &self.settings, span, &self.states)?;
                return Ok(());
            }
        }
        self.integrator.restart(&mut self.system, span, &self.states)
    }

    /// Goes on after the inputs of `derivatives` have turned at the start of `span`, which was the last visit.
    pub(super) fn refresh(&mut self, span: Range<f64>, derivatives: &[usize]) -> Result<()> {
        self.integrator.refresh(&mut self.system, span, derivatives, &self.states)
    }

    /// Gives the FMU the solution at `time`, so that its variables can be read.
    #[inline]
    pub(super) fn visit(&mut self, time: f64) -> Result<&mut Instance<ModelExchange>> {
        if self.system.solution_time != time {
            self.integrator.interpolate(time, &mut self.states);
            self.system.place(time, &self.states)?;
            self.system.solution_time = time;
        }
        Ok(&mut self.system.instance)
    }

    /// Like [`Self::visit`], for variables that are computed from the states in `scope`.
    #[inline]
    pub(super) fn visit_for(&mut self, time: f64, scope: &Scope) -> Result<&mut Instance<ModelExchange>> {
        match scope {
            Some(states) => self.visit_some(time, states),
            None => self.visit(time),
        }
    }

    #[inline]
    pub(super) fn visit_some(&mut self, time: f64, states: &[usize]) -> Result<&mut Instance<ModelExchange>> {
        let Some(qss) = self.integrator.selective() else { return self.visit(time) };
        self.system.place_some(time, states, |state| qss.state(state, time))?;
        Ok(&mut self.system.instance)
    }

    /// Goes on after an event of a selective FMU that has touched only these states.
    pub(super) fn restart_some(&mut self, span: Range<f64>, states: &[usize]) -> Result<()> {
        let system = &mut self.system;
        let Some(qss) = self.integrator.selective() else { return self.restart(span, false) };
        let values = system.instance.get_some_states(states)?;
        states.iter().zip(values).for_each(|(&state, &value)| qss.jump(state, span.start, value));
        qss.refresh(system, span, states).map_err(|error| solvers::explain(system, error))
    }

    pub(super) fn statistics(&self) -> Statistics {
        Statistics {
            fmi_calls: self.system.instance.calls(),
            choices: self.integrator.choices(),
            ..Statistics::new(self.integrator.solver().name(), self.earlier_steps + self.integrator.steps())
        }
    }
}

fn read_states(system: &mut System, states: &mut [f64]) -> Result<()> {
    system.instance.get_states(states)?;
    match states.iter().position(|state| !state.is_finite()) {
        Some(state) => Err(Error::new(format!("{} is not a finite number", system.state_name(state)))),
        None => Ok(()),
    }
}
