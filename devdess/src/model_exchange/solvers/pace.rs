//! Tells the user when a solver that chooses its own steps is crawling.

use serde::{Deserialize, Serialize};

use super::{Settings, Solver};

/// The pace is first judged after this many steps, and then each time that they have doubled.
const FIRST_REVIEW: u64 = 10_000;
/// A run of a small model that needs this many more steps takes a good many seconds.
const CRAWLING: f64 = 2e7;
/// With fewer steps than this from one event or knot to the next, the breaks set the pace and not the solver.
const STEPS_BETWEEN_BREAKS: u64 = 20;

#[derive(Serialize, Deserialize)]
pub(super) struct Pace {
    stop: Option<f64>,
    /// The work of a step, relative to that on a small model.
    work_of_a_step: f64,
    /// The time and the steps at the last review, and the breaks since.
    time: f64,
    steps: u64,
    pub(super) breaks: u64,
    pub(super) next_review: u64,
}

impl Pace {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            stop: settings.scales.stop,
            work_of_a_step: settings.work_of_an_evaluation(),
            time: 0.0,
            steps: 0,
            breaks: 0,
            // Without a stop time there is no telling how many steps are to come.
            next_review: match settings.scales.stop {
                Some(_) => FIRST_REVIEW,
                None => u64::MAX,
            },
        }
    }

    /// Returns a warning if the solver is crawling, and is then never due again.
    /// `fastest` names the state that changes fastest.
    #[cold]
    pub(super) fn review(
        &mut self,
        solver: Solver,
        time: f64,
        steps: u64,
        fastest: &str,
    ) -> Option<String> {
        let mean_step = (time - self.time) / (steps - self.steps) as f64;
        let to_come = (self.stop? - time) / mean_step;
        let sets_the_pace = steps - self.steps > STEPS_BETWEEN_BREAKS * self.breaks;
        self.time = time;
        self.steps = steps;
        self.breaks = 0;
        self.next_review = 2 * steps;
        if !sets_the_pace || to_come * self.work_of_a_step < CRAWLING {
            return None;
        }
        self.next_review = u64::MAX;
        let stiff = if solver == Solver::Rk45 {
            "stiff, which --solver bdf is for, or "
        } else {
            ""
        };
        Some(format!(
            "{solver} is crawling: its steps are about {mean_step:.0e} s long, so it needs about {to_come:.0e} more. {fastest} changes fastest. The model may be {stiff}chattering at a switch without an event; a looser --tolerance helps with that"
        ))
    }
}
