//! The least and the greatest value of all cases, in each of a bounded number of stretches of time.

use std::ops::Range;

use super::Lines;
use super::variables::Variables;

/// Between half of these and all are in use, so a bin is two or three pixels wide.
const MAX_BINS: f64 = 600.0;
/// In seconds, about a picosecond. It doubles until the cases fit.
const FIRST_WIDTH: f64 = 1.0 / (1u64 << 40) as f64;

/// The extremes in one stretch of time, and the numbers of the cases that have them.
#[derive(Clone, Copy)]
pub(super) struct Bin {
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) low_case: u64,
    pub(super) high_case: u64,
}

impl Bin {
    const EMPTY: Self = Self {
        low: f64::INFINITY,
        high: f64::NEG_INFINITY,
        low_case: 0,
        high_case: 0,
    };

    /// NaN fails both comparisons, and so is passed over.
    fn widen(&mut self, value: f64, case: u64) {
        if value < self.low {
            self.low = value;
            self.low_case = case;
        }
        if value > self.high {
            self.high = value;
            self.high_case = case;
        }
    }
}

/// Bins of equal width. That is a power of two and they begin at its multiples, so that each bin lies wholly
/// inside one bin of any wider grid.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Grid {
    pub(super) start: f64,
    pub(super) width: f64,
    count: usize,
}

impl Grid {
    /// The finest grid that covers `span`, its end included, with bins of at least `width`.
    fn covering(span: &Range<f64>, mut width: f64) -> Self {
        loop {
            let first = (span.start / width).floor();
            let count = (span.end / width).floor() - first + 1.0;
            if count <= MAX_BINS {
                return Self {
                    start: first * width,
                    width,
                    count: count as usize,
                };
            }
            width *= 2.0;
        }
    }

    fn start_of(&self, bin: usize) -> f64 {
        self.start + f64::from(bin as u32) * self.width
    }

    /// A time outside the grid gets the nearest bin.
    fn bin_at(&self, time: f64) -> usize {
        // A float converts much faster to and from `u32` than `usize`.
        let bin = ((time - self.start) / self.width) as u32;
        (bin as usize).min(self.count - 1)
    }

    fn crossings(&self, times: &[f64], row_bins: &[usize]) -> Vec<Crossing> {
        let mut crossings = Vec::with_capacity(self.count);
        for row in 0..times.len() - 1 {
            for bin in row_bins[row]..row_bins[row + 1] {
                let share = (self.start_of(bin + 1) - times[row]) / (times[row + 1] - times[row]);
                crossings.push(Crossing { bin, row, share });
            }
        }
        crossings
    }
}

/// The line from `row` to the next row leaves `bin` for the next bin, after `share` of its way.
struct Crossing {
    bin: usize,
    row: usize,
    share: f64,
}

pub(super) struct Band {
    /// From the first row of any case to the last, once there is one.
    pub(super) span: Option<Range<f64>>,
    pub(super) grid: Grid,
    /// The bins of each variable.
    pub(super) bins: Vec<Vec<Bin>>,
}

impl Band {
    pub(super) fn new() -> Self {
        Self {
            span: None,
            grid: Grid::covering(&(0.0..0.0), FIRST_WIDTH),
            bins: Vec::new(),
        }
    }

    /// Takes in a case, whose times are finite.
    pub(super) fn add(&mut self, lines: &Lines, variables: &Variables) {
        let times = &lines.series.times;
        let (Some(&start), Some(&end)) = (times.first(), times.last()) else {
            return;
        };
        self.cover(start.min(end)..start.max(end));
        let grid = self.grid;
        self.bins
            .resize_with(variables.plotted.len(), || vec![Bin::EMPTY; grid.count]);
        // These are the same for all variables, and cost more than the comparisons.
        let row_bins = Vec::from_iter(times.iter().map(|&time| grid.bin_at(time)));
        let crossings = grid.crossings(times, &row_bins);
        let case = lines.case.number;
        for (&variable, values) in lines.variables.iter().zip(&lines.series.values) {
            let bins = self.bins[variable].as_mut_slice();
            for (&bin, &value) in row_bins.iter().zip(values) {
                bins[bin].widen(value, case);
            }
            // The line between two rows counts too, or a case with few rows would be missing from most
            // bins. Its extremes in a bin are where it crosses the edges.
            let is_continuous = variables.plotted[variable].is_continuous;
            for &Crossing { bin, row, share } in &crossings {
                let mut value = values[row];
                if is_continuous {
                    value = (1.0 - share) * value + share * values[row + 1];
                }
                bins[bin].widen(value, case);
                bins[bin + 1].widen(value, case);
            }
        }
    }

    /// Makes the grid reach over `span` as well.
    fn cover(&mut self, mut span: Range<f64>) {
        if let Some(earlier) = &self.span {
            span = span.start.min(earlier.start)..span.end.max(earlier.end);
        }
        let old_grid = self.grid;
        let grid = Grid::covering(&span, old_grid.width);
        self.grid = grid;
        self.span = Some(span);
        if grid == old_grid {
            return;
        }
        for bins in &mut self.bins {
            let old_bins = std::mem::replace(bins, vec![Bin::EMPTY; grid.count]);
            for (index, old) in old_bins.iter().enumerate() {
                if old.low <= old.high {
                    let bin = &mut bins[grid.bin_at(old_grid.start_of(index))];
                    bin.widen(old.low, old.low_case);
                    bin.widen(old.high, old.high_case);
                }
            }
        }
    }
}
