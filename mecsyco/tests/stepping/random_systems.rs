//! On random graphs of FMUs and built-in models, neither stepping nor saving changes a bit.

use mecsyco::{Link, Model, Recording, Run, Scenario, State};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{Folder, run_whole, start};

// Not all of it is of use here.
#[allow(dead_code)]
#[path = "../scenarios/graphs.rs"]
mod graphs;

const STOP: f64 = 2.0;

/// What each model can be, and for an FMU its solver or `cs`.
const KINDS: [(&str, &str); 18] = [
    ("mass", "auto"),
    ("mass", "rk45"),
    ("mass", "bdf"),
    ("mass", "rk4"),
    ("mass", "qss2"),
    ("mass", "qss3"),
    ("mass", "liqss2"),
    ("mass", "cs"),
    ("mass", "controlled cs"),
    ("bouncing-ball", "auto"),
    ("bouncing-ball", "qss2"),
    ("bouncing-ball", "cs"),
    ("gain", ""),
    ("sampler", ""),
    ("delay", ""),
    ("hold", ""),
    ("sine", ""),
    ("pulse", ""),
];

#[derive(Clone, Debug)]
struct Member {
    kind: (&'static str, &'static str),
    /// The model that feeds its input, counted round the list, and the delay of that link.
    source: Option<(usize, f64)>,
}

#[derive(Clone, Debug)]
struct System {
    members: Vec<Member>,
    records_events: bool,
    /// It has an FMU that cannot save its state.
    needs_replay: bool,
}

impl Member {
    fn model(&self, folder: &Folder) -> Model {
        let (kind, method) = self.kind;
        let block = Model::builtin(kind);
        let fmu = match kind {
            "gain" => return block.set("gain", -0.5).set("offset", 0.25),
            "sampler" => return block.set("period", 0.13),
            "delay" => return block.set("delay", 0.21),
            "hold" => return block,
            "sine" => return block.set("tolerance", 1e-3),
            "pulse" => return block.set("period", 0.3).set("high", 0.5),
            "mass" => folder
                .model(kind)
                .set("start_values", mecsyco::Setting::table([("s", 1.0)])),
            _ => folder.model(kind),
        };
        match method {
            "cs" => fmu.set("interface_type", "cs").set("fixed_step_size", 0.03),
            "controlled cs" => fmu.set("interface_type", "cs").set("tolerance", 1e-2),
            solver => fmu.set("solver", solver).set("tolerance", 1e-3),
        }
    }

    fn input(&self) -> Option<&'static str> {
        match self.kind.0 {
            "mass" => Some("xOther"),
            "bouncing-ball" | "sine" | "pulse" => None,
            _ => Some("in"),
        }
    }

    fn output(&self) -> &'static str {
        match self.kind.0 {
            "mass" => "x",
            "bouncing-ball" => "y",
            _ => "out",
        }
    }
}

impl System {
    fn scenario(&self, folder: &Folder) -> Scenario {
        let mut scenario = Scenario::new();
        scenario.set("stop_time", STOP).output_interval(0.05);
        let record = mecsyco::Setting::table([("record_events", self.records_events)]);
        scenario.set("record", record);
        for (index, member) in self.members.iter().enumerate() {
            scenario.add(&format!("m{index}"), member.model(folder));
            if let (Some(input), Some((source, delay))) = (member.input(), member.source) {
                let source = source % self.members.len();
                let from = format!("m{source}.{}", self.members[source].output());
                scenario.link(Link::new(&from, &format!("m{index}.{input}")).set("delay", delay));
            }
        }
        if self.needs_replay {
            let plain = Member {
                kind: ("mass/plain", "cs"),
                source: None,
            };
            let from = format!("m0.{}", self.members[0].output());
            scenario.add("plain", plain.model(folder));
            scenario.link(Link::new(&from, "plain.xOther"));
        }
        scenario
    }

    fn free_inputs(&self) -> Vec<String> {
        let mut inputs = Vec::new();
        for (index, member) in self.members.iter().enumerate() {
            if let (Some(input), None) = (member.input(), member.source) {
                inputs.push(format!("m{index}.{input}"));
            }
        }
        inputs
    }
}

fn systems() -> impl Strategy<Value = System> {
    let source = prop::option::weighted(0.7, (0..6usize, select(&[0.0, 0.0, 0.05, 0.017][..])));
    let member = (select(&KINDS[..]), source).prop_map(|(kind, source)| Member { kind, source });
    let members = prop::collection::vec(member, 1..6);
    (members, any::<bool>(), prop::bool::weighted(0.25)).prop_map(
        |(members, records_events, needs_replay)| System {
            members,
            records_events,
            needs_replay,
        },
    )
}

