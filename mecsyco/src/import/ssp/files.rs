//! Finds what a system refers to, in its package or on the disk. Nothing is ever downloaded.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use fmi_bridge::Fmu;
use tempfile::TempDir;

use crate::scenario::FileCache;
use crate::settings::Origin;
use crate::table::InputTable;
use crate::{Error, Result, Scenario};

const MAX_XML_MEBIBYTES: u64 = 256;
const MAX_PACKAGES: usize = 1000;

/// How libcosim's URI of an FMU begins if the FMU is to run in a process of its own.
const PROXY_PREFIXES: [&str; 2] = ["proxyfmu://localhost?file=", "proxyfmu://localhost/?file="];

/// A file or a folder, on the disk or in an unpacked package.
#[derive(Clone)]
pub(super) struct Location {
    pub(super) path: PathBuf,
    /// The path for messages. It shows a package as a folder, as in `plant.ssp/resources/a.fmu`.
    shown: Arc<Path>,
    package: Option<Arc<Package>>,
}

/// An archive that has been unpacked.
struct Package {
    folder: PathBuf,
    archive: Location,
}

impl Location {
    pub(super) fn of(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            shown: path.into(),
            package: None,
        }
    }

    /// The whole file, as the origin of a setting or a warning.
    pub(super) fn origin(&self) -> Origin {
        Origin::new(&self.shown, 0)
    }

    /// An error about the whole file.
    pub(super) fn error(&self, cause: impl Display) -> Error {
        Error::bad_file(&self.shown, cause)
    }

    pub(super) fn shown(&self) -> &Path {
        &self.shown
    }

    /// The same for every way to name one file.
    pub(super) fn identity(&self) -> PathBuf {
        self.path
            .canonicalize()
            .unwrap_or_else(|_| self.path.clone())
    }

    fn parent(&self) -> Self {
        // One step up from the top of a package is the folder that holds its archive.
        if let Some(package) = &self.package
            && package.folder == self.path
        {
            return package.archive.parent();
        }
        Self {
            path: parent_folder(&self.path),
            shown: parent_folder(&self.shown).into(),
            package: self.package.clone(),
        }
    }

    fn child(&self, name: &str) -> Self {
        Self {
            path: entry_in_any_case(&self.path, name),
            shown: self.shown.join(name).into(),
            package: self.package.clone(),
        }
    }

    /// Follows a relative path with forward slashes from this folder.
    pub(super) fn join(&self, relative: &str) -> Self {
        let mut location = self.clone();
        for part in relative.split('/') {
            match part {
                "" | "." => {}
                ".." => location = location.parent(),
                name => location = location.child(name),
            }
        }
        location
    }

    pub(super) fn sibling(&self, name: &str) -> Self {
        self.parent().join(name)
    }
}

fn parent_folder(path: &Path) -> PathBuf {
    match path.components().next_back() {
        Some(Component::Normal(_)) => path.parent().unwrap_or(path).to_owned(),
        // The path is empty, or ends in `.` or `..`, so there is no name to take off.
        _ => path.join(".."),
    }
}

/// The path of `name` in `folder`. A system from Windows may have it in the wrong letter case.
fn entry_in_any_case(folder: &Path, name: &str) -> PathBuf {
    let exact = folder.join(name);
    if exact.exists() {
        return exact;
    }
    // The dot makes an empty path the working folder.
    let Ok(entries) = folder.join(".").read_dir() else {
        return exact;
    };
    let wanted = name.to_lowercase();
    // Of several, the least is taken, since the order of a listing is not defined.
    let found = entries
        .flatten()
        .map(|entry| entry.file_name())
        .filter(|other| other.to_string_lossy().to_lowercase() == wanted)
        .min();
    match found {
        Some(other) => folder.join(other),
        None => exact,
    }
}

/// What a URI names.
pub(super) struct Resource {
    pub(super) location: Location,
    /// What follows a `#`: a description in a package, or the `id` of a system in a description.
    pub(super) fragment: Option<String>,
    /// It is an FMU that libcosim would run in a process of its own.
    pub(super) is_isolated: bool,
}

