//! Finds what a system refers to, in its package or on the disk. Nothing is ever downloaded.

use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use fmi_bridge::Fmu;
use tempfile::TempDir;

use crate::settings::Origin;
use crate::{Error, Result, Scenario};

const MAX_XML_MEBIBYTES: u64 = 256;
const MAX_PACKAGES: usize = 1000;

#[derive(Clone)]
pub(super) struct Location {
    pub(super) path: PathBuf,
    /// For messages. It differs inside a package, which it shows as a folder.
    shown: Arc<Path>,
    /// The folder that its package was unpacked to, and where the package lies.
    package: Option<Arc<(PathBuf, Location)>>,
}

impl Location {
    pub(super) fn of(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            shown: path.into(),
            package: None,
        }
    }

    pub(super) fn origin(&self, line: usize) -> Origin {
        Origin::new(&self.shown, line)
    }

    pub(super) fn shown(&self) -> std::path::Display<'_> {
        self.shown.display()
    }

    /// The same for every way to name one file.
    pub(super) fn identity(&self) -> PathBuf {
        self.path
            .canonicalize()
            .unwrap_or_else(|_| self.path.clone())
    }

    fn parent(&self) -> Self {
        match &self.package {
            Some(package) if package.0 == self.path => package.1.parent(),
            _ => {
                let up = |path: &Path| match path.components().next_back() {
                    Some(Component::Normal(_)) => path.parent().unwrap_or(path).to_owned(),
                    _ => path.join(".."),
                };
                Self {
                    path: up(&self.path),
                    shown: up(&self.shown).into(),
                    package: self.package.clone(),
                }
            }
        }
    }

    /// A path below this folder.
    pub(super) fn join(&self, relative: &str) -> Self {
        relative
            .split('/')
            .fold(self.clone(), |place, part| match part {
                "" | "." => place,
                ".." => place.parent(),
                _ => Self {
                    path: entry(&place.path, part),
                    shown: place.shown.join(part).into(),
                    package: place.package,
                },
            })
    }

    pub(super) fn sibling(&self, name: &str) -> Self {
        self.parent().join(name)
    }
}

/// A system from Windows may have a name in the wrong letter case.
fn entry(folder: &Path, name: &str) -> PathBuf {
    let (exact, wanted) = (folder.join(name), name.to_lowercase());
    if exact.exists() {
        return exact;
    }
    let entries = folder
        .join(".")
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.file_name());
    entries
        .filter(|other| other.to_string_lossy().to_lowercase() == wanted)
        .min()
        .map_or(exact, |other| folder.join(other))
}

/// What a URI names.
pub(super) struct Source {
    pub(super) location: Location,
    pub(super) fragment: Option<String>,
    /// It is an FMU that libcosim would run in a process of its own.
    pub(super) is_isolated: bool,
}

impl Source {
    /// `folder` is what a relative one starts from.
    pub(super) fn resolve(uri: &str, folder: &Location, origin: &Origin) -> Result<Self> {
        let proxied = ["proxyfmu://localhost?file=", "proxyfmu://localhost/?file="]
            .iter()
            .find_map(|start| uri.strip_prefix(start));
        let reference = proxied.unwrap_or(uri).trim().replace('\\', "/");
        let (reference, fragment) = reference
            .split_once('#')
            .map_or((&*reference, None), |(before, after)| (before, Some(after)));
        let scheme = reference.split_once(':').filter(|(scheme, _)| {
            scheme.len() > 1
                && scheme
                    .chars()
                    .all(|letter| letter.is_ascii_alphanumeric() || "+-.".contains(letter))
        });
        let path = match scheme {
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("file") => Some(
                ["//localhost/", "///"]
                    .iter()
                    .find(|host| rest.starts_with(**host))
                    .map_or(rest, |host| &rest[host.len() - 1..]),
            ),
            Some(_) => None,
            None => Some(reference),
        };
        let decode = |text: &str| {
            percent_encoding::percent_decode_str(text)
                .decode_utf8_lossy()
                .replace('\\', "/")
        };
        let path = path.map(decode).filter(|path| !path.starts_with("//")).ok_or_else(|| {
            origin.error(format!("the source `{uri}` is not a local file, and mecsyco downloads nothing; put a copy beside the system, and name that"))
        })?;
        let has_drive = |path: &str| path.as_bytes().get(1) == Some(&b':');
        let location = match path.strip_prefix('/') {
            Some(rest) if has_drive(rest) => Location::of(Path::new(rest)),
            _ if path.starts_with('/') || has_drive(&path) => Location::of(Path::new(&path)),
            _ => folder.join(&path),
        };
        if !(location.path.is_file() || location.path.is_dir()) {
            return Err(origin.error(format!(
                "the source `{uri}` is not there: {} is no file",
                location.shown.display()
            )));
        }
        Ok(Self {
            location,
            fragment: fragment.map(decode),
            is_isolated: proxied.is_some(),
        })
    }

