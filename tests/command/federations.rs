//! HLA federates, on the embedded RTI. The times are those of the Ptolemy-HLA papers.

use approx::assert_abs_diff_eq;

use crate::random;
use crate::support::{Bench, Csv, Results, assert_close, assert_contains};

fn examples() -> Bench {
    let bench = Bench::new();
    bench.run("examples .").succeeds();
    bench
}

/// What follows `word` in the lines that --log-hla-calls prints for a federate.
fn logged<'a>(run: &'a Results, federate: &str, word: &str) -> Vec<&'a str> {
    let prefix = format!("{federate}: {word} ");
    run.stderr
        .lines()
        .filter_map(|line| line.strip_prefix(&prefix))
        .collect()
}

fn received(run: &Results, model: &str) -> Vec<String> {
    run.events
        .only("model", model)
        .rows
        .iter()
        .map(|row| format!("{} at {}", row[3].trim_start_matches("value = "), row[0]))
        .collect()
}

#[test]
fn a_federate_without_data_is_granted_the_times_of_the_papers() {
    for (stop, keys, grants) in [
        (4, "", &["1", "3", "4"][..]),
        (4, "time_step = 2", &["2", "4"]),
        (5, "time_step = 2", &["2", "4"]),
    ] {
        let bench = Bench::new();
        bench.write("a.toml", format!("stop_time = {stop}\n[hla]\nfederate = 'a'\n{keys}\n[models.m]\nbuiltin = 'counter'\ntime = 1\nperiod = 2"));
        let run = bench.simulate("a.toml --log-hla-calls");
        assert_eq!(logged(&run, "a", "granted"), grants);
        assert_eq!(run.statistics["federates"]["a"]["requests"], grants.len());
        assert_eq!(run.result.last("time"), f64::from(stop));
    }
}

#[test]
fn the_consumer_gets_the_values_at_the_times_of_the_papers() {
    let cases = [
        (true, true, ["8", "8", "16", "16"]),
        (false, true, ["8", "8", "16", "16"]),
        (true, false, ["3", "6", "9", "12"]),
        (false, false, ["3.1", "6.1", "9.1", "12.1"]),
    ];
    for time in [
        "",
        "time_type = 'integer'",
        "time_type = 'integer'\ntime_unit = 0.1",
        "time_unit = 60",
    ] {
        for (is_producer_stepped, is_consumer_stepped, times) in cases {
            let bench = examples();
            for (file, is_stepped) in [
                ("federates/producer.toml", is_producer_stepped),
                ("federates/consumer.toml", is_consumer_stepped),
            ] {
                let text = bench.read(file);
                let kept = text.lines().filter(|line| {
                    is_stepped || !(line.starts_with("advance") || line.starts_with("time_step"))
                });
                bench.write(
                    file,
                    kept.collect::<Vec<_>>()
                        .join("\n")
                        .replace("[hla]", &format!("[hla]\n{time}")),
                );
            }
            let run = bench.simulate("producer-consumer.toml");
            let expected: Vec<_> = times
                .iter()
                .enumerate()
                .map(|(value, time)| format!("{value} at {time}"))
                .collect();
            assert_eq!(received(&run, "consumer.in"), expected, "{time}");
            let statistics = &run.statistics["federates"];
            assert_eq!(statistics["producer"]["updates"], 4);
            assert_eq!(statistics["consumer"]["reflections"], 4);
            assert!(run.stderr.is_empty());
        }
    }
}

#[test]
fn two_federates_in_a_loop_lose_no_update() {
    let federate = |other: &str, initial: &str, rest: &str| {
        format!(
            "hla.lookahead = 1\n[models.in]\nsubscribe = 'Token'\nobject = '{other}.out'\nlog_updates = true\n\
             attributes.value = {{ type = 'HLAfloat64BE'{initial} }}\n[models.out]\npublish = 'Token'\nattributes.value = 'HLAfloat64BE'\n{rest}"
        )
    };
    // The gain of the first sends at the start, and so sets the token off.
    let gain = "[models.add]\nbuiltin = 'gain'\ngain = 1\noffset = 2\n[[links]]\nfrom = ['in.value', 'add.out']\nto = ['add.in', 'out.value']";
    let bench = Bench::new();
    bench.write("a.toml", federate("b", ", initial = 40", gain));
    bench.write(
        "b.toml",
        federate(
            "a",
            "",
            "[[links]]\nfrom = 'in.value'\nto = 'out.value'\noffset = 4",
        ),
    );
    let run = bench
        .write(
            "main.toml",
            "stop_time = 5\nmodels.a.scenario = 'a.toml'\nmodels.b.scenario = 'b.toml'",
        )
        .simulate("main.toml");
    assert_eq!(received(&run, "b.in"), ["42 at 1", "48 at 3", "54 at 5"]);
    assert_eq!(received(&run, "a.in"), ["46 at 2", "52 at 4"]);
}

