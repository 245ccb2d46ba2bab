//! The Wine prefix of one FMU, with its `wineserver`. The user's own prefix is never touched.
//!
//! Making a prefix takes many seconds, so one in the cache is the template of all others. Each has
//! a copy of its registry and a link to its drive C. Wine runs one `wineserver` for each prefix, and
//! a shared one would have to outlive the run that has started it. This way it is our child.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, io};

use tempfile::TempDir;

use super::Installation;
use crate::cache::Entry;
use crate::children::ChildGuard;
use crate::log::Teller;
use crate::{Error, Result, Severity, tools};

/// Wine would offer to download the first two, and the third writes to the user's menus.
const NEVER_STARTED: &str = "mscoree,mshtml=;winemenubuilder.exe=d";
/// Wine's desktop, services and debugger, which take a second to start and would outlive the run.
const NOT_FOR_FMUS: &str = "services.exe,explorer.exe,winedbg.exe,wineboot.exe,conhost.exe=d";

const REGISTRY: [&str; 3] = ["system.reg", "user.reg", "userdef.reg"];
const SETUP_TIMEOUT: Duration = Duration::from_secs(600);
const START_TIMEOUT: Duration = Duration::from_secs(60);
const END_TIMEOUT: Duration = Duration::from_secs(5);

/// A prefix that is ready to run programs. Dropping it ends them, and removes it.
pub(crate) struct Prefix {
    /// This comes before `folder` so that it is dropped first.
    _wineserver: Wineserver,
    folder: TempDir,
    wine: PathBuf,
    server: PathBuf,
}

impl Prefix {
    /// Makes one below `parent`.
    pub(crate) fn new(wine: &Installation, parent: &Path, tell: Teller<'_>) -> Result<Self> {
        let server = wine.server()?;
        let template = template(wine, parent, tell)?;
        let folder = private_folder(parent)?;
        let prefix = folder.path().join("prefix");
        copy_template(&template, &prefix).map_err(|error| {
            let template = template.display();
            Error::bad_file(format!("cannot copy Wine's files from {template}: {error}"))
        })?;
        Ok(Self {
            _wineserver: Wineserver::start(wine, &prefix, folder.path())?,
            folder,
            wine: wine.wine.clone(),
            server,
        })
    }

    /// A folder for temporary files.
    pub(super) fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// The command that starts the program which loads a DLL.
    pub(super) fn server_command(&self) -> Command {
        let mut command = command(&self.wine, &self.folder().join("prefix"), self.folder());
        command.env(
            "WINEDLLOVERRIDES",
            format!("{NEVER_STARTED};{NOT_FOR_FMUS}"),
        );
        // These messages are the only place where Wine names a missing DLL.
        command.env("WINEDEBUG", "-all,err+module");
        command.arg(&self.server);
        command
    }
}

fn private_folder(parent: &Path) -> Result<TempDir> {
    TempDir::with_prefix_in("wine", parent)
        .map_err(|error| Error::bad_file(format!("cannot write to {}: {error}", parent.display())))
}

fn command(program: &Path, prefix: &Path, temporary: &Path) -> Command {
    let mut command = Command::new(program);
    command.env("WINEPREFIX", prefix);
    // Debian's Wine keeps its socket in one of these, and would leave its folder behind.
    command
        .env("TMPDIR", temporary)
        .env_remove("XDG_RUNTIME_DIR");
    command.env("WINEDEBUG", "-all");
    command.env("WINEDLLOVERRIDES", NEVER_STARTED);
    // The user's language must not turn an FMU's decimal points into commas.
    command.env("LC_ALL", "C.UTF-8");
    // A dialog would wait for ever. Without a display it fails at once.
    command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY");
    command.env_remove("WINEARCH");
    command
}

