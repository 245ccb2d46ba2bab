//! The nodes that a scenario names: where each listens, and which models it runs.

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use crate::settings::{Keys, Origin, Table};
use crate::{Result, Setting, names};

const MAX_NODES: usize = 1000;
const DEFAULT_START_SECONDS: f64 = 120.0;
/// Some thirty years, which is as good as for ever, and still fits a [`Duration`].
const MAX_START_SECONDS: f64 = 1e9;
/// A helper process reads the whole scenario first, while all the others do so on the same machine.
pub(super) const PROCESS_START_TIMEOUT: Duration = Duration::from_secs(600);

/// The keys of one `[nodes.NAME]`, but for its models.
#[derive(Clone, Default)]
#[cfg_attr(
    not(feature = "distributed"),
    expect(dead_code, reason = "only Zenoh listens")
)]
pub(super) struct NodeSettings {
    pub(super) name: String,
    /// Where the others find it, as `host:port`. A process of `--processes` has none.
    pub(super) endpoint: String,
    /// Where it listens, in the same form.
    pub(super) listen: String,
    pub(super) certificate: Option<PathBuf>,
    pub(super) private_key: Option<PathBuf>,
}

/// All nodes of a run, and the keys of `[distribution]`.
#[derive(Clone, Default)]
pub(crate) struct Layout {
    pub(super) nodes: Vec<NodeSettings>,
    pub(super) collector: usize,
    /// The certificate of the authority. With it, all connections use mutual TLS.
    pub(super) authority: Option<PathBuf>,
    /// A certificate counts only if its common name is the name of a node.
    pub(super) requires_node_names: bool,
    pub(super) allows_unencrypted: bool,
    pub(super) start_timeout: Duration,
    /// The node of each model that the user added, if the scenario says where its models run.
    pub(super) node_of: Option<Vec<usize>>,
}

impl Layout {
    /// Nothing if the scenario names no nodes. `models` are the names of its models.
    pub(crate) fn read(settings: &Table, models: &[&str]) -> Result<Option<Self>> {
        let empty = Table::default();
        let distribution = match settings.get("distribution") {
            Some(setting) => setting.as_table("distribution")?,
            None => &empty,
        };
        let keys = Keys::new(distribution, "[distribution]");
        let mut layout = Self::read_distribution(&keys)?;
        let Some(nodes) = settings.get("nodes") else {
            return Ok(None);
        };
        layout.read_nodes(nodes, models)?;

        let mut choices = Vec::new();
        for (index, node) in layout.nodes.iter().enumerate() {
            choices.push((node.name.as_str(), index));
        }
        layout.collector = keys.choice("collector", &choices)?.unwrap_or(0);
        Ok(Some(layout))
    }

    /// A layout that has no nodes yet.
    fn read_distribution(keys: &Keys<'_>) -> Result<Self> {
        let mut layout = Self::default();
        if let Some(setting) = keys.get("certificate_authority") {
            layout.authority = Some(setting.path("certificate_authority")?);
        }
        layout.allows_unencrypted = keys.flag("allow_unencrypted")?.unwrap_or(false);
        layout.requires_node_names = keys.flag("require_node_names")?.unwrap_or(false);
        if layout.requires_node_names && layout.authority.is_none() {
            let origin = keys.origin("require_node_names");
            return Err(origin.error("`require_node_names` needs a `certificate_authority`"));
        }
        let seconds = keys
            .positive("start_timeout")?
            .unwrap_or(DEFAULT_START_SECONDS);
        layout.start_timeout = Duration::from_secs_f64(seconds.min(MAX_START_SECONDS));
        // It is read once the names of the nodes are known.
        keys.allow(&["collector"]);
        keys.finish()?;
        Ok(layout)
    }

    fn read_nodes(&mut self, nodes: &Setting, models: &[&str]) -> Result<()> {
        let entries = &nodes.as_table("nodes")?.entries;
        if !(1..=MAX_NODES).contains(&entries.len()) {
            return Err(nodes.origin.error(format!(
                "there must be 1 to {MAX_NODES} tables such as [nodes.NAME]"
            )));
        }
        let mut assignment = Assignment {
            models,
            node_of: vec![None; models.len()],
            node_for_the_rest: None,
        };
        for (node, (name, setting)) in entries.iter().enumerate() {
            let table = setting.as_table(&format!("nodes.{name}"))?;
            let keys = Keys::new(table, format!("the node `{name}`"));
            self.add_node(name, &keys)?;
            match keys.get("models") {
                Some(patterns) => assignment.assign(patterns, node, &self.nodes)?,
                None if assignment.node_for_the_rest.is_some() => {
                    return Err(setting.origin.error(format!(
                        "`{name}` needs the key `models`; only one node can take the rest"
                    )));
                }
                None => assignment.node_for_the_rest = Some(node),
            }
            keys.finish()?;
        }
        self.node_of = Some(assignment.finish(&nodes.origin)?);
        Ok(())
    }

    fn add_node(&mut self, name: &str, keys: &Keys<'_>) -> Result<()> {
        keys.required("endpoint")?;
        let endpoint = self.read_address(keys, "endpoint")?.unwrap_or_default();
        let listen = self.read_address(keys, "listen")?;
        let certificate = self.read_tls_file(keys, "certificate")?;
        let private_key = self.read_tls_file(keys, "private_key")?;
        if let Some(other) = self.nodes.iter().find(|other| other.endpoint == endpoint) {
            let message = format!("`{name}` and `{}` have the same endpoint", other.name);
            return Err(keys.origin("endpoint").error(message));
        }
        self.nodes.push(NodeSettings {
            name: name.to_owned(),
            listen: listen.unwrap_or_else(|| endpoint.clone()),
            endpoint,
            certificate,
            private_key,
        });
        Ok(())
    }

