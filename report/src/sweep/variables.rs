//! Chooses the variables that the page plots, and finds them by name in the rows of each case.

use mecsyco::{Column, Value};

use crate::series::{can_be_plotted, plotted_number};

/// More variables than this are left to the result file.
const MAX_VARIABLES: usize = 24;

/// Where a plotted variable is in a row.
struct Place {
    /// Its index in [`Variables::plotted`].
    variable: usize,
    column: usize,
    element: usize,
}

#[derive(Default)]
pub(super) struct Variables {
    /// The first variables that any case has, with each array spelled out as its elements.
    pub(super) plotted: Vec<Column>,
    /// The most numeric variables of one case that found no room in `plotted`.
    pub(super) left_out: usize,
    pub(super) has_text: bool,
    /// The columns of the current case.
    columns: Vec<Column>,
    places: Vec<Place>,
}

impl Variables {
    /// Prepares for the rows of the next case.
    pub(super) fn set_columns(&mut self, columns: &[Column]) {
        // Nearly always the cases have the same columns, and nothing needs to be looked up.
        let is_same = |(old, new): (&Column, &Column)| {
            old.name == new.name && old.dimensions == new.dimensions
        };
        if self.columns.len() == columns.len() && self.columns.iter().zip(columns).all(is_same) {
            return;
        }
        self.columns = columns.to_vec();
        self.places.clear();
        let mut left_out = 0;
        for (column, whole) in columns.iter().enumerate() {
            if !can_be_plotted(whole) {
                self.has_text = true;
                continue;
            }
            for (element, scalar) in whole.elements().into_iter().enumerate() {
                match self.find_or_add(scalar) {
                    Some(variable) => self.places.push(Place {
                        variable,
                        column,
                        element,
                    }),
                    None => left_out += 1,
                }
            }
        }
        self.left_out = self.left_out.max(left_out);
    }

    fn find_or_add(&mut self, scalar: Column) -> Option<usize> {
        let known = self
            .plotted
            .iter()
            .position(|known| known.name == scalar.name);
        if known.is_some() || self.plotted.len() == MAX_VARIABLES {
            return known;
        }
        self.plotted.push(scalar);
        Some(self.plotted.len() - 1)
    }

    /// The plotted variables that the current case has, as indices of `plotted`.
    pub(super) fn of_case(&self) -> Vec<usize> {
        self.places.iter().map(|place| place.variable).collect()
    }

    /// Fills `numbers` with the value of each variable of [`Self::of_case`].
    pub(super) fn read(&self, row: &[Value], numbers: &mut [f64]) {
        for (number, place) in numbers.iter_mut().zip(&self.places) {
            *number = match row.get(place.column) {
                // Most values are such, and an arm of their own reads them a third faster.
                Some(&Value::Real(real)) if real.is_finite() => real,
                Some(value) => value
                    .elements()
                    .get(place.element)
                    .map_or(f64::NAN, plotted_number),
                None => f64::NAN,
            };
        }
    }
}