impl Resource {
    /// Finds the file or folder that `uri` names. A relative one starts from `folder`.
    pub(super) fn resolve(uri: &str, folder: &Location, origin: &Origin) -> Result<Self> {
        let proxied = PROXY_PREFIXES
            .iter()
            .find_map(|prefix| uri.strip_prefix(prefix));
        let reference = proxied.unwrap_or(uri).trim().replace('\\', "/");
        let (reference, fragment) = match reference.split_once('#') {
            Some((before, after)) => (before, Some(decode(after))),
            None => (reference.as_str(), None),
        };
        let Some(path) = local_path(reference) else {
            return Err(origin.error(format!(
                "the source `{uri}` is not a local file, and mecsyco downloads nothing; put a copy \
                 beside the system, and name that"
            )));
        };
        let location = match as_absolute(&path) {
            Some(absolute) => Location::of(absolute),
            None => folder.join(&path),
        };
        if !(location.path.is_file() || location.path.is_dir()) {
            return Err(origin.error(format!(
                "the source `{uri}` is not there: {} is no file",
                location.shown.display()
            )));
        }
        Ok(Self {
            location,
            fragment,
            is_isolated: proxied.is_some(),
        })
    }

    /// Likewise, starting from the folder of `file`. A URI that is only a fragment names `file` itself.
    pub(super) fn beside(uri: &str, file: &Location, origin: &Origin) -> Result<Self> {
        let base = if uri.trim().starts_with('#') {
            file.clone()
        } else {
            file.parent()
        };
        Self::resolve(uri, &base, origin)
    }
}

/// The path in a URI without a fragment, unless the URI names another machine.
fn local_path(reference: &str) -> Option<String> {
    let path = match split_scheme(reference) {
        None => reference,
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("file") => without_local_host(rest),
        Some(_) => return None,
    };
    let path = decode(path);
    // `//host/share` is a folder on the network.
    if path.starts_with("//") {
        None
    } else {
        Some(path)
    }
}

/// Splits `scheme:rest`. A single letter before the colon is a Windows drive, and no scheme.
fn split_scheme(reference: &str) -> Option<(&str, &str)> {
    let (scheme, rest) = reference.split_once(':')?;
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "+-.".contains(letter);
    if scheme.len() > 1 && scheme.chars().all(is_allowed) {
        Some((scheme, rest))
    } else {
        None
    }
}

/// Both `//localhost/a` and `///a` become `/a`.
fn without_local_host(text: &str) -> &str {
    for host in ["//localhost", "//"] {
        if let Some(path) = text.strip_prefix(host)
            && path.starts_with('/')
        {
            return path;
        }
    }
    text
}

/// Undoes the escapes of a URI, such as `%20`, and turns backslashes into slashes.
fn decode(text: &str) -> String {
    percent_encoding::percent_decode_str(text)
        .decode_utf8_lossy()
        .replace('\\', "/")
}

/// The path, if it is absolute on any platform.
fn as_absolute(path: &str) -> Option<&Path> {
    let has_drive = |path: &str| path.as_bytes().get(1) == Some(&b':');
    match path.strip_prefix('/') {
        // A URI has a slash before the drive, as in `file:///C:/models`.
        Some(rest) if has_drive(rest) => Some(Path::new(rest)),
        Some(_) => Some(Path::new(path)),
        None if has_drive(path) => Some(Path::new(path)),
        None => None,
    }
}

/// Reads and unpacks the files of one import.
pub(super) struct Files {
    /// The folder below which packages are unpacked.
    scratch: PathBuf,
    /// The temporary folders, by the archive or the one file that each holds.
    unpacked: HashMap<PathBuf, Arc<TempDir>>,
    /// The scenario's cache, where the planner finds the FMUs and tables again.
    cache: Arc<FileCache>,
    /// The user's files that were read, which a run must not overwrite.
    read: Vec<PathBuf>,
}

