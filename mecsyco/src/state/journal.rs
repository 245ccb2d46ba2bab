//! The inputs that a stepped run was given, from which it can be replayed.
//!
//! A controller may set inputs for millions of steps, and save and restore at each. So the entries go
//! to a log that only grows, most of which lies in a temporary file, and each entry points back to the
//! one before it. A journal is then just a place in that log: it is copied in no time, and journals
//! that branch off after a restore share their past.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex};

use devdess::{Time, Value};
use serde::{Deserialize, Serialize};

use crate::sync::lock;
use crate::wire::WireValue;
use crate::{Error, Result};

/// The log keeps this much in memory, so a short run never touches the disk.
const BYTES_IN_MEMORY: usize = 1 << 18;

/// One value for one input, as the user gave it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Assignment {
    pub(crate) name: Arc<str>,
    pub(crate) value: WireValue,
}

impl Assignment {
    pub(crate) fn new(name: &Arc<str>, value: &Value) -> Self {
        Self {
            name: Arc::clone(name),
            value: value.into(),
        }
    }
}

/// Inputs that arrived together.
#[derive(Serialize, Deserialize)]
pub(crate) struct Batch {
    pub(crate) time: Time,
    pub(crate) assignments: Vec<Assignment>,
}

/// A batch in the log. `A` is a slice when it is written, and a vector when it is read.
#[derive(Serialize, Deserialize)]
struct Entry<A> {
    /// The offset of the entry before it.
    previous: Option<u64>,
    time: Time,
    assignments: A,
}

#[derive(Clone, Default)]
pub(crate) struct Journal {
    last: Option<Place>,
}

#[derive(Clone)]
struct Place {
    log: Arc<Mutex<Log>>,
    offset: u64,
}

impl Journal {
    pub(crate) fn is_empty(&self) -> bool {
        self.last.is_none()
    }

    pub(crate) fn append(&mut self, time: Time, assignments: &[Assignment]) {
        let entry = Entry {
            previous: self.last.as_ref().map(|place| place.offset),
            time,
            assignments,
        };
        let place = self.last.get_or_insert_with(|| Place {
            log: Arc::default(),
            offset: 0,
        });
        place.offset = lock(&place.log).append(&entry);
    }

    /// The batches, from the first to the last.
    pub(crate) fn batches(&self) -> Result<Vec<Batch>> {
        let Some(last) = &self.last else {
            return Ok(Vec::new());
        };
        let unreadable = |cause: &dyn std::fmt::Display| {
            Error::system(format!("cannot read back the inputs of the run: {cause}"))
        };
        let bytes = lock(&last.log).read_all();
        let bytes = bytes.map_err(|error| unreadable(&error))?;
        let mut batches = Vec::new();
        let mut next = Some(last.offset);
        while let Some(offset) = next {
            let rest = bytes.get(offset as usize..).unwrap_or_default();
            let entry: Entry<Vec<Assignment>> =
                postcard::from_bytes(rest).map_err(|error| unreadable(&error))?;
            next = entry.previous;
            batches.push(Batch {
                time: entry.time,
                assignments: entry.assignments,
            });
        }
        batches.reverse();
        Ok(batches)
    }
}

/// Bytes that are only added to. The older ones are in a file that has no name, and so goes by itself.
#[derive(Default)]
struct Log {
    file: Option<File>,
    bytes_in_file: u64,
    recent: Vec<u8>,
    /// The file could not be made or written, so the rest stays in memory.
    is_file_closed: bool,
}

impl Log {
    /// Returns the offset of the entry.
    fn append(&mut self, entry: &Entry<&[Assignment]>) -> u64 {
        if self.recent.len() > BYTES_IN_MEMORY && !self.is_file_closed {
            self.is_file_closed = self.move_to_file().is_err();
        }
        let offset = self.bytes_in_file + self.recent.len() as u64;
        // Writing plain data to memory cannot fail.
        let recent = std::mem::take(&mut self.recent);
        self.recent = postcard::to_extend(entry, recent).unwrap_or_default();
        offset
    }

    fn move_to_file(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile()?),
        };
        file.seek(SeekFrom::Start(self.bytes_in_file))?;
        file.write_all(&self.recent)?;
        self.bytes_in_file += self.recent.len() as u64;
        self.recent.clear();
        Ok(())
    }

    fn read_all(&mut self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if let Some(file) = &mut self.file {
            file.rewind()?;
            file.take(self.bytes_in_file).read_to_end(&mut bytes)?;
        }
        bytes.extend_from_slice(&self.recent);
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn append(journal: &mut Journal, ticks: std::ops::Range<i64>) {
        for tick in ticks {
            let assignment = Assignment::new(&"u".into(), &Value::Integer(-tick));
            journal.append(Time::from_ticks(tick), &[assignment]);
        }
    }

    fn ticks(journal: &Journal) -> Vec<i64> {
        let mut ticks = Vec::new();
        for mut batch in journal.batches().unwrap() {
            let tick = batch.time.ticks();
            let value = batch.assignments.remove(0).value;
            assert_eq!(Value::from(value), Value::Integer(-tick));
            ticks.push(tick);
        }
        ticks
    }

    #[test]
    fn branches_share_their_past_and_little_of_it_stays_in_memory() {
        let mut trunk = Journal::default();
        append(&mut trunk, 0..50_000);
        let mut branch = trunk.clone();
        append(&mut trunk, 50_000..100_000);
        assert_eq!(ticks(&branch), Vec::from_iter(0..50_000));
        append(&mut branch, 200_000..250_000);

        assert_eq!(ticks(&trunk), Vec::from_iter(0..100_000));
        let expected: Vec<_> = (0..50_000).chain(200_000..250_000).collect();
        assert_eq!(ticks(&branch), expected);
        let log = lock(&trunk.last.as_ref().unwrap().log);
        assert!(log.recent.len() < BYTES_IN_MEMORY + 100);
    }
}
