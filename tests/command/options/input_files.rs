//! Several input files. The model has x' = u and y = w.

use crate::equations::Equations;
use crate::support::{Bench, assert_contains};

fn bench() -> Bench {
    let bench = Bench::with("polynomial");
    bench
        .write("both.csv", "time,u,w\n0,1,0\n2,1,4\n")
        .write("late.csv", "w,Time [ms]\n7,500\n8,1500\n");
    bench
}

#[test]
fn input_files_merge_and_the_later_wins_a_column() {
    let bench = bench();
    for interface in ["me", "cs"] {
        let options =
            format!("model.fmu --interface-type {interface} --stop-time 2 --output-interval 0.25");
        let run = bench.simulate(&format!(
            "{options} --input-file both.csv --input-file late.csv"
        ));
        run.result.assert_follows("x", |t| t, 1e-9);
        run.result
            .assert_follows("y", |t| 6.5 + t.clamp(0.5, 1.5), 1e-9);
        assert!(!run.stderr.contains(".csv"), "{}", run.stderr);

        let run = bench.simulate(&format!(
            "{options} --input-file late.csv --input-file both.csv"
        ));
        run.result.assert_follows("y", |t| 2.0 * t, 1e-9);
    }
}

#[test]
fn the_option_beats_the_files_of_a_scenario_and_of_its_models() {
    let bench = bench();
    bench.write(
        "s.toml",
        "stop_time = 2\nmodels.m = { fmu = 'model.fmu', input_file = 'both.csv' }",
    );
    let run = bench
        .write("u.csv", "time,m.u\n0,3")
        .simulate("s.toml --input-file u.csv --input-file late.csv");
    run.result.assert_follows("m.x", |t| 3.0 * t, 1e-9);
    assert_eq!(run.result.last("m.y"), 8.0);
}

#[test]
fn no_input_file_is_overwritten_by_a_result() {
    let bench = bench();
    for file in ["both.csv", "late.csv"] {
        let before = bench.read(file);
        bench
            .run(&format!(
                "simulate model.fmu --input-file both.csv --input-file late.csv --output-file {file}"
            ))
            .fails(2, &[file]);
        assert_eq!(bench.read(file), before);
    }
}

#[test]
fn a_result_can_serve_as_an_input_file() {
    let bench = bench();
    let first = bench.simulate("model.fmu --input-file both.csv --stop-time 2 --output-variable *");
    bench.write("again.csv", bench.read("out.csv"));
    let second = bench.simulate("model.fmu --input-file again.csv --stop-time 2");
    assert_eq!(second.result.texts("y"), first.result.texts("y"));
    assert_contains(
        &second.stderr,
        &["`y` and `x` are ignored", "`a`, `b` and `c` are ignored"],
    );
}

#[test]
fn an_array_is_driven_whole_or_by_its_elements_and_may_be_empty() {
    let bench = Bench::compiled("modern", &[]);
    bench
        .write("whole.csv", "time,u\n0,1 2")
        .write("part.csv", "time,U[2]\n0,9");
    bench.write("matrix.txt", "#1\ndouble u(1,3)\n0 3 4");
    for (files, expected) in [
        ("whole.csv --input-file part.csv", "1 9"),
        ("part.csv --input-file whole.csv", "1 2"),
        ("matrix.txt", "3 4"),
    ] {
        let run = bench.simulate(&format!(
            "model.fmu --output-variable u --input-file {files}"
        ));
        assert_eq!(run.result.texts("u")[0], expected);
    }

    bench
        .edit_description(r#"start="2" min="1""#, r#"start="2" min="0""#)
        .write("empty.csv", "time,u\n0,\n1,");
    let options = "model.fmu --start-value n=0 --output-variable u";
    assert_eq!(
        bench
            .simulate(&format!("{options} --input-file empty.csv"))
            .result
            .texts("u")[0],
        ""
    );
    bench
        .run(&format!("simulate {options} --input-file whole.csv"))
        .fails(2, &["expected 0 elements"]);
}

#[test]
fn a_list_of_files_is_written_out_with_its_scenario() {
    let bench = bench();
    for key in ["input_file", "models.m.input_file"] {
        bench.write(
            "s.toml",
            format!("models.m.fmu = 'model.fmu'\n{key} = ['both.csv', 'late.csv']"),
        );
        bench
            .run(&format!("plan s.toml --write-scenario {key}/s.toml"))
            .succeeds();
        assert_contains(
            &bench.read(&format!("{key}/s.toml")),
            &["resources/both.csv", "resources/late.csv"],
        );
        assert_eq!(bench.bytes(&format!("{key}/s.toml")), bench.bytes("s.toml"));
    }
}

#[test]
fn the_input_file_of_a_sub_scenario_is_not_dropped_in_silence() {
    let bench = bench();
    bench.write(
        "inner.toml",
        "models.m.fmu = 'model.fmu'\ninput_file = 'both.csv'",
    );
    let run = bench
        .write("s.toml", "models.a.scenario = 'inner.toml'")
        .simulate("s.toml");
    assert_contains(
        &run.stderr,
        &["inner.toml:2", "`input_file` of a sub-scenario is ignored"],
    );
}

#[test]
fn a_time_column_with_the_name_of_an_input_draws_a_warning() {
    let bench = Equations::new(2)
        .input("T", 0.0)
        .input("u", 0.0)
        .output("y", "T + u")
        .bench();
    bench
        .write("unclear.csv", ",T,u\n0,0,1\n1,300,1\n")
        .write("clear.csv", "T,time,u\n300,0,1\n");
    let run = bench.simulate("model.fmu --input-file unclear.csv");
    assert_contains(&run.stderr, &["unclear.csv:1", "`T` is taken for the time"]);
    let run = bench.simulate("model.fmu --input-file clear.csv");
    assert_eq!(run.result.last("y"), 301.0);
    assert_eq!(run.stderr.as_str(), "");
}
