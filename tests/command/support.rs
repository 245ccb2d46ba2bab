//! Runs the command in a folder of its own, and reads what it wrote.

use std::fs;
use std::io::{Cursor, Read, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use approx::abs_diff_eq;
use tempfile::TempDir;

/// The environment variable that names the folder for temporary files.
pub(crate) const TEMPORARY_FOLDER: &str = if cfg!(windows) { "TMP" } else { "TMPDIR" };

/// A temporary folder in which the command runs.
pub(crate) struct Bench(TempDir);

/// How the command ended, and what it printed.
pub(crate) struct Run {
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Csv {
    pub(crate) header: Vec<String>,
    pub(crate) rows: Vec<Vec<String>>,
}

/// The files that a successful `simulate` wrote.
pub(crate) struct Results {
    pub(crate) result: Csv,
    pub(crate) events: Csv,
    pub(crate) statistics: serde_json::Value,
    pub(crate) stderr: String,
}

/// The name and the content of each file in an archive.
pub(crate) type Entries = Vec<(String, Vec<u8>)>;

impl Bench {
    pub(crate) fn new() -> Self {
        let bench = Self(tempfile::tempdir().unwrap());
        fs::create_dir(bench.path("tmp")).unwrap();
        bench
    }

    /// A bench with one of the kit's models as `model.fmu`.
    pub(crate) fn with(model: &str) -> Self {
        let bench = Self::new();
        bench.write("model.fmu", mecsyco_fmus::archive(model).unwrap());
        bench
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Changes the files in `model.fmu`. The description is the first.
    pub(crate) fn repack(&self, change: impl FnOnce(&mut Entries)) -> &Self {
        let mut archive =
            zip::ZipArchive::new(fs::File::open(self.path("model.fmu")).unwrap()).unwrap();
        let mut entries = Entries::new();
        for index in 0..archive.len() {
            let name = archive.name_for_index(index).unwrap().unwrap().into_owned();
            let mut content = Vec::new();
            let mut file = archive.by_index(index).unwrap();
            file.read_to_end(&mut content).unwrap();
            entries.push((name, content));
        }
        change(&mut entries);
        self.write("model.fmu", pack(&entries))
    }

    /// Replaces a text that must occur in the description of `model.fmu`.
    pub(crate) fn edit_description(&self, from: &str, to: &str) -> &Self {
        self.repack(|entries| {
            let xml = String::from_utf8(entries[0].1.clone()).unwrap();
            assert!(xml.contains(from), "{from} is not in {xml}");
            entries[0].1 = xml.replace(from, to).into();
        })
    }

    /// The command, with arguments that are split at spaces outside single quotes.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let program = std::env::var_os("MECSYCO").unwrap_or(env!("CARGO_BIN_EXE_mecsyco").into());
        let mut command = Command::new(program);
        for (place, part) in arguments.split('\'').enumerate() {
            let is_quoted = place % 2 == 1;
            if is_quoted {
                command.arg(part);
            } else {
                command.args(part.split_whitespace());
            }
        }
        // A test that would hang fails instead.
        if arguments.starts_with("simulate") && !arguments.contains("--timeout") {
            command.args(["--timeout", "120"]);
        }
        // No test writes to the user's own cache.
        command.env(
            "MECSYCO_CACHE",
            Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache"),
        );
        self.confine(&mut command);
        command
    }

    /// Makes the command work in the bench's folder, and keep its temporary files there.
    fn confine<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command
            .current_dir(self.0.path())
            .env(TEMPORARY_FOLDER, self.path("tmp"))
    }

    /// Runs the command, which must not panic or leave temporary files.
    pub(crate) fn run(&self, arguments: &str) -> Run {
        self.finish(&mut self.command(arguments))
    }

    pub(crate) fn finish(&self, command: &mut Command) -> Run {
        let output = self.confine(command).output().unwrap();
        let stdout = String::from_utf8(output.stdout).unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(!stderr.contains("panicked"), "{stderr}");
        self.assert_tidy();
        Run {
            status: output.status.code(),
            stdout,
            stderr,
        }
    }

    pub(crate) fn assert_tidy(&self) {
        assert_eq!(
            fs::read_dir(self.path("tmp")).unwrap().count(),
            0,
            "temporary files are left"
        );
    }

    /// Runs `simulate`, which must succeed, with all its files.
    pub(crate) fn simulate(&self, arguments: &str) -> Results {
        let run = self
            .run(&format!(
                "simulate {arguments} --output-file out.csv --events-file events.csv --stats-file stats.json"
            ))
            .succeeds();
        let statistics = serde_json::from_str(&self.read("stats.json")).unwrap();
        Results {
            result: self.csv("out.csv"),
            events: self.csv("events.csv"),
            statistics,
            stderr: run.stderr,
        }
    }

    /// The result and the events of `simulate`, as they were written.
    pub(crate) fn bytes(&self, arguments: &str) -> [String; 2] {
        self.simulate(arguments);
        ["out.csv", "events.csv"].map(|name| self.read(name))
    }

    pub(crate) fn csv(&self, name: &str) -> Csv {
        Csv::parse(&self.read(name))
    }
}

/// Waits for something that must happen soon.
#[track_caller]
pub(crate) fn eventually(mut has_happened: impl FnMut() -> bool) {
    let started = std::time::Instant::now();
    while !has_happened() {
        assert!(started.elapsed().as_secs() < 60, "it has not happened");
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}

/// Whether there is such a process, other than one that only waits to be reaped.
#[cfg(target_os = "linux")]
pub(crate) fn is_alive(id: &str) -> bool {
    fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|state| !state.contains(") Z "))
}

pub(crate) fn pack(entries: &Entries) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let options =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in entries {
        zip.start_file(name, options).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

impl Run {
    #[track_caller]
    pub(crate) fn succeeds(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    /// Asserts that the command ended with this status and one error, which contains all of `parts`.
    #[track_caller]
    pub(crate) fn fails(self, status: i32, parts: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        let is_error = |line: &&str| line.starts_with("error:");
        let errors = self.stderr.lines().filter(is_error).count();
        assert_eq!(errors, 1, "{}", self.stderr);
        assert_contains(&self.stderr, parts);
        self
    }
}

#[track_caller]
pub(crate) fn assert_contains(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in: {text}");
    }
}

impl Csv {
    pub(crate) fn parse(text: &str) -> Self {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let header = reader.headers().unwrap().iter().map(String::from).collect();
        Self {
            header,
            rows: reader
                .records()
                .map(|row| row.unwrap().iter().map(String::from).collect())
                .collect(),
        }
    }

    pub(crate) fn reference(name: &str) -> Self {
        Self::parse(&fs::read_to_string(reference_path(name)).unwrap())
    }

    pub(crate) fn texts(&self, name: &str) -> Vec<&str> {
        let column = self
            .header
            .iter()
            .position(|heading| heading == name)
            .unwrap_or_else(|| panic!("no column {name} in {:?}", self.header));
        self.rows.iter().map(|row| row[column].as_str()).collect()
    }

    pub(crate) fn numbers(&self, name: &str) -> Vec<f64> {
        self.texts(name)
            .iter()
            .map(|text| text.parse().unwrap())
            .collect()
    }

    pub(crate) fn last(&self, name: &str) -> f64 {
        *self.numbers(name).last().unwrap()
    }

    /// The rows in which the column `name` holds `value`.
    pub(crate) fn only(&self, name: &str, value: &str) -> Self {
        let rows = self
            .rows
            .iter()
            .zip(self.texts(name))
            .filter(|(_, text)| *text == value)
            .map(|(row, _)| row.clone());
        Self {
            header: self.header.clone(),
            rows: rows.collect(),
        }
    }

    #[track_caller]
    pub(crate) fn assert_follows(&self, name: &str, exact: impl Fn(f64) -> f64, tolerance: f64) {
        let expected: Vec<_> = self.numbers("time").into_iter().map(exact).collect();
        assert_close(&self.numbers(name), &expected, tolerance);
    }

    /// The greatest distance of a column from a function of the time.
    pub(crate) fn greatest_error(&self, name: &str, exact: impl Fn(f64) -> f64) -> f64 {
        let mut greatest: f64 = 0.0;
        for (time, found) in self.numbers("time").into_iter().zip(self.numbers(name)) {
            greatest = greatest.max((found - exact(time)).abs());
        }
        greatest
    }
}

impl Results {
    pub(crate) fn event_times(&self, kind: &str) -> Vec<f64> {
        self.events.only("kind", kind).numbers("time")
    }

    pub(crate) fn count(&self, name: &str) -> u64 {
        self.statistics[name].as_u64().unwrap()
    }
}

pub(crate) fn reference_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/reference")
        .join(name)
}

#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(
        found.len(),
        expected.len(),
        "found {:?}",
        &found[..found.len().min(40)]
    );
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            abs_diff_eq!(*found, *expected, epsilon = tolerance),
            "entry {index} is {found}, not {expected} within {tolerance}"
        );
    }
}
