//! What the report of a run shows of its plan. A result has this, and no plan, which would keep the
//! FMUs loaded.

use devdess::Ports;
use serde::{Deserialize, Serialize};

use crate::{LinkSummary, ModelSummary, Outline, Plan, Plot};

/// The description, the plots and the model graph of a system.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Overview {
    /// The system's words on itself.
    pub description: String,
    /// The plots that its scenario asks for.
    pub plots: Vec<Plot>,
    models: Vec<GraphModel>,
    links: Vec<LinkSummary>,
}

#[derive(Clone, Serialize, Deserialize)]
struct GraphModel {
    name: String,
    kind: String,
}

impl Overview {
    /// The graph of a large system takes time and memory, so the cases of a sweep go without.
    pub(super) fn of(plan: &Plan, has_graph: bool) -> Self {
        let mut overview = Self {
            description: plan.description().to_owned(),
            plots: plan.plots().to_vec(),
            ..Self::default()
        };
        if has_graph && plan.model_count() > 1 {
            let outline = plan.outline();
            for ModelSummary { name, kind, .. } in outline.models {
                overview.models.push(GraphModel { name, kind });
            }
            overview.links = outline.links;
        }
        overview
    }

    /// The models by name and kind alone, and their links.
    pub fn graph(&self) -> Outline {
        let summary = |model: &GraphModel| ModelSummary {
            name: model.name.clone(),
            kind: model.kind.clone(),
            fmu: None,
            is_co_simulation: false,
            ports: Ports::default(),
        };
        Outline {
            models: self.models.iter().map(summary).collect(),
            links: self.links.clone(),
            clusters: Vec::new(),
            loops: Vec::new(),
        }
    }
}
