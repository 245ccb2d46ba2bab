//! A reaction front that is carried along a row of cells: large, sparse and stiff, and active only at
//! the front (after Bergero, Fernández, Kofman and Portapila, 2016).

use crate::kit::{Bulk, Model, Values, Var, variable};

/// The derivative of a cell's value `u`: transport at unit speed by upwind differences, and a reaction that
/// drives `u` to 0 or to 1.
fn rate(cell_count: f64, mu: f64, upstream: f64, u: f64) -> f64 {
    cell_count * (upstream - u) - mu * u * (u - 0.5) * (u - 1.0)
}

/// The variables lie in this order: `mu`, the inflow, the cells, their derivatives, and the mean.
pub(super) fn model(name: &str, size: usize, is_selective: bool) -> Model {
    let about = "A reaction front that travels through a row of cells";
    let mut model = Model::new(name, about, 1.0, 0.01);
    let cell_count = size as f64;
    // The fastest rate is at most that of the transport plus that of the reaction.
    model.internal_step = 0.5 / (cell_count + 1000.0);
    let mu = model.parameter("mu", 1000.0, "1/s", "Rate of the reaction");
    let inflow = model.parameter("u0", 1.0, "", "Value at the inflow");
    let cells = add_cells(&mut model, size);

    let mut upstream = inflow;
    for (index, &cell) in cells.iter().enumerate() {
        let dependencies = &cells[index.saturating_sub(1)..=index];
        model.derivative(cell, dependencies, move |v| {
            rate(cell_count, v[mu], v[upstream], v[cell])
        });
        upstream = cell;
    }

    let first_cell = cells[0].index;
    let about = "Mean of all cells, which is where the front has got to";
    let mean = variable("mean", "", about).output();
    model.add(mean.equals(&cells, move |v| {
        let sum: f64 = v.numbers[first_cell..first_cell + size].iter().sum();
        sum / cell_count
    }));

    let first_derivative = model.derivatives[0].index;
    let all_derivatives = move |v: &mut Values| {
        let mu = v[mu];
        let (knowns, derivatives) = v.numbers.split_at_mut(first_derivative);
        // The inflow lies just before the first cell, so every cell comes after its upstream neighbour.
        let neighbours = knowns[inflow.index..].iter().zip(&knowns[first_cell..]);
        for (derivative, (&upstream, &u)) in derivatives.iter_mut().zip(neighbours) {
            *derivative = rate(cell_count, mu, upstream, u);
        }
    };
    model.bulk = Some(Bulk {
        is_selective,
        derivatives: Box::new(all_derivatives),
        indicators: Box::new(|_| {}),
        on_indicator: Box::new(|_, _| {}),
    });
    model
}

/// The front starts a third of the way along. Up to ten evenly spaced cells are outputs.
fn add_cells(model: &mut Model, size: usize) -> Vec<Var> {
    let mut cells = Vec::new();
    for number in 1..=size {
        let start = if 3 * number <= size { 1.0 } else { 0.0 };
        let mut cell = variable(format!("u{number}"), "", "").start(start);
        if number.is_multiple_of(size.div_ceil(10)) {
            cell = cell.output();
        }
        cells.push(model.add(cell));
    }
    cells
}
