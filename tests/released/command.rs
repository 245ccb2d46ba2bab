//! The subcommands, flags and values of flags.

use crate::releases;
use crate::support::Bench;

/// The command reads its arguments in order, so it only gets to `--help` if it takes all before.
fn is_accepted(bench: &Bench, arguments: &str) -> bool {
    bench.run(&format!("{arguments} --help")).status == Some(0)
}

#[test]
fn every_released_command_line_is_still_accepted() {
    let bench = Bench::new();
    for release in releases() {
        let usages = std::fs::read_to_string(release.join("command.txt")).unwrap();
        assert!(usages.contains("simulate word --solver bdf"));
        let refused: Vec<_> = usages
            .lines()
            .filter(|usage| !is_accepted(&bench, usage))
            .collect();
        assert!(
            refused.is_empty(),
            "{} took these: {refused:#?}",
            release.display()
        );
    }
}

#[test]
fn what_the_command_lacks_is_not_taken_for_accepted() {
    let bench = Bench::new();
    let lacking = [
        "simulation word",
        "simulate word --stop 0.5",
        "simulate word --solver dassl",
        "simulate word --record-events word",
        "simulate word --stop-time",
        "completions tcsh",
    ];
    for usage in lacking {
        assert!(!is_accepted(&bench, usage), "{usage}");
    }
}
