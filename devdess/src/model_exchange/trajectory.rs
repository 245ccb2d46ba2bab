//! The first part of the wrapper: the integrator, together with the system that it integrates.

use std::ops::Range;

use fmi_bridge::{Instance, ModelExchange};

use super::bounds::Bounds;
use super::selection::Scope;
use super::solvers::{self, Integrator, Settings, Solver};
use super::system::System;
use crate::{Error, Result, Statistics, Value};

/// Where the solution passes a declared bound of a state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Escape {
    pub(super) time: f64,
    state: usize,
    /// A later time of the same step, at which the state is well beyond.
    beyond: f64,
}

pub(super) struct Trajectory {
    pub(super) system: System,
    pub(super) integrator: Box<dyn Integrator>,
    pub(super) settings: Settings,
    solver: Solver,
    /// The longest step of the integrator, which a history can make shorter than that of the settings.
    max_step: f64,
    /// The integrator must be replaced by one with other settings.
    is_outdated: bool,
    /// The last escape that was put down to the error of a step, and whether the state has yet to be put back.
    overshoot: Option<Escape>,
    must_put_back: bool,
    states: Vec<f64>,
    scratch: Vec<f64>,
    /// Those of the integrators before this one.
    earlier_steps: u64,
}

impl Trajectory {
    /// Starts from the states that the FMU holds.
    pub(super) fn start(
        mut system: System,
        solver: Solver,
        mut settings: Settings,
        span: Range<f64>,
    ) -> Result<Self> {
        let mut states = vec![0.0; settings.nominals.len()];
        read_states(&mut system, &mut states)?;
        read_nominals(&mut system, &mut settings.nominals)?;
        system.bounds = Bounds::new(&system, &settings, &states);
        let integrator = solvers::start(solver, &mut system, &settings, span, &states);
        let integrator = integrator.map_err(|error| system.refusals.explain(error, 0.0))?;
        let max_step = settings.max_step;
        Ok(Self {
            system,
            integrator,
            settings,
            solver,
            max_step,
            is_outdated: false,
            overshoot: None,
            must_put_back: false,
            scratch: states.clone(),
            states,
            earlier_steps: 0,
        })
    }

    /// Starts again from the states that the FMU holds. They are read whether or not it says that
    /// they have changed: that costs little beside the restart, and some FMUs forget to say so.
    pub(super) fn restart(&mut self, span: Range<f64>, nominals_changed: bool) -> Result<()> {
        read_states(&mut self.system, &mut self.states)?;
        if !self.system.bounds.is_empty() {
            self.integrator.interpolate(span.start, &mut self.scratch);
            for (state, value) in self.states.iter_mut().enumerate() {
                *value = self
                    .system
                    .bounds
                    .after_event(state, self.scratch[state], *value);
            }
            self.system.bounds.review(&self.states);
        }
        if nominals_changed {
            let earlier = self.settings.nominals.clone();
            read_nominals(&mut self.system, &mut self.settings.nominals)?;
            self.is_outdated |= self.settings.nominals != earlier;
        }
        if self.is_outdated {
            return self.replace_integrator(span);
        }
        self.integrator
            .restart(&mut self.system, span, &self.states)
    }

    /// Goes on from the start of `span`, where the inputs of `derivatives` have turned.
    pub(super) fn refresh(&mut self, span: Range<f64>, derivatives: &[usize]) -> Result<()> {
        self.integrator.interpolate(span.start, &mut self.states);
        let put_back = self.overshoot.filter(|_| self.must_put_back);
        self.must_put_back = false;
        if let Some(Escape { state, .. }) = put_back {
            self.states[state] = self.system.bounds.clamp(state, self.states[state]);
        }
        if self.is_outdated {
            return self.replace_integrator(span);
        }
        if put_back.is_some() {
            return self
                .integrator
                .restart(&mut self.system, span, &self.states);
        }
        self.integrator
            .refresh(&mut self.system, span, derivatives, &self.states)
    }

