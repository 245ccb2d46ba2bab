//! The cases that `--vary` or `--cases` ask for.

use mecsyco::cases::Case;
use mecsyco::{Cases, Setting};

use crate::arguments::{Assignment, Sweep};
use crate::console;
use crate::failure::{Failure, Outcome};

pub(super) enum CaseList {
    /// All combinations, in which the last variable changes fastest.
    Grid {
        axes: Vec<Axis>,
        count: usize,
    },
    Table(Cases),
}

pub(super) struct Axis {
    name: String,
    values: Vec<String>,
}

impl Axis {
    fn read(Assignment { name, value }: &Assignment) -> Outcome<Self> {
        let values: Vec<String> = value.split(',').map(|word| word.trim().into()).collect();
        if name.is_empty() || values.iter().any(String::is_empty) {
            return Err(Failure::input(format!(
                "--vary {name}={value}: expected a name, and values with commas between them"
            )));
        }
        // A unit at the end alone looks as if it were meant for all.
        if let [first, .., last] = &values[..]
            && first.parse::<f64>().is_ok()
            && let Some((number, unit)) = last.split_once(' ')
            && number.parse::<f64>().is_ok()
            && unit.starts_with(|letter: char| !letter.is_ascii_digit() && letter != '-')
        {
            return Err(Failure::input(format!(
                "--vary {name}={value}: `{first}` has no unit; give each value one, or give it \
                 once, as in '{name} [{unit}]=...'"
            )));
        }
        let name = name.clone();
        Ok(Self { name, values })
    }
}

impl CaseList {
    pub(super) fn read(options: &Sweep) -> Outcome<Self> {
        if let Some(path) = &options.cases {
            let table = Cases::read(path)?;
            console::warn_all(table.warnings());
            return Ok(Self::Table(table));
        }
        let mut axes: Vec<Axis> = Vec::new();
        let mut count = 1usize;
        for assignment in &options.vary {
            let axis = Axis::read(assignment)?;
            if axes.iter().any(|earlier| earlier.name == axis.name) {
                return Err(Failure::input(format!(
                    "`{}` is varied twice; give all its values in one --vary",
                    axis.name
                )));
            }
            count = count.saturating_mul(axis.values.len());
            axes.push(axis);
        }
        if count > u32::MAX as usize {
            let limit = console::count(u32::MAX.into(), "case");
            let message = format!("the combinations come to more than {limit}, which is the limit");
            return Err(Failure::input(message));
        }
        Ok(Self::Grid { axes, count })
    }

    pub(super) fn count(&self) -> usize {
        match self {
            Self::Grid { count, .. } => *count,
            Self::Table(table) => table.len(),
        }
    }

    /// What the result calls each varied start value.
    pub(super) fn headings(&self) -> Vec<String> {
        match self {
            Self::Grid { axes, .. } => axes.iter().map(|axis| axis.name.clone()).collect(),
            Self::Table(table) => table.headings().to_vec(),
        }
    }

    /// For each heading, the value in the case at `index`.
    fn cells(&self, index: usize) -> Vec<&str> {
        match self {
            Self::Grid { axes, .. } => {
                let mut cells = Vec::with_capacity(axes.len());
                let mut rest = index;
                for Axis { values, .. } in axes.iter().rev() {
                    cells.push(values[rest % values.len()].as_str());
                    rest /= values.len();
                }
                cells.reverse();
                cells
            }
            Self::Table(table) => table.cells(index).collect(),
        }
    }

    /// The heading and the text of each start value that the case at `index` has.
    pub(super) fn varied(&self, index: usize) -> Vec<(String, String)> {
        let cells = self.cells(index).into_iter().map(String::from);
        let pairs = self.headings().into_iter().zip(cells);
        pairs.filter(|(_, cell)| !cell.is_empty()).collect()
    }

    pub(super) fn case(&self, index: usize) -> Case {
        match self {
            Self::Grid { .. } => {
                let varied = self.varied(index).into_iter();
                varied
                    .map(|(name, text)| (name, Setting::word(text)))
                    .collect()
            }
            Self::Table(table) => table.case(index),
        }
    }

    /// Cases among which every value of every variable occurs. For a grid these are few.
    pub(super) fn to_check(&self) -> impl Iterator<Item = (usize, Case)> {
        let indices: Vec<usize> = match self {
            Self::Grid { axes, count } if *count > ALL_CHECKED => along_each_axis(axes),
            _ => (0..self.count()).collect(),
        };
        indices
            .into_iter()
            .map(|index| (index + 1, self.case(index)))
    }
}

/// Of a grid with at most this many cases, all are looked at before the first runs.
const ALL_CHECKED: usize = 10_000;

/// The indices of the cases that differ from the first or from the last in one variable at most.
fn along_each_axis(axes: &[Axis]) -> Vec<usize> {
    let mut indices = Vec::new();
    let mut stride = 1;
    for axis in axes.iter().rev() {
        indices.extend((0..axis.values.len()).map(|place| place * stride));
        stride *= axis.values.len();
    }
    let from_the_end: Vec<_> = indices.iter().map(|index| stride - 1 - index).collect();
    indices.extend(from_the_end);
    indices
}
