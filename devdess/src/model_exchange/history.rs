//! Finds out whether the FMU keeps a history, as Modelica's `delay()` does.
//!
//! Such an FMU stores a point at each completed step and interpolates linearly between them, which no
//! error estimate of the solver sees. It needs steps as short as the one in its default experiment.
//! But most FMUs name a step there only for their output, and would be slowed down for nothing. So
//! now and then the FMU is asked about a later time just before a step is completed, and again just
//! after. Without a history, the answers are the same.

use fmi_bridge::{Causality, ModelDescription};
use serde::{Deserialize, Serialize};

use super::scales::Scales;
use super::system::OdeSystem;
use super::trajectory::Trajectory;
use crate::{FmuSetup, Result, Value};

/// A history that is too long for the test to see gets at least this many points in a longest step.
const POINTS_PER_STEP: f64 = 10.0;
/// The FMU's own step may be meant for a far shorter run, so it is taken at most this often.
const MAX_STEPS: f64 = 1e6;
/// A change of an answer by less than this share of it is noise of the FMU's own solvers.
const NOISE: f64 = 1e-7;
/// A point may come late by this share of the spacing, which saves one just before a step ends.
const LATENESS: f64 = 0.1;
/// Points up to this many of the FMU's own steps apart are no reason for a warning.
const HARMLESS_GAP: f64 = 1.2;

/// The two times at which a test asks the same questions.
#[derive(Clone, Copy)]
pub(super) enum Asked {
    BeforeStep,
    AfterStep,
}

#[derive(Serialize, Deserialize)]
pub(super) struct History {
    /// The step in the default experiment of an FMU that is tested.
    own_step: Option<f64>,
    /// A name of a variable suggests a delay.
    is_suspected: bool,
    /// The longest time between completed steps, and the time of the next if no other comes first.
    spacing: f64,
    next_point: f64,
    /// It is infinite for an FMU that is not tested, and once a history has been found.
    next_test: f64,
    /// The time of the last completed step, and the longest time between two so far.
    last_point: f64,
    longest_gap: f64,
    /// The continuous outputs, which may be delayed as well as the derivatives.
    outputs: Vec<usize>,
    /// The answers. For each time that was asked about, the derivatives and then the outputs.
    before: Vec<f64>,
    after: Vec<f64>,
}

fn mentions_a_delay(description: &ModelDescription) -> bool {
    let mut names = description.variables.iter().map(|variable| &variable.name);
    names.any(|name| name.contains("delay") || name.contains("Delay"))
}

fn continuous_outputs(description: &ModelDescription) -> Vec<usize> {
    let mut outputs = Vec::new();
    for (index, variable) in description.variables.iter().enumerate() {
        let is_output = variable.causality == Causality::Output;
        if is_output && variable.is_continuous() && variable.dimensions.is_empty() {
            outputs.push(index);
        }
    }
    outputs
}

impl History {
    pub(super) fn new(setup: &FmuSetup, system: &OdeSystem, scales: &Scales) -> Self {
        let description = system.instance.description();
        let own_step = description
            .default_experiment
            .step_size
            .filter(|&step| step > 0.0);
        let is_suspected = mentions_a_delay(description);
        let may_need_shorter_steps = match own_step {
            // Without a stop time the longest step will outgrow any other.
            Some(step) => step < scales.max_step || scales.stop.is_none(),
            None => is_suspected,
        };
        // A user who sets the step has chosen the spacing of the history too.
        let has_chosen_step = setup.max_step_size.is_some() || setup.solver.has_fixed_step();
        let is_tested = system.instance.interface().needs_completed_integrator_step
            && !has_chosen_step
            && may_need_shorter_steps;
        let mut history = Self {
            own_step: None,
            is_suspected,
            spacing: f64::INFINITY,
            next_point: f64::INFINITY,
            next_test: f64::INFINITY,
            last_point: 0.0,
            longest_gap: 0.0,
            outputs: Vec::new(),
            before: Vec::new(),
            after: Vec::new(),
        };
        if is_tested {
            history.own_step = own_step;
            history.next_point = own_step.unwrap_or(f64::INFINITY);
            history.next_test = 0.0;
            history.outputs = continuous_outputs(description);
            history.rescale(scales);
        }
        history
    }

