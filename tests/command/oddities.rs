//! FMUs that break the standard in the ways that real ones do, and must run all the same.

use crate::support::{Bench, Entries, assert_contains};

#[test]
fn odd_archives_give_the_result_of_the_clean_one() {
    let oddities: [fn(&mut Entries); 6] = [
        |entries| entries[1].0 = entries[1].0.replace('/', "\\"),
        |entries| entries[1].0 = entries[1].0.replace("decay.", "other_name."),
        |entries| entries.insert(0, ("./modelDescription.xml".into(), "an older one".into())),
        |entries| {
            entries
                .extend(["binaries/win64/", "binaries/x86_64-linux/"].map(|name| (name.into(), Vec::new())))
        },
        |entries| entries.push((entries[1].0.replace("decay.", "libunused."), "never loaded".into())),
        |entries| entries.iter_mut().for_each(|entry| entry.0.insert_str(0, "decay/")),
    ];
    let clean = Bench::with("decay").simulate("model.fmu").result;
    for oddity in oddities {
        assert_eq!(Bench::with("decay").repack(oddity).simulate("model.fmu").result, clean);
    }
}

#[test]
fn entries_with_the_very_same_name_are_accepted() {
    let bench = Bench::with("decay");
    bench.repack(|entries| entries.insert(0, ("modelDescription.xmL".into(), "an older one".into())));
    let mut archive = std::fs::read(bench.path("model.fmu")).unwrap();
    while let Some(place) = archive.windows(4).position(|window| window == b".xmL") {
        archive[place + 3] = b'l';
    }
    bench.write("model.fmu", archive).simulate("model.fmu").result.assert_follows("x", |t| (-t).exp(), 1e-5);
}

#[test]
fn odd_descriptions_give_the_right_result() {
    let oddities = [
        ("<?xml", "\u{feff}<?xml"),
        ("valueReference=", "valueReference = "),
        ("<ModelVariables>", "<Vendor a='1'><Nested/></Vendor><ModelVariables unknown='yes'>"),
        ("<Real ", "<Real unit='furlong' "),
        ("<Real ", "<Real nominal='0' "),
        ("name=\"der(x)\"", "name=\"der(der(x))\""),
        (" dependencies=", " dependenciesKind='dependent fixed fixed' dependencies="),
        (" numberOfEventIndicators=\"0\"", ""),
        ("InitialUnknowns>", "Other>"),
        ("<DefaultExperiment", "<Other"),
        (" derivative=", " other="),
    ];
    for (from, to) in oddities {
        let bench = Bench::with("oscillator");
        bench.edit_description(from, to);
        for solver in ["auto", "qss2", "bdf"] {
            bench.simulate(&format!("model.fmu --solver {solver}")).result.assert_follows(
                "x",
                f64::cos,
                1e-4,
            );
        }
    }
}

#[test]
fn a_continuous_enumeration_is_taken_as_discrete() {
    let bench = Bench::with("inverter");
    bench.edit_description("variability=\"discrete\"><Integer", "variability=\"continuous\"><Enumeration");
    assert_contains(&bench.run("info model.fmu").succeeds().stdout, &["discrete", "Enumeration"]);
    let run =
        bench.write("input.csv", "time,sw\n0,0\n0.5,1\n1,0\n").simulate("model.fmu --input-file input.csv");
    run.result.assert_follows("iL", |t| 50.0 * (1.0 - (-6.0 * (t - 0.5).max(0.0)).exp()), 1e-3);
}