impl Files {
    pub(super) fn new(scratch: Option<&Path>, cache: Arc<FileCache>) -> Self {
        Self {
            scratch: scratch.map_or_else(std::env::temp_dir, PathBuf::from),
            unpacked: HashMap::new(),
            cache,
            read: Vec::new(),
        }
    }

    fn new_folder(&self) -> std::io::Result<TempDir> {
        let mut builder = tempfile::Builder::new();
        // Other users must neither read the models, nor swap one before it is loaded.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        builder
            .prefix("ssp")
            .tempdir_in(std::path::absolute(&self.scratch)?)
    }

    /// Writes a file that lasts as long as the unpacked packages do, and returns its path.
    pub(super) fn create(&mut self, name: &str, content: &[u8]) -> std::io::Result<PathBuf> {
        let folder = self.new_folder()?;
        let path = folder.path().join(name);
        std::fs::write(&path, content)?;
        self.unpacked.insert(path.clone(), Arc::new(folder));
        Ok(path)
    }

    /// The content of an archive, as a folder.
    pub(super) fn unpack(&mut self, archive: &Location) -> Result<Location> {
        if archive.path.is_dir() {
            return Ok(archive.clone());
        }
        let identity = archive.identity();
        if !self.unpacked.contains_key(&identity) {
            let folder = self.unpack_anew(archive)?;
            self.unpacked.insert(identity.clone(), Arc::new(folder));
            self.read.push(archive.path.clone());
        }
        let folder = self.unpacked[&identity].path();
        let package = Package {
            folder: folder.to_owned(),
            archive: archive.clone(),
        };
        Ok(Location {
            path: folder.to_owned(),
            shown: Arc::clone(&archive.shown),
            package: Some(Arc::new(package)),
        })
    }

    fn unpack_anew(&self, archive: &Location) -> Result<TempDir> {
        if self.unpacked.len() == MAX_PACKAGES {
            return Err(archive.error(format!(
                "the system has more than {MAX_PACKAGES} packages, which is the limit"
            )));
        }
        let folder = self.new_folder().map_err(|error| {
            let scratch = self.scratch.display();
            archive.error(format!("cannot unpack it into {scratch}: {error}"))
        })?;
        if let Err(error) = fmi_bridge::unpack_archive(&archive.path, folder.path()) {
            // The unpacking is shared with FMUs, and its messages take each archive for one.
            return Err(archive.error(error.to_string().replace("not an FMU: ", "")));
        }
        Ok(folder)
    }

    /// The text of an XML file.
    pub(super) fn text(&mut self, file: &Location) -> Result<String> {
        let size = match file.path.metadata() {
            Ok(metadata) if metadata.is_file() => metadata.len(),
            _ => return Err(file.error("no such file")),
        };
        if size > MAX_XML_MEBIBYTES << 20 {
            return Err(file.error(format!(
                "it is larger than {MAX_XML_MEBIBYTES} MiB, which is the limit"
            )));
        }
        let bytes = std::fs::read(&file.path)
            .map_err(|error| file.error(format!("cannot read it: {error}")))?;
        if file.package.is_none() && !self.read.contains(&file.path) {
            self.read.push(file.path.clone());
        }
        let text = mecsyco_xml::decode(&bytes).into_owned();
        Ok(mecsyco_xml::with_prefixes_declared(text))
    }

    /// Opens the FMU that the element at `origin` names.
    pub(super) fn fmu(&self, file: &Location, origin: &Origin) -> Result<Fmu> {
        self.cache.fmu(&file.path).map_err(|error| {
            // The user knows the package, and not the temporary folder that it was unpacked to.
            let path = file.path.to_string_lossy();
            let shown = file.shown.to_string_lossy();
            origin.wrap(error.reworded(|message| message.replace(&*path, &shown)))
        })
    }

    pub(super) fn tables(&self, file: &Location) -> Result<Vec<Arc<InputTable>>> {
        self.cache.tables(&file.path)
    }

    /// Tells `scenario` its files, and lets it keep the temporary folders alive.
    pub(super) fn hand_over(self, scenario: &mut Scenario) {
        scenario.files = self.read;
        scenario.unpacked = self.unpacked.into_values().collect();
    }
}
