//! `mecsyco plan`.

use std::path::{Path, PathBuf};

use mecsyco::{Cluster, Loop, Outline, Plan, Scenario, Value};
use serde_json::json;

use crate::arguments::Planning;
use crate::console::{self, count, some_of};
use crate::failure::{Failure, Outcome};
use crate::target::Target;

/// The words list this many of each thing. The JSON has all.
const MAX_LISTED: usize = 30;

pub(crate) fn run(options: &Planning) -> Outcome {
    let target = Target::new(&options.scenario, None)?;
    let writes_models = options.write_scenario.is_some() || options.write_federates.is_some();
    if writes_models
        && options.start_programs
        && options.scenario.to_string_lossy().starts_with("example:")
    {
        return Err(Failure::input(
            "programs are not copied, and an example's last only for this command; start from `mecsyco examples DIR`",
        ));
    }
    let plan = target.inspect(options.start_programs)?.plan()?;
    let outline = plan.outline();
    plan.warnings()
        .iter()
        .for_each(|warning| console::warn(warning));
    let mut seen = std::collections::HashSet::new();
    for fmu in outline
        .models
        .iter()
        .filter_map(|model| model.fmu.as_ref())
        .filter(|fmu| seen.insert(fmu.name()))
    {
        fmu.check_platform()
            .unwrap_or_else(|error| console::warn(&error.to_string()));
    }
    type Writer = fn(Scenario, &Path) -> mecsyco::Result<Vec<PathBuf>>;
    let writers: [(_, Writer); 3] = [
        (&options.write_scenario, |scenario, path| {
            scenario.write(path)
        }),
        (&options.write_federates, |scenario, path| {
            scenario.write_federates(path)
        }),
        (&options.write_fom, |scenario, path| {
            scenario.write_fom(path)
        }),
    ];
    for (path, write) in writers
        .into_iter()
        .filter_map(|(path, write)| Some((path.as_ref()?, write)))
    {
        let files = write(target.inspect(options.start_programs)?, path)?;
        let names: Vec<_> = files
            .iter()
            .rev()
            .map(|file| file.display().to_string())
            .collect();
        console::tell("note", &format!("wrote {}", some_of(&names)));
    }
    if options.json {
        console::print_json(&to_json(&plan, &outline))
    } else {
        console::print(&to_words(&target.title, &plan, &outline))
    }
}

fn to_json(plan: &Plan, outline: &Outline) -> serde_json::Value {
    let end = |(model, port): &(String, String)| format!("{model}.{port}");
    let list = |items: &mut dyn Iterator<Item = serde_json::Value>| items.collect::<Vec<_>>();
    json!({
        "start_time": plan.span().start,
        "stop_time": plan.span().end,
        "output_interval": plan.output_interval(),
        "models": list(&mut outline.models.iter().map(|model| json!({ "name": model.name, "kind": model.kind }))),
        "links": list(&mut outline.links.iter().map(|link| json!({ "from": end(&link.from), "to": end(&link.to), "delay": link.delay }))),
        "clusters": list(&mut outline.clusters.iter().map(|cluster| json!({ "models": cluster.models, "lookahead": cluster.lookahead }))),
        "loops": list(&mut outline.loops.iter().map(|found| json!({ "models": found.models, "without_delay": found.without_delay, "algebraic": found.algebraic }))),
    })
}

fn section<T>(heading: &str, items: &[T], row: impl Fn(&T) -> [String; 2]) -> String {
    let rows: Vec<_> = items.iter().take(MAX_LISTED).map(row).collect();
    let rest = match items.len() {
        0 => "  none\n".to_owned(),
        1..=MAX_LISTED => String::new(),
        all => format!("  and {} more\n", all - MAX_LISTED),
    };
    format!("\n{heading}\n{}{rest}", console::table(&rows))
}

fn to_words(title: &str, plan: &Plan, outline: &Outline) -> String {
    let cluster = |cluster: &Cluster| {
        let lookahead = cluster
            .lookahead
            .map_or("no link leaves it".to_owned(), |seconds| {
                format!("lookahead {} s", Value::Real(seconds))
            });
        [some_of(&cluster.models), lookahead]
    };
    let cycle = |found: &Loop| {
        let verdict = match (found.without_delay.as_slice(), found.algebraic.as_slice()) {
            ([], _) => "every cycle passes a delay or a time-stepped model".to_owned(),
            (models, []) => format!(
                "without delay through {}, which run on one thread",
                some_of(models)
            ),
            (_, outputs) => format!("algebraic in {}, which are solved for", some_of(outputs)),
        };
        [some_of(&found.models), verdict]
    };
    let [start, stop, interval] =
        [plan.span().start, plan.span().end, plan.output_interval()].map(Value::Real);
    [
        format!(
            "{title} is valid: {} and {}, from {start} to {stop} s.\n",
            count(outline.models.len() as u64, "model"),
            count(outline.links.len() as u64, "link")
        ),
        format!(
            "It records {} every {interval} s.\n",
            count(plan.columns().len() as u64, "variable")
        ),
        section("Models", &outline.models, |model| {
            [model.name.clone(), model.kind.clone()]
        }),
        section(
            "Clusters (models joined by links without delay)",
            &outline.clusters,
            cluster,
        ),
        section("Loops", &outline.loops, cycle),
    ]
    .concat()
}
