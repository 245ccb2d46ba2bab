//! Decides which variables share a plot.

use std::collections::HashSet;

use mecsyco::{Column, Plot, ValueType};

/// More series than this are left to the result file.
const MAX_SERIES: usize = 100;
const MAX_LINES: usize = 11;

pub(crate) struct Panel {
    pub(crate) lines: Vec<usize>,
    /// It is shaded where this column is true.
    pub(crate) shade: Option<usize>,
}

/// One panel, or several small ones on one scale.
pub(crate) struct Figure {
    pub(crate) title: String,
    pub(crate) panels: Vec<Panel>,
}

impl Figure {
    pub(crate) fn columns(&self) -> impl Iterator<Item = usize> {
        self.panels
            .iter()
            .flat_map(|panel| panel.lines.iter().copied().chain(panel.shade))
    }
}

pub(crate) fn can_be_plotted(column: &Column) -> bool {
    !matches!(column.value_type, ValueType::String | ValueType::Binary)
}

/// The columns with each array spelled out as its elements, and the plots of those.
pub(crate) fn by_element(columns: &[Column], plots: &[Plot]) -> (Vec<Column>, Vec<Plot>) {
    let (mut elements, mut ranges) = (Vec::new(), Vec::new());
    for column in columns {
        let first = elements.len();
        for place in 0..column.dimensions.iter().product() {
            let (mut element, mut rest, mut indices) = (column.clone(), place, Vec::new());
            for size in element.dimensions.drain(..).rev() {
                indices.insert(0, (rest % size + 1).to_string());
                rest /= size;
            }
            if !indices.is_empty() {
                element.name += &format!("[{}]", indices.join(","));
            }
            elements.push(element);
        }
        ranges.push(first..elements.len());
    }
    let spell_out = |plot: &Plot| {
        let (mut spelled, range) = (plot.clone(), |column: &usize| ranges[*column].clone());
        spelled.columns = plot.columns.iter().flat_map(range).collect();
        let shades = plot.columns.iter().zip(&plot.shaded_by);
        spelled.shaded_by = shades
            .flat_map(|(column, shade)| range(column).zip(range(shade).cycle()))
            .map(|pair| pair.1)
            .collect();
        spelled
    };
    (elements, plots.iter().map(spell_out).collect())
}

/// The plots that the scenario asks for, and then the other variables. Those share a plot if they
/// have one model and unit, and names that differ only in their numbers.
pub(crate) fn arrange(columns: &[Column], plots: &[Plot]) -> Vec<Figure> {
    let is_number = |column: &usize| can_be_plotted(&columns[*column]);
    let (mut figures, mut shown) = (Vec::new(), HashSet::new());
    for plot in plots {
        let lines = plot.columns.iter().copied().take(MAX_SERIES / 2);
        let panels = match plot.shaded_by.as_slice() {
            [] => vec![Panel {
                lines: lines.filter(is_number).collect(),
                shade: None,
            }],
            shades => lines
                .zip(shades)
                .map(|(line, &shade)| Panel {
                    lines: vec![line],
                    shade: Some(shade),
                })
                .collect(),
        };
        let figure = Figure {
            title: plot.title.clone(),
            panels,
        };
        if shown.len() < MAX_SERIES && figure.columns().next().is_some() {
            shown.extend(figure.columns());
            figures.push(figure);
        }
    }

    let family = |column: usize| {
        let Column {
            name,
            model,
            unit,
            is_continuous,
            ..
        } = &columns[column];
        let stem = name.replace(|letter: char| letter.is_ascii_digit(), "");
        (model, unit, stem, is_continuous)
    };
    let rest = (0..columns.len())
        .filter(|column| !shown.contains(column))
        .filter(is_number)
        .take(MAX_SERIES.saturating_sub(shown.len()));
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for column in rest {
        match groups
            .iter_mut()
            .find(|group| group.len() < MAX_LINES && family(group[0]) == family(column))
        {
            Some(group) => group.push(column),
            None => groups.push(vec![column]),
        }
    }
    figures.extend(groups.into_iter().map(|lines| Figure {
        title: String::new(),
        panels: vec![Panel { lines, shade: None }],
    }));
    figures
}
