//! No damaged file makes the command panic or hang. For a long run, set `MUTATION_SECONDS`.

use std::fs;
use std::ops::Range;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::{Bench, pack};

const WORDS: &str = "0|-1|1e308|1e-320|nan|inf|4294967296|18446744073709551615|99999|0.5|\"|'|<|>|/>|&|=|.|,|;|*|{1..3}|\
    {3..1}|[|]|[]|{}|\n|\r|\t| |\0|é|\u{feff}|true|input|output|parameter|structuralParameter|Clock|String|Binary|\
    constant|time|count = 0|delay = 1e-9|<Dimension start=\"0\"/>|<Dimension start=\"3\"/>|dependencies=\"\"";

const BATCH: u32 = 150;

#[derive(Clone, Debug)]
struct Mutation {
    /// Which of the changes in [`mutate`] is made.
    kind: u8,
    place: Index,
    /// Chooses one of `WORDS`, or the place from which a word or a line is copied.
    other: Index,
    byte: u8,
}

/// The stretch around `at` that has no byte for which `is_end` holds.
fn around(bytes: &[u8], at: usize, is_end: fn(&u8) -> bool) -> Range<usize> {
    let start = bytes[..at]
        .iter()
        .rposition(is_end)
        .map_or(0, |end| end + 1);
    let length = bytes[at..]
        .iter()
        .position(is_end)
        .unwrap_or(bytes.len() - at);
    start..at + length
}

fn word(bytes: &[u8], at: usize) -> Range<usize> {
    around(bytes, at, |byte| {
        !byte.is_ascii_alphanumeric() && *byte != b'.'
    })
}

fn line(bytes: &[u8], at: usize) -> Range<usize> {
    around(bytes, at, |byte| *byte == b'\n')
}

/// Changes a byte, a word or a line.
fn mutate(bytes: &mut Vec<u8>, mutation: &Mutation) {
    let Mutation {
        kind,
        place,
        other,
        byte,
    } = *mutation;
    let at = place.index(bytes.len() + 1);
    let from = other.index(bytes.len() + 1);
    let words: Vec<_> = WORDS.split('|').collect();
    let known = other.get(&words).as_bytes().to_vec();
    let (range, replacement) = match kind {
        0 => (at..bytes.len().min(at + 1), vec![byte]),
        1 => (at..at, known),
        2 | 3 => (word(bytes, at), known),
        4 | 5 => (word(bytes, at), bytes[word(bytes, from)].to_vec()),
        6 => (line(bytes, at), Vec::new()),
        7 => (line(bytes, at), bytes[line(bytes, from)].to_vec()),
        _ => (at..bytes.len().min(at + usize::from(byte)), Vec::new()),
    };
    bytes.splice(range, replacement);
}

/// Writes damaged copies of `samples` to `file`, and runs `command` on each.
fn survives(bench: &Bench, file: &str, samples: &[Vec<u8>], command: &str) {
    let seconds = std::env::var("MUTATION_SECONDS").map_or(0, |seconds| seconds.parse().unwrap());
    let started = std::time::Instant::now();
    for seed in (1..).take_while(|&seed| seed == 1 || started.elapsed().as_secs() < seconds) {
        try_batch(bench, file, samples, command, seed);
        println!("{file}: {} cases", seed * u64::from(BATCH));
    }
}

fn try_batch(bench: &Bench, file: &str, samples: &[Vec<u8>], command: &str, seed: u64) {
    let config = Config {
        cases: BATCH,
        rng_seed: RngSeed::Fixed(seed),
        max_shrink_iters: 20,
        failure_persistence: None,
        ..Config::default()
    };
    let mutation = (0..9u8, any::<Index>(), any::<Index>(), any::<u8>()).prop_map(
        |(kind, place, other, byte)| Mutation {
            kind,
            place,
            other,
            byte,
        },
    );
    let mutations = prop::collection::vec(mutation, 1..4);
    let refused = std::cell::Cell::new(0);
    let outcome =
        TestRunner::new(config).run(&(any::<Index>(), mutations), |(sample, mutations)| {
            let mut bytes = sample.get(samples).clone();
            for mutation in &mutations {
                mutate(&mut bytes, mutation);
            }
            let run = bench.write(file, &bytes).run(command);
            let is_clean = run.status == Some(0)
                || matches!(run.status, Some(1 | 2)) && run.stderr.contains("error: ");
            let is_ours = run.stderr.contains("mecsyco itself")
                || run.stderr.contains("between two FMI calls");
            prop_assert!(
                is_clean && !is_ours,
                "{}\n{}",
                run.stderr,
                String::from_utf8_lossy(&bytes)
            );
            if run.status != Some(0) {
                refused.set(refused.get() + 1);
            }
            Ok(())
        });
    outcome.unwrap();
    assert!(
        (1..BATCH).contains(&refused.get()),
        "the mutations must break some files and not all"
    );
}