    /// Likewise from the folder of a file. A fragment alone is one of that file.
    pub(super) fn beside(uri: &str, file: &Location, origin: &Origin) -> Result<Self> {
        let base = if uri.trim().starts_with('#') {
            file.clone()
        } else {
            file.parent()
        };
        Self::resolve(uri, &base, origin)
    }
}

pub(super) struct Files {
    scratch: PathBuf,
    unpacked: HashMap<PathBuf, Arc<TempDir>>,
    fmus: HashMap<PathBuf, Fmu>,
    read: Vec<PathBuf>,
}

impl Files {
    pub(super) fn new(scratch: Option<&Path>) -> Self {
        Self {
            scratch: scratch.map_or_else(std::env::temp_dir, PathBuf::from),
            unpacked: HashMap::new(),
            fmus: HashMap::new(),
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
        let problem = |cause: String| archive.origin(0).error(cause.replace("not an FMU: ", ""));
        if archive.path.is_dir() {
            return Ok(archive.clone());
        }
        if !self.unpacked.contains_key(&archive.identity()) {
            if self.unpacked.len() == MAX_PACKAGES {
                return Err(problem(format!(
                    "the system has more than {MAX_PACKAGES} packages, which is the limit"
                )));
            }
            let folder = self.new_folder().map_err(|error| {
                problem(format!(
                    "cannot unpack it into {}: {error}",
                    self.scratch.display()
                ))
            })?;
            fmi_bridge::unpack_archive(&archive.path, folder.path())
                .map_err(|error| problem(error.to_string()))?;
            self.unpacked.insert(archive.identity(), Arc::new(folder));
            self.read.push(archive.path.clone());
        }
        let path = self.unpacked[&archive.identity()].path().to_owned();
        Ok(Location {
            package: Some(Arc::new((path.clone(), archive.clone()))),
            path,
            shown: Arc::clone(&archive.shown),
        })
    }

    pub(super) fn text(&mut self, file: &Location) -> Result<String> {
        let problem = |cause: &dyn std::fmt::Display| file.origin(0).error(cause);
        let size = file
            .path
            .metadata()
            .ok()
            .filter(|found| found.is_file())
            .ok_or_else(|| problem(&"no such file"))?
            .len();
        if size > MAX_XML_MEBIBYTES << 20 {
            return Err(problem(&format_args!(
                "it is larger than {MAX_XML_MEBIBYTES} MiB, which is the limit"
            )));
        }
        let bytes = std::fs::read(&file.path)
            .map_err(|error| problem(&format_args!("cannot read it: {error}")))?;
        self.read.extend(
            (file.package.is_none() && !self.read.contains(&file.path)).then(|| file.path.clone()),
        );
        Ok(mecsyco_xml::with_prefixes_declared(
            mecsyco_xml::decode(&bytes).into_owned(),
        ))
    }

    pub(super) fn fmu(&mut self, file: &Location, origin: &Origin) -> Result<Fmu> {
        if let Some(fmu) = self.fmus.get(&file.path) {
            return Ok(fmu.clone());
        }
        let shown = |error: fmi_bridge::Error| {
            error
                .to_string()
                .replace(&*file.path.to_string_lossy(), &file.shown.to_string_lossy())
        };
        let fmu = Fmu::open(&file.path).map_err(|error| -> Error { origin.error(shown(error)) })?;
        Ok(self.fmus.entry(file.path.clone()).or_insert(fmu).clone())
    }

    pub(super) fn hand_over(self, scenario: &mut Scenario) {
        scenario.files = self.read;
        scenario.unpacked = self.unpacked.into_values().collect();
    }
}
