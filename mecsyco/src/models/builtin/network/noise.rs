//! Seeded bit errors.

use devdess::Value;
use rand_pcg::Pcg64;
use rand_pcg::rand_core::Rng;

/// The errors on one wire. Each wire has its own stream, so traffic elsewhere does not change them.
#[derive(Clone)]
pub(super) struct Noise {
    generator: Pcg64,
    /// The logarithm of the chance that a bit is right.
    log_right: f64,
}

impl Noise {
    pub(super) fn new(seed: u64, wire: usize, bit_error_rate: f64) -> Self {
        let mut mixer = Pcg64::new(u128::from(seed) << 64 | wire as u128, 0);
        let generator = Pcg64::new(
            u128::from(mixer.next_u64()) << 64 | u128::from(mixer.next_u64()),
            wire as u128,
        );
        Self {
            generator,
            log_right: (-bit_error_rate).ln_1p(),
        }
    }

    /// The place of the first wrong bit from `start` on, if it is before `end`.
    pub(super) fn first_error(&mut self, start: u64, end: u64) -> Option<u64> {
        if self.log_right == 0.0 {
            return None;
        }
        // The run of right bits is geometric.
        let uniform = ((self.generator.next_u64() >> 11) + 1) as f64 / (1u64 << 53) as f64;
        Some(start.saturating_add((uniform.ln() / self.log_right) as u64))
            .filter(|&place| place < end)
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
        Value::Boolean(truth) => Some(Value::Boolean(!truth || bit > 0)),
        Value::Integer(number) => Some(Value::Integer((number as i32 ^ 1 << bit).into())),
        Value::Real(number) => Some(f64::from_bits(number.to_bits() ^ 1 << bit))
            .filter(|number| number.is_finite())
            .map(Value::Real),
        _ => None,
    }
}
