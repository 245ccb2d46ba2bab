//! No instance sees what another has written to the global variables of the binary.

#![cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]

mod counter;

use std::{fs, thread};

use counter::{Counter, copy_of, start, step};
use fmi_bridge::{Fmu, InstanceOptions};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

const PLACES: [&str; 13] = [
    "IN_INSTANCE",
    "IN_STATIC",
    "IN_INITIALIZED_STATIC",
    "BEHIND_LAZY_POINTER",
    "BEHIND_CONSTRUCTED_POINTER",
    "IN_THREAD_LOCAL",
    "BEHIND_THREAD_KEY",
    "IN_UNIQUE_SYMBOL",
    "IN_SIBLING",
    "IN_OPEN_FILE",
    "IN_TOKENIZER",
    "BESIDE_THREAD",
    "BESIDE_OWN_PATH",
];

/// More than the used copies that stay loaded, so that some are unloaded.
const RUNS: usize = 50;

fn options() -> InstanceOptions {
    InstanceOptions::new("counter")
}

fn edit_description(counter: &Counter, from: &str, to: &str) {
    let text = fs::read_to_string(counter.description()).unwrap();
    assert!(text.contains(from));
    fs::write(counter.description(), text.replace(from, to)).unwrap();
}

fn two_instances_share(fmu: &Fmu, options: InstanceOptions) -> bool {
    let mut first = start(fmu, options.clone());
    let mut second = start(fmu, options);
    copy_of(&mut first) == copy_of(&mut second)
}

#[test]
fn instances_that_come_and_go_in_any_order_each_count_their_own_steps() {
    const SLOTS: usize = 4;
    for place in PLACES {
        let counter = Counter::compile(place);
        let fmu = counter.open();
        let config = ProptestConfig {
            cases: 8,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        };
        // Each action either steps the instance in a slot, or replaces it by a new one.
        let actions = prop::collection::vec((0..SLOTS, prop::bool::weighted(0.3)), 30);
        let result = TestRunner::new(config).run(&actions, |actions| {
            let mut instances: Vec<_> = (0..SLOTS).map(|_| start(&fmu, options())).collect();
            let mut expected = [0.0; SLOTS];
            for (slot, is_replaced) in actions {
                if is_replaced {
                    instances[slot] = start(&fmu, options());
                    expected[slot] = 0.0;
                } else {
                    expected[slot] += 1.0;
                    prop_assert_eq!(step(&mut instances[slot]), expected[slot], "{}", place);
                }
            }
            Ok(())
        });
        result.unwrap();
    }
}

#[test]
fn each_run_counts_from_zero_on_any_thread_and_after_opening_the_fmu_again() {
    for place in PLACES {
        let counter = Counter::compile(place);
        let run = |fmu: &Fmu| {
            let mut instance = start(fmu, options());
            assert_eq!(step(&mut instance), 1.0, "{place}");
            assert_eq!(step(&mut instance), 2.0, "{place}");
        };
        let fmu = counter.open();
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| {
                    for _ in 0..RUNS / 2 {
                        run(&fmu);
                        run(&counter.open());
                    }
                });
            }
        });
    }
}

#[test]
fn a_library_is_shared_only_if_its_symbols_show_that_it_has_no_globals() {
    let shares = |counter: Counter| two_instances_share(&counter.open(), options());
    assert!(shares(Counter::compile("IN_INSTANCE")));
    assert!(!shares(Counter::compile("IN_STATIC")));
    // The first flag strips all symbols, and the second those of static variables.
    assert!(!shares(Counter::compile_with("IN_STATIC", &["-s"])));
    assert!(!shares(Counter::compile_with("IN_STATIC", &["-Wl,-x"])));
}

#[test]
fn the_user_overrules_the_fmu_and_the_fmu_overrules_its_binary() {
    let counter = Counter::compile("IN_STATIC");
    assert!(two_instances_share(
        &counter.open(),
        options().share_library(true)
    ));

    let annotation =
        r#"<VendorAnnotations><Tool name="mecsyco"><NoGlobalState/></Tool></VendorAnnotations>"#;
    edit_description(
        &counter,
        "<ModelVariables>",
        &format!("{annotation}<ModelVariables>"),
    );
    assert!(two_instances_share(&counter.open(), options()));
    assert!(!two_instances_share(
        &counter.open(),
        options().share_library(false)
    ));

    let nested = "<Selective><NoGlobalState/></Selective>";
    edit_description(&counter, "<NoGlobalState/>", nested);
    assert!(two_instances_share(&counter.open(), options()));

    let only_once = r#"<CoSimulation canBeInstantiatedOnlyOncePerProcess="true""#;
    edit_description(&counter, "<CoSimulation", only_once);
    assert!(!two_instances_share(&counter.open(), options()));
}

#[test]
fn a_plain_c_binary_is_loaded_once_and_never_unloaded() {
    let folder = tempfile::tempdir().unwrap();
    let mark = folder.path().join("unloaded");
    let counter = Counter::compile_with("IN_STATIC", &[&format!("-DUNLOAD_MARK={mark:?}")]);
    let first_copy = copy_of(&mut start(&counter.open(), options()));
    for _ in 0..RUNS {
        let mut instance = start(&counter.open(), options());
        assert_eq!(step(&mut instance), 1.0);
        assert_eq!(copy_of(&mut instance), first_copy);
    }
    assert!(!mark.exists());
}

#[test]
fn a_binary_that_cannot_be_unloaded_serves_any_number_of_runs() {
    for trouble in ["*(volatile int *)0 = 1", "abort()", "exit(0)", "pause()"] {
        let flag = format!("-DON_UNLOAD={trouble}");
        let counter = Counter::compile_with("BEHIND_CONSTRUCTED_POINTER", &[&flag]);
        let fmu = counter.open();
        // That is well over the used copies that stay loaded anyway.
        for _ in 0..100 {
            assert_eq!(step(&mut start(&fmu, options())), 1.0, "{trouble}");
        }
    }
}

#[test]
fn a_copy_serves_no_new_instance_after_a_fatal_error() {
    for place in ["IN_INSTANCE", "IN_STATIC"] {
        let counter = Counter::compile(place);
        let fmu = counter.open();
        let mut failed = start(&fmu, options());
        let failed_copy = copy_of(&mut failed);
        let error = failed.do_step(0.0, 1000.0, true).unwrap_err();
        assert!(error.to_string().contains("Fatal"), "{error}");
        assert_ne!(copy_of(&mut start(&fmu, options())), failed_copy);

        // A library that was given back would be the next to be taken.
        drop(failed);
        assert_ne!(copy_of(&mut start(&fmu, options())), failed_copy);
    }
}

#[test]
fn an_fmu_with_another_structure_is_not_unpacked_again() {
    let counter = Counter::compile("IN_INSTANCE");
    let folder = tempfile::tempdir().unwrap();
    let options = options().unpack_folder(folder.path());
    let unpacked_count = || fs::read_dir(folder.path()).unwrap().count();

    let fmu = counter.open();
    let first = start(&fmu, options.clone());
    let second = start(&fmu.with_structure(&[]).unwrap(), options);
    assert_eq!(unpacked_count(), 1);
    drop(fmu);
    drop(first);
    assert_eq!(unpacked_count(), 1);
    drop(second);
    assert_eq!(unpacked_count(), 0);
}
