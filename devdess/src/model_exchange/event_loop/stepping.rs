//! The steps between events.

use super::super::history::Asked;
use super::super::trajectory::Trajectory;
use super::EventLoop;
use super::planning::Action;
use crate::Result;

impl EventLoop {
    /// Moves to the time of the plan, and takes the next step of the solver if its last ends there.
    #[inline]
    pub(super) fn step(&mut self, trajectory: &mut Trajectory) -> Result<()> {
        let request = match self.complete_step(trajectory, self.plan.time) {
            Ok(request) => request,
            Err(error) => {
                self.shorten_step(trajectory, error)?;
                return self.make_plan(trajectory);
            }
        };
        self.move_to(trajectory, self.plan.time);
        if let Some(action) = request {
            self.plan.action = action;
            return Ok(());
        }
        if trajectory.is_outdated() {
            self.refresh(trajectory)?;
        } else if self.plan.action == Action::Step {
            trajectory.step()?;
            self.indicators.follow_step(trajectory, self.time)?;
        }
        self.make_plan(trajectory)
    }

    /// Sets the time at a step or an event. The scales grow only here, at times that do not depend
    /// on how the run is advanced or observed.
    #[inline]
    pub(super) fn move_to(&mut self, trajectory: &mut Trajectory, time: f64) {
        self.time = time;
        if time > trajectory.settings().scales.next_growth() {
            self.grow_scales(trajectory);
        }
    }

    #[cold]
    fn grow_scales(&mut self, trajectory: &mut Trajectory) {
        trajectory.grow_scales(self.time);
        let scales = &trajectory.settings().scales;
        self.indicators.rescale(scales);
        self.conditions.rescale(scales);
        self.storm.rescale(scales);
        self.history.rescale(scales);
        self.inputs.rescale(&trajectory.system.clock, scales);
    }

    /// Tells the FMU that the solution up to `time` stands, and returns what it then asks for.
    #[inline]
    pub(super) fn complete_step(
        &mut self,
        trajectory: &mut Trajectory,
        time: f64,
    ) -> Result<Option<Action>> {
        let interface = trajectory.system.instance.interface();
        if !interface.needs_completed_integrator_step {
            return Ok(None);
        }
        let is_tested = self.history.is_test_due(time);
        if is_tested {
            trajectory.visit(time)?;
            self.history.ask(trajectory, time, Asked::BeforeStep)?;
        }
        let completed = trajectory.visit(time)?.completed_integrator_step();
        let completed = completed.map_err(|error| trajectory.system.failure(error))?;
        self.history.note_point(time);
        if completed.terminate {
            return Ok(Some(Action::End));
        }
        if completed.event {
            return Ok(Some(Action::StepEvent));
        }
        if is_tested {
            self.history.ask(trajectory, time, Asked::AfterStep)?;
            self.history.conclude(trajectory, time);
        }
        Ok(None)
    }

    /// Computes the solution from now on afresh, where there has been no event.
    pub(super) fn refresh(&mut self, trajectory: &mut Trajectory) -> Result<()> {
        trajectory.refresh(self.time..self.limit.time, &self.inputs.turned)?;
        self.indicators.rewind(trajectory, self.time)?;
        self.conditions.rewind(trajectory, self.time)
    }
}
