//! `--save-state` and `--resume`.

use std::io;
use std::path::{Path, PathBuf};

use mecsyco::{Plan, State, Summary, Value};

use crate::arguments::Simulate;
use crate::failure::{Failure, Outcome};
use crate::files::is_standard_output;
use crate::{console, paths};

/// Has the plan begin from a saved state, and end in one, as the options ask.
pub(super) fn apply_options(mut plan: Plan, options: &Simulate) -> Outcome<Plan> {
    if options.save_state.is_some() {
        plan = plan.open_ended();
    }
    if let Some(path) = &options.resume {
        plan = plan.resume(&State::read(path)?)?;
        let span = plan.span();
        if span.start == span.end {
            console::warn(&format!(
                "{} was saved at the stop time of {} s; to go on, give a later --stop-time",
                path.display(),
                Value::Real(span.end)
            ));
        }
    }
    Ok(plan)
}

/// Where the state is to be saved.
pub(super) struct StateFile {
    /// The path as the user wrote it, for messages.
    given: PathBuf,
    /// The path to write, since an FMU may change the working folder before then.
    absolute: PathBuf,
}

impl StateFile {
    /// Refuses a path that cannot be written, before the run has taken its time.
    pub(super) fn check(path: &Path) -> Outcome<Self> {
        if is_standard_output(path) || (path.exists() && !path.is_file()) {
            let cause = io::Error::other("--save-state needs an ordinary file");
            return Err(Failure::unwritable(path, &cause));
        }
        // The state is written beside its file first, so the folder must take a new one.
        let canonical = paths::canonical(path);
        let folder = canonical.parent().unwrap_or(&canonical);
        if let Err(error) = tempfile::tempfile_in(folder) {
            return Err(Failure::unwritable(path, &error.kind().into()));
        }
        // Windows replaces no file that is read-only, or that another program has open.
        #[cfg(windows)]
        if path.exists() {
            use std::os::windows::fs::OpenOptionsExt;
            let alone = std::fs::File::options()
                .write(true)
                .share_mode(0)
                .open(path);
            alone.map_err(|error| Failure::unwritable(path, &error))?;
        }
        Ok(Self {
            given: path.to_owned(),
            absolute: paths::absolute(path),
        })
    }

    pub(super) fn write(&self, run: &Summary) -> Outcome {
        let Some(state) = &run.state else {
            console::warn(&format!(
                "the run has not reached its stop time, so no state is saved in {}",
                self.given.display()
            ));
            return Ok(());
        };
        Ok(state.write(&self.absolute)?)
    }
}
