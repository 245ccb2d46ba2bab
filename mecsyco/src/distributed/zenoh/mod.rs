//! Zenoh as the transport, with nothing but the connections that the layout names.

mod access;
mod pem;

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

use super::Layout;
use super::identity::Identities;
use super::layout::NodeSettings;
use super::transport::{Arrival, MAX_MEBIBYTES, Transport};
use crate::children::ZENOH_ON_ONE_THREAD;
use crate::{Error, Result};

/// A node that is silent for this long is lost. Zenoh's own threads keep a busy one alive.
const LEASE_MILLISECONDS: u32 = 8000;
/// Once a node is lost, the session gets this long to close.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

const NO_TLS_WARNING: &str = "without TLS, other users of this machine can read and forge the \
    messages of the nodes; set `certificate_authority` in [distribution], or \
    `allow_unencrypted = true` if you trust them";

/// Listens as the node `me`, and starts to connect to the others.
pub(super) fn open(
    layout: &Layout,
    me: usize,
    arrivals: Sender<Arrival>,
) -> Result<Box<dyn Transport>> {
    let (variable, value) = ZENOH_ON_ONE_THREAD;
    if layout.authority.is_some() && !std::env::var(variable).is_ok_and(|set| set == value) {
        return Err(Error::bad_input(format!(
            "for TLS, start this program with {variable}='{value}'"
        )));
    }
    let own = &layout.nodes[me];
    let mut configuration = configuration(layout, me)?;
    let warning = match &own.certificate {
        Some(certificate) => {
            let identities = Identities::new(layout, me, &pem::common_name(certificate)?)?;
            configuration["access_control"] = access::access_control(layout, &identities);
            identities.warning
        }
        None if layout.allows_unencrypted => None,
        None => Some(NO_TLS_WARNING.to_owned()),
    };
    let mut transport = Zenoh::start(&configuration, layout.nodes.len(), me, arrivals)
        .map_err(|error| cannot_listen(own, &error))?;
    transport.warning = warning;
    Ok(Box::new(transport))
}

