//! Finds Wine and the MinGW compiler, without starting either.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use crate::cache::{Entry, Key};
use crate::{Error, Result, tools};

/// Names the `wine` program.
const VARIABLE: &str = "MECSYCO_WINE";
const SERVER_SOURCE: &str = include_str!("server.c");
const SERVER: &str = "server.exe";
/// Generated models put large arrays on the stack, so this gives them twice the 8 MiB of Linux.
const SERVER_OPTIONS: [&str; 6] = [
    "-O2",
    "-Wall",
    "-municode",
    "-static",
    "-s",
    "-Wl,--stack,16777216",
];

/// Whether a Windows binary is for 64 or 32 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    Bits64,
    Bits32,
}

impl Width {
    /// Reads it from the first bytes of a DLL. Returns `None` if that is none, or not for x86.
    pub(crate) fn of_dll(head: &[u8]) -> Option<Self> {
        // The DOS header has, at 0x3c, the place of the signature, after which comes the machine.
        let place = u32::from_le_bytes(*head.strip_prefix(b"MZ")?.get(0x3a..)?.first_chunk()?);
        let header = head.get(place as usize..)?.strip_prefix(b"PE\0\0")?;
        match u16::from_le_bytes(*header.first_chunk()?) {
            0x8664 => Some(Self::Bits64),
            0x14c => Some(Self::Bits32),
            _ => None,
        }
    }

    fn processor(self) -> &'static str {
        match self {
            Self::Bits64 => "x86_64",
            Self::Bits32 => "i686",
        }
    }
}

/// A Wine that can run binaries of one width.
pub(crate) struct Installation {
    pub(super) wine: PathBuf,
    pub(super) wineserver: PathBuf,
    width: Width,
}

impl Installation {
    /// The error says what to install.
    pub(crate) fn find(width: Width) -> Result<Self> {
        if !cfg!(all(target_os = "linux", target_arch = "x86_64")) {
            return Err(Error::bad_file(
                "a Windows binary is run under Wine only on Linux for x86-64",
            ));
        }
        let wine = match env::var_os(VARIABLE).filter(|name| !name.is_empty()) {
            Some(name) => tools::find(&name).ok_or_else(|| {
                let name = name.display();
                let advice =
                    format!("install Wine: {VARIABLE} names `{name}`, which is no program");
                Error::bad_file(format!("to run its Windows binary, {advice}"))
            })?,
            None => ["wine", "wine64"]
                .into_iter()
                .find_map(tools::find)
                .ok_or_else(|| lacking(width, "Wine and MinGW"))?,
        };
        let beside = tools::find(wine.with_file_name("wineserver"));
        let wineserver = beside.or_else(|| tools::find("wineserver"));
        let found = Self {
            wine,
            wineserver: wineserver.ok_or_else(|| lacking(width, "Wine's wineserver"))?,
            width,
        };
        if width == Width::Bits32 && found.core_library("i386").is_none() {
            return Err(lacking(width, "a 32-bit Wine"));
        }
        if !found.server_entry()?.exists() {
            found.compiler()?;
        }
        Ok(found)
    }

    /// Wine's `ntdll.dll` for a processor, in the places where distributions and Wine's own builds put it.
    fn core_library(&self, processor: &str) -> Option<PathBuf> {
        let program = self.wine.canonicalize().ok()?;
        let multiarch = format!("lib/{processor}-linux-gnu");
        // The program is in `bin`, or in `lib/wine`.
        for root in program.ancestors().skip(2).take(2) {
            for libraries in [&multiarch, "lib", "lib64", "lib32"] {
                let file = root.join(format!("{libraries}/wine/{processor}-windows/ntdll.dll"));
                if file.is_file() {
                    return Some(file);
                }
            }
        }
        None
    }

    /// Changes when Wine is updated, or gains its 32-bit half.
    pub(super) fn key(&self) -> Key {
        let mut key = Key::default();
        key.add_installed(&self.wine);
        for library in ["x86_64", "i386"]
            .into_iter()
            .filter_map(|it| self.core_library(it))
        {
            key.add_installed(&library);
        }
        key
    }

    fn compiler(&self) -> Result<PathBuf> {
        let name = format!("{}-w64-mingw32-gcc", self.width.processor());
        tools::find(name).ok_or_else(|| lacking(self.width, "MinGW"))
    }

    fn server_entry(&self) -> Result<Entry> {
        let mut key = Key::default();
        key.add(self.width.processor());
        key.add(SERVER_OPTIONS.join(" "));
        key.add(SERVER_SOURCE);
        Entry::new("server", &key)
    }

    /// The program that loads a DLL, which is compiled if the cache lacks it.
    pub(super) fn server(&self) -> Result<PathBuf> {
        let entry = self.server_entry()?;
        if let Some(claim) = entry.claim()? {
            self.compile_server(claim.folder()).map_err(|error| {
                Error::bad_file(format!(
                    "the program that loads a DLL does not compile:\n{error}"
                ))
            })?;
            claim.publish()?;
        }
        Ok(entry.path().join(SERVER))
    }

    fn compile_server(&self, folder: &Path) -> Result<()> {
        let written = std::fs::write(folder.join("server.c"), SERVER_SOURCE);
        written.map_err(|error| Error::bad_file(format!("{}: {error}", folder.display())))?;
        let mut command = Command::new(self.compiler()?);
        command
            .args(SERVER_OPTIONS)
            .args(["server.c", "-o", SERVER]);
        tools::run(command, folder, Duration::MAX)
    }
}

fn lacking(width: Width, what: &str) -> Error {
    Error::bad_file(match width {
        Width::Bits64 => format!(
            "to run its Windows binary, install {what} (on Debian or Ubuntu: \
             apt install wine wine64 gcc-mingw-w64-x86-64-win32)"
        ),
        Width::Bits32 => format!(
            "to run its 32-bit Windows binary, install {what} (on Debian or Ubuntu: \
             dpkg --add-architecture i386, apt update, and apt install wine wine32:i386 gcc-mingw-w64-i686-win32)"
        ),
    })
}
