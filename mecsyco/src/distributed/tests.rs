//! The protocol between nodes, over a transport in memory that can misbehave.

use std::cell::Cell;
use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex};

use devdess::{Atomic, Context, Experiment, Outputs, Port, Ports, Signal, Time, Value};
use proptest::prelude::*;

use super::message::{Frame, Message, WireEvent};
use super::transport::{Arrival, MAX_MESSAGE_BYTES, Transport};
use super::{Fingerprint, Layout, Membership};
use crate::import::Flat;
use crate::{ErrorKind, Link, Model, Recording, Result, RunOptions, Scenario, Summary};

#[path = "../../tests/scenarios/graphs.rs"]
mod graphs;

/// What goes wrong with one update from node 1 to node 0.
#[derive(Clone, Copy, Debug)]
enum Fault {
    Dropped,
    Undecodable,
    /// It gets an event for an input that does not exist.
    WrongInput,
    TooLarge,
    /// The node is lost instead, and nothing more comes from it.
    NodeLost,
}

/// The number of the update that a fault strikes. It is late enough for some rows to be finished.
const FAULTY_UPDATE: usize = 600;

impl Fault {
    /// What arrives in place of the update with this number.
    fn apply(self, number: usize, bytes: Vec<u8>) -> Option<Arrival> {
        let bytes = match self {
            Self::NodeLost if number > FAULTY_UPDATE => return None,
            _ if number != FAULTY_UPDATE => bytes,
            Self::NodeLost => return Some(Arrival::Lost { node: 1 }),
            Self::Dropped => return None,
            Self::Undecodable => vec![1, 255, 255],
            Self::WrongInput => with_wrong_input(&bytes),
            Self::TooLarge => vec![0; MAX_MESSAGE_BYTES + 1],
        };
        Some(Arrival::Message { from: 1, bytes })
    }
}

fn with_wrong_input(bytes: &[u8]) -> Vec<u8> {
    let mut frame = Frame::decode(bytes).unwrap();
    if let Frame::Numbered { message, .. } = &mut frame
        && let Message::Update(update) = message
    {
        update.events.push(WireEvent {
            model: 0,
            input: 99,
            instant: update.status.frontier.unwrap(),
            signal: (&Signal::discrete(1.0)).into(),
        });
    }
    frame.encode()
}

fn is_update(bytes: &[u8]) -> bool {
    match Frame::decode(bytes) {
        Some(Frame::Numbered { message, .. }) => matches!(message, Message::Update(_)),
        _ => false,
    }
}

/// The queue of each node that has opened its transport.
type Queues = Vec<Option<Sender<Arrival>>>;

struct InMemory {
    me: usize,
    queues: Arc<Mutex<Queues>>,
    fault: Option<Fault>,
    updates_to_collector: Cell<usize>,
}

impl Transport for InMemory {
    fn send(&self, to: usize, bytes: Vec<u8>) -> std::result::Result<(), String> {
        let from = self.me;
        let arrival = match self.fault {
            Some(fault) if from == 1 && to == 0 && is_update(&bytes) => {
                let number = self.updates_to_collector.get();
                self.updates_to_collector.set(number + 1);
                fault.apply(number, bytes)
            }
            _ => Some(Arrival::Message { from, bytes }),
        };
        if let Some(arrival) = arrival
            && let Some(queue) = &self.queues.lock().unwrap()[to]
        {
            let _ = queue.send(arrival);
        }
        Ok(())
    }
}

#[derive(Debug)]
struct NodeRun {
    recording: Recording,
    summary: Result<Summary>,
}

/// Runs each node of `layout` on a thread of its own.
fn run(
    layout: &Layout,
    fault: Option<Fault>,
    scenario: impl Fn() -> Scenario + Sync,
) -> Vec<NodeRun> {
    let count = layout.nodes.len();
    let queues = Arc::new(Mutex::new(vec![None; count]));
    let run_node = |me: usize| {
        let open = |arrivals| -> Result<Box<dyn Transport>> {
            queues.lock().unwrap()[me] = Some(arrivals);
            Ok(Box::new(InMemory {
                me,
                queues: Arc::clone(&queues),
                fault,
                updates_to_collector: Cell::new(0),
            }))
        };
        let scenario = scenario();
        let fingerprint = Fingerprint::of_settings(&scenario, &Flat::of(&scenario).unwrap());
        let membership = Membership::connect(layout, me, Vec::new(), &fingerprint, open).unwrap();
        let plan = scenario.plan().unwrap().on_node(membership);
        let mut recording = Recording::default();
        let summary = plan
            .initialize(&RunOptions::default())
            .and_then(|simulation| simulation.run(&mut recording).into_result());
        NodeRun { recording, summary }
    };
    std::thread::scope(|scope| {
        let nodes: Vec<_> = (0..count)
            .map(|me| scope.spawn(move || run_node(me)))
            .collect();
        nodes.into_iter().map(|node| node.join().unwrap()).collect()
    })
}

