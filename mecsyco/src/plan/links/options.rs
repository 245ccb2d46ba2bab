//! The keys of a link other than `from` and `to`.

use devdess::{Time, TimeScale, Value};

use crate::Result;
use crate::models::builtin::Aggregate;
use crate::plan::timing::is_below_tick;
use crate::settings::{Keys, Origin};
use crate::units::Line;

#[derive(Default)]
pub(super) struct LinkOptions {
    /// The place that errors and warnings about the link point to.
    pub(super) origin: Origin,
    pub(super) delay: Time,
    pub(super) factor: Option<f64>,
    pub(super) offset: Option<f64>,
    pub(super) aggregate: Option<Aggregate>,
    pub(super) ignores_units: bool,
    /// It drops the earlier links into its inputs.
    pub(super) replaces: bool,
}

impl LinkOptions {
    pub(super) fn read(keys: &Keys<'_>, origin: &Origin, scale: TimeScale) -> Result<Self> {
        Ok(Self {
            origin: origin.clone(),
            delay: read_delay(keys, scale)?,
            factor: keys.number("factor")?,
            offset: keys.number("offset")?,
            aggregate: keys.choice("aggregate", &Aggregate::NAMES)?,
            ignores_units: keys.flag("convert_units")? == Some(false),
            replaces: keys.flag("replace")?.unwrap_or(false),
        })
    }

    /// Whether the user gave a `factor` or an `offset`, even one that changes nothing.
    pub(super) fn is_scaled(&self) -> bool {
        self.factor.is_some() || self.offset.is_some()
    }

    pub(super) fn line(&self) -> Line {
        Line {
            factor: self.factor.unwrap_or(1.0),
            offset: self.offset.unwrap_or(0.0),
        }
    }
}

fn read_delay(keys: &Keys<'_>, scale: TimeScale) -> Result<Time> {
    let seconds = keys.not_negative("delay")?.unwrap_or(0.0);
    let delay = Value::Real(seconds);
    let tick = Value::Real(scale.resolution());
    // Rounded to no ticks, the link would silently lose its delay.
    if seconds > 0.0 && is_below_tick(seconds, scale) {
        return Err(keys.origin("delay").error(format!(
            "the delay of {delay} s is below the time resolution of {tick} s; set a finer \
             `time_resolution`"
        )));
    }
    if !scale.holds(seconds) {
        return Err(keys.origin("delay").error(format!(
            "the delay of {delay} s is more than ticks of {tick} s can hold"
        )));
    }
    Ok(scale.nearest(seconds))
}
