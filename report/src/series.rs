//! The plotted values, thinned as they come so that their number stays bounded.

use mecsyco::Value;

/// The points of all series together, and the least and the most of one.
const BUDGET: usize = 160_000;
const POINTS: std::ops::RangeInclusive<usize> = 1600..=16_000;

/// The rows fall into buckets of `stride`. Each leaves two points, at its first and its last time:
/// its least and its greatest value, in the order in which they came.
pub(crate) struct Series {
    columns: Vec<usize>,
    capacity: usize,
    pub(crate) stride: usize,
    /// The rows in the last bucket so far.
    filled: usize,
    pub(crate) times: Vec<f64>,
    pub(crate) values: Vec<Vec<f64>>,
}

/// Adds a value to the two extremes of a bucket. A value that is not finite gives way to any other.
fn extend(pair: &mut [f64], value: f64) {
    let (low, high) = (pair[0].min(pair[1]), pair[0].max(pair[1]));
    if value.is_nan() || (low..=high).contains(&value) {
        return;
    }
    let other = if low.is_nan() {
        value
    } else if value > high {
        low
    } else {
        high
    };
    pair.copy_from_slice(&[other, value]);
}

impl Series {
    pub(crate) fn new(columns: impl Iterator<Item = usize>) -> Self {
        let mut columns: Vec<_> = columns.collect();
        columns.sort_unstable();
        columns.dedup();
        let capacity =
            (BUDGET / columns.len().max(1)).clamp(*POINTS.start(), *POINTS.end()) / 4 * 4;
        Self {
            values: vec![Vec::new(); columns.len()],
            columns,
            capacity,
            stride: 2,
            filled: 0,
            times: Vec::new(),
        }
    }

    /// The columns that it keeps, in order.
    pub(crate) fn columns(&self) -> &[usize] {
        &self.columns
    }

    pub(crate) fn add(&mut self, time: f64, row: &[Value]) {
        if self.filled == 0 && self.times.len() == self.capacity {
            self.merge_buckets();
        }
        if self.filled >= 2 {
            self.times.pop();
        }
        self.times.push(time);
        for (values, &column) in self.values.iter_mut().zip(&self.columns) {
            let value = row[column]
                .as_f64()
                .filter(|value| value.is_finite())
                .unwrap_or(f64::NAN);
            match values.last_chunk_mut::<2>().filter(|_| self.filled >= 2) {
                Some(pair) => extend(pair, value),
                None => values.push(value),
            }
        }
        self.filled = (self.filled + 1) % self.stride;
    }

    fn merge_buckets(&mut self) {
        self.stride *= 2;
        self.times = self
            .times
            .chunks(4)
            .flat_map(|four| [four[0], four[3]])
            .collect();
        for values in &mut self.values {
            let merge = |four: &[f64]| {
                let mut pair = [four[0], four[1]];
                four[2..].iter().for_each(|&value| extend(&mut pair, value));
                pair
            };
            *values = values.chunks(4).flat_map(merge).collect();
        }
    }
}

/// The values with no more digits than a plot and its readout can show.
pub(crate) fn rounded(values: &[f64]) -> Vec<f64> {
    let (low, high) = values
        .iter()
        .fold((f64::NAN, f64::NAN), |(low, high), &value| {
            (low.min(value), high.max(value))
        });
    let decimals = if high - low < 1e-3 * high.abs() {
        11
    } else {
        6
    };
    values
        .iter()
        .map(|value| format!("{value:.decimals$e}").parse().unwrap_or(*value))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spike_survives_among_a_million_rows() {
        let mut series = Series::new([0].into_iter());
        for row in 0..=1_000_000 {
            let value = match row {
                123_457 => 9.0,
                765_431 => -9.0,
                _ => f64::from(row).sin(),
            };
            series.add(row.into(), &[value.into()]);
        }
        assert!(series.times.len() <= 16_000 && series.times.is_sorted());
        assert_eq!(series.times.last(), Some(&1e6));
        for (spike, time) in [(9.0, 123_457.0), (-9.0, 765_431.0)] {
            let place = series.values[0]
                .iter()
                .position(|&value| value == spike)
                .unwrap();
            assert!((series.times[place] - time).abs() < series.stride as f64);
        }
    }

    #[test]
    fn a_short_run_is_kept_whole() {
        let mut series = Series::new([0].into_iter());
        (0..5).for_each(|row| series.add(row.into(), &[f64::from(row % 3).into()]));
        assert_eq!(
            (series.times, &series.values[0]),
            (
                vec![0.0, 1.0, 2.0, 3.0, 4.0],
                &vec![0.0, 1.0, 2.0, 0.0, 1.0]
            )
        );
    }
}