fn configuration(layout: &Layout, me: usize) -> Result<Json> {
    let own = &layout.nodes[me];
    let certificate = pem::checked_path(own.certificate.as_deref(), "CERTIFICATE")?;
    let private_key = pem::checked_path(own.private_key.as_deref(), "PRIVATE KEY")?;
    let authority = pem::checked_path(layout.authority.as_deref(), "CERTIFICATE")?;
    let protocol = if authority.is_some() { "tls" } else { "tcp" };
    // Each node calls those before it, which gives one connection between every two.
    let mut earlier_nodes = Vec::new();
    for node in &layout.nodes[..me] {
        earlier_nodes.push(format!("{protocol}/{}", node.endpoint));
    }
    Ok(json!({
        "mode": "peer",
        "listen": { "endpoints": [format!("{protocol}/{}", own.listen)] },
        // Nodes start in any order. So Zenoh keeps calling in the background, and it is the greeting
        // that gives up after `start_timeout`.
        "connect": {
            "endpoints": earlier_nodes,
            "timeout_ms": -1,
            "exit_on_failure": false,
            "retry": { "period_init_ms": 20, "period_max_ms": 500, "period_increase_factor": 1.5 },
        },
        "open": { "return_conditions": { "connect_scouted": false, "declares": false } },
        // Nothing may look for peers, or answer them, beyond the addresses in the scenario.
        "scouting": { "delay": 0, "multicast": { "enabled": false }, "gossip": { "enabled": false } },
        "adminspace": { "enabled": false },
        "transport": { "link": {
            "protocols": [protocol],
            "tx": { "lease": LEASE_MILLISECONDS },
            // The mebibyte beyond our own limit is room for Zenoh's headers.
            "rx": { "max_message_size": (MAX_MEBIBYTES + 1) << 20 },
            "tls": {
                "root_ca_certificate": authority,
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

/// Zenoh's error does not tell an address that is taken from a key that does not fit, so this names both.
fn cannot_listen(own: &NodeSettings, error: &zenoh::Error) -> Error {
    let mut attempt = format!("cannot listen at {}", own.listen);
    if let Some(certificate) = &own.certificate
        && let Some(key) = &own.private_key
    {
        attempt += &format!(
            " with the certificate {} and the key {}",
            certificate.display(),
            key.display()
        );
    }
    let error = Error::system(format!("{attempt}: {}", without_source_places(error)));
    match &own.certificate {
        Some(certificate) => error.in_file(certificate, None),
        None => error,
    }
}

/// The text of an error without each "at src/file.rs:12" that Zenoh adds, which means nothing to a user.
fn without_source_places(error: &zenoh::Error) -> String {
    let text = error.to_string();
    let is_place = |word: &str| word.contains(".rs:");
    let mut kept = Vec::new();
    let mut words = text.split(' ').peekable();
    while let Some(word) = words.next() {
        let precedes_place = words.peek().is_some_and(|next| is_place(next));
        if !is_place(word) && !precedes_place {
            kept.push(word);
        }
    }
    kept.join(" ")
}

struct Zenoh {
    /// One for each node.
    publishers: Vec<Publisher<'static>>,
    /// The others see this go when the node ends or its lease runs out.
    _token: LivelinessToken,
    session: Session,
    has_lost_a_node: Arc<AtomicBool>,
    warning: Option<String>,
}

impl Zenoh {
    fn start(
        configuration: &Json,
        node_count: usize,
        me: usize,
        arrivals: Sender<Arrival>,
    ) -> zenoh::Result<Self> {
        let session = zenoh::open(Config::from_json5(&configuration.to_string())?).wait()?;
        let has_lost_a_node = watch_for_losses(&session, node_count, me, arrivals.clone())?;
        let token = session
            .liveliness()
            .declare_token(access::token_key(me))
            .wait()?;
        subscribe_to_messages(&session, node_count, me, arrivals)?;

        let mut publishers = Vec::new();
        for to in 0..node_count {
            // By default Zenoh drops a message when its queue is full, and holds small ones back to
            // send them together. We can afford neither a gap nor the delay.
            let publisher = session
                .declare_publisher(access::message_key(to, me))
                .congestion_control(CongestionControl::Block)
                .express(true)
                .wait()?;
            publishers.push(publisher);
        }
        Ok(Self {
            publishers,
            _token: token,
            session,
            has_lost_a_node,
            warning: None,
        })
    }
}

/// Reports each node whose token goes. Returns a flag that is set from the first such loss on.
fn watch_for_losses(
    session: &Session,
    node_count: usize,
    me: usize,
    arrivals: Sender<Arrival>,
) -> zenoh::Result<Arc<AtomicBool>> {
    let has_lost_a_node = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&has_lost_a_node);
    let holders = access::nodes_by_key(node_count, me, access::token_key);
    let on_token = move |sample: Sample| {
        if let Some(&node) = holders.get(sample.key_expr().as_str())
            && sample.kind() == SampleKind::Delete
        {
            flag.store(true, Ordering::Relaxed);
            let _ = arrivals.send(Arrival::Lost { node });
        }
    };
    // The history includes the tokens of the nodes that were there before this one.
    session
        .liveliness()
        .declare_subscriber(access::token_key("*"))
        .history(true)
        .callback(on_token)
        .background()
        .wait()?;
    Ok(has_lost_a_node)
}

fn subscribe_to_messages(
    session: &Session,
    node_count: usize,
    me: usize,
    arrivals: Sender<Arrival>,
) -> zenoh::Result<()> {
    let senders = access::nodes_by_key(node_count, me, |from| access::message_key(me, from));
    let on_message = move |sample: Sample| {
        if let Some(&from) = senders.get(sample.key_expr().as_str()) {
            let bytes = sample.payload().to_bytes().into_owned();
            let _ = arrivals.send(Arrival::Message { from, bytes });
        }
    };
    session
        .declare_subscriber(access::message_key(me, "*"))
        .callback(on_message)
        .background()
        .wait()
}

impl Transport for Zenoh {
    fn send(&self, to: usize, bytes: Vec<u8>) -> std::result::Result<(), String> {
        let sent = self.publishers[to].put(bytes).wait();
        sent.map_err(|error| without_source_places(&error))
    }

    fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }
}

impl Drop for Zenoh {
    /// Closing sends what is still queued, and waits 10 s for a frozen node to take it. So it is done on
    /// a thread of its own, which is left behind if a node is lost.
    fn drop(&mut self) {
        let session = self.session.clone();
        let (done, closed) = mpsc::channel();
        let close = move || {
            let _ = done.send(session.close().wait());
        };
        let Ok(closing) = std::thread::Builder::new().spawn(close) else {
            return;
        };
        while let Err(RecvTimeoutError::Timeout) = closed.recv_timeout(CLOSE_TIMEOUT) {
            if self.has_lost_a_node.load(Ordering::Relaxed) {
                return;
            }
        }
        let _ = closing.join();
    }
}
