//! Decides which variables share a plot. Columns go by their indices.

use std::collections::HashSet;

use mecsyco::{Column, Plot};

use crate::series::can_be_plotted;

/// More series than this are left to the result file.
const MAX_SERIES: usize = 100;
/// `page.css` has this many colours for lines.
const MAX_LINES: usize = 11;

/// One pair of axes.
pub(super) struct Panel {
    pub(super) lines: Vec<usize>,
    /// The panel is shaded while this column is true.
    pub(super) shade: Option<usize>,
}

impl Panel {
    fn unshaded(lines: Vec<usize>) -> Self {
        Self { lines, shade: None }
    }
}

/// One panel, or several small ones on one scale.
pub(super) struct Figure {
    pub(super) title: String,
    pub(super) panels: Vec<Panel>,
}

impl Figure {
    /// All columns that the figure shows, as lines or as shading.
    pub(super) fn columns(&self) -> impl Iterator<Item = usize> {
        self.panels
            .iter()
            .flat_map(|panel| panel.lines.iter().copied().chain(panel.shade))
    }
}

/// Replaces each array by one column for each of its elements, and makes the plots refer to those.
pub(super) fn spell_out_arrays(columns: &[Column], plots: &[Plot]) -> (Vec<Column>, Vec<Plot>) {
    let mut elements = Vec::new();
    // For each of `columns`, where it is among `elements`.
    let mut ranges = Vec::new();
    for column in columns {
        let first = elements.len();
        elements.extend(column.elements());
        ranges.push(first..elements.len());
    }

    let mut plots = plots.to_vec();
    for plot in &mut plots {
        let mut shaded_by = Vec::new();
        for (&column, &shade) in plot.columns.iter().zip(&plot.shaded_by) {
            // A scalar shades every element of an array, and an array shades element by element.
            let shades = ranges[shade].clone().cycle();
            shaded_by.extend(shades.take(ranges[column].len()));
        }
        plot.shaded_by = shaded_by;
        let lines = plot
            .columns
            .iter()
            .flat_map(|&column| ranges[column].clone());
        plot.columns = lines.collect();
    }
    (elements, plots)
}

/// The plots that the scenario asks for, and then plots of the other variables.
pub(super) fn arrange(columns: &[Column], plots: &[Plot]) -> Vec<Figure> {
    let mut figures = Vec::new();
    let mut shown = HashSet::new();
    for plot in plots {
        let figure = requested_figure(plot, columns);
        let is_empty = figure.columns().next().is_none();
        if shown.len() < MAX_SERIES && !is_empty {
            shown.extend(figure.columns());
            figures.push(figure);
        }
    }

    let room = MAX_SERIES.saturating_sub(shown.len());
    let others = (0..columns.len())
        .filter(|column| !shown.contains(column) && can_be_plotted(&columns[*column]))
        .take(room);
    for lines in group_similar(others, columns) {
        figures.push(Figure {
            title: String::new(),
            panels: vec![Panel::unshaded(lines)],
        });
    }
    figures
}

/// A plot with shading gets a panel for each line, since each line has a shade of its own.
fn requested_figure(plot: &Plot, columns: &[Column]) -> Figure {
    // The other half of the series is left for the shades.
    let lines = plot.columns.iter().copied().take(MAX_SERIES / 2);
    let mut panels = Vec::new();
    if plot.shaded_by.is_empty() {
        let numbers = lines.filter(|&line| can_be_plotted(&columns[line]));
        panels.push(Panel::unshaded(numbers.collect()));
    } else {
        for (line, &shade) in lines.zip(&plot.shaded_by) {
            panels.push(Panel {
                lines: vec![line],
                shade: Some(shade),
            });
        }
    }
    Figure {
        title: plot.title.clone(),
        panels,
    }
}

fn group_similar(indices: impl Iterator<Item = usize>, columns: &[Column]) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for index in indices {
        let fitting = groups.iter_mut().find(|group| {
            group.len() < MAX_LINES && are_similar(&columns[group[0]], &columns[index])
        });
        match fitting {
            Some(group) => group.push(index),
            None => groups.push(vec![index]),
        }
    }
    groups
}

/// Whether two variables belong in one plot, as `T1` and `T2` of one building do.
fn are_similar(first: &Column, second: &Column) -> bool {
    first.model == second.model
        && first.unit == second.unit
        && first.is_continuous == second.is_continuous
        && without_digits(&first.name) == without_digits(&second.name)
}

pub(super) fn without_digits(name: &str) -> String {
    name.replace(|letter: char| letter.is_ascii_digit(), "")
}