fn run_alone(scenario: Scenario) -> Recording {
    let mut recording = Recording::default();
    let options = RunOptions::default().sequential(true);
    let simulation = scenario.plan().unwrap().initialize(&options).unwrap();
    simulation.run(&mut recording).into_result().unwrap();
    recording
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        max_shrink_iters: 0,
        rng_seed: prop::test_runner::RngSeed::Fixed(11),
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_number_of_nodes_gives_the_trace_of_the_sequential_coordinator(
        graph in graphs::graphs(),
        count in 2..5usize,
    ) {
        let scenario = || graphs::scenario(&graph, 1e-3);
        let nodes = run(&Layout::of_processes(count), None, scenario);
        prop_assert!(nodes.iter().all(|node| node.summary.is_ok()), "{nodes:?}");
        prop_assert_eq!(&nodes[0].recording, &run_alone(scenario()));
    }
}

#[test]
fn a_fault_on_the_way_stops_every_node_and_keeps_the_finished_rows() {
    let ring = graphs::Graph::ring(100_000, &[1, 1, 1]);
    let scenario = || {
        let mut scenario = graphs::scenario(&ring, 0.1);
        scenario.output_interval(1e-4);
        scenario
    };
    let all_rows = run_alone(scenario()).rows;
    for (fault, expected) in [
        (Fault::Dropped, "so messages were lost"),
        (Fault::Undecodable, "a malformed message"),
        (Fault::WrongInput, "a malformed message"),
        (Fault::TooLarge, "MiB, which is the limit"),
        (Fault::NodeLost, "has lost process 2"),
    ] {
        let nodes = run(&Layout::of_processes(3), Some(fault), scenario);
        for node in &nodes {
            let error = node.summary.as_ref().expect_err(expected);
            let message = error.to_string();
            assert!(
                message.contains(expected) && message.contains("process 2"),
                "{message}"
            );
            assert_eq!(error.kind(), ErrorKind::Connection, "{message}");
            assert_eq!(error.model(), None, "{message}");
        }
        let kept = &nodes[0].recording.rows;
        assert!(
            !kept.is_empty() && kept.len() < all_rows.len(),
            "{fault:?}: {}",
            kept.len()
        );
        assert!(all_rows.starts_with(kept), "{fault:?}");
    }
}

/// A model that fails at its first event, at 0.25 s, or else when it is asked for its initial output.
#[derive(Clone)]
struct Failing {
    can_start: bool,
}

impl Atomic for Failing {
    fn ports(&self) -> Ports {
        Ports {
            inputs: Vec::new(),
            outputs: vec![Port::continuous("out")],
        }
    }

    fn init(&mut self, _: &Experiment) -> devdess::Result<()> {
        Ok(())
    }

    fn initial_output(&mut self, _: usize) -> devdess::Result<Option<Value>> {
        if self.can_start {
            Ok(Some(Value::Real(1.0)))
        } else {
            Err(devdess::Error::new("out of fuel"))
        }
    }

    fn next_internal_event_time(&self) -> Time {
        Time::from_ticks(250_000_000)
    }

    fn process_external_event(&mut self, _: Time, _: usize, _: Signal) -> devdess::Result<()> {
        Ok(())
    }

    fn process_internal_event(&mut self, _: Time, _: &mut Context) -> devdess::Result<()> {
        Err(devdess::Error::new("out of fuel"))
    }

    fn output_events(&mut self, _: &mut Outputs) {}
}

#[test]
fn the_failure_of_a_model_reaches_every_node_with_its_model_and_its_time() {
    for (can_start, time) in [(true, Some(0.25)), (false, None)] {
        let scenario = || {
            let mut scenario = Scenario::new();
            scenario
                .set("stop_time", 1.0)
                .add("engine", Model::custom(Failing { can_start }))
                .add("meter", Model::builtin("gain").set("gain", 2.0))
                .link(Link::new("engine.out", "meter.in"));
            scenario
        };
        // The failing model is on the collector, and then on another node. The third has no model.
        for node_of in [vec![0, 1], vec![1, 0]] {
            let layout = Layout {
                node_of: Some(node_of),
                ..Layout::of_processes(3)
            };
            for node in run(&layout, None, scenario) {
                let error = node.summary.unwrap_err();
                assert_eq!(error.kind(), ErrorKind::Simulation, "{error}");
                assert_eq!(error.model(), Some("engine"), "{error}");
                assert_eq!(error.time(), time, "{error}");
            }
        }
    }
}

/// The bytes follow from postcard's wire format and the types of the first release.
#[test]
fn the_first_messages_keep_the_form_that_every_version_reads() {
    assert_eq!(Frame::Hello { has_heard: true }.encode(), [0, 1]);

    // A numbered frame, number 0, a fingerprint, one part, its words, and the checksum 7.
    let bytes = [&[1, 0, 0, 1, 22][..], b"the version of mecsyco", &[7]].concat();
    let frame = Frame::decode(&bytes).unwrap();
    assert_eq!(frame.encode(), bytes);
    let Frame::Numbered {
        message: Message::Fingerprint(theirs),
        ..
    } = frame
    else {
        panic!("it must be a fingerprint");
    };
    let mut scenario = Scenario::new();
    scenario.add("meter", Model::builtin("gain"));
    let ours = Fingerprint::of_settings(&scenario, &Flat::of(&scenario).unwrap());
    assert!(!ours.has_same_version(&theirs));
    assert_eq!(
        ours.difference(&theirs).unwrap().what,
        "the version of mecsyco"
    );

    let message = Message::EarlyAbort {
        text: "no".to_owned(),
        is_bad_input: true,
    };
    let bytes = Frame::Numbered { number: 1, message }.encode();
    assert_eq!(bytes, [1, 1, 1, 2, b'n', b'o', 1]);
}
