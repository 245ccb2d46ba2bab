//! Which nodes the holder of a certificate may speak as.
//!
//! TLS shows only that the authority has signed a certificate. What ties it to a node is its common name.

use std::collections::{BTreeMap, BTreeSet};

use super::Layout;
use crate::{Error, Result};

pub(super) struct Identities {
    /// For each common name that stands for a node, all the nodes that its holder may speak as.
    pub(super) nodes_of: BTreeMap<String, BTreeSet<usize>>,
    /// What this node's own certificate leaves open.
    pub(super) warning: Option<String>,
}

impl Identities {
    /// `own_name` is the common name in the certificate of the node `me`, or empty.
    pub(super) fn new(layout: &Layout, me: usize, own_name: &str) -> Result<Self> {
        let is_strict = layout.requires_node_names;
        let seats = &layout.seats;
        // The nodes for which the scenario names the same file as for this one.
        let sharers = |node: usize| -> BTreeSet<usize> {
            let shares =
                |other: &usize| !is_strict && seats[*other].certificate == seats[node].certificate;
            (0..seats.len()).filter(shares).chain([node]).collect()
        };
        let own_sharers = sharers(me);

        let mut nodes_of = BTreeMap::<String, BTreeSet<usize>>::new();
        for (node, seat) in seats.iter().enumerate() {
            // One path may be one file, or another on each machine. Only of its own can a node tell which.
            let nodes = if own_sharers.contains(&node) {
                BTreeSet::from([node])
            } else {
                sharers(node)
            };
            // Many authorities put the host there. A public one may too, so that is no proof of a node.
            let host = seat.remote_host().filter(|_| !is_strict);
            for name in [seat.name.as_str()]
                .into_iter()
                .chain(host)
                .filter(|name| !name.trim().is_empty())
            {
                nodes_of.entry(name.to_owned()).or_default().extend(&nodes);
            }
        }

        let node = &seats[me].name;
        let file = seats[me]
            .certificate
            .as_deref()
            .unwrap_or("".as_ref())
            .display();
        let advice = format!("make one with the subject /CN={node}");
        let warning = match nodes_of.get_mut(own_name) {
            Some(nodes) if !nodes.is_disjoint(&own_sharers) => {
                nodes.extend(own_sharers);
                let other = nodes
                    .iter()
                    .find(|&&other| other != me)
                    .map(|&other| &seats[other].name);
                other.map(|other| {
                    format!("{file}: its common name `{own_name}` does not tell node `{node}` from node `{other}`; {advice}")
                })
            }
            Some(_) => {
                let or_share = if is_strict {
                    ""
                } else {
                    ", or name the same file for both nodes"
                };
                return Err(Error::bad_input(format!(
                    "{file}: its common name `{own_name}` stands for another node, so it cannot be used by node `{node}`; {advice}{or_share}"
                )));
            }
            None if is_strict => {
                return Err(Error::bad_input(format!(
                    "{file}: its common name is `{own_name}`, and `require_node_names` asks for the node's; {advice}"
                )));
            }
            None => Some(format!(
                "{file}: its common name `{own_name}` stands for no node, so whoever holds it can speak as any; {advice}"
            )),
        };
        Ok(Self { nodes_of, warning })
    }
}

#[cfg(test)]
mod tests {
    use super::super::layout::Seat;
    use super::*;

    /// The nodes `desk`, `lab` and `shop`, with these hosts and certificate files.
    fn layout(hosts: [&str; 3], files: [&str; 3]) -> Layout {
        let seat = |node: usize| Seat {
            name: ["desk", "lab", "shop"][node].into(),
            endpoint: format!("{}:{}", hosts[node], 7447 + node),
            certificate: Some(files[node].into()),
            ..Seat::default()
        };
        Layout {
            seats: (0..3).map(seat).collect(),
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
        assert!(
            at_desk(&layout(HOSTS, FILES), "localhost")
                .1
                .contains("stands for no node")
        );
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
