//! A real RTI, through `shim.cc`.

use std::collections::VecDeque;
use std::ffi::{c_int, c_void};
use std::io::Write;
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use crate::{Advance, Callback, Error, Joining, LogicalTime, Result, Rti, Update};

const LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/shim.library"));
pub(crate) const IS_BUILT: bool = !LIBRARY.is_empty();
/// How long the RTI may take to confirm a service.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Clone, Copy)]
enum Service {
    Connect,
    Create,
    Join,
    EnableRegulation,
    DisableRegulation,
    EnableConstraint,
    Publish,
    Subscribe,
    Reserve,
    Register,
    Update,
    RegisterPoint,
    AchievePoint,
    NextMessage,
    AdvanceTime,
    Evoke,
    Resign,
    Abandon,
}

const FAILED: c_int = 0;
const DISCOVERED: c_int = 1;
const REFLECTED: c_int = 2;
const REMOVED: c_int = 3;
const GRANTED: c_int = 4;
const ANNOUNCED: c_int = 5;
const SYNCHRONIZED: c_int = 6;
const REGULATING: c_int = 7;
const CONSTRAINED: c_int = 8;
const RESERVED: c_int = 9;
const TAKEN: c_int = 10;
const LOST: c_int = 11;

#[repr(C)]
struct Bytes(*const u8, usize);

type News = (c_int, Vec<Vec<u8>>);
type Listener = unsafe extern "C" fn(*mut c_void, c_int, *const Bytes, usize);

#[derive(Clone, Copy)]
struct Functions {
    new: unsafe extern "C" fn() -> *mut c_void,
    delete: unsafe extern "C" fn(*mut c_void),
    serve: unsafe extern "C" fn(*mut c_void, c_int, *const Bytes, usize, Listener, *mut c_void),
}

fn temporary(content: &[u8], suffix: &str) -> std::io::Result<tempfile::TempPath> {
    let mut file = tempfile::Builder::new().suffix(suffix).tempfile()?;
    file.write_all(content).map(|()| file.into_temp_path())
}

fn load() -> std::result::Result<Functions, Box<dyn std::error::Error>> {
    let path = temporary(LIBRARY, std::env::consts::DLL_SUFFIX)?;
    // SAFETY: the library is `shim.cc`, whose functions have these types. It is never unloaded.
    unsafe {
        let library = Box::leak(Box::new(libloading::Library::new(path.as_os_str())?));
        Ok(Functions {
            new: *library.get("mecsyco_new")?,
            delete: *library.get("mecsyco_delete")?,
            serve: *library.get("mecsyco_serve")?,
        })
    }
}

/// # Safety
///
/// `context` is a `Vec<News>` that nothing else uses, and `parts` are `count` valid slices.
unsafe extern "C" fn listen(context: *mut c_void, news: c_int, parts: *const Bytes, count: usize) {
    // SAFETY: as above. The data of a C++ string is never null.
    unsafe {
        let parts = (0..count)
            .map(|index| &*parts.add(index))
            .map(|part| std::slice::from_raw_parts(part.0, part.1).to_vec());
        (*context.cast::<Vec<News>>()).push((news, parts.collect()));
    }
}

struct Ambassador {
    functions: Functions,
    federate: *mut c_void,
    address: String,
    has_integer_time: bool,
    has_joined: bool,
    news: VecDeque<News>,
}

// SAFETY: callbacks are evoked, so the RTI enters the federate only during our calls, which need `&mut`.
unsafe impl Send for Ambassador {}

