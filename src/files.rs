//! The files that a run writes. None is changed until all can be written.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::failure::{Failure, Outcome};
use crate::paths;

/// The files that the options name, as they were written.
#[derive(Clone, Default)]
pub struct FileNames {
    /// `--output-file`
    pub result: Option<PathBuf>,
    /// `--events-file`
    pub events: Option<PathBuf>,
    /// `--stats-file`
    pub statistics: Option<PathBuf>,
    /// `--report`
    pub report: Option<PathBuf>,
    /// `--save-state`
    pub saved_state: Option<PathBuf>,
    /// `--resume`
    pub resumed_state: Option<PathBuf>,
}

impl FileNames {
    /// Those of the results.
    pub(crate) fn all(&self) -> impl Iterator<Item = &Path> {
        let names = [&self.result, &self.events, &self.statistics, &self.report];
        names.into_iter().filter_map(Option::as_deref)
    }

    /// A warning for each name that promises another format than its file has.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let result = self.result.as_deref();
        let files = [
            (result.filter(|path| !mecsyco::is_mat_file(path)), "CSV"),
            (self.events.as_deref(), "CSV"),
            (self.statistics.as_deref(), "JSON"),
            (self.report.as_deref(), "HTML"),
        ];
        let warning =
            |(path, format): (Option<&Path>, _)| mecsyco::misleading_extension(path?, format);
        files.into_iter().filter_map(warning).collect()
    }
}

/// A `T` for each file that the options ask for: first a [`Destination`], and in the end a [`Sink`].
#[derive(Clone)]
pub(crate) struct Files<T> {
    pub(crate) result: Option<T>,
    pub(crate) events: Option<T>,
    pub(crate) statistics: Option<T>,
    pub(crate) report: Option<T>,
}

impl<T> Files<T> {
    pub(crate) fn is_empty(&self) -> bool {
        self.result.is_none()
            && self.events.is_none()
            && self.statistics.is_none()
            && self.report.is_none()
    }

    /// Takes each file through `step`, and stops at the first failure.
    fn try_map<U>(self, mut step: impl FnMut(T) -> Outcome<U>) -> Outcome<Files<U>> {
        Ok(Files {
            result: self.result.map(&mut step).transpose()?,
            events: self.events.map(&mut step).transpose()?,
            statistics: self.statistics.map(&mut step).transpose()?,
            report: self.report.map(&mut step).transpose()?,
        })
    }
}

impl Files<Destination> {
    /// Refuses a file that is named twice, or that is one of the run's `inputs`.
    pub(crate) fn check(names: &FileNames, inputs: &[PathBuf]) -> Outcome<Self> {
        check_mat_file(names.result.as_deref())?;
        let mut in_use = PathsInUse::new(inputs);
        in_use.add("--save-state", names.saved_state.as_deref())?;
        // Only a new state may replace the one that is resumed, which has been read by then.
        if let Some(path) = &names.resumed_state {
            in_use.files.push(FileInUse {
                canonical_path: paths::canonical(path),
                role: "the state that is resumed",
            });
        }
        Ok(Self {
            result: in_use.add("--output-file", names.result.as_deref())?,
            events: in_use.add("--events-file", names.events.as_deref())?,
            statistics: in_use.add("--stats-file", names.statistics.as_deref())?,
            report: in_use.add("--report", names.report.as_deref())?,
        })
    }

    /// Refuses a file that cannot be opened, long before it is needed, and leaves all as they are.
    pub(crate) fn probe(&self) -> Outcome {
        let mut created = Vec::new();
        let probed = self.clone().try_map(|destination| match &destination {
            // The reader of a named pipe would take the closing for the end of the file.
            Destination::File { absolute, .. } if is_pipe_or_device(absolute) => Ok(()),
            _ => destination.open(&mut created).map(drop),
        });
        remove_all(created);
        probed.map(drop)
    }

    /// Opens all files, and only then empties them. One of them may take `standard_output`.
    pub(crate) fn open(
        self,
        standard_output: &mut Option<Box<dyn Write + Send>>,
    ) -> Outcome<Files<Sink>> {
        let mut created = Vec::new();
        match self.try_map(|destination| destination.open(&mut created)) {
            Ok(opened) => opened.try_map(|file| file.into_sink(standard_output)),
            Err(failure) => {
                remove_all(created);
                Err(failure)
            }
        }
    }
}

fn is_pipe_or_device(path: &Path) -> bool {
    // Windows tells nothing about a device such as NUL, but gives it an absolute path of this form.
    if cfg!(windows) && path.as_os_str().as_encoded_bytes().starts_with(br"\\.\") {
        return true;
    }
    path.exists() && !path.is_file() && !path.is_dir()
}

fn remove_all(paths: Vec<PathBuf>) {
    for path in paths {
        let _ = fs::remove_file(path);
    }
}

