//! Text for people: messages on standard error, and listings on standard output.

use std::io::{self, Write};
use std::sync::OnceLock;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::failure::{Failure, Outcome};

/// The progress bar, once it is shown. It is hidden while a message is printed.
static PROGRESS_BAR: OnceLock<ProgressBar> = OnceLock::new();
/// Work that is shorter than this shows no progress bar.
pub(crate) const QUIET_START: Duration = Duration::from_millis(300);
/// The number of positions that the progress bar can take.
const BAR_LENGTH: u64 = 10_000;

/// A longer cell does not widen its column, since one long name would push all the others apart.
const MAX_COLUMN_WIDTH: usize = 48;

/// Shows the progress bar, at `fraction` of its length.
pub(crate) fn show_progress(fraction: f64, message: String) {
    let position = (fraction * BAR_LENGTH as f64) as u64;
    let bar = PROGRESS_BAR.get_or_init(|| {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left")
            .unwrap_or(ProgressStyle::default_bar());
        let bar = ProgressBar::new(BAR_LENGTH).with_style(style);
        // What was done before the bar appeared must not count as done in no time.
        bar.set_position(position);
        bar.reset_eta();
        bar
    });
    bar.set_message(message);
    bar.set_position(position);
}

pub(crate) fn clear_progress_bar() {
    if let Some(bar) = PROGRESS_BAR.get() {
        bar.finish_and_clear();
    }
}

/// Whether a character from a file could steer the terminal.
fn needs_escape(character: char) -> bool {
    character.is_control() && character != '\n'
}

/// The text with its control characters spelled out.
fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        if needs_escape(character) {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

/// Prints `label: message` on standard error.
pub(crate) fn tell(label: &str, message: &str) {
    let indented = message.replace('\n', "\n  ");
    let line = printable(&format!("{label}: {indented}\n"));
    // Nothing can be done about a standard error that is closed.
    let _ = match PROGRESS_BAR.get() {
        Some(bar) => bar.suspend(|| io::stderr().write_all(line.as_bytes())),
        None => io::stderr().write_all(line.as_bytes()),
    };
}

pub(crate) fn note(message: &str) {
    tell("note", message);
}

pub(crate) fn warn(message: &str) {
    tell("warning", message);
}

pub(crate) fn warn_all(messages: &[String]) {
    for message in messages {
        warn(message);
    }
}

pub(crate) fn report(failure: &Failure) {
    tell(failure.label(), failure.message());
}

pub(crate) fn print(text: &str) -> Outcome {
    print_to(&mut io::stdout(), text)
}

/// Prints to `output`, which is the standard output that the guard has kept from the FMUs.
pub(crate) fn print_to(output: &mut dyn Write, text: &str) -> Outcome {
    match write_and_flush(output, &printable(text)) {
        Ok(()) => Ok(()),
        // A reader that has seen enough, such as `head`, is no failure.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        Err(error) => Err(Failure::Simulation(format!(
            "cannot write to standard output: {error}"
        ))),
    }
}

pub(crate) fn write_and_flush(output: &mut dyn Write, text: &str) -> io::Result<()> {
    output.write_all(text.as_bytes())?;
    output.flush()
}

pub(crate) fn print_json(value: &serde_json::Value) -> Outcome {
    print_json_to(&mut io::stdout(), value)
}

pub(crate) fn print_json_to(output: &mut dyn Write, value: &serde_json::Value) -> Outcome {
    // `serde_json` escapes only the first 32 control characters. The others can stand only inside
    // strings, so JSON's own escape is valid for them, which that of `printable` would not be.
    let mut text = String::new();
    for character in format!("{value:#}\n").chars() {
        if needs_escape(character) {
            text += &format!("\\u{:04x}", u32::from(character));
        } else {
            text.push(character);
        }
    }
    print_to(output, &text)
}

/// Rows of cells as indented lines, with the columns aligned. An empty column takes no room.
pub(crate) fn table(rows: &[impl AsRef<[String]>]) -> String {
    let mut widths = Vec::new();
    for row in rows {
        let row = row.as_ref();
        widths.resize(widths.len().max(row.len()), 0);
        for (cell, width) in row.iter().zip(&mut widths) {
            let length = cell.chars().count();
            if length <= MAX_COLUMN_WIDTH {
                *width = length.max(*width);
            }
        }
    }

    let mut text = String::new();
    for row in rows {
        let mut line = String::new();
        for (cell, &width) in row.as_ref().iter().zip(&widths) {
            if width > 0 || !cell.is_empty() {
                line += &format!("  {:width$}", cell.replace('\n', " "));
            }
        }
        text += line.trim_end();
        text.push('\n');
    }
    text
}

/// A table with a row for each of the first `limit` items, and a line that counts the rest.
pub(crate) fn short_table<T, const N: usize>(
    items: &[T],
    limit: usize,
    row: impl Fn(&T) -> [String; N],
) -> String {
    let rows: Vec<_> = items.iter().take(limit).map(row).collect();
    table(&rows) + &rows_left_out(items.len(), limit)
}

/// The last line of a table that shows at most `limit` of `total` rows. It is empty if all fit.
pub(crate) fn rows_left_out(total: usize, limit: usize) -> String {
    if total > limit {
        format!("  and {} more\n", total - limit)
    } else {
        String::new()
    }
}

/// A count and its noun, such as "1 row" or "12,000 rows".
pub(crate) fn count(number: u64, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", indicatif::HumanCount(number))
}

/// A list of names. One of more than eight is cut to six, followed by a count of the rest.
pub(crate) fn some_of(names: &[String]) -> String {
    if names.len() <= 8 {
        return names.join(", ");
    }
    let (shown, rest) = names.split_at(6);
    format!("{} and {} more", shown.join(", "), rest.len())
}

/// The number with at most `digits` significant decimal digits.
pub(crate) fn rounded(number: f64, digits: usize) -> f64 {
    let decimals = digits - 1;
    format!("{number:.decimals$e}").parse().unwrap_or(number)
}