pub(crate) fn connect(address: &str) -> Result<Box<dyn Rti>> {
    static FUNCTIONS: OnceLock<Result<Functions>> = OnceLock::new();
    let unloadable = |error: Box<dyn std::error::Error>| {
        let cause = error
            .source()
            .map_or(error.to_string(), ToString::to_string);
        Error::new(format!("cannot load the libraries of the RTI: {cause}"))
    };
    let functions = FUNCTIONS
        .get_or_init(|| load().map_err(unloadable))
        .clone()?;
    // SAFETY: it takes nothing.
    let federate = unsafe { (functions.new)() };
    let (address, news) = (address.to_owned(), VecDeque::new());
    let mut ambassador = Ambassador {
        functions,
        federate,
        address,
        has_integer_time: false,
        has_joined: false,
        news,
    };
    let connected = ambassador.call(Service::Connect, &[ambassador.address.clone().as_bytes()]);
    connected.map_err(|error| {
        Error::new(format!(
            "no RTI answers at `{}`; start it first ({error})",
            ambassador.address
        ))
    })?;
    Ok(Box::new(ambassador))
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

fn encode(time: LogicalTime) -> [u8; 8] {
    match time {
        LogicalTime::Integer(time) => time.to_be_bytes(),
        LogicalTime::Float(time) => time.to_be_bytes(),
    }
}

impl Ambassador {
    fn call(&mut self, service: Service, parts: &[&[u8]]) -> Result<()> {
        let parts: Vec<_> = parts
            .iter()
            .map(|part| Bytes(part.as_ptr(), part.len()))
            .collect();
        let mut news = Vec::<News>::new();
        // SAFETY: the federate lives until `drop`, and the shim keeps no pointer beyond the call.
        unsafe {
            (self.functions.serve)(
                self.federate,
                service as c_int,
                parts.as_ptr(),
                parts.len(),
                listen,
                (&raw mut news).cast(),
            )
        };
        for (kind, parts) in news {
            match (kind, parts.as_slice()) {
                (FAILED, [exception, message]) => {
                    return Err(self.failure(&text(exception), text(message).trim()));
                }
                (LOST, [cause]) => return Err(self.failure("NotConnected", &text(cause))),
                _ => self.news.push_back((kind, parts)),
            }
        }
        Ok(())
    }

    /// `exception` is the name of a type as the compiler mangles it.
    fn failure(&mut self, exception: &str, message: &str) -> Error {
        let name = exception.split_once("rti1516e").map(|(_, rest)| {
            rest.trim_start_matches(char::is_numeric)
                .trim_end_matches('E')
        });
        Error::new(match name.unwrap_or(exception) {
            "" => message.to_owned(),
            "NotConnected" if std::mem::take(&mut self.has_joined) => {
                format!("the RTI at `{}` has gone away ({message})", self.address)
            }
            name if message.contains(name) => message.trim_start_matches("rti1516e::").to_owned(),
            name => format!("{name}: {message}"),
        })
    }

    fn evoke(&mut self, patience: Duration) -> Result<()> {
        self.call(
            Service::Evoke,
            &[patience.as_millis().min(100_000).to_string().as_bytes()],
        )
    }

    /// Waits for one of some confirmations, and leaves other callbacks for later.
    fn confirmation(&mut self, kinds: &[c_int]) -> Result<News> {
        let started = Instant::now();
        while started.elapsed() < PATIENCE {
            let place = self.news.iter().position(|(kind, _)| kinds.contains(kind));
            if let Some(news) = place.and_then(|place| self.news.remove(place)) {
                return Ok(news);
            }
            self.evoke(Duration::from_millis(100))?;
        }
        Err(Error::new(format!(
            "the RTI at `{}` does not answer",
            self.address
        )))
    }

    fn time(&self, bytes: &[u8]) -> Result<LogicalTime> {
        let bytes = bytes.try_into().map_err(|_| {
            Error::new("the federation's time is neither HLAfloat64Time nor HLAinteger64Time")
        })?;
        Ok(if self.has_integer_time {
            LogicalTime::Integer(i64::from_be_bytes(bytes))
        } else {
            LogicalTime::Float(f64::from_be_bytes(bytes))
        })
    }

    fn declare(&mut self, service: Service, class: &str, attributes: &[&str]) -> Result<()> {
        self.call(
            service,
            &[class]
                .iter()
                .chain(attributes)
                .map(|name| name.as_bytes())
                .collect::<Vec<_>>(),
        )
    }
}

fn taken(what: &str, name: &str) -> Error {
    Error::new(format!("the {what} name `{name}` is already taken"))
}

impl Rti for Ambassador {
    fn join(&mut self, joining: &Joining<'_>) -> Result<()> {
        // OpenRTI fails if two threads create a federation at once.
        static JOINING: Mutex<()> = Mutex::new(());
        let _turn = JOINING.lock();
        self.has_integer_time = joining.has_integer_time;
        let fom = temporary(joining.fom.to_xml().as_bytes(), ".xml")
            .map_err(|error| Error::new(format!("cannot write the FOM: {error}")))?;
        let time = if joining.has_integer_time {
            "HLAinteger64Time"
        } else {
            "HLAfloat64Time"
        };
        self.call(
            Service::Create,
            &[
                joining.federation.as_bytes(),
                fom.as_os_str().as_encoded_bytes(),
                time.as_bytes(),
            ],
        )?;
        self.call(Service::Join, &[joining.federate.as_bytes()])
            .map_err(|error| {
                let is_taken = ["FederateNameAlreadyInUse", "FederateAlreadyExecutionMember"]
                    .iter()
                    .any(|name| error.to_string().contains(name));
                if is_taken {
                    taken("federate", joining.federate)
                } else {
                    error
                }
            })?;
        self.has_joined = true;
        Ok(())
    }

    fn enable_regulation(&mut self, lookahead: LogicalTime) -> Result<LogicalTime> {
        self.call(Service::EnableRegulation, &[&encode(lookahead)])?;
        let (_, parts) = self.confirmation(&[REGULATING])?;
        self.time(&parts.concat())
    }

    fn disable_regulation(&mut self) -> Result<()> {
        self.call(Service::DisableRegulation, &[])
    }

    fn enable_constraint(&mut self) -> Result<()> {
        self.call(Service::EnableConstraint, &[])?;
        self.confirmation(&[CONSTRAINED]).map(drop)
    }

    fn publish(&mut self, class: &str, attributes: &[&str]) -> Result<()> {
        self.declare(Service::Publish, class, attributes)
    }

    fn subscribe(&mut self, class: &str, attributes: &[&str]) -> Result<()> {
        self.declare(Service::Subscribe, class, attributes)
    }

    fn register(&mut self, class: &str, object: &str) -> Result<()> {
        self.call(Service::Reserve, &[object.as_bytes()])?;
        match self.confirmation(&[RESERVED, TAKEN])? {
            (TAKEN, _) => Err(taken("object", object)),
            _ => self.call(Service::Register, &[class.as_bytes(), object.as_bytes()]),
        }
    }

    fn update(&mut self, update: &Update) -> Result<()> {
        let time = update.time.map_or(Vec::new(), |time| encode(time).into());
        self.call(
            Service::Update,
            &[
                update.object.as_bytes(),
                update.attribute.as_bytes(),
                &update.payload,
                &update.tag,
                &time,
            ],
        )
    }

    fn register_point(&mut self, label: &str) -> Result<()> {
        self.call(Service::RegisterPoint, &[label.as_bytes()])
    }

    fn achieve_point(&mut self, label: &str) -> Result<()> {
        self.call(Service::AchievePoint, &[label.as_bytes()])
    }

    fn request(&mut self, advance: Advance, time: LogicalTime) -> Result<()> {
        self.call(
            if advance == Advance::Time {
                Service::AdvanceTime
            } else {
                Service::NextMessage
            },
            &[&encode(time)],
        )
    }

    fn callback(&mut self, patience: Duration) -> Result<Option<Callback>> {
        // An evocation may end with a callback that is of no interest here.
        let started = Instant::now();
        while self.news.is_empty() {
            self.evoke(patience.saturating_sub(started.elapsed()))?;
            if started.elapsed() >= patience {
                break;
            }
        }
        let Some((kind, parts)) = self.news.pop_front() else {
            return Ok(None);
        };
        Ok(match (kind, parts.as_slice()) {
            (DISCOVERED, [class, object]) => Some(Callback::Discovered {
                class: text(class),
                object: text(object),
            }),
            (REFLECTED, [object, attribute, payload, tag, time]) => {
                let time = (!time.is_empty()).then(|| self.time(time)).transpose()?;
                Some(Callback::Reflected(Update {
                    tag: tag.clone(),
                    ..Update::new(&text(object), &text(attribute), payload.clone(), time)
                }))
            }
            (REMOVED, [object]) => Some(Callback::Removed(text(object))),
            (GRANTED, [time]) => Some(Callback::Granted(self.time(time)?)),
            (ANNOUNCED, [label]) => Some(Callback::Announced(text(label))),
            (SYNCHRONIZED, [label]) => Some(Callback::Synchronized(text(label))),
            _ => None,
        })
    }

    fn resign(&mut self) -> Result<()> {
        self.call(Service::Resign, &[])
            .map(|()| self.has_joined = false)
    }
}

impl Drop for Ambassador {
    fn drop(&mut self) {
        if self.has_joined {
            let _ = self.call(Service::Abandon, &[]);
        }
        // SAFETY: it came from `new`, and is not used again.
        unsafe { (self.functions.delete)(self.federate) };
    }
}