    /// Refuses an address that other machines can reach, unless there is TLS or the user does without.
    fn read_address(&self, keys: &Keys<'_>, key: &'static str) -> Result<Option<String>> {
        let Some(Address { text, is_loopback }) = keys.parsed(key, Address::parse)? else {
            return Ok(None);
        };
        if is_loopback || self.authority.is_some() || self.allows_unencrypted {
            return Ok(Some(text));
        }
        Err(keys.origin(key).error(format!(
            "`{text}` is beyond loopback, which needs TLS: set `certificate_authority` in \
             [distribution], and each node's `certificate` and `private_key`. On a network that you \
             trust, `allow_unencrypted = true` does without"
        )))
    }

    /// A file that each node must name if there is TLS, and must not name otherwise.
    fn read_tls_file(&self, keys: &Keys<'_>, key: &'static str) -> Result<Option<PathBuf>> {
        if self.authority.is_some() {
            return Ok(Some(keys.required(key)?.path(key)?));
        }
        match keys.get(key) {
            Some(setting) => Err(setting.origin.error(format!(
                "`{key}` needs a `certificate_authority` in [distribution]"
            ))),
            None => Ok(None),
        }
    }

    /// The layout of `count` processes on this machine.
    pub(super) fn of_processes(count: usize) -> Self {
        let process = |number| NodeSettings {
            name: format!("process {number}"),
            ..NodeSettings::default()
        };
        Self {
            nodes: (1..=count).map(process).collect(),
            start_timeout: PROCESS_START_TIMEOUT,
            ..Self::default()
        }
    }

    /// "node `lab`" for a node that the scenario names, and "process 2" for one of `--processes`.
    pub(super) fn name_in_messages(&self, node: usize) -> String {
        let name = &self.nodes[node].name;
        if self.node_of.is_some() {
            format!("node `{name}`")
        } else {
            name.clone()
        }
    }
}

impl NodeSettings {
    /// The host of its endpoint, unless that is loopback, which says nothing of whose machine it is.
    #[cfg(any(test, feature = "distributed"))]
    pub(super) fn remote_host(&self) -> Option<&str> {
        if Address::parse(&self.endpoint).ok()?.is_loopback {
            return None;
        }
        let (host, _port) = self.endpoint.rsplit_once(':')?;
        Some(host.trim_matches(['[', ']']))
    }
}

/// A `HOST:PORT` that has been checked.
struct Address {
    text: String,
    is_loopback: bool,
}

impl Address {
    fn parse(text: &str) -> std::result::Result<Self, String> {
        let wrong = || format!("expected HOST:PORT, such as 192.168.1.20:7447, found `{text}`");
        let (host, port) = text.rsplit_once(':').ok_or_else(wrong)?;
        // An IPv6 address stands in brackets, since it has colons of its own.
        let in_brackets = host
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'));
        let ip_address = in_brackets.unwrap_or(host).parse::<IpAddr>().ok();
        let is_host_valid = if in_brackets.is_some() {
            ip_address.is_some()
        } else {
            let is_allowed =
                |letter: char| letter.is_ascii_alphanumeric() || "-._".contains(letter);
            !host.is_empty() && host.chars().all(is_allowed)
        };
        let is_port_valid = port.parse::<u16>().is_ok_and(|port| port > 0);
        if !is_host_valid || !is_port_valid {
            return Err(wrong());
        }
        Ok(Self {
            text: text.to_owned(),
            is_loopback: host == "localhost" || ip_address.is_some_and(|ip| ip.is_loopback()),
        })
    }
}

/// Which node runs each model, while the nodes are being read.
struct Assignment<'a> {
    models: &'a [&'a str],
    node_of: Vec<Option<usize>>,
    /// The node without the key `models`.
    node_for_the_rest: Option<usize>,
}

impl Assignment<'_> {
    /// Gives `node` the models that its key `models` names.
    fn assign(&mut self, patterns: &Setting, node: usize, nodes: &[NodeSettings]) -> Result<()> {
        for pattern in patterns.names("models")? {
            // The name of a sub-scenario stands for all its models.
            let inner = format!("{pattern}.*");
            let mut has_matched = false;
            for (model, name) in self.models.iter().enumerate() {
                if !names::matches(&pattern, name) && !names::matches(&inner, name) {
                    continue;
                }
                if let Some(other) = self.node_of[model]
                    && other != node
                {
                    return Err(patterns.origin.error(format!(
                        "`{name}` is on both `{}` and `{}`",
                        nodes[other].name, nodes[node].name
                    )));
                }
                self.node_of[model] = Some(node);
                has_matched = true;
            }
            if !has_matched {
                let hint = names::hint(&pattern, self.models.iter().copied());
                let message = format!("there is no model `{pattern}`{hint}");
                return Err(patterns.origin.error(message));
            }
        }
        Ok(())
    }

    fn finish(self, origin: &Origin) -> Result<Vec<usize>> {
        let mut node_of = Vec::new();
        for (node, name) in self.node_of.into_iter().zip(self.models) {
            match node.or(self.node_for_the_rest) {
                Some(node) => node_of.push(node),
                None => return Err(origin.error(format!("no node has the model `{name}`"))),
            }
        }
        Ok(node_of)
    }
}
