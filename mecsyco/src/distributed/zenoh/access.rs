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

/// The node that each key stands for, of all `count` nodes but `me`. `key_of` gives the key of a node.
pub(super) fn nodes_by_key(
    count: usize,
    me: usize,
    key_of: impl Fn(usize) -> String,
) -> HashMap<String, usize> {
    let mut nodes = HashMap::new();
    for node in 0..count {
        if node != me {
            nodes.insert(key_of(node), node);
        }
    }
    nodes
}

/// Keeps the holder of a certificate from speaking as a node that it does not stand for, from saying that
/// such a node has gone, and from reading its messages.
///
/// In Zenoh's terms, a rule denies some keys, a subject is the holder of a common name, and a policy
/// applies rules to a subject.
pub(super) fn access_control(layout: &Layout, identities: &Identities) -> Json {
    let speak_as = |node: usize| format!("speak as {node}");
    let listen_as = |node: usize| format!("listen as {node}");
    let mut rules = Vec::new();
    for node in 0..layout.nodes.len() {
        // This covers the messages for others too, since Zenoh would pass those on for a client in its own name.
        let spoken = [message_key("*", node), token_key(node)];
        rules.push(denial(&speak_as(node), "ingress", &spoken));
        rules.push(denial(
            &listen_as(node),
            "egress",
            &[message_key(node, "*")],
        ));
    }
    let mut subjects = Vec::new();
    let mut policies = Vec::new();
    for (name, own_nodes) in &identities.nodes_of {
        let id = format!("named {name}");
        subjects.push(json!({ "id": id, "cert_common_names": [name] }));
        let mut denied = Vec::new();
        for node in 0..layout.nodes.len() {
            if !own_nodes.contains(&node) {
                denied.push(speak_as(node));
                denied.push(listen_as(node));
            }
        }
        if !denied.is_empty() {
            policies.push(json!({ "subjects": [id], "rules": denied }));
        }
    }
    if layout.requires_node_names {
        // Every connection is the subject "anybody" too. Zenoh lets a message pass if any subject of its
        // connection may use it, so this shuts out only those whose name stands for no node.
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