#[test]
fn the_f14_gives_the_same_bytes_as_three_federates() {
    let bench = examples();
    let expected = bench.bytes("f14.toml");
    assert_close(
        &bench.csv("out.csv").numbers("aircraft.alpha"),
        &Csv::reference("f14.csv").numbers("alpha"),
        0.03,
    );
    for keys in ["", "lookahead = 0.001", "time_type = 'float'"] {
        bench.write("main.toml", format!("extends = 'f14.toml'\n[hla]\n{keys}"));
        assert!(
            bench.bytes("main.toml --hla embedded") == expected,
            "{keys}"
        );
        let statistics: serde_json::Value =
            serde_json::from_str(&bench.read("stats.json")).unwrap();
        assert!(statistics["federates"].as_object().unwrap().keys().eq([
            "stick",
            "aircraft",
            "autopilot"
        ]));
    }
    bench.write("main.toml", "extends = 'f14.toml'\nhla.lookahead = 0.006");
    bench.run("plan main.toml").fails(
        2,
        &[
            "main.toml:2",
            "would change the model's timing",
            "only 0.005 s",
        ],
    );
}

/// Writes out the federates of `name`, runs them together, and compares each column.
fn assert_written_federates_agree(bench: &Bench, name: &str, tolerance: f64) {
    let whole = bench.simulate(&format!("{name}.toml")).result;
    bench
        .run(&format!("plan {name}.toml --write-federates {name}"))
        .succeeds();
    let files = std::fs::read_dir(bench.path(name))
        .unwrap()
        .map(|file| file.unwrap().file_name().into_string().unwrap());
    let federates: Vec<_> = files
        .filter_map(|file| Some(file.strip_suffix(".toml")?.to_owned()))
        .collect();
    let models: String = federates
        .iter()
        .map(|federate| format!("models.{federate}.scenario = '{name}/{federate}.toml'\n"))
        .collect();
    let top = format!(
        "stop_time = {}\nrecord.output_interval = {}\n",
        whole.last("time"),
        whole.numbers("time")[1]
    );
    let apart = bench
        .write("together.toml", top + &models)
        .simulate("together.toml")
        .result;
    for column in &whole.header[1..] {
        let own = apart
            .header
            .iter()
            .find(|heading| {
                heading
                    .split_once('.')
                    .is_some_and(|(_, rest)| rest == column)
            })
            .unwrap();
        if apart.texts(own) != whole.texts(column) {
            assert_close(&apart.numbers(own), &whole.numbers(column), tolerance);
        }
    }
}

#[test]
fn federates_that_are_written_out_give_the_same_results() {
    let bench = examples();
    assert_written_federates_agree(&bench, "f14", 0.0);
    bench
        .run("simulate f14/stick.toml")
        .fails(2, &["waits for `aircraft`", "--hla ADDRESS"]);
    bench
        .write("f14/stick.toml", "mine")
        .run("plan f14.toml --write-federates f14")
        .fails(2, &["stick.toml exists and differs"]);
    assert_eq!(bench.read("f14/stick.toml"), "mine");
}

#[test]
fn a_written_federate_knows_that_its_subscribers_take_no_slopes() {
    let bench = Bench::with("mass/plain");
    bench
        .edit_description(
            r#"canInterpolateInputs="true""#,
            r#"canInterpolateInputs="false""#,
        )
        .write(
            "pair.toml",
            "stop_time = 10\nrecord.output_interval = 0.1\nstart_values.a.s = 1\n\
         models.a = { fmu = 'model.fmu', interface_type = 'cs', fixed_step_size = 0.1 }\n\
         models.b = { fmu = 'model.fmu', interface_type = 'cs', fixed_step_size = 0.03 }\n\
         links = [{ from = ['a.x', 'b.x'], to = ['b.xOther', 'a.xOther'], delay = 0.05 }]",
        );
    assert_written_federates_agree(&bench, "pair", 0.0);
}

