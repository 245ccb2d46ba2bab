//! Chooses how an FMU runs here: by its own binary, else from its sources, else under Wine.

use std::env::consts::DLL_EXTENSION;
use std::fmt;
use std::path::Path;

use crate::package::{BinaryFile, Package};
use crate::sources::Build;
use crate::wine::{Installation, Width};
use crate::{Error, Interface, ModelDescription, Result, platform};

/// Lets the user insist on `sources` or on `wine`.
const VARIABLE: &str = "MECSYCO_RUN_FROM";
/// The folders of Windows binaries, the preferred ones first.
const WINDOWS_FOLDERS: [&str; 4] = ["win64", "x86_64-windows", "win32", "x86-windows"];
/// The header of a DLL begins within so many bytes.
const DLL_HEAD: u64 = 4096;

/// How an FMU would run on this machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// It has a binary for this platform.
    Binary,
    /// Its sources would be compiled first.
    Sources,
    /// The cache has the binary of its sources.
    CompiledSources,
    /// Its Windows binary would run under Wine.
    Wine,
}

impl fmt::Display for Way {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Binary => "from its binary",
            Self::Sources => "from its sources, which the first run compiles",
            Self::CompiledSources => "from its sources, which are compiled already",
            Self::Wine => "from its Windows binary, under Wine",
        })
    }
}

/// Where the code of one interface comes from.
pub(crate) enum Route {
    Binary(BinaryFile),
    Sources(Box<Build>),
    Wine(WindowsBinary),
}

pub(crate) struct WindowsBinary {
    pub(crate) file: BinaryFile,
    pub(crate) wine: Installation,
}

impl Route {
    pub(crate) fn way(&self) -> Way {
        match self {
            Self::Binary(_) => Way::Binary,
            Self::Sources(build) if build.is_cached() => Way::CompiledSources,
            Self::Sources(_) => Way::Sources,
            Self::Wine(_) => Way::Wine,
        }
    }
}

/// What an FMU offers for one interface. Looking at it starts no program, and writes nothing.
#[derive(Clone, Copy)]
pub(crate) struct Offer<'a> {
    pub(crate) package: &'a Package,
    pub(crate) files: &'a [BinaryFile],
    pub(crate) description: &'a ModelDescription,
    pub(crate) interface: &'a Interface,
}

impl Offer<'_> {
    /// The error says what to install.
    pub(crate) fn choose(self) -> Result<Route> {
        let lacks = |what| Error::bad_file(format!("it has no {what}, which {VARIABLE} asks for"));
        match insisted_on().as_str() {
            "" => self.choose_freely(),
            "sources" => Ok(Route::Sources(
                self.sources()?.ok_or_else(|| lacks("C sources"))?,
            )),
            "wine" => Ok(Route::Wine(
                self.windows()?.ok_or_else(|| lacks("Windows binary"))?,
            )),
            other => Err(Error::bad_file(format!(
                "{VARIABLE} is `{other}`, and must be `sources`, `wine` or empty"
            ))),
        }
    }

    fn choose_freely(self) -> Result<Route> {
        if let Some(file) = self.find_library(&platform::folders(), DLL_EXTENSION)? {
            return Ok(Route::Binary(file));
        }
        let mut obstacles = Vec::new();
        match self.sources() {
            Ok(Some(build)) => {
                if build.has_failed_before()
                    && let Some(binary) = self.fallback()
                {
                    return Ok(Route::Wine(binary));
                }
                return Ok(Route::Sources(build));
            }
            Ok(None) => {}
            Err(error) => obstacles.push(error),
        }
        match self.windows() {
            Ok(Some(binary)) => return Ok(Route::Wine(binary)),
            Ok(None) => {}
            Err(error) => obstacles.push(error),
        }
        Err(self.cannot_run(&obstacles))
    }

    fn sources(self) -> Result<Option<Box<Build>>> {
        let Some(build) = Build::of(self.package, self.description, self.interface)? else {
            return Ok(None);
        };
        build.check_compiler()?;
        Ok(Some(Box::new(build)))
    }

    /// The way that is left if its sources do not compile.
    pub(crate) fn fallback(self) -> Option<WindowsBinary> {
        self.windows().ok()?.filter(|_| insisted_on().is_empty())
    }

    /// Adds to the error of a compiler what would let the FMU run without its sources.
    pub(crate) fn with_advice(self, error: Error) -> Error {
        match self.windows() {
            Err(advice) => Error::bad_file(format!("{error}\nOr else, {advice}")),
            Ok(_) => error,
        }
    }

    fn windows(self) -> Result<Option<WindowsBinary>> {
        // There a binary that does not fit is one for another processor.
        if cfg!(windows) {
            return Ok(None);
        }
        for folder in WINDOWS_FOLDERS {
            let Some(file) = self.find_library(&[folder.to_owned()], "dll")? else {
                continue;
            };
            // Some exporters put a 32-bit binary into the folder for 64 bits.
            let path = file.path();
            let Some(width) = Width::of_dll(&self.package.read_start(&path, DLL_HEAD)?) else {
                return Err(Error::bad_file(format!(
                    "{path} is no Windows library for x86"
                )));
            };
            let wine = Installation::find(width)?;
            return Ok(Some(WindowsBinary { file, wine }));
        }
        Ok(None)
    }

    /// The interface's library among those in `folders`.
    fn find_library(self, folders: &[String], extension: &str) -> Result<Option<BinaryFile>> {
        let is_loadable = |file: &&BinaryFile| {
            let found = Path::new(&file.name).extension().unwrap_or_default();
            folders.contains(&file.platform) && found.eq_ignore_ascii_case(extension)
        };
        let loadable: Vec<_> = self.files.iter().filter(is_loadable).collect();

        // Some exporters put `lib` before the name, and some choose another name altogether.
        let expected = format!("{}.{extension}", self.interface.model_identifier);
        for name in [&expected, &format!("lib{expected}")] {
            if let Some(&file) = loadable
                .iter()
                .find(|it| it.name.eq_ignore_ascii_case(name))
            {
                return Ok(Some(file.clone()));
            }
        }
        match loadable.as_slice() {
            [] => Ok(None),
            [only] => Ok(Some((*only).clone())),
            [first, ..] => Err(Error::bad_file(format!(
                "binaries/{} has several libraries, and none is {expected}",
                first.platform
            ))),
        }
    }

    fn cannot_run(self, obstacles: &[Error]) -> Error {
        let has = match platforms(self.files).as_slice() {
            [] => "it has no binaries at all".to_owned(),
            platforms => format!("it has {}", platforms.join(", ")),
        };
        let wanted = platform::folders().join(" or ");
        let mut message = format!("no binary for this platform, {wanted}; {has}");
        if obstacles.is_empty() {
            message += &format!(". Export it again for {wanted}, or with its sources");
        }
        for obstacle in obstacles {
            message += &format!("\n- {obstacle}");
        }
        Error::bad_file(message)
    }
}

fn insisted_on() -> String {
    std::env::var(VARIABLE).unwrap_or_default()
}

/// The platforms for which there is a library among `files`.
pub(crate) fn platforms(files: &[BinaryFile]) -> Vec<String> {
    let mut platforms = Vec::new();
    for file in files {
        if platform::is_library(&file.name) && platforms.last() != Some(&file.platform) {
            platforms.push(file.platform.clone());
        }
    }
    platforms
}
