//! The nodes that a scenario names: where each listens, and which models it runs.

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use crate::settings::{Keys, Table};
use crate::{Result, Setting, names};

const MAX_NODES: usize = 1000;
const DEFAULT_START_TIMEOUT: f64 = 120.0;
/// A helper reads the whole scenario first, while all the others do so on the same machine.
pub(super) const PROCESS_START_TIMEOUT: Duration = Duration::from_secs(600);

#[derive(Clone, Default)]
#[cfg_attr(
    not(feature = "distributed"),
    expect(dead_code, reason = "only Zenoh listens")
)]
pub(crate) struct Seat {
    pub(super) name: String,
    /// Where the others find it, and where it listens, each as `host:port`.
    pub(super) endpoint: String,
    pub(super) listen: String,
    pub(super) certificate: Option<PathBuf>,
    pub(super) private_key: Option<PathBuf>,
}

#[derive(Clone, Default)]
#[cfg_attr(
    not(feature = "distributed"),
    expect(dead_code, reason = "only Zenoh has callers to check")
)]
pub(crate) struct Layout {
    pub(super) seats: Vec<Seat>,
    pub(super) collector: usize,
    /// With this, all connections use mutual TLS.
    pub(super) authority: Option<PathBuf>,
    /// A certificate counts only if its common name is the name of a node.
    pub(super) requires_node_names: bool,
    pub(super) allows_unencrypted: bool,
    pub(super) start_timeout: Duration,
    /// The node of each model that the user added, unless the choice is ours.
    pub(super) node_of: Option<Vec<usize>>,
}

impl Layout {
    /// Nothing if the scenario names no nodes.
    pub(crate) fn read(settings: &Table, models: &[&str]) -> Result<Option<Self>> {
        let empty = Table::default();
        let shared = settings
            .get("distribution")
            .map(|table| table.as_table("distribution"))
            .transpose()?;
        let shared = Keys::new(shared.unwrap_or(&empty), "[distribution]");
        let authority = shared
            .get("certificate_authority")
            .map(|path| path.path("certificate_authority"))
            .transpose()?;
        let allows_unencrypted = shared.flag("allow_unencrypted")?.unwrap_or(false);
        let may_be_open = allows_unencrypted || authority.is_some();
        let requires_node_names = shared.flag("require_node_names")?.unwrap_or(false);
        if requires_node_names && authority.is_none() {
            return Err(shared
                .origin("require_node_names")
                .error("`require_node_names` needs a `certificate_authority`"));
        }
        let start_timeout = shared
            .positive("start_timeout")?
            .unwrap_or(DEFAULT_START_TIMEOUT)
            .min(1e9);
        shared.get("collector");
        shared.finish()?;
        let Some(nodes) = settings.get("nodes") else {
            return Ok(None);
        };
        let entries = &nodes.as_table("nodes")?.entries;
        if !(1..=MAX_NODES).contains(&entries.len()) {
            return Err(nodes.origin.error(format!(
                "there must be 1 to {MAX_NODES} tables such as [nodes.NAME]"
            )));
        }

        let (mut seats, mut node_of, mut takes_rest) =
            (Vec::<Seat>::new(), vec![None; models.len()], None);
        for (node, (name, table)) in entries.iter().enumerate() {
            let keys = Keys::new(
                table.as_table(&format!("nodes.{name}"))?,
                format!("the node `{name}`"),
            );
            let seat = Seat::read(name, &keys, authority.is_some(), may_be_open)?;
            if let Some(other) = seats.iter().find(|other| other.endpoint == seat.endpoint) {
                return Err(keys.origin("endpoint").error(format!(
                    "`{name}` and `{}` have the same endpoint",
                    other.name
                )));
            }
            seats.push(seat);
            match keys.get("models") {
                Some(patterns) => assign(patterns, node, &seats, models, &mut node_of)?,
                None if takes_rest.replace(node).is_none() => {}
                None => {
                    return Err(table.origin.error(format!(
                        "`{name}` needs the key `models`; only one node can take the rest"
                    )));
                }
            }
            keys.finish()?;
        }
        let place = |(node, model): (Option<usize>, &&str)| {
            node.or(takes_rest).ok_or_else(|| {
                nodes
                    .origin
                    .error(format!("no node has the model `{model}`"))
            })
        };
        let node_of = node_of
            .into_iter()
            .zip(models)
            .map(place)
            .collect::<Result<_>>()?;
        let choices: Vec<_> = seats
            .iter()
            .map(|seat| seat.name.as_str())
            .zip(0..)
            .collect();
        let collector = shared.choice("collector", &choices)?.unwrap_or(0);
        let start_timeout = Duration::from_secs_f64(start_timeout);
        Ok(Some(Self {
            seats,
            collector,
            authority,
            requires_node_names,
            allows_unencrypted,
            start_timeout,
            node_of: Some(node_of),
        }))
    }