#[test]
fn random_delay_graphs_give_the_same_bytes() {
    let bench = examples();
    for seed in 0..20 {
        bench.write(
            &format!("random{seed}.toml"),
            random::scenario(seed, &[1e-9, 0.01, 0.003, 0.02]),
        );
        let expected = bench.bytes(&format!("random{seed}.toml"));
        assert!(
            bench.bytes(&format!("random{seed}.toml --hla embedded")) == expected,
            "seed {seed}"
        );
        // Their initial values go round loops, which federates apart settle only to 14 digits.
        assert_written_federates_agree(&bench, &format!("random{seed}"), 1e-9);
    }
}

#[test]
fn the_viewer_finds_any_number_of_balls_in_any_order() {
    let bench = examples();
    let run = bench.simulate("billiard.toml --start-value ball1.motion.vx=0.9");
    let bounced = |time: f64| 2.54 - ((0.5 + 0.9 * (time - 0.02)).rem_euclid(5.08) - 2.54).abs();
    run.result.assert_follows(
        "viewer.balls.1.object.x",
        |time| if time < 0.02 { 0.0 } else { bounced(time) },
        1e-5,
    );
    assert_eq!(
        run.result.texts("viewer.balls.all.object.name")[1],
        "ball1.position ball2.position ball3.position"
    );
    assert_abs_diff_eq!(
        run.events
            .only("detail", "ball1.position: far: high")
            .numbers("time")[0],
        0.02 + 0.77 / 0.9,
        epsilon = 1e-6
    );

    let many = bench
        .read("billiard.toml")
        .replace("count = 3", "count = 12");
    let expected = bench.write("many.toml", many).bytes("many.toml");
    assert_eq!(bench.csv("out.csv").last("viewer.balls.count"), 12.0);
    // The federates join on threads of their own, so the order of discovery varies.
    for _ in 0..3 {
        let run = bench.simulate("many.toml --log-hla-calls");
        assert!([bench.read("out.csv"), bench.read("events.csv")] == expected);
        assert_eq!(logged(&run, "viewer", "discovered").len(), 12);
    }

    let reversed = |order: [u32; 2]| {
        let balls = order
            .map(|ball| format!("models.ball{ball}.scenario = 'federates/ball.toml'\n"))
            .concat();
        let rest = "models.viewer.scenario = 'federates/viewer.toml'\nstart_values.ball2.motion.vx = -1\nrecord.variables = 'viewer.*'";
        bench
            .write("two.toml", format!("stop_time = 3\n{balls}{rest}"))
            .simulate("two.toml")
            .result
    };
    assert_eq!(reversed([1, 2]), reversed([2, 1]));
}

#[test]
fn the_values_of_a_federate_that_has_left_hold() {
    let bench = Bench::new();
    let attributes =
        |unit| format!("object = 'o', attributes.x = {{ type = 'HLAfloat64BE', unit = '{unit}' }}");
    bench.write("ramp.csv", "time,x\n0,0\n9,9").write("both.toml", "stop_time = 5\nrecord.output_interval = 1\nmodels.a.scenario = 'a.toml'\nmodels.b.scenario = 'b.toml'");
    bench.write("a.toml", format!(
        "stop_time = 2\nhla = {{ federate = 'a', lookahead = 0.5 }}\nmodels.ramp = {{ builtin = 'table', file = 'ramp.csv' }}\n\
         models.out = {{ publish = 'C', {} }}\nlinks = [{{ from = 'ramp.x', to = 'out.x' }}]", attributes("m")));
    let subscriber = |unit| {
        bench.write(
            "b.toml",
            format!(
                "hla.federate = 'b'\nmodels.in = {{ subscribe = 'C', {} }}",
                attributes(unit)
            ),
        )
    };
    assert_close(
        &subscriber("m")
            .simulate("both.toml")
            .result
            .numbers("b.in.x"),
        &[0.0, 0.5, 1.5, 2.0, 2.0, 2.0],
        1e-12,
    );
    subscriber("cm")
        .run("plan both.toml")
        .fails(2, &["b.toml:2", "in cm here, and in m elsewhere"]);
}

