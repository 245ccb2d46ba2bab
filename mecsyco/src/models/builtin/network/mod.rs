//! A packet network: store-and-forward nodes, full-duplex cables with queues, and bit errors.
//!
//! Each signal at a channel's input is one packet. Over TCP it is acknowledged, resent until it
//! arrives, and delivered in order; there is no handshake and no congestion control. Over UDP it
//! arrives once or not at all.

mod noise;
mod topology;
mod traffic;

use std::collections::VecDeque;

use devdess::{Context, EventKind, Experiment, Outputs, Ports, Signal, Time, TimeScale, Value};
use noise::Noise;
use topology::{Channel, Topology, Wire};
use traffic::{Connection, Fate, NetworkEvent, Packet, Traffic, Transmitter};

use super::block::Block;
use super::inputs::Inputs;
use super::keys::{WHOLE_NUMBER_LIMIT, duration};
use super::{Factory, artifact};
use crate::Result;
use crate::settings::Keys;

/// The bits of the point-to-point, IP and transport headers.
const TCP_HEADER: u64 = 8 * (2 + 20 + 20);
const UDP_HEADER: u64 = 8 * (2 + 20 + 8);
/// The wait before a resend doubles this often.
const MAX_BACKOFFS: u32 = 6;

#[derive(Clone, Copy, PartialEq)]
enum Protocol {
    Tcp,
    Udp,
}

struct Network {
    scale: TimeScale,
    seed: u64,
    protocol: Protocol,
    /// A wrong bit in the payload is noticed, and so loses the packet.
    has_checksum: bool,
    /// The first wait for an acknowledgement.
    timeout: Time,
    wires: Vec<Wire>,
    channels: Vec<Channel>,
}

pub(super) fn read(keys: &Keys<'_>, experiment: &Experiment) -> Result<Factory> {
    let scale = experiment.scale;
    let is_whole = |seed: f64| seed >= 0.0 && seed.fract() == 0.0 && seed < WHOLE_NUMBER_LIMIT;
    let seed = keys.number_that("seed", "a whole number from 0 to 2^53", is_whole)?;
    let protocols = [("tcp", Protocol::Tcp), ("udp", Protocol::Udp)];
    let protocol = keys.choice("protocol", &protocols)?;
    let protocol = protocol.unwrap_or(Protocol::Tcp);
    let has_checksum = keys.flag("checksum")?.unwrap_or(true) || protocol == Protocol::Tcp;
    let default_timeout = scale.resolution().max(0.2);
    let timeout = duration(keys, "timeout", Some(default_timeout), experiment)?;
    let topology = Topology::read(keys, experiment)?;
    let network = Network {
        scale,
        seed: seed.unwrap_or(1.0) as u64,
        protocol,
        has_checksum,
        timeout: scale.nearest(timeout),
        wires: topology.wires,
        channels: topology.channels,
    };
    Ok(artifact::factory(network, experiment))
}

impl Network {
    fn header_bits(&self) -> u64 {
        match self.protocol {
            Protocol::Tcp => TCP_HEADER,
            Protocol::Udp => UDP_HEADER,
        }
    }

    /// Sends a message from the source of its channel. Over TCP that starts a timer.
    fn send(&self, traffic: &mut Traffic, time: Time, packet: Packet, resends: u32) {
        let timeout = NetworkEvent::Timeout {
            channel: packet.channel,
            number: packet.number,
            resends,
        };
        self.transmit(traffic, time, packet);
        if self.protocol == Protocol::Tcp {
            let backoff = 1 << resends.min(MAX_BACKOFFS);
            let wait = Time::from_ticks(self.timeout.ticks().saturating_mul(backoff));
            traffic.agenda.schedule(time + wait, timeout);
        }
    }

    /// Puts a packet on the next wire of its route.
    fn transmit(&self, traffic: &mut Traffic, time: Time, mut packet: Packet) {
        let channel = &self.channels[packet.channel];
        let wire_index = match packet.value {
            Some(_) => channel.route[packet.hops],
            None => channel.wire_back(packet.hops),
        };
        let wire = &self.wires[wire_index];
        let transmitter = &mut traffic.transmitters[wire_index];
        // The packet that is being sent takes no place in the queue.
        if transmitter.queue_length(time) > wire.capacity {
            traffic.note_loss(&packet, Fate::Dropped);
            return;
        }
        let bits = self.header_bits() + packet.value.as_ref().map_or(0, noise::payload_bits);
        let sending_time = self.scale.nearest(bits as f64 * wire.seconds_per_bit);
        let arrival = transmitter.enqueue(time, sending_time) + wire.latency;

        let mut next_bit = 0;
        while let Some(wrong_bit) = traffic.transmitters[wire_index]
            .noise
            .first_error(next_bit, bits)
        {
            let Some(corrupted) = self.corrupted_value(&packet, wrong_bit) else {
                traffic.note_loss(&packet, Fate::Lost);
                return;
            };
            traffic.note_loss(&packet, Fate::Corrupted);
            packet.value = Some(corrupted);
            next_bit = wrong_bit + 1;
        }
        packet.hops += 1;
        traffic
            .agenda
            .schedule(arrival, NetworkEvent::Arrival(packet));
    }

