//! The models.

mod barrel;
mod bouncing_ball;
mod inverter;
#[cfg(feature = "test-models")]
mod testing;

use crate::kit::model::Model;

/// The model called `name`, which is also its GUID.
pub(crate) fn build(name: &str) -> Option<Model> {
    match name {
        "barrel" => Some(barrel::model()),
        "bouncing-ball" => Some(bouncing_ball::model()),
        "inverter" => Some(inverter::model()),
        #[cfg(feature = "test-models")]
        _ => testing::build(name),
        #[cfg(not(feature = "test-models"))]
        _ => None,
    }
}
