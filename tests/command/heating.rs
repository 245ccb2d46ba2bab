//! The four stages of the smart-heating use case.

use approx::assert_abs_diff_eq;

use crate::support::{Bench, Csv, Results, assert_close, assert_contains};

const HEATER: f64 = 230.0 * 230.0 / 72.0;
/// Just above the power of one heater, in watts.
const POWER_LIMIT: f64 = 735.0;

/// A run with a row at each event, so that the powers are known at every time.
fn stage(name: &str, options: &str) -> Results {
    Bench::new().simulate(&format!(
        "example:smart-heating{name} --record-events {options}"
    ))
}

struct Day {
    kilowatt_hours: f64,
    seconds_above_limit: f64,
    longest_above_limit: f64,
    coldest: f64,
}

fn day(result: &Csv, building: usize) -> Day {
    let rooms = |name: fn(usize) -> String| {
        (1..=11).map(move |room| result.numbers(&format!("building{building}.{}", name(room))))
    };
    let times = result.numbers("time");
    let mut total_powers = vec![0.0; times.len()];
    for powers in rooms(|room| format!("R{room}Pow")) {
        for (total, power) in total_powers.iter_mut().zip(powers) {
            *total += power;
        }
    }
    let mut day = Day {
        kilowatt_hours: 0.0,
        seconds_above_limit: 0.0,
        longest_above_limit: 0.0,
        coldest: rooms(|room| format!("T{room}"))
            .flatten()
            .fold(f64::MAX, f64::min),
    };
    let mut stretch = 0.0;
    for (ends, power) in times.windows(2).zip(total_powers) {
        let length = ends[1] - ends[0];
        // An event has two rows at one time.
        if length <= 0.0 {
            continue;
        }
        day.kilowatt_hours += power * length / 3.6e6;
        if power > POWER_LIMIT {
            stretch += length;
            day.seconds_above_limit += length;
            day.longest_above_limit = day.longest_above_limit.max(stretch);
        } else {
            stretch = 0.0;
        }
    }
    day
}

/// Checks the switchings and the temperatures of the model `building` against the reference.
fn assert_meets_the_reference(run: &Results, building: &str) {
    let times = run.result.numbers("time");
    let switchings = Csv::reference("building-events.csv");
    let reference = Csv::reference("building.csv");
    assert_eq!(
        run.events
            .only("model", building)
            .only("kind", "state")
            .rows
            .len(),
        58
    );
    for room in 1..=11 {
        let power = run.result.numbers(&format!("{building}.R{room}Pow"));
        let changes: Vec<_> = (1..power.len())
            .filter(|&row| power[row] != power[row - 1])
            .collect();
        let expected = switchings.only("room", &room.to_string());
        assert_close(
            &changes.iter().map(|&row| times[row]).collect::<Vec<_>>(),
            &expected.numbers("time"),
            5.0,
        );
        for (&row, heater) in changes.iter().zip(expected.texts("heater")) {
            assert_eq!(power[row], if heater == "on" { HEATER } else { 0.0 });
        }

        let temperatures = run.result.numbers(&format!("{building}.T{room}"));
        let on_grid = reference
            .numbers("time")
            .into_iter()
            .map(|time| temperatures[times.partition_point(|&row| row < time)]);
        assert_close(
            &on_grid.collect::<Vec<_>>(),
            &reference.numbers(&format!("T{room}")),
            0.05,
        );
    }
}

#[test]
fn the_open_stage_meets_the_reference() {
    let run = stage("-open", "");
    assert_meets_the_reference(&run, "building1");
    assert_meets_the_reference(&run, "building2");
    let day = day(&run.result, 1);
    assert_close(
        &[
            day.kilowatt_hours * 1000.0,
            day.seconds_above_limit,
            day.longest_above_limit,
        ],
        &[7253.0, 7453.0, 896.0],
        1.0,
    );
    let times = |room: &str| {
        run.events
            .only("model", "building1")
            .only("detail", &format!("indicator {room} falls"))
            .numbers("time")
    };
    assert_eq!(
        times("1"),
        times("10"),
        "mirror rooms switch at one instant"
    );
}

#[test]
fn a_building_whose_indicators_are_bare_signs_meets_it_too() {
    let bench = Bench::new();
    bench.run("examples .").succeeds();
    assert_meets_the_reference(&bench.simulate("building.toml --record-events"), "building");
    bench.write(
        "building.fmu",
        mecsyco_fmus::archive("building/signs").unwrap(),
    );
    assert_meets_the_reference(&bench.simulate("building.toml --record-events"), "building");
}

#[test]
fn the_controller_cuts_the_peaks_also_over_tcp() {
    // An order takes about 13 ms, and a resent one some seconds at the worst.
    for (name, options, delay) in [
        ("", "", 0.0),
        ("-network", "", 0.02),
        ("-network", "--start-value network.bit_error_rate=1e-4", 2.0),
    ] {
        assert_cuts_the_peaks(name, options, delay);
    }
}

/// `delay` is the longest that an order may take.
fn assert_cuts_the_peaks(name: &str, options: &str, delay: f64) {
    let run = stage(name, options);
    for building in [1, 2] {
        let orders = run.events.only("model", &format!("controller{building}"));
        assert_eq!(orders.texts("time")[0], "8190");
        assert_eq!(orders.texts("detail")[0], "disable room 1");
        let arrival = run
            .events
            .only("model", &format!("building{building}"))
            .only("kind", "input")
            .numbers("time")[0];
        assert!((8190.0..=8190.0 + delay).contains(&arrival), "{arrival}");
        assert!((arrival > 8190.0) == (delay > 0.0), "{arrival}");
        let day = day(&run.result, building);
        assert!(day.seconds_above_limit < 600.0, "{name} {options}");
        assert!(day.longest_above_limit <= 60.0 + delay, "{name} {options}");
        assert!(day.coldest >= 288.1, "{name} {options}");
    }
}

