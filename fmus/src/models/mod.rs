//! The example models, by their names.

mod advection;
mod air_conditioners;
mod barrel;
mod billiard_ball;
mod bouncing_ball;
mod building;
mod f14;
mod inverter;
mod mass;
mod outside;
#[cfg(feature = "test-models")]
mod stiff;
#[cfg(feature = "test-models")]
mod testing;

use crate::kit::Model;

const DEFAULT_SIZE: usize = 1000;
const MAX_SIZE: usize = 1_000_000;

/// The model called `name`, which is also its GUID.
pub(crate) fn build(name: &str) -> Option<Model> {
    build_scalable(name).or_else(|| build_fixed(name))
}

/// A model with a name such as `advection/500`, where the number is its size. With `-whole` before the
/// slash, the FMU is not selective.
fn build_scalable(name: &str) -> Option<Model> {
    let (family, size) = match name.split_once('/') {
        Some((family, size)) => (family, size.parse().ok()?),
        None => (name, DEFAULT_SIZE),
    };
    if !(1..=MAX_SIZE).contains(&size) {
        return None;
    }
    match family {
        "advection" => Some(advection::model(name, size, true)),
        "advection-whole" => Some(advection::model(name, size, false)),
        "air-conditioners" => Some(air_conditioners::model(name, size, true)),
        "air-conditioners-whole" => Some(air_conditioners::model(name, size, false)),
        _ => None,
    }
}

fn build_fixed(name: &str) -> Option<Model> {
    match name {
        "aircraft" => Some(f14::aircraft()),
        "autopilot" => Some(f14::autopilot()),
        "billiard-ball" => Some(billiard_ball::model()),
        "mass" => Some(mass::model(name, true)),
        "mass/lenient" => Some(Model {
            is_lenient: true,
            ..mass::model(name, true)
        }),
        #[cfg(feature = "test-models")]
        "mass/plain" => Some(mass::model(name, false)),
        "barrel" => Some(barrel::model()),
        "bouncing-ball" => Some(bouncing_ball::model()),
        "building" => Some(building::model(name, |margin| margin)),
        "outside" => Some(outside::model()),
        #[cfg(feature = "test-models")]
        "building/signs" => Some(building::model(name, testing::sign)),
        "inverter" => Some(inverter::model()),
        #[cfg(feature = "test-models")]
        _ => testing::build(name),
        #[cfg(not(feature = "test-models"))]
        _ => None,
    }
}
