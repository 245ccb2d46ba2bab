//! Zenoh as the transport, with nothing but the connections that the layout names.

mod access;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

use serde_json::{Value as Json, json};
use zenoh::liveliness::LivelinessToken;
use zenoh::pubsub::Publisher;
use zenoh::qos::CongestionControl;
use zenoh::sample::{Sample, SampleKind};
use zenoh::{Config, Session, Wait};

use super::identity::Identities;
use super::mesh::{MAX_MEBIBYTES, Transport};
use super::{Arrival, Layout};
use crate::{Error, Result};

/// A node that is silent for this long is lost. Zenoh's own threads keep a busy one alive.
const LEASE_MILLISECONDS: u32 = 8000;
const MAX_PEM_BYTES: u64 = 1 << 24;

struct Zenoh {
    publishers: Vec<Publisher<'static>>,
    _token: LivelinessToken,
    session: Session,
    has_lost_a_node: Arc<AtomicBool>,
    warning: Option<String>,
}

impl Transport for Zenoh {
    fn send(&self, to: usize, bytes: Vec<u8>) -> std::result::Result<(), String> {
        self.publishers[to]
            .put(bytes)
            .wait()
            .map_err(|error| cause(&error))
    }

    fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }
}

impl Drop for Zenoh {
    fn drop(&mut self) {
        // Closing sends what is still queued, and waits 10 s for a frozen node to take it.
        let (session, (done, closed)) = (self.session.clone(), mpsc::channel());
        let _ = std::thread::Builder::new().spawn(move || done.send(session.close().wait()));
        while closed
            .recv_timeout(Duration::from_secs(2))
            .is_err_and(|cause| cause == RecvTimeoutError::Timeout)
            && !self.has_lost_a_node.load(Ordering::Relaxed)
        {}
    }
}

/// Zenoh's messages end in places in its source.
fn cause(error: &zenoh::Error) -> String {
    let text = error.to_string();
    let is_place = |word: &&str| word.contains(".rs:");
    let words: Vec<_> = text.split(' ').collect();
    let kept = words
        .iter()
        .enumerate()
        .filter(|&(place, word)| !is_place(word) && !words.get(place + 1).is_some_and(is_place));
    kept.map(|(_, word)| *word).collect::<Vec<_>>().join(" ")
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_PEM_BYTES).read_to_end(&mut bytes))
        .map_err(|error| {
            Error::bad_input(format!("{}: cannot read it: {error}", path.display()))
        })?;
    Ok(bytes)
}

/// The common name that Zenoh finds in a file of certificates, which is the first of the first. It may be empty.
fn common_name(path: &Path) -> Result<String> {
    let bytes = read(path)?;
    // Comments before it need not be UTF-8, and the file may hold the key too.
    let text = String::from_utf8_lossy(&bytes);
    let start = text.find("-----BEGIN CERTIFICATE-----").unwrap_or(0);
    let damaged = || Error::bad_input(format!("{}: its certificate is damaged", path.display()));
    let (_, block) =
        x509_parser::pem::parse_x509_pem(text[start..].as_bytes()).map_err(|_| damaged())?;
    let certificate = block.parse_x509().map_err(|_| damaged())?;
    let name = certificate.subject().iter_common_name().next();
    Ok(name
        .and_then(|name| name.as_str().ok())
        .unwrap_or_default()
        .to_owned())
}

/// The path of a file that must hold a block with this label. Zenoh would not say which file is wrong.
fn pem(path: &Option<PathBuf>, label: &str) -> Result<Json> {
    let Some(path) = path else {
        return Ok(Json::Null);
    };
    let refuse = |cause: String| Error::bad_input(format!("{}: {cause}", path.display()));
    let bytes = read(path)?;
    let text = String::from_utf8_lossy(&bytes);
    if !text.contains(&format!("{label}-----")) {
        return Err(refuse(format!(
            "it has no {} in PEM format",
            label.to_lowercase()
        )));
    }
    if text.contains(&format!("ENCRYPTED {label}-----")) || text.contains("Proc-Type: 4,ENCRYPTED")
    {
        return Err(refuse(
            "the key has a passphrase; `openssl pkey` writes a copy without one".into(),
        ));
    }
    path.to_str()
        .map(Json::from)
        .ok_or_else(|| refuse("its path is not Unicode".into()))
}

