//! Finds and runs the system's programs: compilers and Wine. No shell is ever involved.

use std::env::{self, consts::EXE_SUFFIX};
use std::ffi::OsStr;
use std::io::{self, BufRead, BufReader, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use crate::children::ChildGuard;
use crate::{Error, Result};

/// How much of a failed program's output an error shows.
const MAX_LINES: usize = 12;
const MAX_LINE_LENGTH: usize = 300;

/// The absolute path of a program, which is looked for on the search path unless it names a folder.
pub(crate) fn find(program: impl AsRef<OsStr>) -> Option<PathBuf> {
    let mut name = program.as_ref().to_owned();
    if Path::new(&name).extension().is_none() {
        name.push(EXE_SUFFIX);
    }
    let name = PathBuf::from(name);
    let found = if name.components().count() > 1 {
        Some(name).filter(|path| is_program(path))
    } else {
        let folders = env::var_os("PATH")?;
        let mut candidates = env::split_paths(&folders).map(|folder| folder.join(&name));
        candidates.find(|path| is_program(path))
    };
    std::path::absolute(found?).ok()
}

fn is_program(path: &Path) -> bool {
    let Ok(metadata) = path.metadata() else {
        return false;
    };
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::mode(&metadata) & 0o111 == 0 {
        return false;
    }
    metadata.is_file()
}

/// Runs `command` in `folder`, where it also keeps its temporary files. The error has the first
/// lines of its output, and the command.
pub(crate) fn run(mut command: Command, folder: &Path, timeout: Duration) -> Result<()> {
    command.current_dir(folder).env("TMPDIR", folder);
    let shown = shown(&command);
    let cause = match run_and_listen(command, folder, timeout) {
        Ok((Some(status), _)) if status.success() => return Ok(()),
        Ok((Some(status), lines)) if lines.is_empty() => format!("it has ended with {status}"),
        Ok((Some(_), lines)) => lines.join("\n"),
        Ok((None, _)) => format!("it has not ended within {} s", timeout.as_secs()),
        Err(error) => format!("it cannot be run: {error}"),
    };
    Err(Error::bad_file(format!(
        "{cause}\nThe command was: {shown}"
    )))
}

fn run_and_listen(
    mut command: Command,
    folder: &Path,
    timeout: Duration,
) -> io::Result<(Option<ExitStatus>, Vec<String>)> {
    // Unlike a pipe, a file needs no reader while the program runs.
    let mut output = tempfile::tempfile_in(folder)?;
    command.stdin(Stdio::null());
    command.stdout(output.try_clone()?);
    command.stderr(output.try_clone()?);
    let status = ChildGuard::spawn(command)?.wait(timeout);
    output.rewind()?;
    let mut lines = Vec::new();
    for line in BufReader::new(output).split(b'\n') {
        if lines.len() == MAX_LINES {
            lines.push("...".to_owned());
            break;
        }
        let line = line?;
        let text = String::from_utf8_lossy(&line);
        lines.push(text.trim_end().chars().take(MAX_LINE_LENGTH).collect());
    }
    Ok((status, lines))
}

/// The command as it would be typed into a POSIX shell, so that pasting it there runs nothing else.
fn shown(command: &Command) -> String {
    let mut words = Vec::new();
    for word in [command.get_program()]
        .into_iter()
        .chain(command.get_args())
    {
        let word = word.to_string_lossy();
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-_./=,+:".contains(letter);
        if !word.is_empty() && word.chars().all(is_plain) {
            words.push(word.into_owned());
        } else {
            words.push(format!("'{}'", word.replace('\'', r"'\''")));
        }
    }
    words.join(" ")
}
