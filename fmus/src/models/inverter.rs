//! The load of a DC-AC inverter (Camus et al. 2016, figure 8, with its equation as printed).

use crate::kit::{Model, Type, variable};

pub(super) fn model() -> Model {
    let about = "An inductive load behind a switched DC source";
    let mut model = Model::new("inverter", about, 1.0, 5e-4);
    let current = model.add(variable("iL", "A", "Load current").start(0.0).output());
    let switch = variable("sw", "", "Position of the switch, 1 or -1").discrete(Type::Integer);
    let switch = model.add(switch.input(-1.0));
    let resistance = model.parameter("R", 0.6, "Ohm", "Resistance");
    let inductance = model.parameter("L", 0.1, "H", "Inductance");
    let voltage = model.parameter("Vin", 300.0, "V", "Source voltage");
    model.derivative(current, &[current, switch], move |v| {
        -v[resistance] / v[inductance] * v[current] + v[switch] * v[voltage]
    });
    model
}
