//! The threads on which the library calls a model.

use std::cell::RefCell;
use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, mpsc};
use std::thread::ThreadId;

use mecsyco::devdess::{
    Atomic, Context, Error, Experiment, Outputs, Port, Ports, Result, Signal, Time,
};
use mecsyco::{Ending, Link, Model, Observer, Recording, Scenario, Value};

use super::threads;

/// Something that happened to a model, and on which thread.
#[derive(Clone, Debug)]
struct Entry {
    what: &'static str,
    thread: ThreadId,
}

/// All that has happened to one model.
#[derive(Clone, Default)]
struct CallLog(Arc<Mutex<Vec<Entry>>>);

impl CallLog {
    fn note(&self, what: &'static str) {
        self.note_on(std::thread::current().id(), what);
    }

    fn note_on(&self, thread: ThreadId, what: &'static str) {
        self.0.lock().unwrap().push(Entry { what, thread });
    }

    fn has(&self, what: &str) -> bool {
        let entries = self.0.lock().unwrap();
        entries.iter().any(|entry| entry.what == what)
    }

    /// Asserts that the model spent its life on one thread, which has ended and is not the test's.
    #[track_caller]
    fn only_thread(&self) -> ThreadId {
        let entries = self.0.lock().unwrap().clone();
        let thread = entries[0].thread;
        assert!(
            entries.iter().all(|entry| entry.thread == thread),
            "{entries:?}"
        );
        assert_ne!(thread, std::thread::current().id());
        assert!(self.has("drop") && self.has("thread ended"), "{entries:?}");
        thread
    }
}

/// Notes the end of the thread that holds it in a thread-local variable.
struct ThreadEndGuard {
    log: CallLog,
    /// A thread that is ending may not be able to ask for its own id.
    thread: ThreadId,
}

impl Drop for ThreadEndGuard {
    fn drop(&mut self) {
        self.log.note_on(self.thread, "thread ended");
    }
}

thread_local! {
    static GUARDS: RefCell<Vec<ThreadEndGuard>> = const { RefCell::new(Vec::new()) };
}

type Hook = Box<dyn FnMut(&str) -> Result<()> + Send>;

/// Sends an event every second, and notes each call before `hook` gets its name and may fail.
struct LoggedModel {
    log: CallLog,
    next: Time,
    hook: Hook,
}

impl LoggedModel {
    fn called(&mut self, what: &'static str) -> Result<()> {
        self.log.note(what);
        (self.hook)(what)
    }
}

impl Atomic for LoggedModel {
    fn ports(&self) -> Ports {
        Ports {
            inputs: vec![Port::continuous("in")],
            outputs: vec![Port::continuous("out").feedthrough([])],
        }
    }
    fn init(&mut self, _: &Experiment) -> Result<()> {
        let guard = ThreadEndGuard {
            log: self.log.clone(),
            thread: std::thread::current().id(),
        };
        GUARDS.with_borrow_mut(|guards| guards.push(guard));
        self.called("init")
    }
    fn initial_output(&mut self, _: usize) -> Result<Option<Value>> {
        self.called("initial output")
            .map(|()| Some(Value::Real(0.0)))
    }
    fn set_initial_input(&mut self, _: usize, _: Value) -> Result<()> {
        self.called("initial input")
    }
    fn start(&mut self) -> Result<()> {
        self.called("start")
    }
    fn next_internal_event_time(&self) -> Time {
        self.next
    }
    fn process_external_event(&mut self, _: Time, _: usize, _: Signal) -> Result<()> {
        self.called("input")
    }
    fn process_internal_event(&mut self, time: Time, _: &mut Context) -> Result<()> {
        self.next = time + Time::from_ticks(1_000_000_000);
        self.called("step")
    }
    fn output_events(&mut self, outputs: &mut Outputs) {
        outputs.send(0, Signal::discrete(1.0));
    }
    fn finish(&mut self) -> Result<()> {
        self.called("finish")
    }
}

impl Drop for LoggedModel {
    fn drop(&mut self) {
        self.log.note("drop");
    }
}