/// Refuses a MAT file that cannot be written.
fn check_mat_file(result: Option<&Path>) -> Outcome {
    if let Some(path) = result
        && mecsyco::is_mat_file(path)
        && path.exists()
        && !path.is_file()
    {
        return Err(Failure::input(format!(
            "--output-file {} must be a regular file, and no pipe or device, since the header of a \
             MAT file is rewritten as it grows",
            path.display()
        )));
    }
    Ok(())
}

/// The files that the run reads, and those that the options checked so far write.
struct PathsInUse {
    files: Vec<FileInUse>,
    /// The option that writes to standard output.
    printing_option: Option<&'static str>,
}

struct FileInUse {
    canonical_path: PathBuf,
    /// What the file is, in the words of an error.
    role: &'static str,
}

impl PathsInUse {
    fn new(inputs: &[PathBuf]) -> Self {
        let files = inputs.iter().map(|input| FileInUse {
            canonical_path: paths::canonical(input),
            role: "an input of the run",
        });
        Self {
            files: files.collect(),
            printing_option: None,
        }
    }

    /// The destination of `option`, if that is given. It is an error if the path is in use.
    fn add(&mut self, option: &'static str, path: Option<&Path>) -> Outcome<Option<Destination>> {
        let Some(path) = path else { return Ok(None) };
        if is_standard_output(path) {
            if let Some(other) = self.printing_option {
                return Err(Failure::input(format!(
                    "{other} and {option} cannot both go to standard output"
                )));
            }
            self.printing_option = Some(option);
            return Ok(Some(Destination::StandardOutput));
        }

        let canonical_path = paths::canonical(path);
        // A device such as /dev/null has no content to lose, and may be named twice.
        let can_be_overwritten =
            !is_pipe_or_device(&paths::absolute(path)) && !canonical_path.is_dir();
        for file in &self.files {
            if can_be_overwritten && paths::are_same(&file.canonical_path, &canonical_path) {
                return Err(Failure::input(format!(
                    "{option} {} would overwrite {}",
                    path.display(),
                    file.role
                )));
            }
        }
        self.files.push(FileInUse {
            canonical_path,
            role: option,
        });
        Ok(Some(Destination::File {
            given: path.to_owned(),
            absolute: paths::absolute(path),
        }))
    }
}

pub(crate) fn is_standard_output(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1"]
        .iter()
        .any(|name| path == Path::new(name))
}

/// Where a file is to go.
#[derive(Clone)]
pub(crate) enum Destination {
    StandardOutput,
    File {
        /// The path as the user wrote it, for messages.
        given: PathBuf,
        /// The path to open, since an FMU may change the working folder before then.
        absolute: PathBuf,
    },
}

impl Destination {
    /// Opens the file and leaves its content alone. Its path is added to `created` if it is new.
    fn open(self, created: &mut Vec<PathBuf>) -> Outcome<Opened> {
        let Self::File { given, absolute } = self else {
            return Ok(Opened::StandardOutput);
        };
        let is_new = !absolute.exists();
        let file = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(&absolute)
            .map_err(|error| Failure::unwritable(&given, &error))?;
        if is_new {
            created.push(absolute);
        }
        Ok(Opened::File { given, file })
    }
}

/// A destination that can be written, and still has its old content.
enum Opened {
    StandardOutput,
    File { given: PathBuf, file: File },
}

impl Opened {
    /// Empties the file.
    fn into_sink(self, standard_output: &mut Option<Box<dyn Write + Send>>) -> Outcome<Sink> {
        let Self::File { given, file } = self else {
            let writer = standard_output
                .take()
                .expect("`Files::check` gives standard output to one file at most");
            return Ok(Sink {
                name: "to standard output".into(),
                writer: Writer::StandardOutput(writer),
            });
        };
        // A pipe or a device has no length to set.
        if file.metadata().is_ok_and(|metadata| metadata.is_file()) {
            file.set_len(0)
                .map_err(|error| Failure::unwritable(&given, &error))?;
        }
        Ok(Sink {
            name: given.display().to_string(),
            writer: Writer::File(file),
        })
    }
}

/// An open file or standard output, whose errors name it.
pub(crate) struct Sink {
    name: String,
    writer: Writer,
}

enum Writer {
    StandardOutput(Box<dyn Write + Send>),
    File(File),
}

impl Writer {
    fn as_write(&mut self) -> &mut dyn Write {
        match self {
            Self::StandardOutput(output) => output,
            Self::File(file) => file,
        }
    }
}

impl Sink {
    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot write {}: {error}", self.name))
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.writer.as_write().write(bytes);
        written.map_err(|error| self.named(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        let flushed = self.writer.as_write().flush();
        flushed.map_err(|error| self.named(error))
    }
}

impl Seek for Sink {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        let reached = match &mut self.writer {
            Writer::StandardOutput(_) => Err(io::ErrorKind::NotSeekable.into()),
            Writer::File(file) => file.seek(position),
        };
        reached.map_err(|error| self.named(error))
    }
}
