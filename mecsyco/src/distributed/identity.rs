//! Which nodes the holder of a certificate may speak as.
//!
//! TLS shows only that the authority has signed a certificate. What ties it to a node is its common name.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::Layout;
use crate::{Error, Result};

pub(super) struct Identities {
    /// For each common name that stands for a node, all the nodes that its holder may speak as.
    pub(super) nodes_of: BTreeMap<String, BTreeSet<usize>>,
    /// For the user, if this node's own certificate could be used to speak as another node.
    pub(super) warning: Option<String>,
}

impl Identities {
    /// `own_name` is the common name in the certificate of the node `me`, or empty. It is an error if
    /// the other nodes would not accept that name from this one.
    pub(super) fn new(layout: &Layout, me: usize, own_name: &str) -> Result<Self> {
        let own_sharers = sharers_of_certificate(layout, me);
        let mut nodes_of = nodes_by_common_name(layout, &own_sharers);

        let node = &layout.nodes[me].name;
        let file = layout.nodes[me]
            .certificate
            .as_deref()
            .unwrap_or(Path::new(""));
        let advice = format!("make one with the subject /CN={node}");
        let mut warning = None;
        match nodes_of.get_mut(own_name) {
            Some(nodes) if nodes.is_disjoint(&own_sharers) => {
                let mut cause = format!(
                    "its common name `{own_name}` stands for another node, so it cannot be used by \
                     node `{node}`; {advice}"
                );
                if !layout.requires_node_names {
                    cause += ", or name the same file for both nodes";
                }
                return Err(Error::bad_file(file, cause));
            }
            Some(nodes) => {
                // The nodes that name our path may hold this very certificate.
                nodes.extend(own_sharers);
                if let Some(&other) = nodes.iter().find(|&&other| other != me) {
                    warning = Some(format!(
                        "{}: its common name `{own_name}` does not tell node `{node}` from node \
                         `{}`; {advice}",
                        file.display(),
                        layout.nodes[other].name
                    ));
                }
            }
            None if layout.requires_node_names => {
                let cause = format!(
                    "its common name is `{own_name}`, and `require_node_names` asks for the \
                     node's; {advice}"
                );
                return Err(Error::bad_file(file, cause));
            }
            None => {
                warning = Some(format!(
                    "{}: its common name `{own_name}` stands for no node, so whoever holds it can \
                     speak as any; {advice}",
                    file.display()
                ));
            }
        }
        Ok(Self { nodes_of, warning })
    }
}

/// `node`, and the nodes for which the scenario names the same certificate file, where sharing is allowed.
fn sharers_of_certificate(layout: &Layout, node: usize) -> BTreeSet<usize> {
    let mut sharers = BTreeSet::from([node]);
    if !layout.requires_node_names {
        for (other, settings) in layout.nodes.iter().enumerate() {
            if settings.certificate == layout.nodes[node].certificate {
                sharers.insert(other);
            }
        }
    }
    sharers
}