    /// Bounds the steps from the next restart or refresh on.
    pub(super) fn limit_steps(&mut self, max_step: f64) {
        self.max_step = max_step;
        self.is_outdated = true;
    }

    pub(super) fn is_outdated(&self) -> bool {
        self.is_outdated
    }

    fn replace_integrator(&mut self, span: Range<f64>) -> Result<()> {
        let settings = Settings {
            max_step: self.max_step,
            ..self.settings.clone()
        };
        self.earlier_steps += self.integrator.steps();
        self.integrator =
            solvers::start(self.solver, &mut self.system, &settings, span, &self.states)?;
        self.is_outdated = false;
        Ok(())
    }

    /// The first time in `span` at which a state reaches a bound that it has left by the end. Selective
    /// QSS sees to its bounds itself.
    #[inline]
    pub(super) fn find_escape(&mut self, span: Range<f64>) -> Option<Escape> {
        if self.system.bounds.is_empty() || self.integrator.selective().is_some() {
            return None;
        }
        let mut escape = None;
        let mut time = span.end;
        self.integrator.interpolate(time, &mut self.states);
        while let Some(state) = self.system.bounds.first_left_by(&self.states) {
            let beyond = time;
            let mut inside = span.start;
            // Each halving gains a bit, and a float has 53.
            for _ in 0..53 {
                let middle = 0.5 * (inside + time);
                self.integrator.interpolate(middle, &mut self.states);
                if self.system.bounds.clamp(state, self.states[state]) == self.states[state] {
                    inside = middle;
                } else {
                    time = middle;
                }
            }
            if escape.is_some_and(|earlier: Escape| earlier.time <= time) {
                break;
            }
            escape = Some(Escape {
                time,
                state,
                beyond,
            });
            self.integrator.interpolate(time, &mut self.states);
        }
        escape
    }

    /// Call when an escape has come, and then [`Self::refresh`]. The bound is released if the equations
    /// lead out of it. Otherwise the step has only overshot, as at a limiter, and the state is put back.
    pub(super) fn meet_bound(&mut self, escape: Escape) -> Result<()> {
        let Escape {
            time,
            state,
            beyond,
        } = escape;
        self.integrator.interpolate(beyond, &mut self.states);
        let outside = self.states[state];
        let outwards = self.system.bounds.excess(state, outside);
        // Putting it back a second time at the same place would never end.
        let mut is_false = self
            .overshoot
            .is_some_and(|last| last.state == state && time - last.time <= 1e-9 * (beyond - time));
        for time in [time, beyond] {
            self.integrator.interpolate(time, &mut self.states);
            self.system
                .evaluate(time, &self.states, &mut self.scratch)?;
            is_false |= self.scratch[state] * outwards > 0.0;
        }
        if is_false {
            self.system.bounds.release(state, outside);
        } else {
            self.overshoot = Some(escape);
            self.must_put_back = true;
        }
        Ok(())
    }

    /// Reads variables for a row at `time`, which lies in `step`.
    #[inline]
    pub(super) fn read(
        &mut self,
        time: f64,
        step: Range<f64>,
        scope: &Scope,
        variables: &[usize],
        values: &mut [Value],
    ) -> Result<()> {
        let mut result = self
            .visit_for(time, scope)
            .and_then(|fmu| Ok(fmu.get(variables, values)?));
        // The FMU may refuse an interpolated point that is a hair outside what it accepts. A row must not
        // change the solution, so the states are moved towards an end of the step, by a few tolerances.
        for (tolerances, end) in [
            (1.0, step.end),
            (1.0, step.start),
            (10.0, step.end),
            (10.0, step.start),
        ] {
            if !result.as_ref().is_err_and(Error::is_refusal)
                || !self.system.instance.resume_after_error()
            {
                break;
            }
            self.integrator.interpolate(time, &mut self.states);
            self.integrator.interpolate(end, &mut self.scratch);
            for ((state, goal), &nominal) in self
                .states
                .iter_mut()
                .zip(&self.scratch)
                .zip(&self.settings.nominals)
            {
                let most = tolerances
                    * self
                        .settings
                        .quantum(nominal)
                        .max(self.settings.relative * state.abs());
                *state += (goal - *state).clamp(-most, most);
            }
            self.system.bounds.trim_all(&mut self.states);
            let placed = self.system.place(time, &self.states);
            if placed.is_ok() && self.system.instance.get(variables, values).is_ok() {
                result = Ok(());
            }
        }
        result
    }

