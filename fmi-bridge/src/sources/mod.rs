//! Compiles an FMU that brings its C sources, and keeps the binary in the user's cache.

mod build_description;
mod compiler;
mod includes;
mod open_modelica;
mod plan;

use std::env::consts::{ARCH, OS};
use std::fs;
use std::path::Path;

use compiler::Compiler;
use plan::Plan;

use crate::cache::{Entry, Key};
use crate::log::Teller;
use crate::package::Package;
use crate::{Error, Interface, ModelDescription, Result, Severity, platform};

/// The folder of an FMU that holds its sources.
const SOURCES: &str = "sources/";
/// The name of the one file in an entry of the cache.
const BINARY: &str = "binary";
/// Raise this when the same plan, headers and options are made to give another binary.
const REVISION: &str = "1";

/// How the binary of one interface is made from an FMU's sources.
pub(crate) struct Build {
    plan: Plan,
    /// The folders of the FMU that the compiler sees.
    folders: Vec<String>,
    key: Key,
}

impl Build {
    /// Returns `None` if the FMU has no C sources. It starts no program, and writes nothing.
    pub(crate) fn of(
        package: &Package,
        description: &ModelDescription,
        interface: &Interface,
    ) -> Result<Option<Self>> {
        let Some(plan) = Plan::of(package, description, interface)? else {
            return Ok(None);
        };
        let mut folders = vec![SOURCES.to_owned()];
        if !plan.libraries.is_empty() {
            folders.extend(
                platform::folders()
                    .iter()
                    .map(|it| format!("binaries/{it}/")),
            );
        }

        // The compiler itself is left out, since a binary stays good when that is updated or removed.
        let mut key = Key::default();
        key.add(format!("{REVISION} {ARCH} {OS} {}", c_library_version()));
        key.add(format!("{plan:?} {:?}", compiler::settings()));
        for (_, text) in includes::HEADERS {
            key.add(text);
        }
        for folder in &folders {
            package.add_to_key(folder, &mut key)?;
        }
        Ok(Some(Self { plan, folders, key }))
    }

    fn entry(&self) -> Result<Entry> {
        Entry::new("fmu", &self.key)
    }

    pub(crate) fn is_cached(&self) -> bool {
        self.entry().is_ok_and(|entry| entry.exists())
    }

    /// Says what to install if it can be neither found in the cache nor compiled.
    pub(crate) fn check_compiler(&self) -> Result<()> {
        if !self.is_cached() {
            Compiler::find()?;
        }
        Ok(())
    }

    /// The entry that marks a failure with the present compiler.
    fn failure_entry(&self) -> Result<Entry> {
        let mut key = self.key.clone();
        key.add_installed(Compiler::find()?.program());
        Entry::new("failed", &key)
    }

    pub(crate) fn has_failed_before(&self) -> bool {
        !self.is_cached() && self.failure_entry().is_ok_and(|entry| entry.exists())
    }

    /// Spares later runs, which have another way, the time of failing again.
    pub(crate) fn note_failure(&self, error: &Error) {
        if let Ok(entry) = self.failure_entry()
            && let Ok(Some(claim)) = entry.claim()
        {
            let _ = claim.publish_file("error.txt", error.to_string().as_bytes());
        }
    }

    /// The content of the binary, from the cache, or else compiled in a folder below `parent`.
    pub(crate) fn binary(
        &self,
        package: &Package,
        parent: &Path,
        tell: Teller<'_>,
    ) -> Result<Vec<u8>> {
        let warn_of = |error: &Error| {
            let text = format!("its binary is not kept for later runs: {error}");
            tell(Severity::Warning, &text);
        };
        let entry = match self.entry() {
            Ok(entry) => entry,
            Err(error) => {
                warn_of(&error);
                return self.compile(package, parent, tell);
            }
        };
        match entry.claim() {
            Ok(None) => read_binary(entry.path()),
            Ok(Some(claim)) => {
                let binary = self.compile(package, parent, tell)?;
                if let Err(error) = claim.publish_file(BINARY, &binary) {
                    warn_of(&error);
                }
                Ok(binary)
            }
            Err(error) => {
                warn_of(&error);
                self.compile(package, parent, tell)
            }
        }
    }

    fn compile(&self, package: &Package, parent: &Path, tell: Teller<'_>) -> Result<Vec<u8>> {
        let compiler = Compiler::find()?;
        let program = compiler.program().display();
        let text = format!("compiling its sources with {program}; this happens only once");
        tell(Severity::Info, &text);

        let cannot_write =
            |error| Error::bad_file(format!("cannot compile in {}: {error}", parent.display()));
        let folder = tempfile::tempdir_in(parent).map_err(cannot_write)?;
        for name in &self.folders {
            package.extract(name, folder.path())?;
        }
        let names = package.names_below(SOURCES);
        includes::write(folder.path(), &names).map_err(cannot_write)?;
        match compiler.build(&self.plan, folder.path()) {
            Ok(binary) => fs::read(binary).map_err(cannot_write),
            Err(error) => Err(Error::bad_file(format!(
                "its sources do not compile:\n{error}"
            ))),
        }
    }
}

fn read_binary(entry: &Path) -> Result<Vec<u8>> {
    fs::read(entry.join(BINARY)).map_err(|error| {
        let entry = entry.display();
        Error::bad_file(format!("cannot read the cache: {error}; remove {entry}"))
    })
}

/// Machines may share a home folder, and a binary for a newer C library does not load with an older one.
fn c_library_version() -> String {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the function returns a constant C string.
    return unsafe { crate::text::from_c(libc::gnu_get_libc_version()) };
    #[cfg(not(all(target_os = "linux", target_env = "gnu")))]
    String::new()
}
