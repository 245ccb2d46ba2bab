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

/// What has happened to one model, each with its thread.
#[derive(Clone, Default)]
struct Diary(Arc<Mutex<Vec<(&'static str, ThreadId)>>>);

impl Diary {
    fn note(&self, what: &'static str) {
        self.0
            .lock()
            .unwrap()
            .push((what, std::thread::current().id()));
    }

    fn has(&self, what: &str) -> bool {
        self.0.lock().unwrap().iter().any(|entry| entry.0 == what)
    }

    /// The one thread of its whole life, which has ended and is not the test's.
    #[track_caller]
    fn home(&self) -> ThreadId {
        let entries = self.0.lock().unwrap().clone();
        let home = entries[0].1;
        assert!(
            entries.iter().all(|entry| entry.1 == home) && home != std::thread::current().id(),
            "{entries:?}"
        );
        assert!(self.has("drop") && self.has("thread ended"), "{entries:?}");
        home
    }
}

/// Notes the end of the thread that holds it.
struct Lodger(Diary, ThreadId);

impl Drop for Lodger {
    fn drop(&mut self) {
        self.0.0.lock().unwrap().push(("thread ended", self.1));
    }
}

thread_local! {
    static LODGERS: RefCell<Vec<Lodger>> = const { RefCell::new(Vec::new()) };
}

type Trouble = Box<dyn FnMut(&str) -> Result<()> + Send>;

/// Sends an event every second, and notes each call before `trouble` gets its name.
struct Witness {
    diary: Diary,
    next: Time,
    trouble: Trouble,
}

impl Witness {
    fn called(&mut self, what: &'static str) -> Result<()> {
        self.diary.note(what);
        (self.trouble)(what)
    }
}

impl Atomic for Witness {
    fn ports(&self) -> Ports {
        Ports {
            inputs: vec![Port::continuous("in")],
            outputs: vec![Port::continuous("out").feedthrough([])],
        }
    }
    fn init(&mut self, _: &Experiment) -> Result<()> {
        LODGERS.with_borrow_mut(|lodgers| {
            lodgers.push(Lodger(self.diary.clone(), std::thread::current().id()))
        });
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

impl Drop for Witness {
    fn drop(&mut self) {
        self.diary.note("drop");
    }
}

/// Six witnesses in a ring with delays. The last gets the `trouble`.
fn ring(trouble: impl FnMut(&str) -> Result<()> + Send + 'static) -> (Scenario, Vec<Diary>) {
    let mut troubles: Vec<Trouble> = (0..5)
        .map(|_| Box::new(|_: &str| Ok(())) as Trouble)
        .collect();
    troubles.push(Box::new(trouble));
    let mut scenario = Scenario::new();
    scenario.set("stop_time", 200.0);
    let mut diaries = Vec::new();
    for (index, trouble) in troubles.into_iter().enumerate() {
        let diary = Diary::default();
        diaries.push(diary.clone());
        scenario.add(
            &format!("m{index}"),
            Model::custom(Witness {
                diary,
                next: Time::ZERO,
                trouble,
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
    (scenario, diaries)
}

fn count_homes(diaries: &[Diary]) -> usize {
    diaries
        .iter()
        .map(Diary::home)
        .collect::<HashSet<_>>()
        .len()
}

#[test]
fn a_model_lives_on_one_thread_whichever_runs_the_simulation() {
    for count in [1, 2, 3, 6] {
        let (scenario, diaries) = ring(|_| Ok(()));
        let simulation = scenario
            .plan()
            .unwrap()
            .initialize(&threads(count))
            .unwrap();
        let summary = std::thread::spawn(|| simulation.run(&mut Recording::default()))
            .join()
            .unwrap();
        assert!(
            matches!(summary.ending, Ending::Completed)
                && diaries.iter().all(|diary| diary.has("finish"))
        );
        assert_eq!((count_homes(&diaries), summary.threads), (count, count));
    }
}

#[test]
fn a_simulation_that_never_runs_releases_its_models_and_its_threads() {
    let (scenario, diaries) = ring(|_| Ok(()));
    drop(scenario.plan().unwrap().initialize(&threads(3)).unwrap());
    assert!(
        diaries
            .iter()
            .all(|diary| diary.has("start") && !diary.has("step"))
    );
    assert_eq!(count_homes(&diaries), 3);
}

#[test]
fn so_does_one_that_fails_or_panics_in_any_call() {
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
            let (scenario, diaries) = ring(move |what| match what == call {
                true if panics => panic!("as the test wants"),
                true => Err(Error::new("too hot")),
                false => Ok(()),
            });
            let mut recording = Recording::default();
            let simulation = scenario.plan().unwrap().initialize(&threads(3));
            let outcome =
                simulation.and_then(|simulation| simulation.run(&mut recording).into_result());
            let message =
                outcome.map_or_else(|error| error.to_string(), |_| recording.warnings.concat());
            assert!(message.contains(expected), "{call}: {message}");
            for diary in diaries.iter().filter(|diary| diary.has("init")) {
                diary.home();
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
    let (scenario, diaries) = ring(move |what| {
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
        diaries
            .iter()
            .filter(|diary| diary.has("finish") && diary.has("drop"))
            .count(),
        4
    );

    drop(let_go);
    let started = std::time::Instant::now();
    while !diaries.iter().all(|diary| diary.has("thread ended")) {
        assert!(started.elapsed().as_secs() < 60, "the thread has not ended");
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    assert_eq!(count_homes(&diaries), 3);
}