    /// Gives the FMU the solution at `time`, so that its variables can be read.
    #[inline]
    pub(super) fn visit(&mut self, time: f64) -> Result<&mut Instance<ModelExchange>> {
        if !self.system.holds_solution(time) {
            self.integrator.interpolate(time, &mut self.states);
            self.system.bounds.trim_all(&mut self.states);
            self.system.place(time, &self.states)?;
            self.system.note_solution(time);
        }
        Ok(&mut self.system.instance)
    }

    /// Like [`Self::visit`], for variables that are computed from the states in `scope`.
    #[inline]
    pub(super) fn visit_for(
        &mut self,
        time: f64,
        scope: &Scope,
    ) -> Result<&mut Instance<ModelExchange>> {
        self.system.prepare_for_variables();
        match scope {
            Some(states) => self.visit_some(time, states),
            None => self.visit(time),
        }
    }

    #[inline]
    pub(super) fn visit_some(
        &mut self,
        time: f64,
        states: &[usize],
    ) -> Result<&mut Instance<ModelExchange>> {
        let Some(qss) = self.integrator.selective() else {
            return self.visit(time);
        };
        let state = qss.states_at(time);
        self.system.place_some(time, states, state)?;
        Ok(&mut self.system.instance)
    }

    /// Goes on after an event of a selective FMU that has touched only these states.
    pub(super) fn restart_some(&mut self, span: Range<f64>, states: &[usize]) -> Result<()> {
        match self.integrator.selective() {
            Some(qss) => qss.restart_some(&mut self.system, span, states),
            None => self.restart(span, false),
        }
    }

    /// Finds out what more can be said of an error that ends the run, whose solution has got to `time`.
    #[cold]
    pub(super) fn explain(&mut self, mut error: Error, time: f64) -> Error {
        let system = &mut self.system;
        if error.is_refusal()
            && let Some(with_reason) = system.instance.ask_for_reason()
        {
            error = system.failure(with_reason);
        }
        if system.refusals.are_unbroken() && system.instance.resume_after_error() {
            // If the FMU still answers where the solution stands, no trial has done it any harm.
            self.integrator.interpolate(time, &mut self.states);
            if self.states.iter().all(|state| state.is_finite()) {
                let _ =
                    system.evaluate_solution(time, &self.states, &mut vec![0.0; self.states.len()]);
            }
        }
        system.error_at(time, system.refusals.explain(error, time))
    }

    pub(super) fn statistics(&self) -> Statistics {
        Statistics {
            fmi_calls: self.system.instance.calls(),
            choices: self.integrator.choices(),
            ..Statistics::new(
                self.integrator.solver().name(),
                self.earlier_steps + self.integrator.steps(),
            )
        }
    }
}

fn read_states(system: &mut System, states: &mut [f64]) -> Result<()> {
    system.instance.get_states(states)?;
    match states.iter().position(|state| !state.is_finite()) {
        Some(state) => Err(Error::new(format!(
            "{} is not a finite number",
            system.state_name(state)
        ))),
        None => Ok(()),
    }
}

/// OpenModelica's FMUs answer 1 for every state, and give the nominals only in their description.
fn read_nominals(system: &mut System, nominals: &mut [f64]) -> Result<()> {
    system.instance.get_nominals(nominals)?;
    for (state, nominal) in nominals.iter_mut().enumerate() {
        if *nominal == 1.0 {
            *nominal = system
                .declaration(state)
                .and_then(|variable| variable.nominal)
                .unwrap_or(1.0);
        }
    }
    Ok(())
}
