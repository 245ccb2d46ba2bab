//! What ties a certificate to its node.

use super::{LOOPBACK, Node, TLS, assert_same_bytes, certify, certify_as, two_nodes};
use crate::support::{Bench, Run, assert_contains, eventually};

const SIGNED: Option<(&str, &str)> = Some(("ca", "127.0.0.1"));

/// Two nodes under TLS, whose certificates have these common names.
fn certified(common_names: [&str; 2], more: &str) -> Bench {
    let keys = TLS.replace("start_timeout = 5", &format!("start_timeout = 100{more}"));
    let bench = two_nodes("", "building2", LOOPBACK, &keys);
    certify(&bench, "ca", None);
    certify_as(&bench, "desk", common_names[0], SIGNED);
    certify_as(&bench, "lab", common_names[1], SIGNED);
    bench
}

/// Runs the node `name` with the files of `holder`. Its scenario names those for both nodes and requires
/// nothing of them, so that it has no objection itself. As that scenario differs, it would abort the run of any
/// node that listened to it.
fn pose_as(bench: &Bench, name: &str, holder: &str) -> Run {
    let mut scenario = bench.read("main.toml");
    for file in ["'desk.", "'lab."] {
        scenario = scenario.replace(file, &format!("'{holder}."));
    }
    let scenario = scenario
        .replace("start_timeout = 100", "start_timeout = 4")
        .replace(", require_node_names = true", "");
    bench.write("posing.toml", scenario);
    let impostor =
        Node::of(&mut bench.command(&format!("node posing.toml --name {name} --timeout 200")));
    impostor.end()
}

#[test]
#[ignore = "needs the feature distributed and OpenSSL"]
fn the_certificate_of_one_node_cannot_speak_as_another_or_abort_in_its_name() {
    // `lab` calls `desk`, so the impostor is the caller once, and once the one that is called.
    for (victim, other) in [("desk", "lab"), ("lab", "desk")] {
        let bench = certified(["desk", "lab"], "");
        let waiting = Node::start(&bench, victim, "");
        pose_as(&bench, other, victim).fails(1, &["has not answered"]);
        let said = assert_same_bytes(&bench, [waiting, Node::start(&bench, other, "")]);
        assert!(!said.concat().contains("common name"), "{said:?}");
    }
}

#[test]
#[ignore = "needs the feature distributed and OpenSSL"]
fn an_impostor_that_comes_and_goes_during_the_run_changes_nothing() {
    let bench = certified(["desk", "lab"], "");
    let nodes = ["desk", "lab"].map(|name| Node::start(&bench, name, "--real-time 0.001"));
    eventually(|| {
        std::fs::read_to_string(bench.path("nodes.csv")).is_ok_and(|rows| rows.lines().count() > 1)
    });
    // The true `lab` has the port of its endpoint, so the impostor listens at another.
    let port = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let scenario = bench.read("main.toml");
    bench.write(
        "main.toml",
        format!("{scenario}nodes.lab.listen = '127.0.0.1:{port}'"),
    );
    pose_as(&bench, "lab", "desk").fails(1, &["has not answered"]);
    assert_same_bytes(&bench, nodes);
}

#[test]
#[ignore = "needs the feature distributed and OpenSSL"]
fn where_node_names_are_required_another_certificate_of_the_authority_is_not_heard() {
    for (victim, other) in [("desk", "lab"), ("lab", "desk")] {
        let bench = certified(["desk", "lab"], ", require_node_names = true");
        certify(&bench, "printer", SIGNED);
        let waiting = Node::start(&bench, victim, "");
        pose_as(&bench, other, "printer").fails(1, &["has not answered"]);
        assert_same_bytes(&bench, [waiting, Node::start(&bench, other, "")]);
    }
}

/// This also shows that only its certificate keeps the impostor of the other tests out.
#[test]
#[ignore = "needs the feature distributed and OpenSSL"]
fn where_they_are_not_required_it_is_heard() {
    let bench = certified(["desk", "lab"], "");
    certify(&bench, "printer", SIGNED);
    let waiting = Node::start(&bench, "desk", "");
    // It waits only a few seconds, which a busy machine may take to start the other.
    let is_heard = (0..10).any(|_| {
        pose_as(&bench, "lab", "printer")
            .stderr
            .contains("differ in")
    });
    assert!(is_heard);
    waiting
        .end()
        .fails(2, &["the scenarios of node `desk` and node `lab` differ"]);
}

#[test]
#[ignore = "needs the feature distributed and OpenSSL"]
fn certificates_that_name_no_node_or_are_shared_work_with_a_warning() {
    let start = |bench: &Bench| ["desk", "lab"].map(|name| Node::start(bench, name, ""));
    let bench = certified(["desk", "workstation-7"], "");
    let [desk, lab] = assert_same_bytes(&bench, start(&bench));
    assert!(!desk.contains("common name"), "{desk}");
    assert_contains(
        &lab,
        &["lab.pem: ", "`workstation-7` stands for no node", "/CN=lab"],
    );

    bench.write(
        "main.toml",
        bench.read("main.toml").replace("'lab.", "'desk."),
    );
    for said in assert_same_bytes(&bench, start(&bench)) {
        assert_contains(&said, &["desk.pem: ", "does not tell node"]);
    }
}

#[test]
#[ignore = "needs the feature distributed and OpenSSL"]
fn a_node_says_at_once_that_its_certificate_will_not_do() {
    let swapped = certified(["lab", "desk"], "");
    Node::start(&swapped, "lab", "")
        .end()
        .fails(2, &["lab.pem: ", "`desk` stands for another node"]);
    let unnamed = certified(["desk", "workstation-7"], ", require_node_names = true");
    Node::start(&unnamed, "lab", "")
        .end()
        .fails(2, &["lab.pem: ", "`require_node_names`", "/CN=lab"]);
    unnamed.write(
        "lab.pem",
        "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n",
    );
    Node::start(&unnamed, "lab", "")
        .end()
        .fails(2, &["lab.pem: ", "damaged"]);
}

#[test]
#[cfg_attr(not(feature = "distributed"), ignore = "needs the feature distributed")]
fn nodes_without_tls_warn_of_other_users_unless_that_is_allowed() {
    for (more, warns) in [("", true), ("distribution.allow_unencrypted = true", false)] {
        let bench = two_nodes("", "building2", LOOPBACK, more);
        for said in assert_same_bytes(
            &bench,
            ["desk", "lab"].map(|name| Node::start(&bench, name, "")),
        ) {
            assert_eq!(
                said.contains("other users of this machine"),
                warns,
                "{said}"
            );
        }
    }
}

/// Cargo only warns if a new version of Zenoh no longer takes the empty list.
#[test]
fn no_public_authority_is_built_in() {
    let packages = include_str!("../../../Cargo.lock").split("[[package]]");
    let lists: Vec<_> = packages
        .filter(|package| package.contains("name = \"webpki-roots\""))
        .collect();
    assert!(
        matches!(lists[..], [ours] if !ours.contains("source =")),
        "{lists:?}"
    );
}
