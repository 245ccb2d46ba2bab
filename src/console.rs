//! Text for people: messages on standard error, and listings on standard output.

use std::io::{self, Write};
use std::sync::OnceLock;

use indicatif::ProgressBar;

use crate::failure::{Failure, Outcome};

/// The progress bar, which must step aside for each message.
pub(crate) static PROGRESS: OnceLock<ProgressBar> = OnceLock::new();

/// The text with its control characters spelled out, so that no file can steer the terminal.
pub(crate) fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for letter in text.chars() {
        if letter.is_control() && letter != '\n' {
            safe.extend(letter.escape_default())
        } else {
            safe.push(letter)
        }
    }
    safe
}

pub(crate) fn tell(label: &str, message: &str) {
    let line = printable(&format!("{label}: {}\n", message.replace('\n', "\n  ")));
    // Nothing can be done about a standard error that is closed.
    let write = || drop(io::stderr().write_all(line.as_bytes()));
    PROGRESS.get().map_or_else(write, |bar| bar.suspend(write));
}

pub(crate) fn warn(message: &str) {
    tell("warning", message);
}

pub(crate) fn print(text: &str) -> Outcome {
    print_to(&mut io::stdout(), text)
}

/// A reader that has seen enough, such as `head`, is no failure.
pub(crate) fn print_to(output: &mut dyn Write, text: &str) -> Outcome {
    match output
        .write_all(printable(text).as_bytes())
        .and_then(|()| output.flush())
    {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::Simulation(
            format!("cannot write to standard output: {error}"),
        )),
        _ => Ok(()),
    }
}

pub(crate) fn print_json(value: &serde_json::Value) -> Outcome {
    print_json_to(&mut io::stdout(), value)
}

pub(crate) fn print_json_to(output: &mut dyn Write, value: &serde_json::Value) -> Outcome {
    // JSON escapes the first 32 control characters itself, and the others may only stand in strings.
    let text: String = format!("{value:#}\n")
        .chars()
        .fold(String::new(), |mut text, letter| {
            if letter.is_control() && letter != '\n' {
                text += &format!("\\u{:04x}", u32::from(letter))
            } else {
                text.push(letter)
            }
            text
        });
    print_to(output, &text)
}

/// Rows of cells as indented lines, with the columns aligned.
pub(crate) fn table<const N: usize>(rows: &[[String; N]]) -> String {
    // One long name should not push all the others apart.
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .filter(|&width| width <= 48)
            .max()
            .unwrap_or(0)
    };
    let widths: [usize; N] = std::array::from_fn(width);
    let line = |row: &[String; N]| {
        let cells = row
            .iter()
            .zip(widths)
            .filter(|(cell, width)| *width > 0 || !cell.is_empty());
        let line: String = cells
            .map(|(cell, width)| format!("  {:width$}", cell.replace('\n', " ")))
            .collect();
        format!("{}\n", line.trim_end())
    };
    rows.iter().map(line).collect()
}

/// A count and its noun, such as "1 row" or "12,000 rows".
pub(crate) fn count(number: u64, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        indicatif::HumanCount(number),
        if number == 1 { "" } else { "s" }
    )
}

/// The first few of some names.
pub(crate) fn some_of(names: &[String]) -> String {
    match names.len() {
        ..=8 => names.join(", "),
        all => format!("{} and {} more", names[..6].join(", "), all - 6),
    }
}