/// The prefix in the cache, which is made if it is not there.
fn template(wine: &Installation, parent: &Path, tell: Teller<'_>) -> Result<PathBuf> {
    let entry = Entry::new("wine", &wine.key())?;
    if let Some(claim) = entry.claim()? {
        let text = format!(
            "setting up Wine in {}; this happens only once",
            entry.path().display()
        );
        tell(Severity::Info, &text);
        let temporary = private_folder(parent)?;
        let wineserver = Wineserver::start(wine, claim.folder(), temporary.path())?;
        let mut boot = command(&wine.wine, claim.folder(), temporary.path());
        boot.args(["wineboot", "--init"]);
        tools::run(boot, temporary.path(), SETUP_TIMEOUT)
            .map_err(|error| Error::bad_file(format!("Wine cannot be set up:\n{error}")))?;
        wineserver.finish();
        if !REGISTRY
            .iter()
            .all(|name| claim.folder().join(name).is_file())
        {
            return Err(Error::bad_file(
                "Wine cannot be set up: it has written no registry",
            ));
        }
        claim.publish()?;
    }
    Ok(entry.path().to_owned())
}

fn copy_template(template: &Path, prefix: &Path) -> io::Result<()> {
    let drives = prefix.join("dosdevices");
    fs::create_dir_all(&drives)?;
    for name in REGISTRY {
        fs::copy(template.join(name), prefix.join(name))?;
    }
    fs::write(prefix.join(".update-timestamp"), "disable\n")?;
    link(&template.join("drive_c"), &prefix.join("drive_c"))?;
    link(Path::new("../drive_c"), &drives.join("c:"))?;
    link(Path::new("/"), &drives.join("z:"))
}

#[cfg(unix)]
fn link(target: &Path, name: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, name)
}

#[cfg(not(unix))]
fn link(_target: &Path, _name: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// The process that plays the kernel of Windows for one prefix.
struct Wineserver {
    child: ChildGuard,
    /// Where its socket is. Outside Debian that is below `/tmp`, whatever `TMPDIR` says.
    socket_folder: PathBuf,
}

impl Wineserver {
    fn start(wine: &Installation, prefix: &Path, temporary: &Path) -> Result<Self> {
        let failure = |cause: String| {
            Error::bad_file(format!(
                "{} does not start: {cause}",
                wine.wineserver.display()
            ))
        };
        let mut command = command(&wine.wineserver, prefix, temporary);
        command.args(["--foreground", "--persistent"]);
        command.stdin(Stdio::null()).stdout(Stdio::null());
        command.current_dir(temporary);
        let mut child = ChildGuard::spawn(command).map_err(|error| failure(error.to_string()))?;

        // A program that came before the socket would start a `wineserver` of its own.
        let started = Instant::now();
        loop {
            if let Ok(folder) = fs::read_link(working_folder(&child))
                && folder.join("socket").exists()
            {
                return Ok(Self {
                    child,
                    socket_folder: folder,
                });
            }
            if let Some(status) = child.wait(Duration::from_millis(1)) {
                return Err(failure(format!("it has ended with {status}")));
            }
            if started.elapsed() > START_TIMEOUT {
                return Err(failure("it has made no socket".to_owned()));
            }
        }
    }

    /// Makes it end all programs of its prefix, also those that an FMU has started, and then itself.
    fn interrupt(&self) {
        #[cfg(unix)]
        // SAFETY: it takes no pointer, and the id stays our child's until that is waited for.
        unsafe {
            libc::kill(self.child.id() as libc::pid_t, libc::SIGINT)
        };
    }

    /// Waits for its own end, at which it writes the registry.
    fn finish(mut self) {
        self.interrupt();
        self.child.wait(SETUP_TIMEOUT);
    }

    fn is_listening(&self) -> bool {
        // The real path may be too long for a socket.
        #[cfg(unix)]
        return std::os::unix::net::UnixStream::connect(working_folder(&self.child).join("socket"))
            .is_ok();
        #[cfg(not(unix))]
        false
    }
}

impl Drop for Wineserver {
    fn drop(&mut self) {
        if self.child.wait(Duration::ZERO).is_none() {
            self.interrupt();
            // It closes its socket once it has ended the programs, and would then linger for half a second.
            let started = Instant::now();
            while self.is_listening() && started.elapsed() < END_TIMEOUT {
                std::thread::sleep(Duration::from_millis(1));
            }
        }
        for name in ["socket", "lock"] {
            let _ = fs::remove_file(self.socket_folder.join(name));
        }
        let _ = fs::remove_dir(&self.socket_folder);
    }
}

/// A `wineserver` works in the folder of its socket.
fn working_folder(child: &ChildGuard) -> PathBuf {
    format!("/proc/{}/cwd", child.id()).into()
}