    /// What a wrong bit makes of the value in a packet, or `None` if the receiver discards the packet.
    fn corrupted_value(&self, packet: &Packet, wrong_bit: u64) -> Option<Value> {
        if self.has_checksum || wrong_bit < self.header_bits() {
            return None;
        }
        noise::flip(packet.value.as_ref()?, wrong_bit - self.header_bits())
    }

    /// Handles a packet that has crossed a wire.
    fn arrive(&self, traffic: &mut Traffic, time: Time, packet: Packet, outputs: &mut Outputs) {
        let channel = packet.channel;
        let number = packet.number;
        if packet.hops < self.channels[channel].route.len() {
            self.transmit(traffic, time, packet);
            return;
        }
        let connection = &mut traffic.connections[channel];
        let Some(value) = packet.value else {
            connection.unconfirmed.remove(&number);
            return;
        };
        if self.protocol == Protocol::Udp {
            outputs.send(channel, Signal::discrete(value));
            return;
        }

        // A message that has been delivered comes again if its acknowledgement was lost or late.
        if number >= connection.delivered {
            connection.early.insert(number, value);
        }
        while let Some(value) = connection.early.remove(&connection.delivered) {
            outputs.send(channel, Signal::discrete(value));
            connection.delivered += 1;
        }
        let acknowledgement = Packet::new(channel, number, None);
        self.transmit(traffic, time, acknowledgement);
    }
}

impl Block for Network {
    const NAME: &str = "network";

    type State = Traffic;

    fn ports(&self) -> Ports {
        let channels = self.channels.iter();
        let ports: Vec<_> = channels.map(|channel| channel.port.clone()).collect();
        Ports {
            inputs: ports.clone(),
            outputs: ports,
        }
    }

    fn initial_state(&self) -> Traffic {
        let mut traffic = Traffic::default();
        for (index, wire) in self.wires.iter().enumerate() {
            traffic.transmitters.push(Transmitter {
                noise: Noise::new(self.seed, index, wire.bit_error_rate),
                departures: VecDeque::new(),
            });
        }
        traffic.connections = vec![Connection::default(); self.channels.len()];
        traffic
    }

    /// A packet can be no faster than the latencies along its route. It can also delay other
    /// packets, but never hasten them.
    fn least_delay(&self) -> Time {
        let mut least = Time::NEVER;
        for channel in &self.channels {
            let mut latency = Time::ZERO;
            for &wire in &channel.route {
                latency = latency + self.wires[wire].latency;
            }
            least = least.min(latency);
        }
        least
    }

    fn receive(&self, traffic: &mut Traffic, time: Time, channel: usize, signal: &Signal) -> Time {
        let connection = &mut traffic.connections[channel];
        let number = connection.sent;
        connection.sent += 1;
        if self.protocol == Protocol::Tcp {
            connection.unconfirmed.insert(number, signal.value.clone());
        }
        let packet = Packet::new(channel, number, Some(signal.value.clone()));
        self.send(traffic, time, packet, 0);
        // Only a reaction can list a loss in the events file, so a loss calls for one at once.
        if traffic.losses.is_empty() {
            traffic.agenda.next_time()
        } else {
            time
        }
    }

    fn react(
        &self,
        traffic: &mut Traffic,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
        context: &mut Context,
    ) -> Time {
        let time = inputs.time;
        while let Some(event) = traffic.agenda.take_due(time) {
            match event {
                NetworkEvent::Arrival(packet) => self.arrive(traffic, time, packet, outputs),
                NetworkEvent::Timeout {
                    channel,
                    number,
                    resends,
                } => {
                    if let Some(value) = traffic.connections[channel].unconfirmed.get(&number) {
                        let packet = Packet::new(channel, number, Some(value.clone()));
                        self.send(traffic, time, packet, resends.saturating_add(1));
                    }
                }
            }
        }
        for loss in traffic.losses.drain(..) {
            let name = &self.channels[loss.channel].port.name;
            context.log_event(EventKind::Time, format!("{name} {}", loss.fate.text()));
        }
        traffic.agenda.next_time()
    }
}