#[test]
#[ignore = "needs mecsyco-ns3"]
fn the_controller_cuts_the_peaks_over_the_tcp_of_ns3() {
    assert_cuts_the_peaks("-ns3", "", 0.02);
}

#[test]
#[ignore = "needs mecsyco-ns3"]
fn the_udp_of_ns3_loses_more_orders_with_more_bit_errors_and_repeats_with_its_seed() {
    let run = |rate: &str, seed: u32| {
        let keys = [
            "protocol=udp".to_owned(),
            format!("bit_error_rate={rate}"),
            format!("seed={seed}"),
        ];
        let options = keys
            .map(|key| format!("--start-value network.{key} "))
            .concat();
        Bench::new().simulate(&format!(
            "example:smart-heating-ns3 --stop-time 40000 {options}"
        ))
    };
    let lost = |run: &Results, channel: &str| {
        run.events
            .texts("detail")
            .iter()
            .filter(|detail| detail.starts_with(channel) && detail.ends_with(" lost"))
            .count()
    };
    let [clean, mild, lossy] = ["0", "1e-4", "1e-3"].map(|rate| run(rate, 1));
    let orders = [&clean, &mild, &lossy].map(|run| lost(run, "blackout"));
    assert_eq!(orders[0], 0, "{orders:?}");
    assert!(orders[0] < orders[1], "{orders:?}");
    assert!(orders[1] < orders[2], "{orders:?}");
    // Each of 22 thermometers sends 667 packets of 38 bytes over one noisy cable.
    for (run, rate) in [(&mild, 1e-4f64), (&lossy, 1e-3)] {
        let expected = 22.0 * 667.0 * (1.0 - (1.0 - rate).powi(8 * 38));
        assert_abs_diff_eq!(
            lost(run, "temp") as f64,
            expected,
            epsilon = 4.0 * expected.sqrt()
        );
    }
    assert_eq!(lossy.events, run("1e-3", 1).events);
    assert_ne!(lossy.events, run("1e-3", 2).events);
}

#[test]
fn a_lossy_network_loses_orders_and_repeats_with_its_seed() {
    let lost = |run: &Results| {
        run.events
            .texts("detail")
            .iter()
            .filter(|detail| detail.ends_with(" lost"))
            .count()
    };
    let lossy = stage("-lossy", "");
    let milder = stage("-lossy", "--start-value network.bit_error_rate=1e-4");
    assert!(
        lossy
            .events
            .texts("detail")
            .iter()
            .any(|detail| detail.starts_with("blackout") && detail.ends_with(" lost"))
    );
    assert!(lost(&lossy) > 5 * lost(&milder));
    assert!(lost(&milder) > 0);
    let days = [1, 2].map(|building| day(&lossy.result, building));
    assert!(
        days.iter()
            .any(|day| day.longest_above_limit > 100.0 || day.coldest < 288.0)
    );
    assert_eq!(lossy.result, stage("-lossy", "").result);
    assert_ne!(
        lossy.result,
        stage("-lossy", "--start-value network.seed=2").result
    );
}

#[test]
fn every_stage_gives_the_same_bytes_on_any_number_of_threads() {
    let bench = Bench::new();
    for name in ["-open", "", "-network", "-lossy"] {
        let [one, two, eight] = [1, 2, 8].map(|threads| {
            bench.simulate(&format!(
                "example:smart-heating{name} --threads {threads} --stop-time 30000"
            ));
            (bench.read("out.csv"), bench.read("events.csv"))
        });
        assert!(one == two && one == eight, "smart-heating{name}");
    }
}

#[test]
fn the_plan_shows_clusters_lookaheads_and_loops() {
    let bench = Bench::new();
    let models = ["a", "b", "c", "d"]
        .map(|name| format!("[models.{name}]\nbuiltin = 'sum'\n"))
        .concat();
    let links = [
        ("a", "b.in1", 0.0),
        ("b", "a.in1", 0.0),
        ("b", "c.in1", 0.5),
        ("a", "d.in1", 0.2),
        ("c", "a.in2", 0.03),
        ("a", "b.in2", 0.01),
    ];
    let links = links
        .map(|(from, to, delay)| {
            format!("[[links]]\nfrom = '{from}.out'\nto = '{to}'\ndelay = {delay}\n")
        })
        .concat();
    bench.write("system.toml", models + &links);
    let plan: serde_json::Value =
        serde_json::from_str(&bench.run("plan system.toml --json").succeeds().stdout).unwrap();
    let clusters = r#"[{"models":["a","b"],"lookahead":0.2},{"models":["c"],"lookahead":0.03},{"models":["d"],"lookahead":null}]"#;
    assert_eq!(plan["clusters"].to_string(), clusters);
    assert_eq!(
        plan["loops"].to_string(),
        r#"[{"models":["a","b","c"],"without_delay":["a","b"],"algebraic":["a.out","b.out"]}]"#
    );
    assert_contains(
        &bench.run("plan system.toml").succeeds().stdout,
        &[
            "a, b  lookahead 0.2 s",
            "no link leaves it",
            "algebraic in a.out, b.out",
        ],
    );
}
