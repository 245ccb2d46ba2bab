//! The plotted values. They are thinned as they come, so that their number stays bounded.

use mecsyco::Value;

/// The points of all series together, which keeps the page near a megabyte.
const TOTAL_POINTS: usize = 160_000;
const MIN_POINTS_PER_SERIES: usize = 1600;
const MAX_POINTS_PER_SERIES: usize = 16_000;

/// The rows fall into buckets, and each bucket leaves two points, at its first and its last time. They hold
/// its least and its greatest value, in the order in which those came, so that no spike is lost. When the
/// lists are full, each two buckets become one.
pub(super) struct Series {
    columns: Vec<usize>,
    /// The most points of one series.
    capacity: usize,
    /// The rows in a full bucket.
    pub(super) bucket_size: usize,
    /// The rows in the last bucket, or 0 if that is full.
    rows_in_bucket: usize,
    pub(super) times: Vec<f64>,
    /// For each of `columns`, a value at each of `times`. NaN stands for anything that is not finite.
    pub(super) values: Vec<Vec<f64>>,
}

impl Series {
    pub(super) fn new(columns: impl Iterator<Item = usize>) -> Self {
        let mut columns: Vec<_> = columns.collect();
        columns.sort_unstable();
        columns.dedup();
        let share = TOTAL_POINTS / columns.len().max(1);
        let points = share.clamp(MIN_POINTS_PER_SERIES, MAX_POINTS_PER_SERIES);
        Self {
            values: vec![Vec::new(); columns.len()],
            columns,
            // Merging takes two buckets, which are four points, at a time.
            capacity: points / 4 * 4,
            bucket_size: 2,
            rows_in_bucket: 0,
            times: Vec::new(),
        }
    }

    /// The indices of the columns that are kept, in ascending order.
    pub(super) fn columns(&self) -> &[usize] {
        &self.columns
    }

    pub(super) fn is_thinned(&self) -> bool {
        self.bucket_size > 2
    }

    pub(super) fn add(&mut self, time: f64, row: &[Value]) {
        if self.rows_in_bucket == 0 && self.times.len() == self.capacity {
            self.merge_buckets();
        }
        let has_both_points = self.rows_in_bucket >= 2;
        if has_both_points {
            self.times.pop();
        }
        self.times.push(time);
        for (values, &column) in self.values.iter_mut().zip(&self.columns) {
            let value = match row[column].as_f64() {
                Some(value) if value.is_finite() => value,
                _ => f64::NAN,
            };
            if has_both_points && let Some(extremes) = values.last_chunk_mut() {
                widen(extremes, value);
            } else {
                values.push(value);
            }
        }
        self.rows_in_bucket = (self.rows_in_bucket + 1) % self.bucket_size;
    }

    fn merge_buckets(&mut self) {
        self.bucket_size *= 2;
        let first_and_last = |four: &[f64]| [four[0], four[3]];
        self.times = self.times.chunks(4).flat_map(first_and_last).collect();
        for values in &mut self.values {
            *values = values.chunks(4).flat_map(extremes_of).collect();
        }
    }
}

fn extremes_of(four: &[f64]) -> [f64; 2] {
    let mut extremes = [four[0], four[1]];
    widen(&mut extremes, four[2]);
    widen(&mut extremes, four[3]);
    extremes
}

/// Adds a value to the two points of a bucket. NaN gives way to any number.
fn widen(extremes: &mut [f64; 2], value: f64) {
    let low = extremes[0].min(extremes[1]);
    let high = extremes[0].max(extremes[1]);
    // A new extreme came last, so it takes the second place.
    if low.is_nan() {
        *extremes = [value, value];
    } else if value > high {
        *extremes = [low, value];
    } else if value < low {
        *extremes = [high, value];
    }
}

/// The values with no more digits than a plot and its readout can show, which keeps the page small.
pub(super) fn rounded(values: &[f64]) -> Vec<f64> {
    let low = values.iter().copied().fold(f64::NAN, f64::min);
    let high = values.iter().copied().fold(f64::NAN, f64::max);
    // A small change on a large value needs more digits, or it would be drawn as stairs.
    let is_nearly_constant = high - low < 1e-3 * high.abs();
    let decimals = if is_nearly_constant { 11 } else { 6 };
    let round = |value: &f64| format!("{value:.decimals$e}").parse().unwrap_or(*value);
    values.iter().map(round).collect()
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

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
            assert_abs_diff_eq!(
                series.times[place],
                time,
                epsilon = series.bucket_size as f64 - 1.0
            );
        }
    }

    #[test]
    fn a_short_run_is_kept_whole() {
        let mut series = Series::new([0].into_iter());
        for row in 0..5 {
            series.add(row.into(), &[f64::from(row % 3).into()]);
        }
        assert_eq!(series.times, [0.0, 1.0, 2.0, 3.0, 4.0]);
        assert_eq!(series.values[0], [0.0, 1.0, 2.0, 0.0, 1.0]);
    }
}
