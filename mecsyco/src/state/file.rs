//! The file of a saved state.
//!
//! | Bytes | Content |
//! |---|---|
//! | 14 | `mecsyco state` and a line break |
//! | 4 | The version of the format, lowest byte first |
//! | any | [`Content`], in the postcard encoding |
//! | 4 | The CRC-32 of all before, lowest byte first |

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use devdess::{Time, TimeScale};
use serde::{Deserialize, Serialize};

use super::journal::Batch;
use super::{Journal, Maker, NOT_PORTABLE, Signature, Snapshot, State, Untold};
use crate::{Error, Result};

const MAGIC: &[u8] = b"mecsyco state\n";
/// Users keep these files. A change to `Content`, or to a type in it, needs a new version, and a
/// reader for each old one. `tests/released/states` has files of each version.
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Content {
    time: Time,
    /// The seconds in a tick.
    resolution: f64,
    expected_span: Option<f64>,
    signature: Arc<Signature>,
    batches: Vec<Batch>,
    untold: Untold,
    /// The encoded states of the models, or the reason why there are none.
    snapshot: std::result::Result<Arc<[u8]>, String>,
}

impl State {
    /// Writes it to a file. Whatever goes wrong, `path` holds either all of it or what it held before.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let unwritable = |cause: &dyn std::fmt::Display| {
            let message = format!("{}: cannot write it: {cause}", path.display());
            Error::system(message).in_file(path, None)
        };
        let bytes = encode(&self.content()?).map_err(|error| unwritable(&error))?;
        replace_file(path, &bytes).map_err(|error| unwritable(&error))
    }

    /// Reads what [`write`](Self::write) wrote, in this release or an earlier one.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let content = read_content(path).map_err(|cause| Error::bad_file(path, cause))?;
        let scale = TimeScale::new(content.resolution);
        let scale = scale.ok_or_else(|| Error::bad_file(path, DAMAGED))?;
        let mut journal = Journal::default();
        for batch in &content.batches {
            journal.append(batch.time, &batch.assignments);
        }
        Ok(Self {
            time: content.time,
            scale,
            expected_span: content.expected_span,
            maker: Maker::File {
                path: path.to_owned(),
                signature: content.signature,
            },
            journal,
            untold: content.untold,
            snapshot: match content.snapshot {
                Ok(bytes) => Snapshot::Encoded(bytes),
                Err(reason) => Snapshot::Missing { reason },
            },
        })
    }

    fn content(&self) -> Result<Content> {
        let snapshot = match &self.snapshot {
            Snapshot::InMemory { states, .. } if states.coordinator.is_portable() => {
                let bytes = postcard::to_allocvec(&**states).map_err(Error::system)?;
                Ok(bytes.into())
            }
            Snapshot::InMemory { .. } => Err(NOT_PORTABLE.to_owned()),
            Snapshot::Encoded(bytes) => Ok(Arc::clone(bytes)),
            Snapshot::Missing { reason } => Err(reason.clone()),
        };
        Ok(Content {
            time: self.time,
            resolution: self.scale.resolution(),
            expected_span: self.expected_span,
            signature: self.signature_for_file(),
            batches: self.journal.batches()?,
            untold: self.untold,
            snapshot,
        })
    }
}

fn encode(content: &Content) -> postcard::Result<Vec<u8>> {
    let header = [MAGIC, &FORMAT.to_le_bytes()].concat();
    let mut bytes = postcard::to_extend(content, header)?;
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    Ok(bytes)
}

const DAMAGED: &str = "the saved state is damaged or incomplete";

/// The error says what is wrong with the file.
fn read_content(path: &Path) -> std::result::Result<Content, String> {
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => "no such file".to_owned(),
        _ => format!("cannot read it: {error}"),
    };
    // The start is checked first, so that a wrong file is not read whole.
    let mut file = File::open(path).map_err(unreadable)?;
    let mut bytes = Vec::new();
    let mut start = Read::by_ref(&mut file).take(MAGIC.len() as u64);
    start.read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes != MAGIC {
        return Err("it is not a state that mecsyco has saved".to_owned());
    }
    file.read_to_end(&mut bytes).map_err(unreadable)?;

    let (checked, checksum) = bytes.split_last_chunk().ok_or(DAMAGED)?;
    if crc32fast::hash(checked) != u32::from_le_bytes(*checksum) {
        return Err(DAMAGED.to_owned());
    }
    let after_magic = checked.get(MAGIC.len()..).ok_or(DAMAGED)?;
    let (format, body) = after_magic.split_first_chunk().ok_or(DAMAGED)?;
    let format = u32::from_le_bytes(*format);
    if format != FORMAT {
        return Err(format!(
            "the state has the format {format}, and this version of mecsyco reads {FORMAT}; use \
             a newer one"
        ));
    }
    match postcard::take_from_bytes(body) {
        Ok((content, [])) => Ok(content),
        _ => Err(DAMAGED.to_owned()),
    }
}

/// Writes a file beside `path`, and gives it that name once it is whole and on the disk.
fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // Renaming would replace a symbolic link or a device, and not what it leads to.
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    if path.exists() && !path.is_file() {
        return Err(io::Error::other("it is not an ordinary file"));
    }
    #[cfg_attr(not(unix), allow(unused_mut))]
    let mut builder = tempfile::Builder::new();
    // As for any new file, the user's umask decides who may read it.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let folder = path.parent().unwrap_or(&path);
    if !folder.is_dir() {
        return Err(io::Error::other("its folder does not exist"));
    }
    let mut file = builder.tempfile_in(folder)?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(&path)?;
    Ok(())
}
