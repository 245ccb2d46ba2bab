//! The public [`Plan`]: a checked system, and the ways to run it.
//!
//! This is the one place that knows all layers. It has the system planned, and picks the time source
//! that the engine runs it with.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use devdess::{Experiment, Time};

use crate::distributed::{self, Fingerprint, Layout, Membership};
use crate::engine::{Alone, RunSetup, TimeSource, WholeRun};
use crate::federation::{self, Federation};
use crate::import::Flat;
use crate::models::external::{AskHere, ProgramHost};
use crate::plan::{PlannedModel, System};
use crate::scenario::TopLevel;
use crate::sync::lock;
use crate::{Column, Error, Outline, Plot, Result, Run, RunOptions, Scenario, Simulation, State};

impl Scenario {
    /// Checks the whole scenario. It reads the descriptions of the FMUs, and runs none of their code.
    /// It does start the program of a model with a `command`, which alone knows its ports.
    pub fn plan(self) -> Result<Plan> {
        TopLevel::read(&self.settings)?;
        let flat = Flat::of(&self)?;
        let names: Vec<_> = flat.models.iter().map(|(name, _)| name.as_str()).collect();
        let layout = Layout::read(&self.settings, &names)?;
        let fingerprint = Fingerprint::of_settings(&self, &flat);
        let Some(node) = &self.node else {
            return Plan::new(&self, flat, fingerprint, &mut AskHere);
        };
        // A program can be asked for its ports only on its own machine, so the nodes meet first.
        let mut membership = Membership::join(layout, node, &fingerprint)?;
        match Plan::new(&self, flat, fingerprint, &mut membership) {
            Ok(plan) => Ok(plan.on_node(membership)),
            Err(error) => Err(membership.abort(error)),
        }
    }
}

/// A scenario that has been checked, and can run. No FMU has been loaded yet.
///
/// A clone is cheap, and gives a run of its own. So one plan serves any number of runs, on any threads.
#[derive(Clone)]
pub struct Plan {
    system: Arc<System>,
    federation: Option<Arc<Federation>>,
    fingerprint: Arc<Fingerprint>,
    /// For [one of several nodes](Scenario::as_node): the connection to the others, until a run takes it.
    node: Option<Arc<Mutex<Option<Membership>>>>,
    is_open_ended: bool,
    resumed: Option<State>,
}

impl Plan {
    fn new(
        scenario: &Scenario,
        flat: Flat,
        fingerprint: Fingerprint,
        programs: &mut dyn ProgramHost,
    ) -> Result<Self> {
        let (system, federation) = federation::plan(scenario, flat, programs)?;
        Ok(Self {
            system: Arc::new(system),
            federation: federation.map(Arc::new),
            fingerprint: Arc::new(fingerprint),
            node: None,
            is_open_ended: false,
            resumed: None,
        })
    }

    pub(crate) fn on_node(self, membership: Membership) -> Self {
        Self {
            node: Some(Arc::new(Mutex::new(Some(membership)))),
            ..self
        }
    }

    /// Whether it runs as one or more HLA federates.
    pub fn is_federated(&self) -> bool {
        self.federation.is_some()
    }

    /// The scenario's words on itself.
    pub fn description(&self) -> &str {
        &self.system.description
    }

    /// The start and the stop time, in seconds. A resumed run starts at the time of its state.
    pub fn span(&self) -> Range<f64> {
        let span = self.system.span();
        self.resumed.as_ref().map_or(span.start, State::time)..span.end
    }

    /// The time between rows, in seconds.
    pub fn output_interval(&self) -> f64 {
        self.system.output_interval
    }

    /// The recorded variables, in the order of each row.
    pub fn columns(&self) -> &[Column] {
        &self.system.columns
    }

    /// The plots that the scenario asks for.
    pub fn plots(&self) -> &[Plot] {
        &self.system.plots
    }

    /// The files that it was read from, FMUs and tables included.
    pub fn files(&self) -> &[PathBuf] {
        &self.system.models.files
    }

    /// What is doubtful, but no reason to refuse the run.
    pub fn warnings(&self) -> &[String] {
        &self.system.models.warnings
    }

    /// The structure: models, links, clusters and loops.
    pub fn outline(&self) -> Outline {
        Outline::of(&self.system)
    }

    /// The FMU of each model that has one.
    #[doc(hidden)]
    pub fn fmus(&self) -> impl Iterator<Item = &fmi_bridge::Fmu> {
        self.system.models.list.iter().filter_map(PlannedModel::fmu)
    }

    pub(crate) fn has_model(&self, name: &str) -> bool {
        let models = self.system.models.visible();
        models.iter().any(|model| model.name == name)
    }

    /// The number of models that the user added.
    pub(crate) fn model_count(&self) -> usize {
        self.system.models.visible_count()
    }