#[test]
fn a_federate_is_checked_against_its_fom() {
    let bench = examples();
    bench
        .run("plan producer-consumer.toml --write-fom fom.xml")
        .succeeds();
    bench.write(
        "old.fed",
        "(FED (objects (class ObjectRoot (class Counter (attribute value reliable timestamp)))))",
    );
    let scenario = |fom: &str, class: &str, attributes: &str| {
        bench.write("a.toml", format!("hla = {{ federate = 'a', fom = '{fom}' }}\n[models.in]\nsubscribe = '{class}'\nobject = 'o'\nattributes = {attributes}"))
    };
    assert_contains(
        &scenario("fom.xml", "Counter", "['value']")
            .simulate("a.toml")
            .stderr,
        &["nobody has published the object `o`"],
    );
    scenario("old.fed", "ObjectRoot.Counter", "{ value = 'HLAoctet' }")
        .run("plan a.toml")
        .succeeds();
    for (fom, class, attributes, parts) in [
        (
            "fom.xml",
            "Countr",
            "['value']",
            [
                "a.toml:3",
                "fom.xml has no class `Countr`; did you mean `Counter`",
            ],
        ),
        (
            "old.fed",
            "Counter",
            "['valeu']",
            ["a.toml:5", "has no attribute `valeu`"],
        ),
        (
            "old.fed",
            "Counter",
            "['value']",
            ["a.toml:5", "needs a type"],
        ),
        (
            "fom.xml",
            "Counter",
            "{ value = 'HLAoctet' }",
            ["a.toml:5", "is HLAinteger32BE in fom.xml, not HLAoctet"],
        ),
        (
            "barrel-input.csv",
            "Counter",
            "['value']",
            ["barrel-input.csv: line 1", "expected XML"],
        ),
        (
            "none.xml",
            "Counter",
            "['value']",
            ["a.toml:1", "no such file"],
        ),
    ] {
        scenario(fom, class, attributes)
            .run("plan a.toml")
            .fails(2, &parts);
    }
}

#[test]
fn faults_in_a_federation_are_explained() {
    let edited = |file: &str, from: &str, to: &str| {
        let bench = examples();
        let file = format!("federates/{file}.toml");
        assert!(bench.read(&file).contains(from));
        bench.write(
            "old.fed",
            "(FED (objects (class ObjectRoot (class Counter (attribute value reliable timestamp)))))",
        );
        bench.write(&file, bench.read(&file).replace(from, to));
        bench
    };
    let run = |bench: &Bench| bench.run("simulate producer-consumer.toml --output-file out.csv");
    let bench = edited("consumer", "32BE", "64BE");
    run(&bench).fails(2, &["HLAinteger64BE here, and HLAinteger32BE elsewhere"]);
    bench.write(
        "producer-consumer.toml",
        "hla.fom = 'old.fed'\n".to_owned() + &bench.read("producer-consumer.toml"),
    );
    run(&bench).fails(
        1,
        &[
            "federate `consumer`",
            "`value` of `counter` stamped 3",
            "has 4 bytes, but as HLAinteger64BE it would have 8",
        ],
    );
    assert!(bench.csv("out.csv").last("time") > 7.9);

    run(&edited(
        "producer",
        "period = 3",
        "period = 3\nfirst = 2147483646",
    ))
    .fails(1, &["at t = 9 s", "cannot hold 2147483648"]);
    run(&edited("producer", "[models.out]", "[models.twin]\npublish = 'Counter'\nobject = 'counter'\nattributes.value = 'HLAinteger32BE'\n[models.out]"))
        .fails(1, &["the object name `counter` is already taken"]);
    for key in ["time_unit = 0.001", "time_type = 'integer'"] {
        run(&edited("consumer", "[hla]", &format!("[hla]\n{key}")))
            .fails(2, &["consumer.toml:", "must have the same"]);
    }
    for (from, to, warning) in [
        (
            "[hla]",
            "[hla]\nconstrained = false",
            "vary from run to run",
        ),
        (
            "[models.in]",
            "[models.typo]\nsubscribe = 'Counter'\nobject = 'counter'\nattributes.valeu = 'HLAoctet'\n[models.in]",
            "no update of `valeu`",
        ),
    ] {
        assert_contains(
            &run(&edited("consumer", from, to)).succeeds().stderr,
            &[warning],
        );
    }
    run(&edited("producer", "lookahead = 0.1", "lookahead = 0")).fails(
        2,
        &["producer.toml:9", "`lookahead` must be at least 1e-9 s"],
    );
    run(&edited(
        "producer",
        "[hla]",
        "[hla]\nsynchronization_point = 'go'\ntimeout = 0.2",
    ))
    .fails(1, &["has waited 0.2 s for the synchronization point `go`"]);
    run(&edited(
        "producer",
        "[hla]",
        "[hla]\nsynchronization_point = 'go'\nregisters_point = true",
    ))
    .succeeds();
}

#[test]
#[cfg(not(feature = "rti"))]
fn a_build_without_an_rti_says_how_to_get_one() {
    Bench::new()
        .run("simulate example:f14 --hla rti://127.0.0.1:1")
        .fails(1, &["only the embedded RTI", "RTI_HOME"]);
}
