//! Models that are programs.

use crate::support::{Bench, assert_contains, eventually, is_alive};

const DESCRIPTION: &str =
    r#"{"protocol":1,"inputs":[{"name":"in"}],"outputs":[{"name":"out"}],"least_delay":1}"#;

/// A scenario around a shell script, in which `say` waits for a call and answers it.
fn script(body: &str) -> Bench {
    let bench = Bench::new();
    bench.write(
        "sub/model.sh",
        format!("say() {{ read -r call; echo \"$call\" >> calls; echo \"$1\"; }}\n{body}\n"),
    );
    bench.write(
        "sub/main.toml",
        "stop_time = 4\nrecord.output_interval = 1\n[models.box]\ncommand = ['sh', 'model.sh']\nreply_timeout = 2\nsize = [1, 'a b']\n\
         [models.step]\nbuiltin = 'step'\ntime = 2.5\n[[links]]\nfrom = 'step.out'\nto = 'box.in'\n",
    );
    bench
}

/// A script that gets as far as its event at 2 s.
fn started(rest: &str) -> Bench {
    script(&format!(
        "say '{DESCRIPTION}'\nsay '{{\"next\":2}}'\nsay '{{\"next\":2}}'\n{rest}"
    ))
}

#[test]
fn a_program_gets_the_calls_that_the_manual_shows() {
    let bench = script(&format!(
        r#"say '{DESCRIPTION}'
        say '{{"next":2,"values":{{"out":7}}}}'
        say '{{"next":2}}'
        say '{{"next":null,"outputs":[{{"port":"out","value":1,"slope":0.5}}],"events":["=kick"],"warnings":["careful"]}}'
        say '{{"next":null}}'
        cat"#
    ));
    let run = bench.simulate("sub/main.toml --threads 1");
    assert_eq!(run.result.numbers("box.out"), [7.0, 7.0, 1.0, 1.5, 2.0]);
    assert_eq!(
        run.events.only("model", "box").rows,
        [["2", "box", "time", "'=kick"]]
    );
    assert_contains(&run.stderr, &["model `box` at t = 2 s: careful"]);
    let calls: Vec<serde_json::Value> = bench
        .read("sub/calls")
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert_eq!(
        calls[0],
        serde_json::json!({"call": "describe", "protocol": 1, "parameters": {"size": [1, "a b"]}})
    );
    assert_eq!(
        calls[1],
        serde_json::json!({"call": "init", "time": 0, "stop": 4, "inputs": {"in": 0.0}})
    );
    assert_eq!(
        calls[4],
        serde_json::json!({"call": "external", "time": 2.5, "port": "in", "value": 1.0, "slope": 0.0})
    );
}

