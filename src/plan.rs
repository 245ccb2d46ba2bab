//! `mecsyco plan`.

use std::collections::HashSet;
use std::path::PathBuf;

use mecsyco::{Cluster, LinkSummary, Loop, ModelSummary, Outline, Plan, Value};
use serde_json::json;

use crate::arguments::Planning;
use crate::console::{self, count, some_of};
use crate::failure::{Failure, Outcome};
use crate::target::Target;

/// The text lists this many models, clusters and loops. The JSON has all.
const MAX_LISTED: usize = 30;

pub(crate) fn run(options: &Planning) -> Outcome {
    let target = Target::new(&options.scenario, None)?;
    let writes_models = options.write_scenario.is_some() || options.write_federates.is_some();
    let is_example = options.scenario.to_string_lossy().starts_with("example:");
    if writes_models && options.start_programs && is_example {
        return Err(Failure::input(
            "programs are not copied, and an example's last only for this command; start from `mecsyco examples DIR`",
        ));
    }
    let plan = target.inspect(options.start_programs)?.plan()?;
    let outline = plan.outline();
    console::warn_all(plan.warnings());
    warn_of_missing_binaries(&outline);
    export(&target, options)?;
    if options.json {
        console::print_json(&to_json(&plan, &outline))
    } else {
        console::print(&to_text(&target.title, &plan, &outline))
    }
}

/// Warns once of each FMU that cannot run on this platform.
fn warn_of_missing_binaries(outline: &Outline) {
    let mut seen = HashSet::new();
    for model in &outline.models {
        let Some(fmu) = &model.fmu else { continue };
        let is_new = seen.insert(fmu.name());
        if is_new && let Err(error) = fmu.check_platform() {
            console::warn(&error.to_string());
        }
    }
}

/// Writes the files that the `--write-` options ask for.
fn export(target: &Target, options: &Planning) -> Outcome {
    // Each export consumes a scenario.
    let scenario = || target.inspect(options.start_programs);
    if let Some(path) = &options.write_scenario {
        note_written(&scenario()?.write(path)?);
    }
    if let Some(folder) = &options.write_federates {
        note_written(&scenario()?.write_federates(folder)?);
    }
    if let Some(path) = &options.write_fom {
        note_written(&scenario()?.write_fom(path)?);
    }
    Ok(())
}

fn note_written(files: &[PathBuf]) {
    // The copies of FMUs and tables come first in `files`, and matter least.
    let names: Vec<_> = files
        .iter()
        .rev()
        .map(|file| file.display().to_string())
        .collect();
    console::note(&format!("wrote {}", some_of(&names)));
}

fn to_json(plan: &Plan, outline: &Outline) -> serde_json::Value {
    let models: Vec<_> = outline.models.iter().map(model_json).collect();
    let links: Vec<_> = outline.links.iter().map(link_json).collect();
    let clusters: Vec<_> = outline.clusters.iter().map(cluster_json).collect();
    let loops: Vec<_> = outline.loops.iter().map(loop_json).collect();
    json!({
        "start_time": plan.span().start,
        "stop_time": plan.span().end,
        "output_interval": plan.output_interval(),
        "models": models,
        "links": links,
        "clusters": clusters,
        "loops": loops,
    })
}

fn model_json(model: &ModelSummary) -> serde_json::Value {
    json!({ "name": model.name, "kind": model.kind })
}

fn link_json(link: &LinkSummary) -> serde_json::Value {
    let (sender, output) = &link.from;
    let (receiver, input) = &link.to;
    json!({
        "from": format!("{sender}.{output}"),
        "to": format!("{receiver}.{input}"),
        "delay": link.delay,
    })
}

fn cluster_json(cluster: &Cluster) -> serde_json::Value {
    json!({ "models": cluster.models, "lookahead": cluster.lookahead })
}

fn loop_json(cycle: &Loop) -> serde_json::Value {
    json!({
        "models": cycle.models,
        "without_delay": cycle.without_delay,
        "algebraic": cycle.algebraic,
    })
}

fn to_text(title: &str, plan: &Plan, outline: &Outline) -> String {
    let mut text = format!(
        "{title} is valid: {} and {}, from {} to {} s.\n",
        count(outline.models.len() as u64, "model"),
        count(outline.links.len() as u64, "link"),
        Value::Real(plan.span().start),
        Value::Real(plan.span().end),
    );
    text += &format!(
        "It records {} every {} s.\n",
        count(plan.columns().len() as u64, "variable"),
        Value::Real(plan.output_interval()),
    );
    text += &section("Models", &outline.models, model_row);
    text += &section(
        "Clusters (models joined by links without delay)",
        &outline.clusters,
        cluster_row,
    );
    text += &section("Loops", &outline.loops, loop_row);
    text
}

fn section<T>(heading: &str, items: &[T], row: fn(&T) -> [String; 2]) -> String {
    let body = if items.is_empty() {
        "  none\n".to_owned()
    } else {
        console::short_table(items, MAX_LISTED, row)
    };
    format!("\n{heading}\n{body}")
}

fn model_row(model: &ModelSummary) -> [String; 2] {
    [model.name.clone(), model.kind.clone()]
}

fn cluster_row(cluster: &Cluster) -> [String; 2] {
    let lookahead = match cluster.lookahead {
        Some(seconds) => format!("lookahead {} s", Value::Real(seconds)),
        None => "no link leaves it".to_owned(),
    };
    [some_of(&cluster.models), lookahead]
}

fn loop_row(cycle: &Loop) -> [String; 2] {
    let kind = if cycle.without_delay.is_empty() {
        "every cycle passes a delay or a time-stepped model".to_owned()
    } else if cycle.algebraic.is_empty() {
        let models = some_of(&cycle.without_delay);
        format!("without delay through {models}, which run on one thread")
    } else {
        let outputs = some_of(&cycle.algebraic);
        format!("algebraic in {outputs}, which are solved for")
    };
    [some_of(&cycle.models), kind]
}
