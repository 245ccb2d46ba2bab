//! The keys under which nodes speak, and Zenoh's rules for who may use them.
//!
//! Zenoh checks each message against the certificate of the connection that it comes through. A rule stops a
//! key only as it is spelled here, so a key with a wildcard or another spelling of a number must not count.

use std::collections::HashMap;

use serde_json::{Value as Json, json};

use crate::distributed::Layout;
use crate::distributed::identity::Identities;

/// Either part is the number of a node, or `*`.
pub(super) fn message_key(to: impl std::fmt::Display, from: impl std::fmt::Display) -> String {
    format!("mecsyco/to/{to}/{from}")
}

/// A node has a token under this for as long as it is there.
pub(super) fn token_key(node: impl std::fmt::Display) -> String {
    format!("mecsyco/alive/{node}")
}

/// The node that each key stands for, of all nodes but `me`.
pub(super) fn senders(
    count: usize,
    me: usize,
    key: impl Fn(usize) -> String,
) -> HashMap<String, usize> {
    (0..count)
        .filter(|&node| node != me)
        .map(|node| (key(node), node))
        .collect()
}

/// Keeps the holder of a certificate from speaking as a node that it does not stand for, from saying that
/// such a node has gone, and from reading its messages.
pub(super) fn access_control(layout: &Layout, identities: &Identities) -> Json {
    let mut rules = Vec::new();
    for node in 0..layout.seats.len() {
        // This covers the messages for others too, since Zenoh would pass those on for a client in its own name.
        let spoken = [message_key("*", node), token_key(node)];
        rules.push(denial(&format!("speak as {node}"), "ingress", &spoken));
        rules.push(denial(
            &format!("listen as {node}"),
            "egress",
            &[message_key(node, "*")],
        ));
    }
    let mut subjects = Vec::new();
    let mut policies = Vec::new();
    for (name, own) in &identities.nodes_of {
        let id = format!("named {name}");
        subjects.push(json!({ "id": id, "cert_common_names": [name] }));
        let foreign = (0..layout.seats.len()).filter(|node| !own.contains(node));
        let denied: Vec<_> = foreign
            .flat_map(|node| [format!("speak as {node}"), format!("listen as {node}")])
            .collect();
        if !denied.is_empty() {
            policies.push(json!({ "subjects": [id], "rules": denied }));
        }
    }
    if layout.requires_node_names {
        // Everybody is this subject too. Zenoh lets a message pass if any subject of its connection may use it.
        rules.push(denial("speak", "ingress", &["**".to_owned()]));
        rules.push(denial("listen", "egress", &["**".to_owned()]));
        subjects.push(json!({ "id": "anybody" }));
        policies.push(json!({ "subjects": ["anybody"], "rules": ["speak", "listen"] }));
    }
    json!({
        "enabled": true,
        "default_permission": "allow",
        "rules": rules,
        "subjects": subjects,
        "policies": policies,
    })
}

fn denial(id: &str, flow: &str, keys: &[String]) -> Json {
    json!({
        "id": id,
        "permission": "deny",
        "flows": [flow],
        "messages": ["put", "delete", "liveliness_token"],
        "key_exprs": keys,
    })
}
