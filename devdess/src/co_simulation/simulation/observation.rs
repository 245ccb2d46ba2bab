//! The rows of the result, which need not fall on communication points.

use super::Simulation;
use crate::{Context, Result, Time, Value};

impl Simulation {
    /// Between the ends of a step, continuous variables are interpolated if the end is certain, so
    /// that the FMU can go there already. Otherwise, and if they are discrete, they are held. Step
    /// control leaves hardly a row on a point, so there the FMU is stepped to the row and rolled back, or
    /// else extrapolated.
    pub(crate) fn observe(
        &mut self,
        time: Time,
        row: &mut Vec<Value>,
        context: &mut Context,
    ) -> Result<()> {
        let count = self.rows.len();
        let behind = self.stepper.committed;
        if time == behind || self.has_ended {
            row.extend_from_slice(&self.rows.behind);
            return Ok(());
        }
        if time == self.next_crossing || time == self.last_crossing || self.tries_steps() {
            self.stepper.go_to(time)?;
            row.extend_from_slice(&self.stepper.values[..count]);
            return Ok(());
        }
        let share_towards =
            |other: Time| (time - behind).ticks() as f64 / (other - behind).ticks() as f64;
        let end = self.step_end();
        let is_between = time < end.time;
        if is_between && self.control.is_some() && !end.is_certain {
            row.extend(
                self.rows
                    .towards(&self.rows.earlier, share_towards(self.rows.earlier_time)),
            );
            return Ok(());
        }
        if is_between
            && self.control.is_none()
            && self.rows.has_continuous()
            && !self.warned.of_rows
        {
            self.warned.of_rows = true;
            context.warn(format!(
                "rows between its communication points are {}; for computed values, make the output interval a multiple of --fixed-step-size",
                if end.is_certain { "interpolated" } else { "held" }
            ));
        }
        if is_between && !end.is_certain {
            row.extend_from_slice(&self.rows.behind);
            return Ok(());
        }
        // A row can come before the step is explored, and must not take the FMU past its events. At the
        // end of the step it is too late to stop for them.
        let reached = self.look_ahead(end.time, self.anticipates && is_between)?;
        if reached < time {
            context.end_run(reached);
        }
        if time >= reached {
            row.extend_from_slice(&self.rows.ahead[..count]);
        } else {
            row.extend(self.rows.towards(&self.rows.ahead, share_towards(reached)));
        }
        Ok(())
    }
}
