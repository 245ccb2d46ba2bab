//! When a node calls another, Zenoh trusts this list beside the scenario's authority, and has no setting
//! against that. With the usual list, whoever has a public certificate for a node's host could stand in for it.

/// No public authority is trusted.
pub const TLS_SERVER_ROOTS: &[rustls_pki_types::TrustAnchor<'static>] = &[];