fn own_description(name: &str) -> Vec<u8> {
    fs::read(format!(
        "{}/tests/fmus/{name}.xml",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

#[test]
fn descriptions() {
    // The kit's FMUs check every call, so they can be run under a description that lies.
    let bench = Bench::with("barrel");
    let mut barrel = Vec::new();
    bench.repack(|entries| {
        barrel = entries[0].1.clone();
        bench.write(&format!("unpacked/{}", entries[1].0), &entries[1].1);
    });
    let file = "unpacked/modelDescription.xml";
    survives(
        &bench,
        file,
        &[barrel.clone()],
        "simulate unpacked --stop-time 1 --output-interval 0.5",
    );
    bench.write(
        "one.toml",
        "models.a.fmu = 'unpacked'\nrecord.variables = '*'",
    );
    survives(
        &bench,
        file,
        &[barrel, own_description("old"), own_description("modern")],
        "info one.toml",
    );
}

#[test]
fn archives() {
    let xml =
        br#"<fmiModelDescription fmiVersion="2.0"><CoSimulation modelIdentifier="a"/></fmiModelDescription>"#;
    let files = [
        ("modelDescription.xml", &xml[..]),
        ("resources/a/b", b"data"),
        ("binaries/linux64/a.so", b"none"),
    ];
    let archive = pack(
        &files
            .map(|(name, content)| (name.into(), content.into()))
            .into(),
    );
    survives(&Bench::new(), "model.fmu", &[archive], "info model.fmu");
}

#[test]
fn tables() {
    let samples = [
        "time,real_in,integer_in,boolean_in,string_in\n0,1.5,2,true,a\n0.5,-1e3,7,false,\"b,c\"\n0.5,0,0,1,\n2,1,1,0,d\n",
        "A title\r\nTime [s];real_in\r\n0;1,5\r\n0,25;-2,125\r\n",
        ",REAL_IN,time [ms],remark\n,kW,ms,-\n0,1.5,0,a\n1,2,500,b\n",
        "# time real_in [m] \"string_in\"\n0 1 \"a b\"\n1 2 c\n",
        "#1\ndouble real_in(2,2)\n0 1\n1 2\nchar names(2,4)\nt\ninteger_in\nfloat a(1,3) # t x y\n0,1;2\n",
    ];
    survives(
        &Bench::with("types"),
        "input.csv",
        &samples.map(Vec::from),
        "simulate model.fmu --input-file input.csv",
    );
}

#[test]
fn scenarios() {
    let bench = Bench::new();
    bench.run("examples .").succeeds();
    let samples = [
        "inverter",
        "barrel",
        "smart-heating-open",
        "smart-heating",
        "smart-heating-network",
    ];
    let samples = samples.map(|name| bench.read(&format!("{name}.toml")).into_bytes());
    survives(
        &bench,
        "damaged.toml",
        &samples,
        "simulate damaged.toml --stop-time 0.001 --output-interval 0.001",
    );
}

#[test]
fn parameter_files() {
    let tables = [
        "name,value,unit\nm,2500,g\nk,3,N/cm\ns,0.5,\n",
        "m;2,5 kg\r\nk [N/m];3\r\n# kc;4\r\n",
        "A title\n,m [g],k,s\n,,N/cm,mm\n0,2500,3,1\n",
    ];
    let toml = "m = '2500 g'\nk = 3\n[start_values]\nmodel.s = '1mm'\n'k{1..1}' = [1, '2 m']\n";
    let valid_toml = "m = '2500 g'\n# The spring\n[start_values]\nmodel.k = 3\n";
    let set = r#"<ParameterSet version="2.0" name="set"><Parameters>
        <Parameter name="m"><Real value="2" unit="stone"/></Parameter>
        <Parameter name="k"><Float64 unit="[N/cm]"><Value value="3"/></Float64></Parameter>
        </Parameters><Units><Unit name="stone"><BaseUnit kg="1" factor="6.35"/></Unit></Units>
        </ParameterSet>"#;
    let bench = Bench::with("mass");
    for (file, samples) in [
        ("p.csv", &tables[..]),
        ("p.toml", &[toml, valid_toml]),
        ("p.ssv", &[set]),
    ] {
        let samples: Vec<_> = samples.iter().map(|&sample| Vec::from(sample)).collect();
        let command = format!("simulate model.fmu --stop-time 1e-6 --parameter-file {file}");
        survives(&bench, file, &samples, &command);
    }
}
