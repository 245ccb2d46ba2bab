//! The models.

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

use crate::kit::model::Model;

/// The model called `name`, which is also its GUID.
pub(crate) fn build(name: &str) -> Option<Model> {
    let (family, size) = name.split_once('/').unwrap_or((name, "1000"));
    let size = size
        .parse()
        .ok()
        .filter(|size| (1..=1_000_000).contains(size));
    match (
        family.strip_suffix("-whole").unwrap_or(family),
        !family.ends_with("-whole"),
    ) {
        ("advection", is_selective) => return Some(advection::model(name, size?, is_selective)),
        ("air-conditioners", is_selective) => {
            return Some(air_conditioners::model(name, size?, is_selective));
        }
        _ => {}
    }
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
        "building/signs" => Some(building::model(
            name,
            |margin| if margin > 0.0 { 1.0 } else { -1.0 },
        )),
        "inverter" => Some(inverter::model()),
        #[cfg(feature = "test-models")]
        _ => testing::build(name),
        #[cfg(not(feature = "test-models"))]
        _ => None,
    }
}
