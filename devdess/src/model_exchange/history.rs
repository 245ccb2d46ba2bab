//! Finds out whether the FMU keeps a history, as Modelica's `delay()` does.
//!
//! Such an FMU stores a point at each completed step and interpolates linearly between them, which no
//! error estimate of the solver sees. It needs steps as short as the one in its default experiment.
//! But most FMUs name a step there only for their output, and would be slowed down for nothing. So
//! now and then the FMU is asked about a later time just before a step is completed, and again just
//! after. Without a history, the answers are the same.

use fmi_bridge::{Causality, ModelDescription};

use super::solvers::Settings;
use super::system::System;
use crate::{FmuSetup, Result, Value};

/// A history that is too long for the test to see gets at least this many points in a longest step.
const POINTS_PER_STEP: f64 = 10.0;
/// The FMU's own step may be meant for a far shorter run, so it is taken at most this often.
const MAX_STEPS: f64 = 1e6;
/// A change of an answer by less than this share of it is noise of the FMU's own solvers.
const NOISE: f64 = 1e-7;

pub(super) struct History {
    own_step: Option<f64>,
    /// The longest time between completed steps, and the time of the next if no other comes first.
    spacing: f64,
    next_point: f64,
    next_test: f64,
    /// How far ahead a test asks.
    reaches: Vec<f64>,
    /// The time of the last completed step, and the longest time between two so far.
    last_point: f64,
    longest_gap: f64,
    /// The continuous outputs, which may be delayed as well as the derivatives.
    outputs: Vec<usize>,
    /// For each reach the derivatives and then the outputs, before and after a step is completed.
    answers: [Vec<f64>; 2],
}

fn mentions_a_delay(description: &ModelDescription) -> bool {
    let mut names = description.variables.iter().map(|variable| &variable.name);
    names.any(|name| name.contains("delay") || name.contains("Delay"))
}

impl History {
    pub(super) fn new(setup: &FmuSetup, system: &System, settings: &Settings) -> Self {
        let description = system.instance.description();
        let own_step = description
            .default_experiment
            .step_size
            .filter(|&step| step > 0.0);
        // Who sets the step has taken the matter in hand.
        let is_suspected = mentions_a_delay(description);
        let is_tested = system.instance.interface().needs_completed_integrator_step
            && setup.max_step_size.is_none()
            && !setup.solver.has_fixed_step()
            && own_step.map_or(is_suspected, |step| step < settings.max_step);
        let own_step = own_step.filter(|_| is_tested);
        let mut outputs = Vec::new();
        for (index, variable) in description
            .variables
            .iter()
            .enumerate()
            .filter(|_| is_tested)
        {
            if variable.causality == Causality::Output
                && variable.is_continuous()
                && variable.dimensions.is_empty()
            {
                outputs.push(index);
            }
        }
        // A point far off the solution is a risk that only an FMU with a sign of a delay is put to.
        let mut reaches = vec![settings.max_step];
        if is_suspected {
            reaches.push(settings.run.end);
        }
        Self {
            reaches,
            own_step,
            spacing: own_step.map_or(f64::INFINITY, |step| {
                step.max(settings.max_step / POINTS_PER_STEP)
            }),
            next_point: own_step.unwrap_or(f64::INFINITY),
            next_test: if is_tested { 0.0 } else { f64::INFINITY },
            last_point: 0.0,
            longest_gap: 0.0,
            outputs,
            answers: Default::default(),
        }
    }

    /// The time at which a step must be completed, if that is well before `until`, where one will be.
    #[inline]
    pub(super) fn next_point_before(&self, until: f64) -> Option<f64> {
        let gap = self.next_point - self.last_point;
        (self.next_point + 0.1 * gap < until).then_some(self.next_point)
    }

    #[inline]
    pub(super) fn is_test_due(&self, time: f64) -> bool {
        time > self.next_test
    }

    #[inline]
    pub(super) fn note_point(&mut self, time: f64) {
        if time > self.last_point {
            self.longest_gap = self.longest_gap.max(time - self.last_point);
            self.last_point = time;
            self.next_point = time + self.spacing;
        }
    }

    /// Asks the FMU, which holds the solution at `time`, about later times. `slot` is 0
    /// before the step is completed, and 1 after.
    pub(super) fn ask(
        &mut self,
        system: &mut System,
        settings: &Settings,
        time: f64,
        slot: usize,
    ) -> Result<()> {
        let count = settings.nominals.len() + self.outputs.len();
        self.answers[slot].resize(self.reaches.len() * count, 0.0);
        for (reach, answers) in self
            .reaches
            .iter()
            .zip(self.answers[slot].chunks_mut(count.max(1)))
        {
            let later = (time + reach)
                .min(system.clock.next_time_event())
                .min(settings.run.end);
            let (derivatives, outputs) = answers.split_at_mut(settings.nominals.len());
            let result = system.set_only_time(later).and_then(|()| {
                system.instance.get_reals(&self.outputs, outputs)?;
                Ok(system.instance.get_derivatives(derivatives)?)
            });
            if let Err(error) = result {
                answers.fill(f64::NAN);
                system.tolerate(error)?;
            }
        }
        Ok(())
    }

    /// After both answers at `time`: the longest step that the solver may take, if they show a history.
    pub(super) fn conclude(
        &mut self,
        system: &mut System,
        settings: &Settings,
        time: f64,
    ) -> Option<f64> {
        if !self.answers_differ(system, settings) {
            // What is delayed may only begin to move later.
            self.next_test = time + time.min(settings.max_step);
            return None;
        }
        let wanted = self.own_step.unwrap_or(settings.max_step / POINTS_PER_STEP);
        self.spacing = wanted.max(settings.run.end / MAX_STEPS);
        self.next_point = time + self.spacing;
        self.next_test = f64::INFINITY;
        if self
            .own_step
            .is_none_or(|own| self.spacing.max(self.longest_gap) > 1.2 * own)
        {
            let short = Value::Real(
                format!("{:.2e}", self.spacing)
                    .parse()
                    .unwrap_or(self.spacing),
            );
            system.warnings.push(format!(
                "it keeps a history, as for delay(), which is only as exact as the steps are short. From here on they are at most {short} s; set --max-step-size to choose that for the whole run"
            ));
        }
        Some(self.spacing)
    }

    /// Whether an answer has changed by enough to show in the results.
    fn answers_differ(&self, system: &System, settings: &Settings) -> bool {
        let variables = &system.instance.description().variables;
        let of_derivatives = settings
            .nominals
            .iter()
            .map(|nominal| nominal / settings.max_step);
        let of_outputs = self
            .outputs
            .iter()
            .map(|&output| variables[output].nominal.unwrap_or(1.0));
        let [before, after] = &self.answers;
        let mut answers = before
            .iter()
            .zip(after)
            .zip(of_derivatives.chain(of_outputs).cycle());
        answers
            .any(|((before, after), size)| (after - before).abs() > NOISE * before.abs().max(size))
    }
}
