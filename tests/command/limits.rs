//! Input past each stated limit is refused before it can use up the memory.

use std::fs::File;
use std::process::Command;

use crate::support::{Bench, Run, pack};

/// Runs the command with 1 GiB of memory and 2 s of processor time.
fn capped(bench: &Bench, arguments: &str) -> Run {
    let mut command = Command::new("sh");
    command.args([
        "-c",
        "ulimit -v 1048576; ulimit -t 2; exec \"$@\"",
        "sh",
        env!("CARGO_BIN_EXE_mecsyco"),
    ]);
    bench.finish(command.args(arguments.split(' ')))
}

/// Makes the first entries of the archive claim these sizes.
fn claim_sizes(bench: &Bench, sizes: &[u32]) {
    let mut archive = std::fs::read(bench.path("model.fmu")).unwrap();
    let headers: Vec<_> = (0..archive.len())
        .filter(|&at| archive[at..].starts_with(b"PK\x01\x02"))
        .collect();
    for (header, size) in headers.into_iter().zip(sizes) {
        archive[header + 24..header + 28].copy_from_slice(&size.to_le_bytes());
    }
    bench.write("model.fmu", archive);
}

#[test]
fn archives() {
    let bench = Bench::new();
    let entries = |count| {
        (0..count)
            .map(|n| (format!("resources/{n}"), Vec::new()))
            .collect()
    };
    bench.write("model.fmu", pack(&entries(200_001)));
    capped(&bench, "simulate model.fmu").fails(2, &["model.fmu", "200001 entries", "limit"]);

    claim_sizes(
        bench.write("model.fmu", pack(&entries(5))),
        &[4_000_000_000; 5],
    );
    capped(&bench, "simulate model.fmu").fails(2, &["model.fmu", "16 GiB", "limit"]);

    let bench = Bench::with("decay");
    claim_sizes(&bench, &[(1 << 30) + 1]);
    capped(&bench, "info model.fmu").fails(2, &["modelDescription.xml", "1 GiB", "limit"]);
    claim_sizes(&bench, &[10]);
    capped(&bench, "info model.fmu").fails(2, &["modelDescription.xml", "cannot read"]);
}

#[test]
fn descriptions() {
    let entities =
        "?><!DOCTYPE a [<!ENTITY a 'aaaaaaaaaa'><!ENTITY b '&a;&a;&a;&a;&a;&a;&a;&a;'>]>";
    let cases = [
        (
            "<ModelVariables>",
            "<a>".repeat(1_000_000),
            "nested more than 200 deep",
        ),
        ("?>", entities.to_owned(), "DTD"),
        (
            "Indicators=\"0\"",
            "Indicators=\"2000000000\"".to_owned(),
            "limit",
        ),
    ];
    for (from, to, words) in cases {
        capped(
            Bench::with("decay").edit_description(from, &to),
            "simulate model.fmu",
        )
        .fails(2, &["model.fmu", words]);
    }
    let bench = Bench::compiled("modern", &[]);
    bench.edit_description(" max=\"8\"", "");
    for size in ["18446744073709551615", "100000000", "15000000", "4000000"] {
        capped(
            &bench,
            &format!("simulate model.fmu --start-value n={size}"),
        )
        .fails(2, &["the array", "limit"]);
    }
}

#[test]
fn scenarios_and_tables() {
    let bench = Bench::with("integrator");
    for (name, size) in [("huge.toml", 64 << 20), ("huge.csv", 1 << 30)] {
        File::create(bench.path(name))
            .unwrap()
            .set_len(size + 1)
            .unwrap();
    }
    capped(&bench, "plan huge.toml").fails(2, &["huge.toml", "64 MiB", "limit"]);
    capped(&bench, "simulate model.fmu --input-file huge.csv")
        .fails(2, &["huge.csv", "1024 MiB", "limit"]);
    capped(
        &bench,
        "simulate model.fmu --output-variable x{1..2000}{1..2000}",
    )
    .fails(2, &["limit"]);
    let cases = [
        "models.a = { builtin = 'gain', count = 4000000000 }".to_owned(),
        "models.a.builtin = 'sine'\nrecord.variables = ['a{1..99999999999}']".to_owned(),
        format!("a = {}", "[".repeat(1_000_000)),
    ];
    for text in cases {
        capped(bench.write("big.toml", text), "plan big.toml").fails(2, &["big.toml:"]);
    }
}