    /// Processes on this machine, which have no addresses.
    pub(super) fn of_processes(count: usize) -> Self {
        let seat = |number| Seat {
            name: format!("process {number}"),
            ..Seat::default()
        };
        Self {
            seats: (1..=count).map(seat).collect(),
            start_timeout: PROCESS_START_TIMEOUT,
            ..Self::default()
        }
    }
}

impl Seat {
    /// The host of its endpoint, unless that is loopback, which says nothing of whose machine it is.
    #[cfg(any(test, feature = "distributed"))]
    pub(super) fn remote_host(&self) -> Option<&str> {
        let (_, is_loopback) = parse_address(&self.endpoint).ok()?;
        let (host, _) = self.endpoint.rsplit_once(':')?;
        (!is_loopback).then(|| host.trim_matches(['[', ']']))
    }

    fn read(name: &str, keys: &Keys<'_>, has_tls: bool, may_be_open: bool) -> Result<Self> {
        let address = |key| {
            let Some((text, is_loopback)) = keys.parsed(key, parse_address)? else {
                return Ok(None);
            };
            if is_loopback || may_be_open {
                return Ok(Some(text));
            }
            Err(keys.origin(key).error(format!(
                "`{text}` is beyond loopback, which needs TLS: set `certificate_authority` in [distribution], and each node's `certificate` and `private_key`. On a network that you trust, `allow_unencrypted = true` does without"
            )))
        };
        keys.required("endpoint")?;
        let endpoint = address("endpoint")?.unwrap_or_default();
        let file = |key| match keys.get(key) {
            _ if has_tls => keys.required(key)?.path(key).map(Some),
            Some(file) => Err(file.origin.error(format!(
                "`{key}` needs a `certificate_authority` in [distribution]"
            ))),
            None => Ok(None),
        };
        Ok(Self {
            name: name.to_owned(),
            listen: address("listen")?.unwrap_or_else(|| endpoint.clone()),
            endpoint,
            certificate: file("certificate")?,
            private_key: file("private_key")?,
        })
    }
}

/// Returns the address, and whether it is on loopback.
fn parse_address(text: &str) -> std::result::Result<(String, bool), String> {
    let wrong = || format!("expected HOST:PORT, such as 192.168.1.20:7447, found `{text}`");
    let (host, port) = text.rsplit_once(':').ok_or_else(wrong)?;
    let number = host
        .strip_prefix('[')
        .and_then(|host| host.strip_suffix(']'))
        .unwrap_or(host)
        .parse::<IpAddr>();
    let is_name = !host.is_empty()
        && host
            .chars()
            .all(|letter| letter.is_ascii_alphanumeric() || "-._".contains(letter));
    if !(is_name || (number.is_ok() && host.starts_with('[')))
        || !port.parse::<u16>().is_ok_and(|port| port > 0)
    {
        return Err(wrong());
    }
    Ok((
        text.to_owned(),
        host == "localhost" || number.is_ok_and(|number| number.is_loopback()),
    ))
}

/// The name of a sub-scenario stands for all its models.
fn assign(
    patterns: &Setting,
    node: usize,
    seats: &[Seat],
    models: &[&str],
    node_of: &mut [Option<usize>],
) -> Result<()> {
    for pattern in patterns.names("models")? {
        let inner = format!("{pattern}.*");
        let is_meant = |model: &usize| {
            names::matches(&pattern, models[*model]) || names::matches(&inner, models[*model])
        };
        let meant: Vec<_> = (0..models.len()).filter(is_meant).collect();
        if meant.is_empty() {
            let hint = names::hint(&pattern, models.iter().copied());
            return Err(patterns
                .origin
                .error(format!("there is no model `{pattern}`{hint}")));
        }
        for model in meant {
            if let Some(other) = node_of[model].replace(node).filter(|&other| other != node) {
                let [first, second] = [other, node].map(|node| &seats[node].name);
                return Err(patterns.origin.error(format!(
                    "`{}` is on both `{first}` and `{second}`",
                    models[model]
                )));
            }
        }
    }
    Ok(())
}
