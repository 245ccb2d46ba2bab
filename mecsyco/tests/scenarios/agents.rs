//! The m-agents against the sequential coordinator.

mod homes;

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use mecsyco::devdess::{
    Atomic, Context, Error, Experiment, Outputs, Port, Ports, Result, Signal, Time,
};
use mecsyco::{Ending, Link, Model, RunOptions, Scenario, Value};
use proptest::prelude::*;

use crate::graphs::{Graph, graphs, scenario};
use crate::support::{Folder, Run};

fn threads(count: usize) -> RunOptions {
    RunOptions::default().threads(NonZeroUsize::new(count).unwrap())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, rng_seed: prop::test_runner::RngSeed::Fixed(7), ..ProptestConfig::default() })]

    #[test]
    fn any_number_of_threads_gives_the_trace_of_the_sequential_coordinator(graph in graphs()) {
        let oracle = Run::of(scenario(&graph, 1e-3), &RunOptions::default().sequential(true));
        prop_assert_eq!(oracle.numbers("m0.out").len(), 5);
        prop_assert!(oracle.recording.events.len() >= 4 * graph.models.len());
        for count in [1, 2, 8] {
            let run = Run::of(scenario(&graph, 1e-3), &threads(count));
            prop_assert_eq!(&run.recording, &oracle.recording, "on {} threads", count);
        }
    }
}

#[test]
fn a_thousandfold_smaller_delay_in_a_cycle_needs_no_more_messages() {
    let messages = |delay| {
        let ring = Graph::ring(1_000_000_000, &[delay, 0, delay]);
        let run = Run::of(scenario(&ring, 200.0), &threads(2));
        assert_eq!(run.summary.threads, 2, "the ring must be split");
        assert!(
            run.summary.synchronization_messages > 200,
            "the ring must be split"
        );
        run.summary.synchronization_messages
    };
    let coarse = messages(1_000_000);
    let fine = messages(1_000);
    let finest = messages(1);
    assert!(
        fine <= 2 * coarse && finest <= 2 * coarse,
        "{coarse}, {fine} and {finest} messages"
    );
}

#[test]
fn coupled_fmus_give_the_same_trace_however_they_are_run() {
    let folder = Folder::with(&["integrator", "barrel"]);
    let text = r#"
        stop_time = 3
        models.a = { fmu = "integrator.fmu", start_values.x = 1, tolerance = 1e-4, when = "x < 0.3" }
        models.b = { fmu = "integrator.fmu", interface_type = "cs", fixed_step_size = 0.03, when = "x > 0.5" }
        models.barrel.fmu = "barrel.fmu"
        models.valve = { builtin = "threshold", level = 0.4 }
        models.sum.builtin = "sum"
        links = [
            { from = "a.x", to = "b.u" }, { from = "b.x", to = "sum.in1", factor = -1 }, { from = "sum.out", to = "a.u" },
            { from = "b.x", to = "valve.in" }, { from = "valve.out", to = "barrel.valve" }, { from = "barrel.x", to = "sum.in2", delay = 1e-9 },
        ]"#;
    let run = |options: &RunOptions| {
        Run::of(
            Scenario::open(folder.write("main.toml", text)).unwrap(),
            options,
        )
    };
    let oracle = run(&RunOptions::default().sequential(true));
    assert!(oracle.numbers("a.x").len() > 10);
    assert!(
        ["a", "b", "barrel", "valve"]
            .iter()
            .all(|model| !oracle.event_times(model).is_empty())
    );
    for count in [1, 2, 8] {
        assert!(
            run(&threads(count)).recording == oracle.recording,
            "on {count} threads"
        );
    }
}

type Action = dyn FnMut(i64, &mut Context) -> Result<()> + Send;

/// Steps every second, shows how far it is, and can be slow or misbehave.
struct Counter {
    next: Time,
    reached: Arc<AtomicI64>,
    action: Box<Action>,
}

impl Counter {
    fn model(
        reached: &Arc<AtomicI64>,
        action: impl FnMut(i64, &mut Context) -> Result<()> + Send + 'static,
    ) -> Model {
        Model::custom(Self {
            next: Time::ZERO,
            reached: Arc::clone(reached),
            action: Box::new(action),
        })
    }
}

