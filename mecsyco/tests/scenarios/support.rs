//! Runs scenarios that are written out in the tests.

use std::path::PathBuf;

use approx::abs_diff_eq;
use mecsyco::{Recording, RunOptions, Scenario, Summary, Value};
use tempfile::TempDir;

pub(crate) struct Folder(TempDir);

pub(crate) struct Run {
    pub(crate) names: Vec<String>,
    pub(crate) recording: Recording,
    pub(crate) summary: Summary,
}

impl Folder {
    /// A folder with these models of the kit, each as `NAME.fmu` with a `-` for any `/`.
    pub(crate) fn with(models: &[&str]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for model in models {
            let file = format!("{}.fmu", model.replace('/', "-"));
            folder.write(&file, mecsyco_fmus::archive(model).unwrap());
        }
        folder
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        path
    }

    pub(crate) fn run(&self, text: &str) -> Run {
        Run::of(
            Scenario::open(self.write("main.toml", text)).unwrap(),
            &RunOptions::default(),
        )
    }

    /// The scenario is refused as bad input, with all of `parts` in the message.
    #[track_caller]
    pub(crate) fn refuses(&self, text: &str, parts: &[&str]) {
        let error = Scenario::open(self.write("main.toml", text))
            .and_then(Scenario::plan)
            .err()
            .expect("it must be refused");
        assert!(error.is_bad_input(), "{error}");
        let message = error.to_string();
        for part in parts {
            assert!(message.contains(part), "`{part}` is not in: {message}");
        }
    }
}

pub(crate) fn run(text: &str) -> Run {
    Folder::with(&[]).run(text)
}

impl Run {
    pub(crate) fn of(scenario: Scenario, options: &RunOptions) -> Self {
        let plan = scenario.plan().unwrap();
        let mut recording = Recording::default();
        let names = plan
            .columns()
            .iter()
            .map(|column| column.name.clone())
            .collect();
        recording.warnings = plan.warnings().to_vec();
        let summary = plan.initialize(options).unwrap().run(&mut recording);
        Self {
            names,
            recording,
            summary,
        }
    }

    pub(crate) fn values(&self, name: &str) -> Vec<Value> {
        let column = self
            .names
            .iter()
            .position(|known| known == name)
            .unwrap_or_else(|| panic!("no {name} in {:?}", self.names));
        self.recording
            .rows
            .iter()
            .map(|row| row[column].clone())
            .collect()
    }

    pub(crate) fn numbers(&self, name: &str) -> Vec<f64> {
        assert!(
            matches!(self.summary.ending, mecsyco::Ending::Completed),
            "{:?}",
            self.summary.ending
        );
        self.values(name)
            .iter()
            .map(|value| value.as_f64().unwrap())
            .collect()
    }

    #[track_caller]
    pub(crate) fn assert_follows(&self, name: &str, exact: impl Fn(f64) -> f64, tolerance: f64) {
        for (&time, found) in self.recording.times.iter().zip(self.numbers(name)) {
            assert!(
                abs_diff_eq!(found, exact(time), epsilon = tolerance),
                "{name} is {found} at {time}, not {}",
                exact(time)
            );
        }
    }

    pub(crate) fn event_times(&self, model: &str) -> Vec<f64> {
        self.recording
            .events
            .iter()
            .filter(|event| &*event.model == model)
            .map(|event| event.time)
            .collect()
    }

    pub(crate) fn failure(self) -> String {
        self.summary
            .into_result()
            .expect_err("it must fail")
            .to_string()
    }
}
