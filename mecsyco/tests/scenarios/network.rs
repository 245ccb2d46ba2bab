//! The packet network against hand calculation and probability.

use approx::abs_diff_eq;
use mecsyco::Value;

use crate::support::{Folder, Run, run};

/// A ramp is sampled every `period` and sent over two cables. `arrived` switches at the first delivery.
fn send(period: f64, stop: f64, settings: &str) -> Run {
    let folder = Folder::with(&[]);
    folder.write("ramp.csv", "time,x\n0,1\n1e6,1000001\n");
    folder.run(&format!(
        r#"stop_time = {stop}
        record.output_interval = {period}
        models.ramp = {{ builtin = "table", file = "ramp.csv" }}
        models.sampler = {{ builtin = "sampler", period = {period} }}
        models.arrived = {{ builtin = "threshold", level = 0.5 }}
        links = [{{ from = ["ramp.x", "sampler.out", "net.data"], to = ["sampler.in", "net.data", "arrived.in"] }}]
        [models.net]
        builtin = "network"
        cables = [{{ from = "a", to = "hub", noisy = false }}, {{ from = "hub", to = "b", latency = 0.02 }}]
        channels = [{{ name = "data", from = "a", to = "b" }}]
        {settings}"#
    ))
}

fn count(run: &Run, fate: &str) -> f64 {
    run.recording
        .events
        .iter()
        .filter(|event| event.detail.contains(fate))
        .count() as f64
}

#[test]
fn a_packet_takes_its_transmission_times_and_the_latencies() {
    // 38 bytes over UDP and 50 over TCP, twice at 100 kbit/s.
    for (protocol, arrival) in [("udp", 0.02708), ("tcp", 0.029)] {
        assert_eq!(
            send(
                1.0,
                2.0,
                &format!("protocol = '{protocol}'\nbandwidth = 1e5")
            )
            .event_times("arrived"),
            [arrival]
        );
    }
}

#[test]
fn a_full_queue_drops_what_the_cable_cannot_carry() {
    // One packet a second leaves, and ten come.
    let run = send(0.1, 100.0, "protocol = 'udp'\nbandwidth = 304\nqueue = 5");
    assert_eq!(count(&run, "full queue"), 1001.0 - 100.0 - 6.0);
}

#[test]
fn udp_loses_and_corrupts_packets_as_often_as_the_bit_error_rate_says() {
    let settings = "protocol = 'udp'\nbit_error_rate = 1e-3\n";
    // Within four standard deviations of the binomial distribution, for 10,000 packets.
    let near = |found: f64, chance: f64| {
        let deviation = (1e4 * chance * (1.0 - chance)).sqrt();
        abs_diff_eq!(found, 1e4 * chance, epsilon = 4.0 * deviation)
    };
    let checked = send(1.0, 9999.5, settings);
    assert!(near(count(&checked, "lost"), 1.0 - 0.999f64.powi(304)));
    assert!(count(&checked, "corrupted") == 0.0);
    assert!(
        checked
            .numbers("net.data")
            .iter()
            .all(|value| value.fract() == 0.0)
    );

    let unchecked = send(1.0, 9999.5, &format!("{settings}checksum = false"));
    assert!(near(count(&unchecked, "lost"), 1.0 - 0.999f64.powi(240)));
    assert!(near(
        count(&unchecked, "corrupted"),
        0.999f64.powi(240) * 0.064
    ));
    assert!(
        unchecked
            .numbers("net.data")
            .iter()
            .any(|value| value.fract() != 0.0)
    );
}

#[test]
fn tcp_delivers_everything_in_order_despite_errors() {
    let run = send(0.1, 300.0, "bit_error_rate = 1e-3\ntimeout = 0.05");
    let received = run.numbers("net.data");
    let sent = run.numbers("sampler.out");
    assert!(count(&run, "lost") > 1000.0);
    assert!(received.is_sorted());
    assert!(
        received[10..]
            .iter()
            .zip(&sent[10..])
            .all(|(received, sent)| sent - received < 30.0)
    );
    assert!(
        received
            .iter()
            .filter(|&&value| value > 0.0)
            .all(|value| sent.contains(value))
    );
}

#[test]
fn channels_carry_any_type_and_need_a_route() {
    let network = |cables: &str| {
        format!(
            r#"models.text = {{ builtin = "constant", value = "hello" }}
            models.net = {{ builtin = "network", cables = [{cables}], channels = [{{ name = "mail", from = "a", to = "b", type = "string" }}] }}
            links = [{{ from = "text.out", to = "net.mail" }}]"#
        )
    };
    assert_eq!(
        run(&network("{ from = 'b', to = 'a' }")).values("net.mail")[..2],
        ["", "hello"].map(Value::from)
    );
    Folder::with(&[]).refuses(
        &network("{ from = ['a', 'b'], to = ['c', 'd'] }"),
        &["main.toml:2", "no cables lead from `a` to `b`"],
    );
    Folder::with(&[]).refuses(
        &network("{ from = 'a', to = 'c' }"),
        &["no cable ends at `b`"],
    );
}
