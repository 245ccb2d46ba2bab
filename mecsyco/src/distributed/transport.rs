//! What the nodes need of whatever carries their bytes.

/// The largest message. It keeps a damaged length from exhausting the memory of the receiver.
pub(super) const MAX_MEBIBYTES: usize = 128;
pub(super) const MAX_MESSAGE_BYTES: usize = MAX_MEBIBYTES << 20;

/// Sends messages to the other nodes. What comes from them, it puts into a queue of [`Arrival`]s.
pub(super) trait Transport: Send {
    /// Sends one message to the node `to`, or says why it cannot.
    fn send(&self, to: usize, bytes: Vec<u8>) -> Result<(), String>;

    /// A warning for the user, if others could read or forge the messages.
    fn warning(&self) -> Option<&str> {
        None
    }
}

/// Something that a node must attend to.
///
/// The queue of arrivals has no bound, because Zenoh drops the messages for a receiver that blocks.
/// It stays short all the same, since a sender waits when too many of its events are unhandled.
pub(super) enum Arrival {
    Message {
        from: usize,
        bytes: Vec<u8>,
    },
    /// That node has ended, frozen or been cut off.
    Lost {
        node: usize,
    },
    /// The agents of this node have something to send.
    Wake,
}
