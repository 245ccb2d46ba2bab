//! The files that a run writes. None is touched until all can be.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::arguments::Simulate;
use crate::failure::{Failure, Outcome};

/// An open file or standard output, whose errors name it.
pub(super) struct Sink {
    name: String,
    writer: Box<dyn Write>,
}

impl Sink {
    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot write {}: {error}", self.name))
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(|error| self.named(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| self.named(error))
    }
}

struct Destination {
    shown: PathBuf,
    /// Absolute, since an FMU may change the working folder. `None` is standard output.
    path: Option<PathBuf>,
}

/// The destinations of the result, the events, the statistics and the report, in that order.
pub(super) struct Files([Option<Destination>; 4]);

/// The same path for every way to name one file.
pub(crate) fn identity(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let in_real_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize()
        .ok()
        .or_else(in_real_folder)
        .unwrap_or(path)
}

fn is_standard_output(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1"]
        .iter()
        .any(|name| path == Path::new(name))
}

impl Files {
    pub(super) fn are_asked_for(&self) -> bool {
        self.0.iter().any(Option::is_some)
    }

    /// Refuses a file that is named twice, or that is one of the run's `inputs`.
    pub(super) fn check(options: &Simulate, inputs: &[PathBuf]) -> Outcome<Self> {
        let named = [
            ("--output-file", &options.output_file),
            ("--events-file", &options.events_file),
            ("--stats-file", &options.stats_file),
            ("--report", &options.report),
        ];
        let mut taken: Vec<_> = inputs
            .iter()
            .map(|input| (identity(input), "an input of the run"))
            .collect();
        let mut printer = None;
        for (option, path) in named
            .iter()
            .filter_map(|(option, path)| Some((*option, path.as_deref()?)))
        {
            if is_standard_output(path) {
                if let Some(other) = printer.replace(option) {
                    return Err(Failure::input(format!(
                        "{other} and {option} cannot both go to standard output"
                    )));
                }
                continue;
            }
            let identity = identity(path);
            if let Some((_, owner)) = taken
                .iter()
                .find(|(known, _)| *known == identity && (known.is_file() || !known.exists()))
            {
                return Err(Failure::input(format!(
                    "{option} {} would overwrite {owner}",
                    path.display()
                )));
            }
            taken.push((identity, option));
        }
        let destination = |path: &PathBuf| Destination {
            shown: path.clone(),
            path: (!is_standard_output(path))
                .then(|| std::path::absolute(path).unwrap_or(path.clone())),
        };
        Ok(Self(named.map(|(_, path)| path.as_ref().map(destination))))
    }

    /// Opens all files, and only then empties them. One of them may take `standard_output`.
    pub(super) fn open(
        self,
        standard_output: &mut Option<Box<dyn Write + Send>>,
    ) -> Outcome<[Option<Sink>; 4]> {
        let unwritable = |destination: &Destination, error| {
            Failure::input(format!(
                "{}: cannot write it: {error}",
                destination.shown.display()
            ))
        };
        let (mut files, mut created) = ([const { None }; 4], Vec::new());
        for (file, destination) in files.iter_mut().zip(&self.0) {
            let Some((destination, path)) = destination
                .as_ref()
                .and_then(|found| Some((found, found.path.as_ref()?)))
            else {
                continue;
            };
            let is_new = !path.exists();
            match File::options()
                .write(true)
                .create(true)
                .truncate(false)
                .open(path)
            {
                Ok(opened) => *file = Some(opened),
                Err(error) => {
                    created
                        .into_iter()
                        .for_each(|path| drop(fs::remove_file(path)));
                    return Err(unwritable(destination, error));
                }
            }
            created.extend(is_new.then_some(path));
        }
        let mut sinks = [const { None }; 4];
        for ((sink, file), destination) in sinks.iter_mut().zip(files).zip(&self.0) {
            *sink = match (destination, file) {
                (Some(destination), Some(file)) => {
                    if file.metadata().is_ok_and(|metadata| metadata.is_file()) {
                        file.set_len(0)
                            .map_err(|error| unwritable(destination, error))?;
                    }
                    Some(Sink {
                        name: destination.shown.display().to_string(),
                        writer: Box::new(file),
                    })
                }
                (Some(_), None) => standard_output.take().map(|writer| Sink {
                    name: "to standard output".into(),
                    writer,
                }),
                (None, _) => None,
            };
        }
        Ok(sinks)
    }
}
