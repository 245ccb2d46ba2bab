//! Scenarios of the kit's FMUs, and ways to run them.

use std::path::PathBuf;

use mecsyco::{Model, Recording, Run, RunOptions, Scenario};
use tempfile::TempDir;

/// A temporary folder for FMUs, tables and states.
pub(crate) struct Folder(TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// The file of one of the kit's models.
    pub(crate) fn fmu(&self, model: &str) -> PathBuf {
        let name = format!("{}.fmu", model.replace('/', "-"));
        if !self.path(&name).exists() {
            self.write(&name, mecsyco_fmus::archive(model).unwrap());
        }
        self.path(&name)
    }

    pub(crate) fn model(&self, model: &str) -> Model {
        Model::fmu(self.fmu(model))
    }

    /// The scenario of that FMU alone, under model exchange (`me`) or co-simulation (`cs`).
    pub(crate) fn lone(&self, model: &str, interface: &str) -> Scenario {
        let mut scenario = Scenario::open(self.fmu(model)).unwrap();
        scenario.set_for_fmus("interface_type", interface);
        scenario
    }
}

pub(crate) fn start(scenario: &Scenario) -> Run {
    let plan = scenario.clone().plan().unwrap();
    plan.start(&RunOptions::default()).unwrap()
}

pub(crate) fn run_whole(scenario: &Scenario) -> Recording {
    let mut recording = Recording::default();
    let plan = scenario.clone().plan().unwrap();
    let simulation = plan.initialize(&RunOptions::default()).unwrap();
    simulation.run(&mut recording).into_result().unwrap();
    recording
}

#[track_caller]
pub(crate) fn number(run: &mut Run, name: &str) -> f64 {
    run.get(name).unwrap().as_f64().unwrap()
}

/// `result` is an error about the caller's input, with `words` in its message.
#[track_caller]
pub(crate) fn assert_refused<T>(result: mecsyco::Result<T>, words: &str) {
    let Err(error) = result else {
        panic!("expected an error with `{words}`");
    };
    assert!(error.is_bad_input(), "{error}");
    assert!(error.to_string().contains(words), "{error}");
}