    /// A history that has been found keeps its spacing, which its accuracy rests on.
    pub(super) fn rescale(&mut self, scales: &Scales) {
        if let Some(step) = self.own_step
            && self.next_test.is_finite()
        {
            self.spacing = step.max(scales.max_step / POINTS_PER_STEP);
        }
    }

    /// The time at which the FMU needs a point, if that is well before the step that ends at `until`.
    #[inline]
    pub(super) fn next_point_before(&self, until: f64) -> Option<f64> {
        let gap = self.next_point - self.last_point;
        (self.next_point + LATENESS * gap < until).then_some(self.next_point)
    }

    #[inline]
    pub(super) fn is_test_due(&self, time: f64) -> bool {
        time > self.next_test
    }

    /// Call when a step has been completed at `time`.
    #[inline]
    pub(super) fn note_point(&mut self, time: f64) {
        if time > self.last_point {
            self.longest_gap = self.longest_gap.max(time - self.last_point);
            self.last_point = time;
            self.next_point = time + self.spacing;
        }
    }

    /// Asks the FMU, which holds the solution at `time`, about later times.
    pub(super) fn ask(
        &mut self,
        trajectory: &mut Trajectory,
        time: f64,
        when: Asked,
    ) -> Result<()> {
        let scales = trajectory.settings().scales;
        let states = trajectory.settings().nominals.len();
        let system = &mut trajectory.system;
        // A point far off the solution is a risk, which only an FMU with a sign of a delay is put to.
        let reaches: &[f64] = if self.is_suspected {
            &[scales.max_step, scales.span]
        } else {
            &[scales.max_step]
        };
        let answers = match when {
            Asked::BeforeStep => &mut self.before,
            Asked::AfterStep => &mut self.after,
        };
        let count = states + self.outputs.len();
        answers.resize(reaches.len() * count, 0.0);
        for (reach, answers) in reaches.iter().zip(answers.chunks_mut(count.max(1))) {
            let later = (time + reach)
                .min(system.clock.next_time_event())
                .min(scales.stop.unwrap_or(f64::INFINITY));
            let (derivatives, outputs) = answers.split_at_mut(states);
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

    /// After both answers at `time`: limits the steps of the solver if they show a history.
    pub(super) fn conclude(&mut self, trajectory: &mut Trajectory, time: f64) {
        let scales = trajectory.settings().scales;
        if !self.answers_differ(trajectory) {
            // What is delayed may only begin to move later. The tests are dense at first, so that
            // little of the run has passed when a history is found.
            self.next_test = time + time.min(scales.max_step);
            return;
        }
        let wanted = self.own_step.unwrap_or(scales.max_step / POINTS_PER_STEP);
        self.spacing = wanted.max(scales.span / MAX_STEPS);
        self.next_point = time + self.spacing;
        self.next_test = f64::INFINITY;
        trajectory.limit_steps(self.spacing);

        let widest_gap = self.spacing.max(self.longest_gap);
        if self
            .own_step
            .is_none_or(|own_step| widest_gap > HARMLESS_GAP * own_step)
        {
            let three_digits = format!("{:.2e}", self.spacing).parse();
            let short = Value::Real(three_digits.unwrap_or(self.spacing));
            trajectory.system.warnings.push(format!(
                "it keeps a history, as for delay(), which is only as exact as the steps are short. From here on they are at most {short} s; set --max-step-size to choose that for the whole run"
            ));
        }
    }

    /// Whether an answer has changed by enough to show in the results.
    fn answers_differ(&self, trajectory: &Trajectory) -> bool {
        let settings = trajectory.settings();
        let variables = &trajectory.system.instance.description().variables;
        // A derivative counts as large if it moves its state by its nominal in a longest step.
        let of_derivatives = settings
            .nominals
            .iter()
            .map(|nominal| nominal / settings.scales.max_step);
        let of_outputs = self
            .outputs
            .iter()
            .map(|&output| variables[output].nominal.unwrap_or(1.0));
        let sizes = of_derivatives.chain(of_outputs).cycle();
        for ((before, after), size) in self.before.iter().zip(&self.after).zip(sizes) {
            if (after - before).abs() > NOISE * before.abs().max(size) {
                return true;
            }
        }
        false
    }
}
