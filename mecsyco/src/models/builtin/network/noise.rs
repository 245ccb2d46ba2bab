//! Seeded bit errors.

use devdess::Value;
use rand_pcg::Pcg64;
use rand_pcg::rand_core::Rng;
use serde::{Deserialize, Serialize};

/// The errors on one wire. Each wire has its own stream, so traffic elsewhere does not change them.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Noise {
    generator: Pcg64,
    /// The logarithm of the chance that a bit is right.
    log_right: f64,
}

impl Noise {
    pub(super) fn new(seed: u64, wire: usize, bit_error_rate: f64) -> Self {
        // A first generator scrambles the seed, so that similar seeds give unrelated streams.
        let mut mixer = Pcg64::new(u128::from(seed) << 64 | wire as u128, 0);
        let high_half = u128::from(mixer.next_u64());
        let low_half = u128::from(mixer.next_u64());
        Self {
            generator: Pcg64::new(high_half << 64 | low_half, wire as u128),
            log_right: (-bit_error_rate).ln_1p(),
        }
    }

    /// The place of the first wrong bit from `start` on, if it is before `end`.
    pub(super) fn first_error(&mut self, start: u64, end: u64) -> Option<u64> {
        if self.log_right == 0.0 {
            return None;
        }
        // 53 random bits make a number in (0, 1], whose logarithm is finite.
        let uniform = ((self.generator.next_u64() >> 11) + 1) as f64 / (1u64 << 53) as f64;
        // The count of right bits before an error is geometric, so one draw does for all of them.
        let right_bits = (uniform.ln() / self.log_right) as u64;
        let place = start.saturating_add(right_bits);
        (place < end).then_some(place)
    }
}

pub(super) fn payload_bits(value: &Value) -> u64 {
    match value {
        Value::Boolean(_) => 8,
        Value::Integer(_) => 32,
        Value::String(text) => 8 * text.len() as u64,
        _ => 64,
    }
}

/// The value with one bit of its payload flipped, unless the receiver could make nothing of that.
pub(super) fn flip(value: &Value, bit: u64) -> Option<Value> {
    match *value {
        // Any byte but 0 is true, so only the lowest bit can make a true value false.
        Value::Boolean(truth) => Some(Value::Boolean(!truth || bit > 0)),
        Value::Integer(number) => {
            let flipped = (number as i32) ^ (1 << bit);
            Some(Value::Integer(flipped.into()))
        }
        Value::Real(number) => {
            let flipped = f64::from_bits(number.to_bits() ^ (1 << bit));
            flipped.is_finite().then_some(Value::Real(flipped))
        }
        _ => None,
    }
}
