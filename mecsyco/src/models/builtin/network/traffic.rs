//! The state of a network: its packets, queues and timers.

use std::collections::{BTreeMap, VecDeque};

use devdess::{Time, Value};
use serde::{Deserialize, Serialize};

use super::noise::Noise;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Traffic {
    /// One for each wire.
    pub(super) transmitters: Vec<Transmitter>,
    /// One for each channel.
    pub(super) connections: Vec<Connection>,
    pub(super) agenda: Agenda,
    /// What has yet to be listed in the events file.
    pub(super) losses: Vec<Loss>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Packet {
    pub(super) channel: usize,
    /// The place of its message among those of the channel.
    pub(super) number: u64,
    /// `None` in an acknowledgement, which goes the route backwards.
    pub(super) value: Option<Value>,
    /// How many wires it has crossed.
    pub(super) hops: usize,
}

/// The sending end of a wire.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Transmitter {
    pub(super) noise: Noise,
    /// When each packet that is being sent or waits will have left.
    pub(super) departures: VecDeque<Time>,
}

/// What the two ends of a channel remember.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Connection {
    pub(super) sent: u64,
    pub(super) delivered: u64,
    /// At the sender: the messages that are not acknowledged, by number.
    pub(super) unconfirmed: BTreeMap<u64, Value>,
    /// At the receiver: the messages that wait for an earlier one, by number.
    pub(super) early: BTreeMap<u64, Value>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Loss {
    pub(super) channel: usize,
    pub(super) fate: Fate,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Fate {
    Dropped,
    Lost,
    Corrupted,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum NetworkEvent {
    Arrival(Packet),
    /// The wait for the acknowledgement of a message is over.
    Timeout {
        channel: usize,
        number: u64,
        /// How often the message has been resent.
        resends: u32,
    },
}

/// The events to come.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Agenda {
    events: BTreeMap<Slot, NetworkEvent>,
    scheduled_count: u64,
}

/// Orders events by time, and then as they were scheduled.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Slot {
    time: Time,
    order: u64,
}

impl Traffic {
    /// Notes what has happened to a packet, unless that is only an acknowledgement.
    pub(super) fn note_loss(&mut self, packet: &Packet, fate: Fate) {
        if packet.value.is_some() {
            let channel = packet.channel;
            self.losses.push(Loss { channel, fate });
        }
    }
}

impl Packet {
    /// A packet at the start of its route.
    pub(super) fn new(channel: usize, number: u64, value: Option<Value>) -> Self {
        Self {
            channel,
            number,
            value,
            hops: 0,
        }
    }
}

impl Transmitter {
    /// How many packets are being sent or wait at `time`.
    pub(super) fn queue_length(&mut self, time: Time) -> usize {
        while self.departures.front().is_some_and(|&left| left <= time) {
            self.departures.pop_front();
        }
        self.departures.len()
    }

    /// Queues a packet that takes `duration` to send, and returns when it will have left.
    pub(super) fn enqueue(&mut self, time: Time, duration: Time) -> Time {
        let free_from = self.departures.back().copied().unwrap_or(time);
        let departure = free_from + duration;
        self.departures.push_back(departure);
        departure
    }
}

impl Fate {
    pub(super) fn text(self) -> &'static str {
        match self {
            Self::Dropped => "dropped by a full queue",
            Self::Lost => "lost",
            Self::Corrupted => "corrupted",
        }
    }
}

impl Agenda {
    pub(super) fn schedule(&mut self, time: Time, event: NetworkEvent) {
        self.scheduled_count += 1;
        let order = self.scheduled_count;
        self.events.insert(Slot { time, order }, event);
    }

    pub(super) fn next_time(&self) -> Time {
        match self.events.first_key_value() {
            Some((slot, _)) => slot.time,
            None => Time::NEVER,
        }
    }

    /// Takes the first event, if it is due by `time`.
    pub(super) fn take_due(&mut self, time: Time) -> Option<NetworkEvent> {
        let first = self.events.first_entry()?;
        if first.key().time > time {
            return None;
        }
        Some(first.remove())
    }
}
