//! The keys of `[hla]`.

use std::path::PathBuf;
use std::time::Duration;

use devdess::{Experiment, Time};
use hla::Fom;

use super::EMBEDDED;
use super::clock::Clock;
use crate::settings::{Keys, Origin, Table};
use crate::{Error, Result, Value, text};

const MAX_FOM_MEBIBYTES: u64 = 64;

#[derive(Clone)]
pub(super) struct Settings {
    pub(super) rti: String,
    pub(super) federation: String,
    pub(super) fom: Option<(PathBuf, Fom)>,
    pub(super) clock: Clock,
    /// Nothing if it is not regulating.
    pub(super) lookahead: Option<Time>,
    /// Nothing if it is event-driven.
    pub(super) time_step: Option<Time>,
    pub(super) is_constrained: bool,
    /// The other federates of ours that it waits for.
    pub(super) peers: Vec<String>,
    /// The label of the synchronization point at the start, and whether it registers that.
    pub(super) point: Option<(String, bool)>,
    pub(super) exchanges_initial_values: bool,
    pub(super) timeout: Duration,
}

impl Settings {
    /// `is_split` says that the federates are the clusters of a scenario, whose time is then its ticks.
    pub(super) fn read(table: &Table, experiment: &Experiment, is_split: bool) -> Result<Self> {
        let (keys, scale) = (Keys::new(table, "[hla]"), experiment.scale);
        keys.get("federate");
        let fom = keys
            .get("fom")
            .map(|file| read_fom(file.path("fom")?, &file.origin))
            .transpose()?;
        let declared = fom.as_ref().and_then(|(_, fom)| fom.has_integer_time());
        let is_integer = keys
            .choice("time_type", &[("float", false), ("integer", true)])?
            .or(declared)
            .unwrap_or(is_split);
        let unit = keys.positive("time_unit")?.unwrap_or(if is_integer {
            scale.resolution()
        } else {
            1.0
        });
        let clock = Clock::new(experiment, unit, is_integer).ok_or_else(|| {
            keys.origin("time_unit").error("`time_unit` must be a multiple or a whole fraction of the time resolution, and long enough to count the run")
        })?;
        // A float must still tell a time from that time plus the lookahead.
        let shortest = if is_integer {
            clock.grain()
        } else {
            scale.nearest(experiment.span() * 1e-14).max(Time::TICK)
        };
        let duration = |key| {
            let least = Value::Real(scale.seconds(shortest));
            let what = format!(
                "{} {least} s",
                if is_integer {
                    "a multiple of"
                } else {
                    "at least"
                }
            );
            let is_valid = |seconds| {
                scale.holds(seconds)
                    && scale.nearest(seconds) >= shortest
                    && scale.nearest(seconds).ticks() % clock.grain().ticks() == 0
            };
            Ok::<_, Error>(
                keys.number_that(key, &what, is_valid)?
                    .map(|seconds| scale.nearest(seconds)),
            )
        };
        let (lookahead, time_step) = (
            duration("lookahead")?.unwrap_or(shortest),
            duration("time_step")?,
        );
        let advances = [
            ("ner", false),
            ("event-driven", false),
            ("tar", true),
            ("time-stepped", true),
        ];
        let is_stepped = keys
            .choice("advance", &advances)?
            .unwrap_or(time_step.is_some());
        if is_stepped != time_step.is_some() {
            return Err(keys.origin("advance").error(
                "a time-stepped federate needs a `time_step`, and an event-driven one has none",
            ));
        }
        let registers = keys.flag("registers_point")?.unwrap_or(false);
        let settings = Self {
            rti: keys.text("rti")?.unwrap_or(EMBEDDED).to_owned(),
            federation: keys.text("federation")?.unwrap_or("mecsyco").to_owned(),
            lookahead: keys
                .flag("regulating")?
                .unwrap_or(true)
                .then_some(lookahead),
            is_constrained: keys.flag("constrained")?.unwrap_or(true),
            peers: keys
                .get("federates")
                .map(|names| names.names("federates"))
                .transpose()?
                .unwrap_or_default(),
            point: keys
                .text("synchronization_point")?
                .map(|label| (label.to_owned(), registers)),
            exchanges_initial_values: keys.flag("exchange_initial_values")?.unwrap_or(false),
            timeout: Duration::from_secs_f64(keys.positive("timeout")?.unwrap_or(120.0).min(1e9)),
            fom,
            clock,
            time_step,
        };
        keys.finish().map(|()| settings)
    }
}

fn read_fom(path: PathBuf, origin: &Origin) -> Result<(PathBuf, Fom)> {
    let text = text::read(&path, MAX_FOM_MEBIBYTES).map_err(|error| origin.error(error))?;
    let fom = Fom::parse(text.content.as_bytes())
        .map_err(|error| Error::bad_input(format!("{}: {error}", path.display())))?;
    Ok((path, fom))
}