fn configuration(layout: &Layout, me: usize) -> Result<Json> {
    let seat = &layout.seats[me];
    let protocol = if layout.authority.is_some() {
        "tls"
    } else {
        "tcp"
    };
    let locator = |address: &str| format!("{protocol}/{address}");
    let (certificate, private_key) = (
        pem(&seat.certificate, "CERTIFICATE")?,
        pem(&seat.private_key, "PRIVATE KEY")?,
    );
    Ok(json!({
        "mode": "peer",
        "listen": { "endpoints": [locator(&seat.listen)] },
        "connect": {
            "endpoints": layout.seats[..me].iter().map(|seat| locator(&seat.endpoint)).collect::<Vec<_>>(),
            "timeout_ms": -1,
            "exit_on_failure": false,
            "retry": { "period_init_ms": 20, "period_max_ms": 500, "period_increase_factor": 1.5 },
        },
        "open": { "return_conditions": { "connect_scouted": false, "declares": false } },
        "scouting": { "delay": 0, "multicast": { "enabled": false }, "gossip": { "enabled": false } },
        "adminspace": { "enabled": false },
        "transport": { "link": {
            "protocols": [protocol],
            "tx": { "lease": LEASE_MILLISECONDS },
            "rx": { "max_message_size": (MAX_MEBIBYTES + 1) << 20 },
            "tls": {
                "root_ca_certificate": pem(&layout.authority, "CERTIFICATE")?,
                "enable_mtls": true,
                "verify_name_on_connect": true,
                "listen_certificate": certificate,
                "listen_private_key": private_key,
                "connect_certificate": certificate,
                "connect_private_key": private_key,
            },
        } },
    }))
}

pub(super) fn open(
    layout: &Layout,
    me: usize,
    arrivals: Sender<Arrival>,
) -> Result<Box<dyn Transport>> {
    let (name, value) = crate::children::ZENOH_ON_ONE_THREAD;
    if layout.authority.is_some() && !std::env::var(name).is_ok_and(|set| set == value) {
        return Err(Error::bad_input(format!(
            "for TLS, start this program with {name}='{value}'"
        )));
    }
    let mut configuration = configuration(layout, me)?;
    let warning = match &layout.seats[me].certificate {
        Some(certificate) => {
            let identities = Identities::new(layout, me, &common_name(certificate)?)?;
            configuration["access_control"] = access::access_control(layout, &identities);
            identities.warning
        }
        None if layout.allows_unencrypted => None,
        None => Some(
            "without TLS, other users of this machine can read and forge the messages of the nodes; set `certificate_authority` in [distribution], or `allow_unencrypted = true` if you trust them".into(),
        ),
    };

    let count = layout.seats.len();
    let losses = arrivals.clone();
    let senders = access::senders(count, me, |from| access::message_key(me, from));
    let on_message = move |sample: Sample| {
        if let Some(&from) = senders.get(sample.key_expr().as_str()) {
            let _ = arrivals.send(Arrival::Bytes(
                from,
                sample.payload().to_bytes().into_owned(),
            ));
        }
    };
    let has_lost_a_node = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&has_lost_a_node);
    let holders = access::senders(count, me, access::token_key);
    let on_token = move |sample: Sample| {
        if let Some(&node) = holders.get(sample.key_expr().as_str())
            && sample.kind() == SampleKind::Delete
        {
            flag.store(true, Ordering::Relaxed);
            let _ = losses.send(Arrival::Lost(node));
        }
    };
    let start = || -> zenoh::Result<Box<dyn Transport>> {
        let session = zenoh::open(Config::from_json5(&configuration.to_string())?).wait()?;
        session
            .liveliness()
            .declare_subscriber(access::token_key("*"))
            .history(true)
            .callback(on_token)
            .background()
            .wait()?;
        let token = session
            .liveliness()
            .declare_token(access::token_key(me))
            .wait()?;
        session
            .declare_subscriber(access::message_key(me, "*"))
            .callback(on_message)
            .background()
            .wait()?;
        let publisher = |to: usize| {
            let publisher = session.declare_publisher(access::message_key(to, me));
            publisher
                .congestion_control(CongestionControl::Block)
                .express(true)
                .wait()
        };
        let publishers = (0..count).map(publisher).collect::<zenoh::Result<_>>()?;
        Ok(Box::new(Zenoh {
            publishers,
            _token: token,
            session,
            has_lost_a_node,
            warning,
        }))
    };
    start().map_err(|error| {
        let seat = &layout.seats[me];
        let files = seat
            .certificate
            .iter()
            .zip(&seat.private_key)
            .map(|(certificate, key)| {
                format!(
                    " with the certificate {} and the key {}",
                    certificate.display(),
                    key.display()
                )
            });
        Error::failure(format!(
            "cannot listen at {}{}: {}",
            seat.listen,
            files.collect::<String>(),
            cause(&error)
        ))
    })
}
