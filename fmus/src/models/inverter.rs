//! The load of a DC-AC inverter (Camus et al. 2016, figure 8, with its equation as printed).

use crate::kit::model::{Model, Type, variable};

pub(super) fn model() -> Model {
    let mut model = Model::new(
        "inverter",
        "An inductive load behind a switched DC source",
        1.0,
        5e-4,
    );
    let current = model.add(variable("iL", "A", "Load current").start(0.0).output());
    let sw = model.add(
        variable("sw", "", "Position of the switch, 1 or -1")
            .discrete(Type::Integer)
            .input(-1.0),
    );
    let r = model.parameter("R", 0.6, "Ohm", "Resistance");
    let l = model.parameter("L", 0.1, "H", "Inductance");
    let vin = model.parameter("Vin", 300.0, "V", "Source voltage");
    model.derivative(current, &[current, sw], move |v| {
        -v[r] / v[l] * v[current] + v[sw] * v[vin]
    });
    model
}
