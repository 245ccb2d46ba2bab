//! A packet network: store-and-forward nodes, full-duplex cables with queues, and bit errors.
//!
//! Each signal at a channel's input is one packet. Over TCP it is acknowledged, resent until it
//! arrives, and delivered in order; there is no handshake and no congestion control. Over UDP it
//! arrives once or not at all.

mod noise;
mod topology;

use std::collections::{BTreeMap, VecDeque};

use devdess::{Context, EventKind, Experiment, Outputs, Ports, Signal, Time, TimeScale, Value};
use noise::Noise;
use topology::{Channel, Topology, Wire};

use super::block::{Block, Inputs};
use super::duration;
use crate::Result;
use crate::settings::Keys;

/// The bits of the point-to-point, IP and transport headers.
const TCP_HEADER: u64 = 8 * (2 + 20 + 20);
const UDP_HEADER: u64 = 8 * (2 + 20 + 8);
/// The wait before a resend doubles this often.
const MAX_BACKOFFS: u32 = 6;

#[derive(Clone)]
struct Packet {
    channel: usize,
    number: u64,
    /// `None` in an acknowledgement, which goes the route backwards.
    value: Option<Value>,
    /// The wires that it has crossed.
    hops: usize,
}

#[derive(Clone)]
enum Happening {
    Arrival(Packet),
    /// The wait for an acknowledgement is over, for this time in a row.
    Timeout {
        channel: usize,
        number: u64,
        backoffs: u32,
    },
}

#[derive(Clone)]
struct Transmitter {
    wire: Wire,
    noise: Noise,
    /// When each packet that is being sent or waits will have left.
    departures: VecDeque<Time>,
}

#[derive(Clone)]
struct Connection {
    channel: Channel,
    sent: u64,
    delivered: u64,
    /// At the sender: the messages that are not acknowledged.
    unconfirmed: BTreeMap<u64, Value>,
    /// At the receiver: the messages that wait for an earlier one.
    early: BTreeMap<u64, Value>,
}

#[derive(Clone)]
pub(super) struct Network {
    scale: TimeScale,
    is_reliable: bool,
    has_checksum: bool,
    timeout: Time,
    transmitters: Vec<Transmitter>,
    connections: Vec<Connection>,
    /// By time, and then in the order in which they were scheduled.
    agenda: BTreeMap<(Time, u64), Happening>,
    scheduled: u64,
    /// The channels that have lost a packet since the last report.
    losses: Vec<(usize, &'static str)>,
}

impl Network {
    pub(super) fn new(keys: &Keys<'_>, experiment: &Experiment) -> Result<Self> {
        let is_whole = |seed: f64| seed >= 0.0 && seed.fract() == 0.0 && seed < 2f64.powi(53);
        let seed = keys
            .number_that("seed", "a whole number from 0 to 2^53", is_whole)?
            .unwrap_or(1.0) as u64;
        let is_reliable = keys
            .choice("protocol", &[("tcp", true), ("udp", false)])?
            .unwrap_or(true);
        let has_checksum = keys.flag("checksum")?.unwrap_or(true) || is_reliable;
        let timeout = duration(
            keys,
            "timeout",
            Some(experiment.scale.resolution().max(0.2)),
            experiment,
        )?;
        let Topology {
            wires, channels, ..
        } = Topology::read(keys, experiment)?;
        let transmitter = |(index, wire): (usize, Wire)| Transmitter {
            noise: Noise::new(seed, index, wire.bit_error_rate),
            wire,
            departures: VecDeque::new(),
        };
        let connection = |channel| Connection {
            channel,
            sent: 0,
            delivered: 0,
            unconfirmed: BTreeMap::new(),
            early: BTreeMap::new(),
        };
        Ok(Self {
            scale: experiment.scale,
            is_reliable,
            has_checksum,
            timeout: experiment.scale.nearest(timeout),
            transmitters: wires.into_iter().enumerate().map(transmitter).collect(),
            connections: channels.into_iter().map(connection).collect(),
            agenda: BTreeMap::new(),
            scheduled: 0,
            losses: Vec::new(),
        })
    }

    fn schedule(&mut self, time: Time, happening: Happening) {
        self.scheduled += 1;
        self.agenda.insert((time, self.scheduled), happening);
    }

    fn next_time(&self) -> Time {
        self.agenda
            .first_key_value()
            .map_or(Time::NEVER, |((time, _), _)| *time)
    }

    fn send(&mut self, time: Time, channel: usize, number: u64, value: Value, backoffs: u32) {
        self.transmit(
            time,
            Packet {
                channel,
                number,
                value: Some(value),
                hops: 0,
            },
        );
        if self.is_reliable {
            let wait = Time::from_ticks(
                self.timeout
                    .ticks()
                    .saturating_mul(1 << backoffs.min(MAX_BACKOFFS)),
            );
            self.schedule(
                time + wait,
                Happening::Timeout {
                    channel,
                    number,
                    backoffs,
                },
            );
        }
    }

