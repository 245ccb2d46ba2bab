//! The plotted values. They are thinned as they come, so that their number stays bounded.

use mecsyco::{Column, Value, ValueType};

/// The most points that a page keeps of one variable in one run.
pub(crate) const MAX_POINTS_PER_SERIES: usize = 16_000;

pub(crate) fn can_be_plotted(column: &Column) -> bool {
    !matches!(column.value_type, ValueType::String | ValueType::Binary)
}

/// The value as it is plotted. NaN stands for anything that is not a finite number.
pub(crate) fn plotted_number(value: &Value) -> f64 {
    match value.as_f64() {
        Some(number) if number.is_finite() => number,
        _ => f64::NAN,
    }
}

/// The rows fall into buckets, and each bucket leaves two points, at its first and its last time. They hold
/// its least and its greatest value, in the order in which those came, so that no spike is lost. When the
/// lists are full, each two buckets become one.
#[derive(Clone)]
pub(crate) struct Series {
    /// The most points of one series.
    capacity: usize,
    /// The rows in a full bucket.
    pub(crate) bucket_size: usize,
    /// The rows in the last bucket, or 0 if that is full.
    rows_in_bucket: usize,
    pub(crate) times: Vec<f64>,
    /// For each variable, a [`plotted_number`] at each of `times`.
    pub(crate) values: Vec<Vec<f64>>,
}

impl Series {
    pub(crate) fn new(variable_count: usize, points: usize) -> Self {
        Self {
            values: vec![Vec::new(); variable_count],
            // Merging takes two buckets, which are four points, at a time.
            capacity: points / 4 * 4,
            bucket_size: 2,
            rows_in_bucket: 0,
            times: Vec::new(),
        }
    }

    pub(crate) fn is_thinned(&self) -> bool {
        self.bucket_size > 2
    }

    /// The row has a [`plotted_number`] for each variable.
    pub(crate) fn add(&mut self, time: f64, row: impl Iterator<Item = f64>) {
        if self.rows_in_bucket == 0 && self.times.len() == self.capacity {
            self.merge_buckets();
        }
        let has_both_points = self.rows_in_bucket >= 2;
        if has_both_points {
            self.times.pop();
        }
        self.times.push(time);
        for (values, value) in self.values.iter_mut().zip(row) {
            if has_both_points && let Some(extremes) = values.last_chunk_mut() {
                widen(extremes, value);
            } else {
                values.push(value);
            }
        }
        self.rows_in_bucket += 1;
        if self.rows_in_bucket == self.bucket_size {
            self.rows_in_bucket = 0;
        }
    }

    /// Thins a finished series to at most `points`, which must be two or more. No row may be added afterwards.
    pub(crate) fn thin_to(&mut self, points: usize) {
        while self.times.len() > points {
            self.merge_buckets();
        }
    }

    fn merge_buckets(&mut self) {
        self.bucket_size *= 2;
        self.times = halved(&self.times, |times| [times[0], times[times.len() - 1]]);
        for values in &mut self.values {
            *values = halved(values, extremes_of);
        }
    }
}

/// Each four points, which are two buckets, become the two that `merge` gives.
fn halved(points: &[f64], merge: impl Fn(&[f64]) -> [f64; 2]) -> Vec<f64> {
    let mut merged = Vec::with_capacity(points.len() / 2 + 1);
    for buckets in points.chunks(4) {
        // A finished series can end with a bucket that has no partner.
        if buckets.len() <= 2 {
            merged.extend(buckets);
        } else {
            merged.extend(merge(buckets));
        }
    }
    merged
}

fn extremes_of(values: &[f64]) -> [f64; 2] {
    let mut extremes = [values[0], values[1]];
    for &value in &values[2..] {
        widen(&mut extremes, value);
    }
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
pub(crate) fn rounded(values: &[f64]) -> Vec<f64> {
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
        let mut series = Series::new(1, 16_000);
        for row in 0..=1_000_000 {
            let value = match row {
                123_457 => 9.0,
                765_431 => -9.0,
                _ => f64::from(row).sin(),
            };
            series.add(row.into(), [value].into_iter());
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
    fn thinning_keeps_the_ends_and_a_spike_at_any_place_of_any_length() {
        for length in 1..40 {
            for spike in 0..length {
                let mut series = Series::new(1, 16);
                for row in 0..length {
                    series.add(row.into(), [f64::from(row == spike)].into_iter());
                }
                series.thin_to(4);
                assert!(series.times.len() <= 4);
                assert_eq!(series.times.len(), series.values[0].len());
                assert_eq!(series.times[0], 0.0);
                assert_eq!(series.times.last(), Some(&f64::from(length - 1)));
                assert!(series.values[0].contains(&1.0), "{spike} of {length}");
            }
        }
    }

    #[test]
    fn a_short_run_is_kept_whole() {
        let mut series = Series::new(1, 16_000);
        for row in 0..5 {
            series.add(row.into(), [f64::from(row % 3)].into_iter());
        }
        assert_eq!(series.times, [0.0, 1.0, 2.0, 3.0, 4.0]);
        assert_eq!(series.values[0], [0.0, 1.0, 2.0, 0.0, 1.0]);
    }
}
