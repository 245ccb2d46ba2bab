//! State files of every format can be resumed.

use std::path::Path;

use crate::support::Bench;

/// The files of `states/format_1` were saved at t = 2 s. `whole.state` is from `--save-state`, and
/// `stepped.state` from a stepped run that had set the inputs of `echo` at t = 1 s.
#[test]
fn states_of_format_1_go_on_from_where_they_were_saved() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/states/format_1");
    let bench = Bench::new();
    for name in ["system.toml", "ramp.csv", "whole.state", "stepped.state"] {
        bench.write(name, std::fs::read(folder.join(name)).unwrap());
    }
    for model in ["integrator", "types"] {
        let archive = mecsyco_fmus::archive(model).unwrap();
        bench.write(&format!("{model}.fmu"), archive);
    }
    let cases = [
        ("whole.state", ["0", "0", "false", ""]),
        ("stepped.state", ["0.25", "-7", "true", "é, too"]),
    ];
    for (state, echoes) in cases {
        let options = "--stop-time 4 --output-interval 1";
        let run = bench.simulate(&format!("system.toml --resume {state} {options}"));
        assert_eq!(run.result.numbers("time"), [2.0, 3.0, 4.0]);
        let exact = |time: f64| 1.0 + (time - 0.5).powi(2);
        run.result.assert_follows("tank.x", exact, 1e-9);
        for (name, echo) in ["real", "integer", "boolean", "string"].iter().zip(echoes) {
            assert_eq!(run.result.texts(&format!("echo.{name}_out")), [echo; 3]);
        }
    }
}
