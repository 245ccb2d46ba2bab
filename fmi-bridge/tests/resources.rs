//! What runs and instances take from the process. There is one test, since any other that ran beside
//! it would change the counts.

#![cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]

mod counter;

use std::path::Path;
use std::{fs, ptr};

use counter::{Counter, start, step};
use fmi_bridge::{Fmu, InstanceOptions};

const RUNS: usize = 200;
/// More than the 1,024 keys for thread-specific data that a process has.
const MANY_RUNS: usize = 3000;
/// More than the used copies that stay loaded.
const WARM_UP_RUNS: usize = 50;

#[derive(Debug)]
struct Usage {
    mappings: usize,
    open_files: usize,
    temporary_files: usize,
    resident_kilobytes: usize,
}

impl Usage {
    fn measure(unpack_folder: &Path) -> Self {
        let status = fs::read_to_string("/proc/self/status").unwrap();
        let (_, resident) = status.split_once("VmRSS:").unwrap();
        Self {
            mappings: mapping_count(),
            open_files: fs::read_dir("/proc/self/fd").unwrap().count(),
            temporary_files: entries_below(unpack_folder),
            resident_kilobytes: resident.split_whitespace().next().unwrap().parse().unwrap(),
        }
    }
}

fn mapping_count() -> usize {
    fs::read_to_string("/proc/self/maps")
        .unwrap()
        .lines()
        .count()
}

fn entries_below(folder: &Path) -> usize {
    let mut count = 0;
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        count += 1;
        if path.is_dir() {
            count += entries_below(&path);
        }
    }
    count
}

fn assert_flat(name: &str, runs: usize, mut run: impl FnMut(InstanceOptions)) {
    let folder = tempfile::tempdir().unwrap();
    let options = InstanceOptions::new(name).unpack_folder(folder.path());
    for _ in 0..WARM_UP_RUNS {
        run(options.clone());
    }
    let before = Usage::measure(folder.path());
    for _ in 0..runs {
        run(options.clone());
    }
    let after = Usage::measure(folder.path());

    let report = format!("{name}: {before:?} became {after:?}");
    // The allocator may map or merge a few areas. A lost copy takes five mappings and 16 kB or more.
    assert!(after.mappings <= before.mappings + 10, "{report}");
    assert!(
        after.resident_kilobytes < before.resident_kilobytes + 500 + runs,
        "{report}"
    );
    assert_eq!(after.open_files, before.open_files, "{report}");
    assert_eq!(after.temporary_files, before.temporary_files, "{report}");
}

fn bouncing_ball() -> Fmu {
    Fmu::from_bytes("ball", mecsyco_fmus::archive("bouncing-ball").unwrap()).unwrap()
}

fn runs_leave_nothing_behind() {
    let places = [
        "IN_INSTANCE",
        "BEHIND_LAZY_POINTER",
        "BEHIND_CONSTRUCTED_POINTER",
        "IN_THREAD_LOCAL",
        "BEHIND_THREAD_KEY",
        "IN_UNIQUE_SYMBOL",
        "IN_SIBLING",
        "IN_OPEN_FILE",
        "BESIDE_OWN_PATH",
        // This one changes the environment, which is safe only while there is no other thread.
        "BESIDE_ENVIRONMENT",
    ];
    for place in places {
        let counter = Counter::compile(place);
        let run = |fmu: &Fmu, options| assert_eq!(step(&mut start(fmu, options)), 1.0, "{place}");
        let fmu = counter.open();
        // A copy that is restored costs little time, unlike one that is written and loaded.
        let is_restored = matches!(
            place,
            "IN_INSTANCE" | "BEHIND_LAZY_POINTER" | "BEHIND_THREAD_KEY"
        );
        let runs = if is_restored { MANY_RUNS } else { RUNS };
        assert_flat(place, runs, move |options| run(&fmu, options));
        assert_flat(place, RUNS, |options| run(&counter.open(), options));
    }
    // With a constructor, the copies are unloaded rather than restored.
    let counter = Counter::compile_with("IN_OPEN_FILE", &["-DWITH_CONSTRUCTOR"]);
    let fmu = counter.open();
    assert_flat("unloaded", RUNS, move |options| {
        assert_eq!(step(&mut start(&fmu, options)), 1.0);
    });

    let fmu = bouncing_ball();
    assert_flat("ball", MANY_RUNS, move |options| drop(start(&fmu, options)));
    assert_flat("ball", RUNS, |options| {
        drop(start(&bouncing_ball(), options));
    });
}