/// The nodes that each name stands for, as far as the scenario alone can tell.
fn nodes_by_common_name(
    layout: &Layout,
    own_sharers: &BTreeSet<usize>,
) -> BTreeMap<String, BTreeSet<usize>> {
    let mut nodes_of = BTreeMap::<String, BTreeSet<usize>>::new();
    for (node, settings) in layout.nodes.iter().enumerate() {
        // Nodes that name one path may share a file, or have a file of that name each. For our own path
        // the caller knows the common name, and gives the shared rights to that name alone.
        let nodes = if own_sharers.contains(&node) {
            BTreeSet::from([node])
        } else {
            sharers_of_certificate(layout, node)
        };
        let mut names = vec![settings.name.as_str()];
        // Many authorities put the host in the common name. A public one may too, so it proves less.
        if !layout.requires_node_names {
            names.extend(settings.remote_host());
        }
        for name in names {
            if !name.trim().is_empty() {
                nodes_of.entry(name.to_owned()).or_default().extend(&nodes);
            }
        }
    }
    nodes_of
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distributed::layout::NodeSettings;

    /// The nodes `desk`, `lab` and `shop`, with these hosts and certificate files.
    fn layout(hosts: [&str; 3], files: [&str; 3]) -> Layout {
        let settings = |node: usize| NodeSettings {
            name: ["desk", "lab", "shop"][node].into(),
            endpoint: format!("{}:{}", hosts[node], 7447 + node),
            certificate: Some(files[node].into()),
            ..NodeSettings::default()
        };
        Layout {
            nodes: (0..3).map(settings).collect(),
            ..Layout::default()
        }
    }

    const HOSTS: [&str; 3] = ["desk.example", "[2001:db8::1]", "localhost"];
    const FILES: [&str; 3] = ["desk.pem", "lab.pem", "shop.pem"];

    /// What the node `desk` lets each name do, and its warning.
    fn at_desk(layout: &Layout, own_name: &str) -> (String, String) {
        let identities = Identities::new(layout, 0, own_name).unwrap();
        let entries: Vec<_> = identities
            .nodes_of
            .iter()
            .map(|(name, nodes)| format!("{name} {nodes:?}"))
            .collect();
        (entries.join(", "), identities.warning.unwrap_or_default())
    }

    #[test]
    fn a_name_or_a_host_beyond_loopback_stands_for_its_node_alone() {
        let expected = "2001:db8::1 {1}, desk {0}, desk.example {0}, lab {1}, shop {2}";
        for own_name in ["desk", "desk.example"] {
            assert_eq!(
                at_desk(&layout(HOSTS, FILES), own_name),
                (expected.into(), String::new())
            );
        }
        let (_, warning) = at_desk(&layout(HOSTS, FILES), "localhost");
        assert!(warning.contains("stands for no node"), "{warning}");
    }

    #[test]
    fn nodes_that_share_a_file_or_a_host_cannot_be_told_apart() {
        let loopback = ["127.0.0.1"; 3];
        let (rights, warning) = at_desk(
            &layout(loopback, ["desk.pem", "lab.pem", "lab.pem"]),
            "desk",
        );
        assert_eq!(
            (rights.as_str(), warning.as_str()),
            ("desk {0}, lab {1, 2}, shop {1, 2}", "")
        );

        let (rights, warning) = at_desk(&layout(loopback, ["node.pem"; 3]), "lab");
        assert_eq!(rights, "desk {0}, lab {0, 1, 2}, shop {2}");
        assert!(
            warning.contains("does not tell node `desk` from node `lab`"),
            "{warning}"
        );

        let (rights, warning) = at_desk(
            &layout(["one.example", "localhost", "one.example"], FILES),
            "one.example",
        );
        assert_eq!(rights, "desk {0}, lab {1}, one.example {0, 2}, shop {2}");
        assert!(
            warning.contains("does not tell node `desk` from node `shop`"),
            "{warning}"
        );
    }

    #[test]
    fn the_certificate_of_another_node_is_refused() {
        let error = Identities::new(&layout(HOSTS, FILES), 1, "desk.example")
            .err()
            .unwrap();
        assert!(
            error.is_bad_input() && error.to_string().starts_with("lab.pem: "),
            "{error}"
        );
        assert_eq!(error.file().unwrap(), "lab.pem");
    }

    #[test]
    fn where_node_names_are_required_nothing_else_counts() {
        let strict = Layout {
            requires_node_names: true,
            ..layout(HOSTS, ["node.pem"; 3])
        };
        assert_eq!(
            at_desk(&strict, "desk"),
            ("desk {0}, lab {1}, shop {2}".into(), String::new())
        );
        for own_name in ["lab", "desk.example", ""] {
            assert!(Identities::new(&strict, 0, own_name).is_err(), "{own_name}");
        }
    }
}
