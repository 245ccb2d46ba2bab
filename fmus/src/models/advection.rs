//! A reaction front that is carried along a row of cells: large, sparse and stiff, and active only at
//! the front (after Bergero, Fernández, Kofman and Portapila, 2016).

use crate::kit::model::{Large, Model, Var, variable};

fn rate(cells: f64, mu: f64, before: f64, u: f64) -> f64 {
    cells * (before - u) - mu * u * (u - 0.5) * (u - 1.0)
}

pub(super) fn model(name: &str, size: usize, is_selective: bool) -> Model {
    let mut model = Model::new(
        name,
        "A reaction front that travels through a row of cells",
        1.0,
        0.01,
    );
    let count = size as f64;
    model.internal_step = 0.5 / (count + 1000.0);
    let mu = model.parameter("mu", 1000.0, "1/s", "Rate of the reaction");
    // The cells follow the inflow among the variables, so each has its left neighbour just before it.
    let inflow = model.parameter("u0", 1.0, "", "Value at the inflow");
    let cell = |number: usize| {
        let cell = variable(format!("u{number}"), "", "").start(f64::from(3 * number <= size));
        model.add(if number.is_multiple_of(size.div_ceil(10)) {
            cell.output()
        } else {
            cell
        })
    };
    let cells: Vec<_> = (1..=size).map(cell).collect();
    for (index, &cell) in cells.iter().enumerate() {
        let before = Var(cell.0 - 1);
        model.derivative(cell, &cells[index.saturating_sub(1)..=index], move |v| {
            rate(count, v[mu], v[before], v[cell])
        });
    }
    let (first, derivatives) = (cells[0].0, model.derivatives[0].0);
    let mean = variable(
        "mean",
        "",
        "Mean of all cells, which is where the front has got to",
    )
    .output();
    model.add(mean.equals(&cells, move |v| {
        v.numbers[first..first + size].iter().sum::<f64>() / count
    }));
    model.large = Some(Large {
        is_selective,
        derivatives: Box::new(move |v| {
            let mu = v[mu];
            let (states, results) = v.numbers.split_at_mut(derivatives);
            let pairs = states[inflow.0..].iter().zip(&states[first..]);
            results
                .iter_mut()
                .zip(pairs)
                .for_each(|(result, (&before, &u))| *result = rate(count, mu, before, u));
        }),
        indicators: Box::new(|_| {}),
        on_indicator: Box::new(|_, _| {}),
    });
    model
}