/// Times in order. Many fall on rows, samples and communication points, and some are equal.
fn pauses() -> impl Strategy<Value = Vec<f64>> {
    let round = (0..=40u32).prop_map(|step| f64::from(step) * 0.05);
    let times = prop::collection::vec(prop_oneof![0.0..STOP, round], 1..12);
    times.prop_map(|mut times| {
        times.sort_by(f64::total_cmp);
        times
    })
}

/// Advances to each pause, sets one of `inputs` there, and reads the first model.
fn play(run: &mut Run, pauses: &[f64], system: &System, inputs: &[String]) -> Recording {
    let mut recording = Recording::default();
    let output = format!("m0.{}", system.members[0].output());
    for &time in pauses {
        run.advance_observed(time, &mut recording).unwrap();
        let choice = (time * 1000.0) as usize;
        if !inputs.is_empty() {
            run.set(&inputs[choice % inputs.len()], time.sin()).unwrap();
        }
        if choice.is_multiple_of(3) {
            run.get(&output).unwrap();
        }
    }
    recording
}

/// Plays to the stop time. Returns the results, and apart from them the warnings.
fn play_out(
    mut run: Run,
    pauses: &[f64],
    system: &System,
    inputs: &[String],
) -> (Recording, Vec<String>) {
    let mut recording = play(&mut run, pauses, system, inputs);
    run.advance_observed(STOP, &mut recording).unwrap();
    run.finish(&mut recording).into_result().unwrap();
    let warnings = std::mem::take(&mut recording.warnings);
    (recording, warnings)
}

fn tells_of_replay(warnings: &[String]) -> bool {
    warnings.iter().any(|warning| warning.contains("replayed"))
}

fn config(cases: u32) -> ProptestConfig {
    let asked = std::env::var("STEPPING_CASES").ok();
    ProptestConfig {
        cases: asked.map_or(cases, |cases| cases.parse().unwrap()),
        rng_seed: prop::test_runner::RngSeed::Fixed(12),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn a_run_in_pieces_gives_the_whole_run(system in systems(), pauses in pauses()) {
        let folder = Folder::new();
        let scenario = system.scenario(&folder);
        let mut whole = run_whole(&scenario);
        whole.warnings.clear();
        let (in_pieces, _) = play_out(start(&scenario), &pauses, &system, &[]);
        prop_assert_eq!(in_pieces, whole);
    }

    #[test]
    fn ties_between_events_fall_in_pieces_as_in_the_whole_run(
        graph in graphs::graphs(),
        pauses in pauses(),
    ) {
        let stop = 1e-3;
        let mut run = start(&graphs::scenario(&graph, stop));
        let mut recording = Recording::default();
        for time in pauses.into_iter().chain([STOP]) {
            run.advance_observed(time / STOP * stop, &mut recording).unwrap();
        }
        run.finish(&mut recording).into_result().unwrap();
        prop_assert_eq!(recording, run_whole(&graphs::scenario(&graph, stop)));
    }

    #[test]
    fn a_restored_run_gives_the_run_that_was_never_saved(
        system in systems(),
        pauses in pauses(),
        place in any::<prop::sample::Index>(),
    ) {
        let folder = Folder::new();
        let scenario = system.scenario(&folder);
        let inputs = system.free_inputs();
        let (before, after) = pauses.split_at(place.index(pauses.len() + 1));
        let paused = || {
            let mut run = start(&scenario);
            play(&mut run, before, &system, &inputs);
            // Saving takes in the inputs that were just set, and so does reading.
            run.get(&format!("m0.{}", system.members[0].output())).unwrap();
            run
        };
        let (expected, _) = play_out(paused(), after, &system, &inputs);

        let mut saver = paused();
        let state = saver.save().unwrap();
        prop_assert_eq!(&play_out(saver, after, &system, &inputs).0, &expected);

        let mut strayed = paused();
        let own_state = strayed.save().unwrap();
        let detour = [strayed.time(), (strayed.time() + STOP) / 2.0, STOP];
        play(&mut strayed, &detour, &system, &inputs);
        strayed.restore(&own_state).unwrap();
        let (found, warnings) = play_out(strayed, after, &system, &inputs);
        prop_assert_eq!(&found, &expected);
        prop_assert_eq!(tells_of_replay(&warnings), system.needs_replay, "{:?}", warnings);

        state.write(folder.path("state")).unwrap();
        let state = State::read(folder.path("state")).unwrap();
        let plan = system.scenario(&folder).plan().unwrap().resume(&state).unwrap();
        let resumed = plan.start(&mecsyco::RunOptions::default()).unwrap();
        let (found, warnings) = play_out(resumed, after, &system, &inputs);
        prop_assert_eq!(&found, &expected);
        prop_assert_eq!(tells_of_replay(&warnings), system.needs_replay, "{:?}", warnings);
    }
}