/// Checks that instances take no mappings or files, and less than `kilobytes` of memory each.
fn assert_small(fmu: &Fmu, kilobytes: usize) {
    const INSTANCES: usize = 20_000;
    let folder = tempfile::tempdir().unwrap();
    let options = InstanceOptions::new("small").unpack_folder(folder.path());
    let mut instances = vec![start(fmu, options.clone())];
    let before = Usage::measure(folder.path());
    instances.resize_with(INSTANCES, || start(fmu, options.clone()));
    let after = Usage::measure(folder.path());

    let report = format!("{before:?} became {after:?}");
    assert!(after.mappings <= before.mappings + 20, "{report}");
    assert_eq!(after.temporary_files, before.temporary_files, "{report}");
    assert!(
        after.resident_kilobytes < before.resident_kilobytes + kilobytes * INSTANCES,
        "{report}"
    );
}

/// Makes instances until one is refused, and returns the message.
fn refusal_of_too_many(place: &str) -> String {
    let counter = Counter::compile(place);
    let fmu = counter.open();
    let mut instances = Vec::new();
    loop {
        let mut instance = match fmu.co_simulation(InstanceOptions::new(place)) {
            Ok(instance) => instance,
            Err(error) => return error.to_string(),
        };
        instance.enter_initialization_mode(0.0, None, None).unwrap();
        instance.exit_initialization_mode().unwrap();
        assert_eq!(step(&mut instance), 1.0);
        instances.push(instance);
    }
}

/// Uses up all but `left` of the mappings, which is much faster than loading copies. Returns false
/// on a system that allows too many for that.
fn use_up_mappings(left: usize) -> bool {
    let limit = fs::read_to_string("/proc/sys/vm/max_map_count").unwrap();
    let limit: usize = limit.trim().parse().unwrap();
    if limit > 2_000_000 {
        return false;
    }
    for index in mapping_count()..limit - left {
        // Neighbours with the same protection would be merged into one mapping.
        let protection = if index % 2 == 0 {
            libc::PROT_READ
        } else {
            libc::PROT_NONE
        };
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: the system chooses a free address, and the memory is never used.
        unsafe { libc::mmap(ptr::null_mut(), 1, protection, flags, -1, 0) };
    }
    true
}

fn too_many_copies_are_refused_with_advice() {
    let message = refusal_of_too_many("BEHIND_THREAD_KEY");
    assert!(message.contains("run out of keys"), "{message}");
    assert!(message.contains("share_library"), "{message}");

    if use_up_mappings(3000) {
        let message = refusal_of_too_many("IN_STATIC");
        assert!(message.contains("run out of memory mappings"), "{message}");
        assert!(message.contains("share_library"), "{message}");
        // The copies are idle now, and must make way for those of another binary.
        let other = Counter::compile("IN_STATIC");
        let fmu = other.open();
        let _instances: Vec<_> = (0..100)
            .map(|_| start(&fmu, InstanceOptions::new("other")))
            .collect();
    }
}

#[test]
fn runs_and_instances_keep_within_the_resources_of_the_process() {
    runs_leave_nothing_behind();
    // The counter needs next to nothing itself, and the ball about 9 kB.
    assert_small(&Counter::compile("IN_INSTANCE").open(), 3);
    assert_small(&bouncing_ball(), 15);
    too_many_copies_are_refused_with_advice();
}
