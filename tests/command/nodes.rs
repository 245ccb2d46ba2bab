//! `mecsyco node`, on loopback and in network namespaces of the test's own.

mod certificates;

use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::support::{Bench, Run, eventually};

const FILES: &str = "--output-file nodes.csv --events-file nodes-events.csv";

/// The examples, and `main.toml`: a stage with one model on the node `lab`, and the rest on `desk`.
fn two_nodes(stage: &str, model: &str, hosts: [&str; 2], more: &str) -> Bench {
    let bench = Bench::new();
    bench.run("examples .").succeeds();
    // Both are bound at once, so that they differ.
    let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let ports = listeners.map(|listener| listener.local_addr().unwrap().port());
    bench.write(
        "main.toml",
        format!(
            "extends = 'smart-heating{stage}.toml'\nstop_time = 9000\nnodes.desk.endpoint = '{}:{}'\n\
             nodes.lab.endpoint = '{}:{}'\nnodes.lab.models = ['{model}']\n{more}",
            hosts[0], ports[0], hosts[1], ports[1]
        ),
    );
    bench
}

const LOOPBACK: [&str; 2] = ["127.0.0.1"; 2];

/// A node that is killed if its test fails.
struct Node(Child);

impl Node {
    fn start(bench: &Bench, name: &str, options: &str) -> Self {
        Self::of(&mut bench.command(&format!(
            "node main.toml --name {name} --timeout 200 {FILES} {options}"
        )))
    }

    fn of(command: &mut Command) -> Self {
        Self(
            command
                .stdout(Stdio::null())
                .stderr(Stdio::piped())
                .spawn()
                .unwrap(),
        )
    }

