//! A run that its caller advances, piece by piece.

mod whole;

use std::collections::HashMap;
use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;

use devdess::{Atomic, Instant, Note, Time, Value};
pub(crate) use whole::{Rescue, WholeRun};

use super::free_inputs::FreeInputs;
use super::history::History;
use super::recorder::{Recorder, warning_text};
use super::{MAgent, RunSetup, guarded, row_instant};
use crate::plan::VariableRef;
use crate::{Ending, Error, Observer, Result, State, Summary};

/// Warnings that nobody takes must not fill the memory of a long run.
const MAX_KEPT_WARNINGS: usize = 1000;

/// A run that goes as far as it is told, and can be given inputs, read, saved and restored on the way.
/// [`Plan::start`](crate::Plan::start) makes one.
///
/// It has no thread of its own: the models are called on the thread that calls these functions.
/// Some FMUs keep state in thread-local storage, so it is best to stay on one.
///
/// Advancing in pieces changes nothing in the results. With the same stop time, they are the bytes
/// of [`Simulation::run`](crate::Simulation::run).
///
/// ```
/// use mecsyco::{Model, RunOptions, Scenario, Value};
///
/// let mut scenario = Scenario::new();
/// scenario.add("amplifier", Model::builtin("gain").set("gain", 2.0));
/// let mut run = scenario.plan()?.start(&RunOptions::default())?;
///
/// run.advance_to(1.0)?;
/// let before = run.save()?;
/// run.set("amplifier.in", 3.0)?;
/// run.advance_to(2.0)?;
/// assert_eq!(run.get("amplifier.out")?, Value::Real(6.0));
///
/// run.restore(&before)?;
/// assert_eq!((run.time(), run.get("amplifier.out")?), (1.0, Value::Real(0.0)));
/// # Ok::<(), mecsyco::Error>(())
/// ```
pub struct Run {
    /// It comes before `history`, so that the models are released while their files are still there.
    agent: MAgent,
    history: History,
    recorder: Recorder,
    /// Every event up to and including this tick has been handled, but for inputs just set. The row
    /// of this tick is still to come, since an input may yet change it.
    time: Time,
    /// Why it cannot go on, unless it is restored.
    failure: Option<Error>,
    /// The row at which a model has ended the run, if no observer has got that.
    end_row: Option<Row>,
    /// The variables that have been read so far, by the names that were used.
    known_variables: HashMap<String, VariableRef>,
    values: Vec<Value>,
}

impl Run {
    pub(crate) fn new(setup: RunSetup) -> Result<Self> {
        let free_inputs = FreeInputs::of(&setup.system);
        let models = setup.models(Some(&free_inputs))?;
        let mut run = Self::initialize(History::new(setup, free_inputs), models)?;
        run.handle_present_events()?;
        Ok(run)
    }

    fn initialize(mut history: History, models: Vec<Box<dyn Atomic>>) -> Result<Self> {
        let setup = &history.setup;
        let mut coordinator = setup.couple(models)?;
        guarded(|| Ok(coordinator.initialize()?))?;
        let all_models = [(0..setup.system.models.list.len()).collect()];
        let mut agent = MAgent::for_parts(vec![coordinator], &all_models, setup).remove(0);
        let recorder = Recorder::new(&[Arc::clone(&agent.results)], setup);
        let time = guarded(|| history.begin(&mut agent))?;
        Ok(Self {
            agent,
            history,
            recorder,
            time,
            failure: None,
            end_row: None,
            known_variables: HashMap::new(),
            values: Vec::new(),
        })
    }

    /// The simulated time that it has reached, in seconds.
    pub fn time(&self) -> f64 {
        self.seconds(self.reached())
    }

    /// A co-simulation FMU may end the run within its last step, and so before the present tick.
    fn reached(&self) -> Time {
        self.recorder.early_end.map_or(self.time, |end| end.time)
    }

    /// Whether a model has ended the run. It can then be read, restored and finished, but not advanced.
    pub fn has_ended(&self) -> bool {
        self.agent.last_tick.is_some()
    }

