//! The keys of `[hla]`.

use std::path::PathBuf;
use std::time::Duration;

use devdess::{Experiment, Time};
use hla::Fom;

use super::time_mapping::{TimeMapping, TimeType};
use crate::settings::{Keys, Table};
use crate::{Error, Result, Setting, Value, text};

/// The address that stands for the RTI inside this process.
const EMBEDDED: &str = "embedded";
const MAX_FOM_MEBIBYTES: u64 = 64;
const DEFAULT_TIMEOUT_SECONDS: f64 = 120.0;
/// Some thirty years, which is as good as for ever, and still fits a [`Duration`].
const MAX_TIMEOUT_SECONDS: f64 = 1e9;

#[derive(Clone)]
pub(super) struct HlaSettings {
    /// The address of the RTI.
    pub(super) rti: String,
    pub(super) federation: String,
    pub(super) fom_file: Option<FomFile>,
    pub(super) time_mapping: TimeMapping,
    /// Nothing if the federate is not regulating.
    pub(super) lookahead: Option<Time>,
    /// Nothing if the federate is event-driven.
    pub(super) time_step: Option<Time>,
    pub(super) is_constrained: bool,
    /// The `mecsyco` federates that it waits for. Its own name may be among them.
    pub(super) awaited_federates: Vec<String>,
    pub(super) start_point: Option<StartPoint>,
    pub(super) exchanges_initial_values: bool,
    pub(super) timeout: Duration,
}

/// A FOM that the scenario names.
#[derive(Clone)]
pub(super) struct FomFile {
    pub(super) path: PathBuf,
    pub(super) fom: Fom,
}

/// A synchronization point that the federate achieves before it runs.
#[derive(Clone)]
pub(super) struct StartPoint {
    pub(super) label: String,
    /// Whether this federate registers it, rather than waits for another to.
    pub(super) is_registered_here: bool,
}

impl HlaSettings {
    /// `default_time_type` counts if neither the table nor its FOM names one.
    pub(super) fn read(
        table: &Table,
        experiment: &Experiment,
        default_time_type: TimeType,
    ) -> Result<Self> {
        let keys = Keys::new(table, "[hla]");
        keys.allow(&["federate"]);
        let fom_file = keys.get("fom").map(FomFile::read).transpose()?;
        let time_type = fom_file.as_ref().and_then(FomFile::time_type);
        let time_mapping =
            read_time_mapping(&keys, experiment, time_type.unwrap_or(default_time_type))?;

        let durations = Durations::new(experiment, time_mapping);
        let lookahead = durations
            .read(&keys, "lookahead")?
            .unwrap_or(durations.shortest);
        let time_step = durations.read(&keys, "time_step")?;
        check_advance(&keys, time_step.is_some())?;

        let is_registered_here = keys.flag("registers_point")?.unwrap_or(false);
        let rti = keys.text("rti")?.unwrap_or(EMBEDDED);
        let federation = keys.text("federation")?.unwrap_or("mecsyco");
        let is_regulating = keys.flag("regulating")?.unwrap_or(true);
        let is_constrained = keys.flag("constrained")?.unwrap_or(true);
        let awaited_federates = match keys.get("federates") {
            Some(names) => names.names("federates")?,
            None => Vec::new(),
        };
        let start_point = keys.text("synchronization_point")?.map(|label| StartPoint {
            label: label.to_owned(),
            is_registered_here,
        });
        let exchanges_initial_values = keys.flag("exchange_initial_values")?.unwrap_or(false);
        let timeout = keys.positive("timeout")?.unwrap_or(DEFAULT_TIMEOUT_SECONDS);
        keys.finish()?;
        Ok(Self {
            rti: rti.to_owned(),
            federation: federation.to_owned(),
            fom_file,
            time_mapping,
            lookahead: is_regulating.then_some(lookahead),
            time_step,
            is_constrained,
            awaited_federates,
            start_point,
            exchanges_initial_values,
            timeout: Duration::from_secs_f64(timeout.min(MAX_TIMEOUT_SECONDS)),
        })
    }

