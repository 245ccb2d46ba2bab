//! The protocol between nodes, over a transport in memory that can misbehave.

use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex};

use proptest::prelude::*;

use super::mesh::{Frame, MAX_MEBIBYTES, Transport, encode};
use super::{Arrival, Layout, Membership, Mesh, Message};
use crate::{Recording, Result, RunOptions, Scenario, Summary};

#[path = "../../tests/scenarios/graphs.rs"]
mod graphs;

/// Gets the number of messages so far from node 1 to node 0 and the next, and returns what arrives.
type Mischief = fn(usize, Vec<u8>) -> Option<Arrival>;

struct InMemory {
    me: usize,
    inboxes: Arc<Mutex<Vec<Option<Sender<Arrival>>>>>,
    mischief: Mischief,
    count: std::cell::Cell<usize>,
}

impl Transport for InMemory {
    fn send(&self, to: usize, bytes: Vec<u8>) -> std::result::Result<(), String> {
        let is_update = matches!(
            postcard::from_bytes(&bytes),
            Ok(Frame::Numbered(_, Message::Update(_)))
        );
        let arrival = match (self.me, to, is_update) {
            (1, 0, true) => (self.mischief)(self.count.replace(self.count.get() + 1), bytes),
            _ => Some(Arrival::Bytes(self.me, bytes)),
        };
        let _ = self.inboxes.lock().unwrap()[to]
            .as_ref()
            .zip(arrival)
            .map(|(inbox, arrival)| inbox.send(arrival));
        Ok(())
    }
}

fn run(
    count: usize,
    mischief: Mischief,
    scenario: impl Fn() -> Scenario + Sync,
) -> Vec<(Recording, Result<Summary>)> {
    let (layout, inboxes) = (
        Layout::of_processes(count),
        Arc::new(Mutex::new(vec![None; count])),
    );
    let node = |me: usize| {
        let open = |arrivals| {
            inboxes.lock().unwrap()[me] = Some(arrivals);
            Ok(Box::new(InMemory {
                me,
                inboxes: Arc::clone(&inboxes),
                mischief,
                count: 0.into(),
            }) as _)
        };
        let (plan, mut recording) = (scenario().plan().unwrap(), Recording::default());
        let plan = plan.on_node(Membership {
            mesh: Mesh::connect(&layout, me, Vec::new(), open).unwrap(),
            node_of: None,
        });
        let summary = plan
            .initialize(&RunOptions::default())
            .unwrap()
            .run(&mut recording)
            .into_result();
        (recording, summary)
    };
    std::thread::scope(|scope| {
        let nodes: Vec<_> = (0..count).map(|me| scope.spawn(move || node(me))).collect();
        nodes.into_iter().map(|node| node.join().unwrap()).collect()
    })
}

fn faithful(_: usize, bytes: Vec<u8>) -> Option<Arrival> {
    Some(Arrival::Bytes(1, bytes))
}

fn alone(scenario: Scenario) -> Recording {
    let mut recording = Recording::default();
    let simulation = scenario
        .plan()
        .unwrap()
        .initialize(&RunOptions::default().sequential(true))
        .unwrap();
    simulation.run(&mut recording).into_result().unwrap();
    recording
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, max_shrink_iters: 0, rng_seed: prop::test_runner::RngSeed::Fixed(11), ..ProptestConfig::default() })]

    #[test]
    fn any_number_of_nodes_gives_the_trace_of_the_sequential_coordinator(graph in graphs::graphs(), count in 2..5usize) {
        let nodes = run(count, faithful, || graphs::scenario(&graph, 1e-3));
        prop_assert!(nodes.iter().all(|(_, summary)| summary.is_ok()), "{nodes:?}");
        prop_assert_eq!(&nodes[0].0, &alone(graphs::scenario(&graph, 1e-3)));
    }
}

#[test]
fn a_fault_on_the_way_stops_every_node_and_keeps_the_finished_rows() {
    const LATE: usize = 600;
    fn garbled(bytes: Vec<u8>) -> Vec<u8> {
        let Ok(Frame::Numbered(number, Message::Update(mut update))) = postcard::from_bytes(&bytes)
        else {
            panic!()
        };
        update.events.push((
            0,
            99,
            update.report.frontier,
            (&devdess::Signal::discrete(1.0)).into(),
        ));
        encode(&Frame::Numbered(number, Message::Update(update)))
    }
    let cases: [(Mischief, &str); 5] = [
        (
            |n, bytes| (n != LATE).then_some(Arrival::Bytes(1, bytes)),
            "so messages were lost",
        ),
        (
            |n, bytes| {
                Some(Arrival::Bytes(
                    1,
                    if n == LATE { vec![1, 255, 255] } else { bytes },
                ))
            },
            "a malformed message",
        ),
        (
            |n, bytes| {
                Some(Arrival::Bytes(
                    1,
                    if n == LATE { garbled(bytes) } else { bytes },
                ))
            },
            "a malformed message",
        ),
        (
            |n, bytes| {
                Some(Arrival::Bytes(
                    1,
                    if n == LATE {
                        vec![0; (MAX_MEBIBYTES << 20) + 1]
                    } else {
                        bytes
                    },
                ))
            },
            "MiB, which is the limit",
        ),
        (
            |n, bytes| {
                if n < LATE {
                    Some(Arrival::Bytes(1, bytes))
                } else {
                    (n == LATE).then_some(Arrival::Lost(1))
                }
            },
            "has lost process 2",
        ),
    ];
    let ring = graphs::Graph::ring(100_000, &[1, 1, 1]);
    let scenario = || {
        let mut scenario = graphs::scenario(&ring, 0.1);
        scenario.output_interval(1e-4);
        scenario
    };
    let whole = alone(scenario());
    for (mischief, expected) in cases {
        let nodes = run(3, mischief, scenario);
        for (_, summary) in &nodes {
            let message = summary.as_ref().expect_err(expected).to_string();
            assert!(
                message.contains(expected) && message.contains("process 2"),
                "{message}"
            );
        }
        let kept = &nodes[0].0.rows;
        assert!(
            !kept.is_empty() && kept.len() < whole.rows.len() && whole.rows.starts_with(kept),
            "{}",
            kept.len()
        );
    }
}