    /// Gives an input or a tunable parameter a value, which holds from now on. No link or input
    /// file may drive it.
    ///
    /// `name` is `model.variable`, or the variable alone if only one model has it. Values that are
    /// set one after the other arrive together, as one event.
    pub fn set(&mut self, name: &str, value: impl Into<Value>) -> Result<()> {
        self.check_can_go_on()?;
        self.history
            .set(&mut self.agent, self.time, name, value.into())
    }

    /// The value that any variable of an FMU, or an output of another model, has now. That is after
    /// all events at this time, and with the inputs that have just been set.
    pub fn get(&mut self, name: &str) -> Result<Value> {
        self.check_has_not_failed()?;
        let variable = self.find_readable(name)?;
        self.take_in_inputs()?;

        self.values.clear();
        let coordinator = &mut self.agent.coordinator;
        let VariableRef { model, index } = variable;
        let read =
            guarded(|| Ok(coordinator.read(model, self.time, &[index], &mut self.values)?));
        let seconds = self.time();
        for notice in self.agent.coordinator.take_notices() {
            if let Note::Warning(message) = notice.note {
                let warning = warning_text(&self.recorder.names[model], seconds, &message);
                keep(&mut self.history.warnings, &warning);
            }
        }
        read?;
        let value = self.values.pop();
        value.ok_or_else(|| Error::failure(format!("the model gave no value for `{name}`")))
    }

    /// The sizes of the array that [`get`](Self::get) reads under `name`. A scalar has none.
    #[doc(hidden)]
    pub fn dimensions(&mut self, name: &str) -> Result<Vec<usize>> {
        let VariableRef { model, index } = self.find_readable(name)?;
        Ok(match self.history.setup.system.models.list[model].fmu() {
            Some(fmu) => fmu.description().variables[index].dimensions.clone(),
            None => Vec::new(),
        })
    }

    fn find_readable(&mut self, name: &str) -> Result<VariableRef> {
        if let Some(&variable) = self.known_variables.get(name) {
            return Ok(variable);
        }
        let variable = self.history.setup.system.find_readable(name)?;
        self.known_variables.insert(name.to_owned(), variable);
        Ok(variable)
    }