    fn end(mut self) -> Run {
        let stderr = std::io::read_to_string(self.0.stderr.take().unwrap()).unwrap();
        Run {
            status: self.0.wait().unwrap().code(),
            stdout: String::new(),
            stderr,
        }
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// Returns what each node has said.
fn assert_same_bytes(bench: &Bench, nodes: [Node; 2]) -> [String; 2] {
    let [first, second] = nodes.map(Node::end);
    assert!(
        [first.status, second.status] == [Some(0); 2],
        "{}{}",
        first.stderr,
        second.stderr
    );
    assert!(
        [bench.read("nodes.csv"), bench.read("nodes-events.csv")]
            == bench.bytes("main.toml --threads 1")
    );
    [first.stderr, second.stderr]
}

fn run(program: &str, arguments: &str, bench: &Bench) {
    let output = Command::new(program)
        .args(arguments.split_whitespace())
        .current_dir(bench.path(""))
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{program} {arguments}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
}

const TLS: &str = "distribution = { certificate_authority = 'ca.pem', start_timeout = 5 }\n\
    nodes.desk.certificate = 'desk.pem'\nnodes.desk.private_key = 'desk.key'\n\
    nodes.lab.certificate = 'lab.pem'\nnodes.lab.private_key = 'lab.key'\n";

/// Makes a key and a certificate, as the manual does: for an authority, or signed by one for a host.
fn certify(bench: &Bench, name: &str, signed: Option<(&str, &str)>) {
    certify_as(bench, name, name, signed);
}

/// Likewise, with a common name that may differ from the `name` of the files.
fn certify_as(bench: &Bench, name: &str, common_name: &str, signed: Option<(&str, &str)>) {
    let signing = signed.map_or(String::new(), |(authority, host)| {
        format!("-CA {authority}.pem -CAkey {authority}.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:{host}")
    });
    let key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
    run(
        "openssl",
        &format!(
            "req -x509 {key} -subj /CN={common_name} -keyout {name}.key -out {name}.pem {signing}"
        ),
        bench,
    );
}

#[test]
#[cfg_attr(not(feature = "distributed"), ignore = "needs the feature distributed")]
fn nodes_start_in_any_order_and_either_can_collect() {
    for (first, second, collector) in [("desk", "lab", "lab"), ("lab", "desk", "desk")] {
        let bench = two_nodes(
            "",
            "building2",
            LOOPBACK,
            &format!("distribution.collector = '{collector}'"),
        );
        let early = Node::start(&bench, first, "");
        std::thread::sleep(Duration::from_millis(700));
        assert_same_bytes(&bench, [early, Node::start(&bench, second, "--threads 3")]);
    }
}

#[test]
#[ignore = "needs the feature distributed and mecsyco-ns3"]
fn ns3_runs_on_a_node_of_its_own() {
    let bench = two_nodes("-ns3", "network", LOOPBACK, "");
    // The other node does not have the program.
    let desk = Node::of(
        bench
            .command(&format!("node main.toml --name desk {FILES}"))
            .env("PATH", ""),
    );
    assert_same_bytes(&bench, [desk, Node::start(&bench, "lab", "")]);
}

#[test]
#[cfg_attr(not(feature = "distributed"), ignore = "needs the feature distributed")]
fn nodes_refuse_what_they_cannot_run_together() {
    let refuse = |nodes: [Node; 2], parts: &[&str]| {
        for node in nodes {
            node.end().fails(2, parts);
        }
    };
    let bench = two_nodes("", "building2", LOOPBACK, "");
    refuse(
        [
            Node::start(&bench, "desk", ""),
            Node::start(&bench, "lab", "--stop-time 5"),
        ],
        &["differ in the setting `stop_time`"],
    );

    let other = Bench::new();
    other.run("examples .").succeeds();
    other.write("main.toml", bench.read("main.toml")).write(
        "building.fmu",
        mecsyco_fmus::archive("building/signs").unwrap(),
    );
    refuse(
        [
            Node::start(&bench, "desk", ""),
            Node::start(&other, "lab", ""),
        ],
        &["`desk`", "`lab`", "differ in the file building.fmu"],
    );
    assert!(!bench.path("nodes.csv").exists());

    let cycle = "[models.s]\nbuiltin = 'sum'\ncount = 2\n[[links]]\nfrom = ['s1.out', 's2.out']\nto = ['s2.in1', 's1.in1']";
    let bench = two_nodes("", "s2", LOOPBACK, cycle);
    refuse(
        ["desk", "lab"].map(|name| Node::start(&bench, name, "")),
        &["`s1` and `s2`", "must be on one node"],
    );
}

#[test]
#[cfg_attr(not(feature = "distributed"), ignore = "needs the feature distributed")]
fn a_node_that_is_killed_or_frozen_is_reported_and_the_rows_are_kept() {
    for (signal, victim) in [("-KILL", 1), ("-KILL", 0), ("-STOP", 1), ("-STOP", 0)] {
        let bench = two_nodes("", "building2", LOOPBACK, "");
        let mut nodes: Vec<_> = ["desk", "lab"]
            .map(|name| Node::start(&bench, name, "--real-time 0.002"))
            .into();
        eventually(|| {
            std::fs::read_to_string(bench.path("nodes.csv"))
                .is_ok_and(|rows| rows.lines().count() > 3)
        });
        let lost = nodes.remove(victim);
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill {signal} {}", lost.0.id())])
                .status()
                .unwrap()
                .success()
        );
        let started = Instant::now();
        nodes.remove(0).end().fails(
            1,
            &[["has lost node `desk`", "has lost node `lab`"][victim]],
        );
        assert!(started.elapsed() < Duration::from_secs(15));
        let whole = Bench::new().bytes("example:smart-heating --stop-time 9000");
        assert!(whole[0].starts_with(&bench.read("nodes.csv")));
        assert!(bench.read("nodes.csv").lines().count() > 3);
    }
}

#[test]
#[ignore = "needs the feature distributed and OpenSSL"]
fn a_wrong_certificate_is_refused() {
    // `lab` connects to `desk`, so each side's check is tried.
    for stranger in [None, Some("desk"), Some("lab")] {
        let bench = two_nodes("", "building2", LOOPBACK, TLS);
        certify(&bench, "ca", None);
        certify(&bench, "other", None);
        for name in ["desk", "lab"] {
            let authority = if stranger == Some(name) {
                "other"
            } else {
                "ca"
            };
            certify(&bench, name, Some((authority, "127.0.0.1")));
        }
        let nodes = ["desk", "lab"].map(|name| Node::start(&bench, name, ""));
        if stranger.is_none() {
            assert_same_bytes(&bench, nodes);
        } else {
            for node in nodes {
                node.end().fails(1, &["has not answered", "certificates"]);
            }
        }
    }
}

#[test]
#[ignore = "needs the feature distributed and OpenSSL"]
fn a_wrong_key_file_is_named() {
    let bench = two_nodes("", "building2", LOOPBACK, TLS);
    certify(&bench, "ca", None);
    certify(&bench, "desk", Some(("ca", "127.0.0.1")));
    run(
        "openssl",
        "pkey -in desk.key -aes256 -passout pass:word -out locked.key",
        &bench,
    );
    for (source, status, parts) in [
        ("desk.pem", 2, ["desk.key: ", "no private key"]),
        ("locked.key", 2, ["desk.key: ", "passphrase"]),
        ("ca.key", 1, ["desk.pem", "desk.key"]),
    ] {
        bench.write("desk.key", bench.read(source));
        Node::start(&bench, "desk", "").end().fails(status, &parts);
    }
}

#[test]
#[ignore = "needs the feature distributed, OpenSSL, iproute2 and root"]
fn two_namespaces_stand_in_for_two_machines() {
    struct Namespace(String);
    impl Drop for Namespace {
        fn drop(&mut self) {
            let _ = Command::new("ip")
                .args(["netns", "delete", &self.0])
                .status();
        }
    }
    let hosts = ["192.0.2.1", "192.0.2.2"];
    let bench = two_nodes("-network", "network", hosts, TLS);
    let spaces =
        ["desk", "lab"].map(|name| Namespace(format!("mecsyco-{name}-{}", std::process::id())));
    for space in &spaces {
        run("ip", &format!("netns add {}", space.0), &bench);
    }
    run(
        "ip",
        &format!(
            "-n {} link add wire type veth peer name wire netns {}",
            spaces[0].0, spaces[1].0
        ),
        &bench,
    );
    certify(&bench, "ca", None);
    let nodes = [(0, "desk"), (1, "lab")].map(|(index, name)| {
        certify(&bench, name, Some(("ca", hosts[index])));
        run(
            "ip",
            &format!(
                "-n {} address add {}/30 dev wire",
                spaces[index].0, hosts[index]
            ),
            &bench,
        );
        run(
            "ip",
            &format!("-n {} link set wire up", spaces[index].0),
            &bench,
        );
        let inner = bench.command(&format!(
            "node main.toml --name {name} --timeout 200 {FILES}"
        ));
        let mut command = Command::new("ip");
        Node::of(
            command
                .args(["netns", "exec", &spaces[index].0])
                .arg(inner.get_program())
                .args(inner.get_args())
                .current_dir(bench.path("")),
        )
    });
    assert_same_bytes(&bench, nodes);
}

#[test]
#[cfg(not(feature = "distributed"))]
fn a_build_without_zenoh_says_how_to_get_it() {
    two_nodes("", "building2", LOOPBACK, "")
        .run("node main.toml --name lab")
        .fails(2, &["--features distributed"]);
}

#[test]
#[cfg(target_arch = "x86_64")]
#[cfg_attr(not(feature = "distributed"), ignore = "needs the feature distributed")]
fn an_fmu_stays_on_its_thread_on_every_node() {
    let models = "models.bound = { fmu = 'model.fmu', count = 4, start_values.u = 1 }";
    let bench = two_nodes("", "bound{3..4}", LOOPBACK, models);
    bench.compile("homebound", &[]);
    assert_same_bytes(
        &bench,
        ["desk", "lab"].map(|name| Node::start(&bench, name, "--threads 2")),
    );
}

#[test]
fn a_wrong_layout_is_refused_before_anything_listens() {
    for (hosts, model, more, part) in [
        (
            ["127.0.0.1", "192.0.2.2"],
            "building2",
            "",
            "beyond loopback, which needs TLS",
        ),
        (
            LOOPBACK,
            "building2",
            "nodes.lab.listen = '0.0.0.0:1'",
            "beyond loopback",
        ),
        (["127.0.0.1", "a#b"], "building2", "", "expected HOST:PORT"),
        (LOOPBACK, "biulding2", "", "did you mean `building2`"),
        (
            LOOPBACK,
            "building2",
            "nodes.desk.models = 'building*'",
            "`building2` is on both",
        ),
        (
            LOOPBACK,
            "building2",
            "nodes.desk.models = 'outside'",
            "no node has the model `building1`",
        ),
        (
            LOOPBACK,
            "building2",
            "distribution.certificate_authority = 'ca.pem'",
            "needs the key `certificate`",
        ),
        (
            LOOPBACK,
            "building2",
            "distribution.require_node_names = true",
            "needs a `certificate_authority`",
        ),
        (
            LOOPBACK,
            "building2",
            "distribution.collector = 'dsek'",
            "`dsek` is not known",
        ),
    ] {
        two_nodes("", model, hosts, more)
            .run("plan main.toml")
            .fails(2, &["main.toml:", part]);
    }
    let bench = two_nodes(
        "",
        "building2",
        ["192.0.2.1", "192.0.2.2"],
        "distribution.allow_unencrypted = true",
    );
    bench.run("plan main.toml").succeeds();
    bench
        .run("node main.toml --name lba")
        .fails(2, &["no node `lba`"]);
}