/// Six logged models in a ring with delays. The last gets the `hook`.
fn ring(hook: impl FnMut(&str) -> Result<()> + Send + 'static) -> (Scenario, Vec<CallLog>) {
    let mut hooks: Vec<Hook> = (0..5).map(|_| Box::new(|_: &str| Ok(())) as Hook).collect();
    hooks.push(Box::new(hook));
    let mut scenario = Scenario::new();
    scenario.set("stop_time", 200.0);
    let mut logs = Vec::new();
    for (index, hook) in hooks.into_iter().enumerate() {
        let log = CallLog::default();
        logs.push(log.clone());
        scenario.add(
            &format!("m{index}"),
            Model::custom(LoggedModel {
                log,
                next: Time::ZERO,
                hook,
            }),
        );
        scenario.link(
            Link::new(
                &format!("m{index}.out"),
                &format!("m{}.in", (index + 1) % 6),
            )
            .set("delay", 0.5),
        );
    }
    (scenario, logs)
}

fn count_threads(logs: &[CallLog]) -> usize {
    logs.iter()
        .map(CallLog::only_thread)
        .collect::<HashSet<_>>()
        .len()
}

#[test]
fn a_model_lives_on_one_thread_whichever_runs_the_simulation() {
    for count in [1, 2, 3, 6] {
        let (scenario, logs) = ring(|_| Ok(()));
        let simulation = scenario
            .plan()
            .unwrap()
            .initialize(&threads(count))
            .unwrap();
        let summary = std::thread::spawn(|| simulation.run(&mut Recording::default()))
            .join()
            .unwrap();
        assert!(matches!(summary.ending, Ending::Completed));
        assert!(logs.iter().all(|log| log.has("finish")));
        assert_eq!(count_threads(&logs), count);
        assert_eq!(summary.threads, count);
    }
}

#[test]
fn a_simulation_that_never_runs_releases_its_models_and_its_threads() {
    let (scenario, logs) = ring(|_| Ok(()));
    drop(scenario.plan().unwrap().initialize(&threads(3)).unwrap());
    assert!(logs.iter().all(|log| log.has("start") && !log.has("step")));
    assert_eq!(count_threads(&logs), 3);
}

#[test]
fn a_simulation_that_fails_or_panics_in_any_call_releases_its_models_and_its_threads() {
    for call in [
        "init",
        "initial output",
        "initial input",
        "start",
        "input",
        "step",
        "finish",
    ] {
        for (panics, expected) in [(false, "too hot"), (true, "a model panicked")] {
            let (scenario, logs) = ring(move |what| {
                if what != call {
                    return Ok(());
                }
                assert!(!panics, "as the test wants");
                Err(Error::new("too hot"))
            });
            let mut recording = Recording::default();
            let simulation = scenario.plan().unwrap().initialize(&threads(3));
            let outcome =
                simulation.and_then(|simulation| simulation.run(&mut recording).into_result());
            let message = match outcome {
                Ok(_) => recording.warnings.concat(),
                Err(error) => error.to_string(),
            };
            assert!(message.contains(expected), "{call}: {message}");
            for log in logs.iter().filter(|log| log.has("init")) {
                log.only_thread();
            }
        }
    }
}

#[test]
fn a_model_that_hangs_holds_up_only_its_own_thread_and_is_released_there_later() {
    struct StopWhenStuck(mpsc::Receiver<()>);
    impl Observer for StopWhenStuck {
        fn progress(&mut self, _: f64) -> ControlFlow<()> {
            if self.0.try_recv().is_ok() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        }
    }
    let (is_stuck, stuck) = mpsc::channel();
    let (let_go, waiting) = mpsc::channel::<()>();
    let (scenario, logs) = ring(move |what| {
        if what == "step" {
            let _ = is_stuck.send(());
            let _ = waiting.recv();
        }
        Ok(())
    });
    let summary = scenario
        .plan()
        .unwrap()
        .initialize(&threads(3))
        .unwrap()
        .run(&mut StopWhenStuck(stuck));
    assert!(matches!(summary.ending, Ending::Interrupted));
    assert_eq!(
        logs.iter()
            .filter(|log| log.has("finish") && log.has("drop"))
            .count(),
        4
    );

    drop(let_go);
    let started = std::time::Instant::now();
    while !logs.iter().all(|log| log.has("thread ended")) {
        assert!(started.elapsed().as_secs() < 60, "the thread has not ended");
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    assert_eq!(count_threads(&logs), 3);
}