    /// Handles all events up to and including `time`, in seconds. It stops sooner if a model
    /// [ends the run](Self::has_ended). No rows are made.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        self.advance_watched(time, &mut |_| ControlFlow::Continue(()))
    }

    /// Like [`advance_to`](Self::advance_to), and `progress` is called as an observer's would be.
    #[doc(hidden)]
    pub fn advance_watched(
        &mut self,
        time: f64,
        progress: &mut dyn FnMut(f64) -> ControlFlow<()>,
    ) -> Result<()> {
        let target = self.check_target(time)?;
        self.agent.rows.skip_to(target);
        let rows_so_far = self.recorder.row_count;
        let mut keeper = Unobserved {
            warnings: std::mem::take(&mut self.history.warnings),
            last_row: None,
            progress,
        };
        let advanced = self.advance(target, &mut keeper);
        self.recorder.row_count = rows_so_far;
        self.history.warnings = keeper.warnings;
        self.end_row = keeper
            .last_row
            .filter(|row| self.has_ended() && row.time == self.time());
        advanced
    }

    /// Like [`advance_to`](Self::advance_to), and `observer` gets the rows, events and warnings on
    /// the way. If it breaks off, the run stops early at some [`time`](Self::time), and can go on from there.
    ///
    /// The row at `time` itself comes with the next advance or with [`finish`](Self::finish), since a
    /// row shows the inputs that are set at its time.
    pub fn advance_observed(&mut self, time: f64, observer: &mut dyn Observer) -> Result<()> {
        let target = self.check_target(time)?;
        self.pass_on_warnings(observer);
        let advanced = self.advance(target, observer);
        let flushed = observer.flush();
        advanced?;
        flushed.map_err(|error| self.fail(Error::system(error)))
    }

    /// The warnings that no observer has had yet.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.history.warnings)
    }

    /// The state of the run as it is now. Saving changes nothing in the results.
    pub fn save(&mut self) -> Result<State> {
        self.check_has_not_failed()?;
        self.take_in_inputs()?;
        self.check_can_go_on()?;
        guarded(|| self.history.save(&mut self.agent, self.time))
    }

    /// Goes back, or forward, to a state of this run or of another run of the same system. That also
    /// works after a failure.
    ///
    /// If a model cannot save its state, the run is replayed from its start with the inputs that
    /// were set. That gives the same results but takes longer, so a warning says so.
    pub fn restore(&mut self, state: &State) -> Result<()> {
        // A state that is refused leaves the run as it is.
        let restoration = self.history.restoration(state)?;
        self.recorder.early_end = None;
        self.end_row = None;
        self.recorder.drop_fetched();
        match guarded(|| self.history.carry_out(restoration, &mut self.agent, state)) {
            Ok(time) => {
                self.time = time;
                self.failure = None;
                Ok(())
            }
            Err(error) => Err(self.fail(error)),
        }
    }

    /// Ends the run where it is: `observer` gets a last row, and the models are told. Dropping a
    /// run releases them too, without that.
    pub fn finish(mut self, observer: &mut dyn Observer) -> Summary {
        self.pass_on_warnings(observer);
        let ending = self.write_last_row(observer);
        self.conclude(ending, observer)
    }

    fn conclude(mut self, ending: Ending, observer: &mut dyn Observer) -> Summary {
        let all_models: Vec<_> = (0..self.recorder.names.len()).collect();
        let end = self.reached();
        let summary = Summary {
            ending,
            end_time: self.seconds(end),
            wall_seconds: self.agent.busy.as_secs_f64(),
            rows: self.recorder.row_count,
            threads: 1,
            processes: 1,
            synchronization_messages: 0,
            models: self.recorder.statistics(self.agent.work(&all_models)),
            federates: Vec::new(),
            state: None,
        };
        observer.conclude(&summary);
        if !matches!(summary.ending, Ending::Failed(_))
            && let Err(error) = guarded(|| Ok(self.agent.coordinator.finish(end)?))
        {
            observer.warning(&format!("the results are complete, but {error}"));
        }
        summary
    }

    fn write_last_row(&mut self, observer: &mut dyn Observer) -> Ending {
        if self.failure.is_none() && self.take_in_inputs().is_ok() {
            if !self.has_ended() {
                self.agent.rows.add_row_at(self.time);
            }
            // A failure here is kept in `self.failure`.
            let _ = self.work_until(Instant::after(self.time));
        }
        let frontier = match self.failure {
            Some(_) => self.agent.now,
            None => Instant::after(self.time),
        };
        let mut recorded = self.recorder.pass_on(frontier, observer);
        if let Some(row) = self.end_row.take() {
            self.recorder.row_count += 1;
            recorded = recorded.and_then(|()| observer.row(row.time, &row.values));
        }
        if let Err(error) = recorded.and_then(|()| observer.flush()) {
            return Ending::OutputFailed(error);
        }
        match (self.failure.take(), self.recorder.early_end) {
            (Some(error), _) => Ending::Failed(error),
            (None, Some(end)) => Ending::EndedBy(self.recorder.names[end.model].to_string()),
            (None, None) => Ending::Completed,
        }
    }

    fn advance(&mut self, mut target: Time, observer: &mut dyn Observer) -> Result<()> {
        self.history.close_batch(self.time);
        loop {
            let worked = self.burst(row_instant(target));
            let safe = self.agent.limit(row_instant(target));
            let frontier = match worked {
                Ok(()) => self.agent.next_action().min(safe),
                Err(_) => self.agent.now,
            };
            // The finished rows are passed on before a failure is.
            let recorded = self.pass_on(frontier, observer);
            worked?;
            recorded.map_err(|error| self.fail(Error::system(error)))?;
            if frontier == safe {
                self.time = self.agent.last_tick.unwrap_or(target);
                return Ok(());
            }
            // A model may have run ahead up to the frontier, so the run cannot stop any sooner.
            if observer.progress(self.seconds(frontier.time)).is_break() {
                target = frontier.time;
            }
        }
    }

    fn pass_on(&mut self, frontier: Instant, observer: &mut dyn Observer) -> io::Result<()> {
        if self.agent.results.is_empty() {
            return Ok(());
        }
        self.recorder.pass_on(frontier, observer)
    }

    fn burst(&mut self, safe: Instant) -> Result<()> {
        let started = std::time::Instant::now();
        let worked = guarded(|| Ok(self.agent.burst(safe, started)?));
        self.agent.busy += started.elapsed();
        worked.map_err(|error| {
            self.time = self.agent.now.time;
            self.fail(error)
        })
    }

    /// Does all that lies before `safe`, which is close. The results wait for the next observer.
    fn work_until(&mut self, safe: Instant) -> Result<()> {
        while self.agent.next_action() < self.agent.limit(safe) {
            self.burst(safe)?;
        }
        Ok(())
    }

    fn handle_present_events(&mut self) -> Result<()> {
        self.work_until(row_instant(self.time))
    }

    /// Has the models react to the inputs that have just been set.
    fn take_in_inputs(&mut self) -> Result<()> {
        if self.history.close_batch(self.time) {
            self.handle_present_events()?;
        }
        Ok(())
    }

    fn pass_on_warnings(&mut self, observer: &mut dyn Observer) {
        for warning in self.history.warnings.drain(..) {
            observer.warning(&warning);
        }
    }

    fn seconds(&self, time: Time) -> f64 {
        self.history.setup.experiment.scale.seconds(time)
    }

    fn fail(&mut self, error: Error) -> Error {
        self.failure = Some(error.clone());
        error
    }

    fn check_has_not_failed(&self) -> Result<()> {
        match &self.failure {
            Some(error) => Err(error.clone().reworded(|cause| {
                format!("the run has failed, and can only be restored or finished: {cause}")
            })),
            None => Ok(()),
        }
    }

    fn check_can_go_on(&self) -> Result<()> {
        self.check_has_not_failed()?;
        if self.has_ended() {
            let time = Value::Real(self.time());
            let message = format!("a model has ended the run at t = {time} s");
            return Err(Error::bad_input(message).at_time(self.time()));
        }
        Ok(())
    }

    /// The tick of a time that the run can be advanced to.
    fn check_target(&self, time: f64) -> Result<Time> {
        self.check_can_go_on()?;
        let experiment = &self.history.setup.experiment;
        let last_tick = self.history.setup.last_tick;
        let target = experiment.scale.nearest(time);
        let problem = if !time.is_finite() {
            "that is no time".to_owned()
        } else if target < self.time {
            let now = Value::Real(self.time());
            format!("the run is at {now} s already; to go back, restore a saved state")
        } else if target <= last_tick {
            return Ok(target);
        } else if experiment.has_stop_time() || last_tick < experiment.stop {
            let stop = Value::Real(self.seconds(last_tick));
            format!("the stop time is {stop} s; a run without one goes as far as it is told")
        } else {
            let tick = Value::Real(experiment.scale.resolution());
            format!("ticks of {tick} s cannot hold that; set a coarser `time_resolution`")
        };
        let time = Value::Real(time);
        Err(Error::bad_input(format!(
            "cannot advance to {time} s: {problem}"
        )))
    }
}

struct Row {
    time: f64,
    values: Vec<Value>,
}

/// The observer of an advance that has none. It gets only the rows that lie off the grid.
struct Unobserved<'a> {
    warnings: Vec<String>,
    last_row: Option<Row>,
    progress: &'a mut dyn FnMut(f64) -> ControlFlow<()>,
}

impl Observer for Unobserved<'_> {
    fn row(&mut self, time: f64, values: &[Value]) -> io::Result<()> {
        let values = values.to_vec();
        self.last_row = Some(Row { time, values });
        Ok(())
    }

    fn warning(&mut self, message: &str) {
        keep(&mut self.warnings, message);
    }

    fn progress(&mut self, time: f64) -> ControlFlow<()> {
        (self.progress)(time)
    }
}

fn keep(warnings: &mut Vec<String>, warning: &str) {
    if warnings.len() < MAX_KEPT_WARNINGS {
        warnings.push(warning.to_owned());
    }
}