#[test]
fn a_program_that_misbehaves_is_named_with_its_last_words() {
    let cases = [
        (
            "read x; echo 'out of tea' >&2; exit 3",
            &[
                "ended (exit status: 3)",
                "`internal`",
                "last words: out of tea",
            ][..],
        ),
        ("read x; kill -SEGV $$", &["SIGSEGV"]),
        (
            "echo pondering >&2; sleep 100",
            &["has not answered `internal` within 2 s", "pondering"],
        ),
        (
            "say 'Hello, world'",
            &["`Hello, world`", "print to standard error"],
        ),
        ("say '{}'", &["missing field `next`"]),
        (
            r#"say '{"next":3,"output":[]}'"#,
            &["unknown field `output`"],
        ),
        (r#"say '{"next":1.5}'"#, &["in the past", "1.5"]),
        (r#"say '{"error":"no licence"}'"#, &["says: no licence"]),
        (
            r#"say '{"next":3,"outputs":[{"port":"oat","value":1}]}'"#,
            &["`oat`", "none of its outputs"],
        ),
        (
            r#"say '{"next":3,"outputs":[{"port":"out","value":true}]}'"#,
            &["true for `out`, which is Real"],
        ),
        ("read x; head -c 70000000 /dev/zero", &["more than 64 MiB"]),
    ];
    for (body, parts) in cases {
        let bench = started(body);
        let run = bench
            .run("simulate sub/main.toml --output-file out.csv")
            .fails(1, parts);
        assert_contains(
            &run.stderr,
            &["model `box` failed at t = 2 s: the program `sh`"],
        );
        assert_eq!(bench.csv("out.csv").numbers("time"), [0.0, 1.0]);
    }
    let hasty = r#"say '{"next":null}'; say '{"next":3}'; say '{"next":null,"outputs":[{"port":"out","value":1}]}'"#;
    started(hasty)
        .run("simulate sub/main.toml")
        .fails(1, &["sooner than its `least_delay`"]);
}

#[test]
fn a_program_that_cannot_describe_itself_is_refused() {
    for (body, part) in [
        (
            r#"say '{"protocol":2,"colour":1}'"#,
            "version 2 of the protocol",
        ),
        (
            r#"say '{"protocol":1,"outputs":[{"name":"a"},{"name":"a"}]}'"#,
            "two outputs called `a`",
        ),
        (r#"say '{"protocol":1,"time_unit":0}'"#, "`time_unit`"),
        (r#"say '{"error":"no key `size`"}'"#, "says: no key `size`"),
    ] {
        script(body)
            .run("simulate sub/main.toml")
            .fails(2, &["main.toml:4", "model `box`", part]);
    }
    let bench = Bench::new();
    bench
        .write("a.toml", "[models.a]\ncommand = ['no-such-program']")
        .run("simulate a.toml")
        .fails(2, &["a.toml:2", "`no-such-program` is not found"]);
    bench
        .write(
            "a.toml",
            "[models.a]\ncommand = ['python3']\nworking_folder = 'lost'",
        )
        .run("simulate a.toml")
        .fails(2, &["a.toml:2", "lost does not exist"]);
    bench
        .run("plan example:smart-heating-python --start-programs --write-scenario out.toml")
        .fails(2, &["mecsyco examples DIR"]);
    bench
        .write("a.toml", "[models.a]\ncommand = 'touch x; true'")
        .run("simulate a.toml")
        .fails(2, &["no shell"]);
}

#[test]
fn plan_and_info_start_no_program_unasked() {
    let bench = started("");
    for command in ["plan", "info"] {
        bench
            .run(&format!("{command} sub/main.toml"))
            .fails(2, &["sh model.sh", "--start-programs"]);
    }
    assert!(!bench.path("sub/calls").exists());
    assert_contains(
        &bench
            .run("plan sub/main.toml --start-programs")
            .succeeds()
            .stdout,
        &["box", "program"],
    );
}

#[test]
fn no_child_outlives_the_run() {
    let children = |bench: &Bench| {
        bench
            .read("sub/ids")
            .split_whitespace()
            .map(String::from)
            .collect::<Vec<_>>()
    };
    let body = "sleep 100 & echo $$ $! > new; mv new ids; sleep 100";
    for (options, cause) in [
        ("", "has not answered `internal`"),
        ("--timeout 1", "to answer `internal`"),
    ] {
        let bench = started(body);
        bench
            .run(&format!("simulate sub/main.toml {options}"))
            .fails(1, &["model `box`", "t = 2 s", cause]);
        eventually(|| !children(&bench).iter().any(|id| is_alive(id)));
    }
    let bench = started("echo $$ > new; mv new ids; exec sleep 100");
    let mut host = bench.command("simulate sub/main.toml").spawn().unwrap();
    eventually(|| bench.path("sub/ids").exists());
    host.kill().and_then(|()| host.wait()).unwrap();
    eventually(|| !is_alive(&children(&bench)[0]));
}

#[test]
#[ignore = "needs Python"]
fn the_python_controller_gives_the_bytes_of_the_built_in_one() {
    let bench = Bench::new();
    let expected = bench.bytes("example:smart-heating");
    assert!(expected[1].contains("disable room"));
    assert!(bench.bytes("example:smart-heating-python") == expected);
    bench
        .run("simulate example:smart-heating-python --start-value controller1.romos=2")
        .fails(2, &["`controller1`", "romos"]);
}

#[test]
#[ignore = "needs Python"]
fn a_python_model_can_jump_warn_and_end_the_run() {
    let bench = Bench::new();
    bench.run("examples .").succeeds();
    bench.write(
        "ramp.py",
        "from mecsyco_model import Model, Port, run
class Ramp(Model):
    outputs, next = [Port('out', continuous=True)], 1
    def init(self, time, inputs):
        return {'out': 0}
    def internal(self, time):
        assert self.horizon >= time
        if time == 1:
            self.send('out', 5, 2, jump=True)
            self.next = 3
        else:
            self.warn('too high')
            self.end_run()
run(Ramp)",
    );
    bench.write(
        "ramp.toml",
        "stop_time = 9\nrecord.output_interval = 1\nmodels.ramp.command = ['python3', 'ramp.py']",
    );
    let run = bench.simulate("ramp.toml");
    assert_eq!(run.result.numbers("ramp.out"), [0.0, 5.0, 7.0, 9.0]);
    assert_contains(&run.stderr, &["model `ramp` at t = 3 s: too high"]);
}