    pub(super) fn uses_embedded_rti(&self) -> bool {
        self.rti == EMBEDDED
    }

    pub(super) fn has_integer_time(&self) -> bool {
        self.time_mapping.time_type == TimeType::Integer
    }

    pub(super) fn is_start_point(&self, label: &str) -> bool {
        let point = self.start_point.as_ref();
        point.is_some_and(|point| point.label == label)
    }
}

impl FomFile {
    fn read(setting: &Setting) -> Result<Self> {
        let path = setting.path("fom")?;
        let text =
            text::read(&path, MAX_FOM_MEBIBYTES).map_err(|error| setting.origin.wrap(error))?;
        let fom =
            Fom::parse(text.content.as_bytes()).map_err(|cause| Error::bad_file(&path, cause))?;
        Ok(Self { path, fom })
    }

    fn time_type(&self) -> Option<TimeType> {
        if self.fom.has_integer_time()? {
            Some(TimeType::Integer)
        } else {
            Some(TimeType::Float)
        }
    }
}

fn read_time_mapping(
    keys: &Keys<'_>,
    experiment: &Experiment,
    default_type: TimeType,
) -> Result<TimeMapping> {
    let types = [("float", TimeType::Float), ("integer", TimeType::Integer)];
    let time_type = keys.choice("time_type", &types)?.unwrap_or(default_type);
    let default_unit = match time_type {
        TimeType::Integer => experiment.scale.resolution(),
        TimeType::Float => 1.0,
    };
    let unit = keys.positive("time_unit")?.unwrap_or(default_unit);
    TimeMapping::new(experiment, unit, time_type).ok_or_else(|| {
        keys.origin("time_unit").error(
            "`time_unit` must be a multiple or a whole fraction of the time resolution, and long \
             enough to count the run",
        )
    })
}

/// The key `advance` says nothing that `time_step` does not, and so need only agree with it.
fn check_advance(keys: &Keys<'_>, has_time_step: bool) -> Result<()> {
    let is_time_stepped_by_word = [
        ("ner", false),
        ("event-driven", false),
        ("tar", true),
        ("time-stepped", true),
    ];
    if let Some(is_time_stepped) = keys.choice("advance", &is_time_stepped_by_word)?
        && is_time_stepped != has_time_step
    {
        return Err(keys.origin("advance").error(
            "a time-stepped federate needs a `time_step`, and an event-driven one has none",
        ));
    }
    Ok(())
}

/// The lookaheads and time steps that the federation's time can express.
struct Durations<'a> {
    experiment: &'a Experiment,
    mapping: TimeMapping,
    shortest: Time,
}

impl<'a> Durations<'a> {
    fn new(experiment: &'a Experiment, mapping: TimeMapping) -> Self {
        let shortest = match mapping.time_type {
            TimeType::Integer => mapping.grain(),
            // A float has 16 digits, and must tell the last time of the run from that plus a lookahead.
            TimeType::Float => experiment
                .scale
                .nearest(experiment.span() * 1e-14)
                .max(Time::TICK),
        };
        Self {
            experiment,
            mapping,
            shortest,
        }
    }

    fn read(&self, keys: &Keys<'_>, key: &'static str) -> Result<Option<Time>> {
        let scale = self.experiment.scale;
        let shortest = Value::Real(scale.seconds(self.shortest));
        let requirement = match self.mapping.time_type {
            TimeType::Integer => format!("a multiple of {shortest} s"),
            TimeType::Float => format!("at least {shortest} s"),
        };
        let is_valid = |seconds| {
            scale.holds(seconds)
                && scale.nearest(seconds) >= self.shortest
                && scale.nearest(seconds).ticks() % self.mapping.grain().ticks() == 0
        };
        let seconds = keys.number_that(key, &requirement, is_valid)?;
        Ok(seconds.map(|seconds| scale.nearest(seconds)))
    }
}