    /// Keeps the stop time from the models, so that a run can be continued beyond it.
    ///
    /// A [stepped run](Self::start) then goes as far as it is told. A [whole run](Self::initialize)
    /// still ends at the stop time, and leaves its state in [`Summary::state`](crate::Summary::state).
    /// Default step sizes still follow from the span.
    pub fn open_ended(self) -> Self {
        Self {
            is_open_ended: true,
            ..self
        }
    }

    /// Has its runs go on from `state`, rather than begin at the start time. It refuses a state of
    /// another system.
    pub fn resume(self, state: &State) -> Result<Self> {
        state.check_system(&self.system, &self.system.experiment)?;
        Ok(Self {
            resumed: Some(state.clone()),
            ..self
        })
    }

    /// Loads and initializes the models, for a run from start to stop on any number of threads.
    pub fn initialize(self, options: &RunOptions) -> Result<Simulation> {
        let mut setup = self.setup(self.is_open_ended, options);
        setup.last_tick = self.system.experiment.stop;
        let membership = self.take_membership()?;
        if let Err(error) = self.check_combination(&setup) {
            return Err(match membership {
                Some(mut membership) => membership.abort(error),
                None => error,
            });
        }
        let time_source: Box<dyn TimeSource> = if let Some(federation) = &self.federation {
            federation.time_source(&mut setup)
        } else if membership.is_some() || options.processes > 1 {
            distributed::time_source(membership, self.fingerprint)
        } else {
            Box::new(Alone)
        };
        Simulation::new(setup, time_source)
    }

    /// Loads and initializes the models, for a run that the caller advances. Unless the scenario sets
    /// a `stop_time`, the run has none.
    pub fn start(&self, options: &RunOptions) -> Result<Run> {
        if self.spans_processes(options) {
            return Err(Error::bad_input(
                "a stepped run stays in one process, so it cannot have [nodes], [hla] or several \
                 processes",
            ));
        }
        let is_open_ended = self.is_open_ended || !self.system.is_stop_time_given;
        Run::new(self.setup(is_open_ended, options))
    }

    /// Whether [`Self::initialize_here`] can run it, and more threads would not be faster.
    pub(crate) fn fits_one_thread(&self, options: &RunOptions) -> bool {
        let has_one_thread = options.threads.is_some_and(|threads| threads.get() == 1);
        let keeps_state = self.is_open_ended || self.resumed.is_some();
        (has_one_thread || self.model_count() == 1)
            && !keeps_state
            && !self.spans_processes(options)
            && options.real_time.is_none()
    }

    /// Like [`Self::initialize`], for a run on the calling thread.
    pub(crate) fn initialize_here(&self, options: &RunOptions) -> Result<WholeRun> {
        WholeRun::new(self.setup(false, options))
    }

    fn setup(&self, is_open_ended: bool, options: &RunOptions) -> RunSetup {
        let mut setup = RunSetup::new(Arc::clone(&self.system), options);
        let Experiment {
            scale, start, stop, ..
        } = setup.experiment;
        // Default step sizes follow from the span, so a resumed run keeps that of the saved one.
        let saved_span = self.resumed.as_ref().and_then(State::expected_span);
        let expected_span: Option<Time> = match saved_span {
            Some(seconds) => Some(scale.nearest(seconds)),
            None => is_open_ended.then_some(stop - start),
        };
        if let Some(span) = expected_span {
            setup.experiment = Experiment::open_ended(scale, start, span);
        }
        if is_open_ended {
            setup.last_tick = setup.experiment.stop;
        }
        setup.resumed.clone_from(&self.resumed);
        setup.saves_at_end = self.is_open_ended;
        setup
    }

    fn spans_processes(&self, options: &RunOptions) -> bool {
        self.node.is_some() || self.is_federated() || options.processes > 1
    }

    fn take_membership(&self) -> Result<Option<Membership>> {
        let Some(node) = &self.node else {
            return Ok(None);
        };
        let used =
            || Error::bad_input("the plan of a node serves one run; plan the scenario again");
        lock(node).take().ok_or_else(used).map(Some)
    }

    fn check_combination(&self, setup: &RunSetup) -> Result<()> {
        let options = &setup.options;
        if setup.keeps_state() && self.spans_processes(options) {
            return Err(Error::bad_input(
                "a run that is saved or resumed stays in one process, so it cannot be combined \
                 with --processes, [nodes] or HLA",
            ));
        }
        if let Some(state) = &self.resumed {
            state.check_reachable(&setup.experiment, setup.last_tick)?;
        }
        if let Some(federation) = &self.federation {
            let has_nodes = self.node.is_some() || options.processes > 1;
            if has_nodes || (self.system.records_events && federation.len() > 1) {
                return Err(Error::bad_input(
                    "HLA federates cannot be combined with --processes, [nodes] or --record-events",
                ));
            }
        }
        Ok(())
    }
}
