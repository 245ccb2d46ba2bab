//! The services on a real RTI, through `shim.cc`.

mod binding;

use std::collections::VecDeque;
use std::ffi::c_int;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use binding::{Ambassador, Notice, Service, kind, temporary_file};

use crate::{Advance, Callback, Error, Joining, LogicalTime, Result, Rti, Update};

pub(crate) const IS_BUILT: bool = !binding::LIBRARY.is_empty();
/// How long the RTI may take to confirm a service.
const CONFIRMATION_TIMEOUT: Duration = Duration::from_secs(60);
/// The shim reads the time of a wait as an `int`, so a longer wait is made of several.
const MAX_WAIT_MILLISECONDS: u128 = 100_000;

struct Connection {
    ambassador: Ambassador,
    address: String,
    has_integer_time: bool,
    has_joined: bool,
    /// The callbacks that have come and have not been handled.
    notices: VecDeque<Notice>,
}

pub(crate) fn connect(address: &str) -> Result<Box<dyn Rti>> {
    let mut connection = Connection {
        ambassador: Ambassador::new()?,
        address: address.to_owned(),
        has_integer_time: false,
        has_joined: false,
        notices: VecDeque::new(),
    };
    match connection.call(Service::Connect, &[address.as_bytes()]) {
        Ok(()) => Ok(Box::new(connection)),
        Err(error) => Err(Error::new(format!(
            "no RTI answers at `{address}`; start it first ({error})"
        ))),
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// Times cross the C interface in their standard encoding.
fn encode_time(time: LogicalTime) -> [u8; 8] {
    match time {
        LogicalTime::Integer(time) => time.to_be_bytes(),
        LogicalTime::Float(time) => time.to_be_bytes(),
    }
}

/// The plain name of an exception's type: `NotConnected` for `N8rti1516e12NotConnectedE`.
fn demangled(exception: &str) -> &str {
    match exception.split_once("rti1516e") {
        Some((_, rest)) => rest
            .trim_start_matches(char::is_numeric)
            .trim_end_matches('E'),
        None => exception,
    }
}

impl Connection {
    /// Calls a service, and queues the callbacks that come during the call.
    fn call(&mut self, service: Service, arguments: &[&[u8]]) -> Result<()> {
        for notice in self.ambassador.serve(service, arguments) {
            match (notice.kind, notice.parts.as_slice()) {
                (kind::FAILED, [exception, message]) => {
                    return Err(self.failure(demangled(&text(exception)), text(message).trim()));
                }
                (kind::LOST, [cause]) => return Err(self.failure("NotConnected", &text(cause))),
                _ => self.notices.push_back(notice),
            }
        }
        Ok(())
    }

    /// The error for an exception. The name of the exception is empty if the shim itself threw it.
    fn failure(&mut self, exception: &str, message: &str) -> Error {
        if exception.is_empty() {
            Error::new(message)
        } else if exception == "NotConnected" && self.has_joined {
            // There is no RTI left to resign from when the connection is dropped.
            self.has_joined = false;
            let address = &self.address;
            Error::new(format!("the RTI at `{address}` has gone away ({message})"))
        } else if message.contains(exception) {
            Error::new(message.trim_start_matches("rti1516e::"))
        } else {
            Error::new(format!("{exception}: {message}"))
        }
    }

    /// Lets the RTI make one callback, if it has one within `timeout`.
    fn evoke(&mut self, timeout: Duration) -> Result<()> {
        let milliseconds = timeout.as_millis().min(MAX_WAIT_MILLISECONDS);
        self.call(Service::Evoke, &[milliseconds.to_string().as_bytes()])
    }

    /// Waits for a notice of one of these kinds, and leaves other callbacks for later.
    fn await_confirmation(&mut self, kinds: &[c_int]) -> Result<Notice> {
        let started = Instant::now();
        while started.elapsed() < CONFIRMATION_TIMEOUT {
            let is_awaited = |notice: &Notice| kinds.contains(&notice.kind);
            if let Some(place) = self.notices.iter().position(is_awaited)
                && let Some(notice) = self.notices.remove(place)
            {
                return Ok(notice);
            }
            self.evoke(Duration::from_millis(100))?;
        }
        Err(Error::new(format!(
            "the RTI at `{}` does not answer",
            self.address
        )))
    }

    fn decode_time(&self, bytes: &[u8]) -> Result<LogicalTime> {
        let Ok(bytes) = bytes.try_into() else {
            return Err(Error::new(
                "the federation's time is neither HLAfloat64Time nor HLAinteger64Time",
            ));
        };
        if self.has_integer_time {
            Ok(LogicalTime::Integer(i64::from_be_bytes(bytes)))
        } else {
            Ok(LogicalTime::Float(f64::from_be_bytes(bytes)))
        }
    }

    /// Publishes or subscribes.
    fn declare(&mut self, service: Service, class: &str, attributes: &[&str]) -> Result<()> {
        let mut arguments = vec![class.as_bytes()];
        for attribute in attributes {
            arguments.push(attribute.as_bytes());
        }
        self.call(service, &arguments)
    }

    /// `None` for a notice that is no business of the federate's.
    fn to_callback(&self, notice: &Notice) -> Result<Option<Callback>> {
        let callback = match (notice.kind, notice.parts.as_slice()) {
            (kind::DISCOVERED, [class, object]) => Callback::Discovered {
                class: text(class),
                object: text(object),
            },
            (kind::REFLECTED, [object, attribute, payload, tag, time]) => {
                let time = if time.is_empty() {
                    None
                } else {
                    Some(self.decode_time(time)?)
                };
                Callback::Reflected(Update {
                    object: text(object),
                    attribute: text(attribute),
                    payload: payload.clone(),
                    tag: tag.clone(),
                    time,
                })
            }
            (kind::REMOVED, [object]) => Callback::Removed(text(object)),
            (kind::GRANTED, [time]) => Callback::Granted(self.decode_time(time)?),
            (kind::ANNOUNCED, [label]) => Callback::Announced(text(label)),
            (kind::SYNCHRONIZED, [label]) => Callback::Synchronized(text(label)),
            _ => return Ok(None),
        };
        Ok(Some(callback))
    }
}

impl Rti for Connection {
    fn join(&mut self, joining: &Joining<'_>) -> Result<()> {
        // OpenRTI fails if two threads create a federation at once.
        static JOINING: Mutex<()> = Mutex::new(());
        let _guard = JOINING.lock();

        self.has_integer_time = joining.has_integer_time;
        // The standard's interface takes a FOM only as the name of a file.
        let fom_file = temporary_file(joining.fom.to_xml().as_bytes(), ".xml")
            .map_err(|error| Error::new(format!("cannot write the FOM: {error}")))?;
        let time_type = if joining.has_integer_time {
            "HLAinteger64Time"
        } else {
            "HLAfloat64Time"
        };
        let arguments = [
            joining.federation.as_bytes(),
            fom_file.as_os_str().as_encoded_bytes(),
            time_type.as_bytes(),
        ];
        self.call(Service::Create, &arguments)?;

        if let Err(error) = self.call(Service::Join, &[joining.federate.as_bytes()]) {
            let message = error.to_string();
            if message.contains("FederateNameAlreadyInUse")
                || message.contains("FederateAlreadyExecutionMember")
            {
                return Err(Error::name_taken("federate", joining.federate));
            }
            return Err(error);
        }
        self.has_joined = true;
        Ok(())
    }

    fn enable_regulation(&mut self, lookahead: LogicalTime) -> Result<LogicalTime> {
        self.call(Service::EnableRegulation, &[&encode_time(lookahead)])?;
        let confirmation = self.await_confirmation(&[kind::REGULATING])?;
        self.decode_time(&confirmation.parts.concat())
    }

    fn disable_regulation(&mut self) -> Result<()> {
        self.call(Service::DisableRegulation, &[])
    }

    fn enable_constraint(&mut self) -> Result<()> {
        self.call(Service::EnableConstraint, &[])?;
        self.await_confirmation(&[kind::CONSTRAINED])?;
        Ok(())
    }

    fn publish(&mut self, class: &str, attributes: &[&str]) -> Result<()> {
        self.declare(Service::Publish, class, attributes)
    }

    fn subscribe(&mut self, class: &str, attributes: &[&str]) -> Result<()> {
        self.declare(Service::Subscribe, class, attributes)
    }

    fn register(&mut self, class: &str, object: &str) -> Result<()> {
        // The standard lets a federate name an object only after it has reserved the name.
        self.call(Service::Reserve, &[object.as_bytes()])?;
        let answer = self.await_confirmation(&[kind::RESERVED, kind::TAKEN])?;
        if answer.kind == kind::TAKEN {
            return Err(Error::name_taken("object", object));
        }
        self.call(Service::Register, &[class.as_bytes(), object.as_bytes()])
    }

    fn update(&mut self, update: &Update) -> Result<()> {
        let time = match update.time {
            Some(time) => encode_time(time).to_vec(),
            None => Vec::new(),
        };
        let arguments = [
            update.object.as_bytes(),
            update.attribute.as_bytes(),
            &update.payload,
            &update.tag,
            &time,
        ];
        self.call(Service::Update, &arguments)
    }

    fn register_point(&mut self, label: &str) -> Result<()> {
        self.call(Service::RegisterPoint, &[label.as_bytes()])
    }

    fn achieve_point(&mut self, label: &str) -> Result<()> {
        self.call(Service::AchievePoint, &[label.as_bytes()])
    }

    fn request(&mut self, advance: Advance, time: LogicalTime) -> Result<()> {
        let service = match advance {
            Advance::Time => Service::AdvanceTime,
            Advance::NextMessage => Service::NextMessage,
        };
        self.call(service, &[&encode_time(time)])
    }

    fn callback(&mut self, timeout: Duration) -> Result<Option<Callback>> {
        // An evocation may end early, with a callback that the shim does not pass on.
        let started = Instant::now();
        while self.notices.is_empty() {
            self.evoke(timeout.saturating_sub(started.elapsed()))?;
            if started.elapsed() >= timeout {
                break;
            }
        }
        match self.notices.pop_front() {
            Some(notice) => self.to_callback(&notice),
            None => Ok(None),
        }
    }

    fn resign(&mut self) -> Result<()> {
        self.call(Service::Resign, &[])?;
        self.has_joined = false;
        Ok(())
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        if self.has_joined {
            // Nobody is left to report a failure to.
            let _ = self.call(Service::Abandon, &[]);
        }
    }
}