impl Atomic for Counter {
    fn ports(&self) -> Ports {
        Ports {
            inputs: vec![Port::continuous("in")],
            outputs: vec![Port::continuous("out")],
        }
    }
    fn init(&mut self, _: &Experiment) -> Result<()> {
        Ok(())
    }
    fn next_internal_event_time(&self) -> Time {
        self.next
    }
    fn process_external_event(&mut self, _: Time, _: usize, _: Signal) -> Result<()> {
        Ok(())
    }
    fn process_internal_event(&mut self, time: Time, context: &mut Context) -> Result<()> {
        self.next = time + Time::from_ticks(1_000_000_000);
        self.reached
            .store(time.ticks() / 1_000_000_000, Ordering::Relaxed);
        (self.action)(time.ticks() / 1_000_000_000, context)
    }
    fn output_events(&mut self, outputs: &mut Outputs) {
        outputs.send(
            0,
            Signal::discrete(self.reached.load(Ordering::Relaxed) as f64),
        );
    }
}

/// At each step of the sink, `action` gets its second and the second that the source has reached.
fn source_and_sink(
    stop: f64,
    mut action: impl FnMut(i64, i64, &mut Context) -> Result<()> + Send + 'static,
) -> Scenario {
    let source = Arc::default();
    let mut scenario = Scenario::new();
    scenario
        .set("stop_time", stop)
        .add("source", Counter::model(&source, |_, _| Ok(())));
    let sink = Counter::model(&Arc::default(), move |second, context| {
        action(second, source.load(Ordering::Relaxed), context)
    });
    scenario
        .add("sink", sink)
        .link(Link::new("source.out", "sink.in"));
    scenario
}

#[test]
fn a_fast_source_never_gets_far_ahead_of_a_slow_sink() {
    let scenario = source_and_sink(200_000.0, |second, source, _| {
        if second % 50_000 == 0 {
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
        if source - second < 10_000 {
            Ok(())
        } else {
            Err(Error::new(format!("the source is at {source}")))
        }
    });
    assert_eq!(
        Run::of(scenario, &threads(2)).numbers("sink.out").last(),
        Some(&200_000.0)
    );
}

#[test]
fn a_failure_stops_all_agents_names_the_model_and_keeps_the_rows_before_it() {
    for count in [1, 2] {
        let mut scenario = source_and_sink(1e9, |second, _, _| {
            if second < 77 {
                Ok(())
            } else {
                Err(Error::new("too hot"))
            }
        });
        scenario
            .output_interval(10.0)
            .add("bystander", Model::builtin("sine"));
        let run = Run::of(scenario, &threads(count));
        assert_eq!(
            run.values("sink.out"),
            [0.0, 10.0, 20.0, 30.0, 40.0, 50.0, 60.0, 70.0].map(Value::Real)
        );
        assert_eq!(run.failure(), "model `sink` failed at t = 77 s: too hot");
    }
}

#[test]
fn a_model_that_ends_the_run_ends_it_for_those_that_are_ahead() {
    let mut scenario = source_and_sink(1e9, |second, _, context| {
        if second == 25 {
            context.end_run(Time::from_ticks(25_000_000_000));
        }
        Ok(())
    });
    scenario.output_interval(10.0);
    let run = Run::of(scenario, &threads(2));
    assert_eq!(run.recording.times, vec![0.0, 10.0, 20.0]);
    assert_eq!(run.summary.end_time, 25.0);
    assert!(matches!(run.summary.ending, Ending::EndedBy(model) if model == "sink"));
}

#[test]
fn a_cycle_that_never_lets_time_advance_is_reported_with_its_members() {
    let failure = crate::support::run(
        r#"
        models.start = { builtin = "step", time = 0.5, after = -2 }
        models.add = { builtin = "sum" }
        models.invert = { builtin = "threshold", level = -1.5, low = 1, high = 0 }
        models.watch = { builtin = "sampler", period = 0.1 }
        links = [
            { from = "start.out", to = "add.in1" }, { from = "add.out", to = "invert.in" },
            { from = "invert.out", to = "add.in2" }, { from = "start.out", to = "watch.in" },
        ]"#,
    )
    .failure();
    assert!(
        failure.starts_with("at t = 0.5 s: time cannot advance"),
        "{failure}"
    );
    assert!(failure.contains("through `add`, `invert`;"), "{failure}");
}