    /// Puts a packet on the next wire of its route.
    fn transmit(&mut self, time: Time, mut packet: Packet) {
        let route = &self.connections[packet.channel].channel.route;
        let wire = if packet.value.is_some() {
            route[packet.hops]
        } else {
            route[route.len() - 1 - packet.hops] ^ 1
        };
        let Transmitter {
            wire,
            noise,
            departures,
        } = &mut self.transmitters[wire];
        while departures
            .pop_front_if(|departure| *departure <= time)
            .is_some()
        {}
        if departures.len() > wire.capacity {
            return self.losses.extend(
                packet
                    .value
                    .map(|_| (packet.channel, "dropped by a full queue")),
            );
        }
        let header = if self.is_reliable {
            TCP_HEADER
        } else {
            UDP_HEADER
        };
        let bits = header + packet.value.as_ref().map_or(0, noise::payload_bits);
        let departure = departures.back().copied().unwrap_or(time)
            + self.scale.nearest(bits as f64 * wire.seconds_per_bit);
        departures.push_back(departure);

        let mut checked = 0;
        while let Some(bit) = noise.first_error(checked, bits) {
            let garbled = packet
                .value
                .as_ref()
                .filter(|_| bit >= header && !self.has_checksum)
                .and_then(|value| noise::flip(value, bit - header));
            if garbled.is_none() {
                return self
                    .losses
                    .extend(packet.value.map(|_| (packet.channel, "lost")));
            }
            self.losses.push((packet.channel, "corrupted"));
            (packet.value, checked) = (garbled, bit + 1);
        }
        packet.hops += 1;
        let arrival = departure + wire.latency;
        self.schedule(arrival, Happening::Arrival(packet));
    }

    fn arrive(&mut self, time: Time, packet: Packet, outputs: &mut Outputs) {
        let connection = &mut self.connections[packet.channel];
        match packet.value {
            _ if packet.hops < connection.channel.route.len() => self.transmit(time, packet),
            None => drop(connection.unconfirmed.remove(&packet.number)),
            Some(value) if !self.is_reliable => {
                outputs.send(packet.channel, Signal::discrete(value))
            }
            Some(value) => {
                if packet.number >= connection.delivered {
                    connection.early.insert(packet.number, value);
                }
                while let Some(value) = connection.early.remove(&connection.delivered) {
                    outputs.send(packet.channel, Signal::discrete(value));
                    connection.delivered += 1;
                }
                self.transmit(
                    time,
                    Packet {
                        value: None,
                        hops: 0,
                        ..packet
                    },
                );
            }
        }
    }
}

impl Block for Network {
    const NAME: &str = "network";

    fn ports(&self) -> Ports {
        let ports: Vec<_> = self
            .connections
            .iter()
            .map(|connection| connection.channel.port.clone())
            .collect();
        Ports {
            inputs: ports.clone(),
            outputs: ports,
        }
    }

    /// A packet can be no faster than the latencies along its route. It can also delay others, never hasten them.
    fn least_delay(&self) -> Time {
        let latency = |route: &[usize]| {
            route.iter().fold(Time::ZERO, |sum, &wire| {
                sum + self.transmitters[wire].wire.latency
            })
        };
        self.connections
            .iter()
            .map(|connection| latency(&connection.channel.route))
            .min()
            .unwrap_or(Time::NEVER)
    }

    fn receive(&mut self, time: Time, channel: usize, signal: &Signal) -> Time {
        let connection = &mut self.connections[channel];
        let number = connection.sent;
        connection.sent += 1;
        if self.is_reliable {
            connection.unconfirmed.insert(number, signal.value.clone());
        }
        self.send(time, channel, number, signal.value.clone(), 0);
        if self.losses.is_empty() {
            self.next_time()
        } else {
            time
        }
    }

    fn react(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs, context: &mut Context) -> Time {
        while let Some(entry) = self
            .agenda
            .first_entry()
            .filter(|entry| entry.key().0 <= inputs.time)
        {
            match entry.remove() {
                Happening::Arrival(packet) => self.arrive(inputs.time, packet, outputs),
                Happening::Timeout {
                    channel,
                    number,
                    backoffs,
                } => {
                    if let Some(value) = self.connections[channel].unconfirmed.get(&number).cloned()
                    {
                        self.send(
                            inputs.time,
                            channel,
                            number,
                            value,
                            backoffs.saturating_add(1),
                        );
                    }
                }
            }
        }
        for (channel, fate) in self.losses.drain(..) {
            context.log_event(
                EventKind::Time,
                format!("{} {fate}", self.connections[channel].channel.port.name),
            );
        }
        self.next_time()
    }
}
