//! Reads a scenario file, with the files that it extends and includes.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use devdess::Value;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::setting::{Data, Origin, Setting, Table};
use super::{Link, Model, Scenario};
use crate::{Result, text};

/// The version of the file format. A file without the key `format` has this one.
const FORMAT: f64 = 1.0;
const MAX_MEBIBYTES: u64 = 64;
const MAX_NESTING: usize = 32;

/// The files that are being read, outermost first, and the folder below which packages are unpacked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Chain(
    pub(super) Vec<(PathBuf, PathBuf)>,
    pub(super) Option<PathBuf>,
);

/// Reads `path`, which the setting at `origin` names.
pub(crate) fn load(path: &Path, origin: &Origin, outer: &Chain) -> Result<Scenario> {
    if crate::ssp::is_system(path) {
        return Ok(Scenario {
            chain: outer.clone(),
            ..crate::ssp::import(path, outer.1.as_deref())?
        });
    }
    let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    if let Some(first) = outer.0.iter().position(|(known, _)| *known == identity) {
        let round: Vec<_> = outer.0[first..]
            .iter()
            .map(|(_, shown)| shown.display().to_string())
            .collect();
        return Err(origin.error(format!(
            "the scenario includes itself: {} -> {}",
            round.join(" -> "),
            path.display()
        )));
    }
    if outer.0.len() >= MAX_NESTING {
        return Err(origin.error(format!(
            "scenarios are nested more than {MAX_NESTING} deep, which is the limit"
        )));
    }
    let chain = Chain(
        outer
            .0
            .iter()
            .cloned()
            .chain([(identity, path.to_owned())])
            .collect(),
        outer.1.clone(),
    );
    let text = text::read(path, MAX_MEBIBYTES).map_err(|error| origin.error(error))?;
    let mut table = Source::new(path, &text.content).parse(&text.content)?;

    if let Some(format) = table
        .remove("format")
        .filter(|format| format.number("format").ok() != Some(FORMAT))
    {
        return Err(format.origin.error(format!(
            "this version of mecsyco reads `format = {FORMAT}`, not {format}"
        )));
    }
    let mut scenario = match table.remove("extends") {
        Some(base) => load(&base.path("extends")?, &base.origin, &chain)?,
        None => Scenario::new(),
    };
    if let Some(models) = table.remove("models") {
        let inherited = scenario.models.len();
        for (name, model) in &models.as_table("models")?.entries {
            let settings = model.as_table(&format!("models.{name}"))?.clone();
            match scenario.models[..inherited]
                .iter()
                .position(|(known, _)| known == name)
            {
                Some(place) => amend(&mut scenario, place, settings),
                None => scenario
                    .models
                    .push((name.clone(), Model::from_settings(settings))),
            }
        }
    }
    for link in table.remove("links").iter().flat_map(Setting::items) {
        scenario.links.push(Link {
            settings: link.as_table("links")?.clone(),
        });
    }
    scenario.settings.origin = table.origin.clone();
    scenario.settings.merge(table);
    scenario.files.push(path.to_owned());
    scenario.chain = chain;
    Ok(scenario)
}

/// Merges `settings` into those of an inherited model.
fn amend(scenario: &mut Scenario, place: usize, mut settings: Table) {
    let (name, model) = &mut scenario.models[place];
    if Model::KINDS.iter().any(|kind| settings.get(kind).is_some()) {
        for kind in Model::KINDS {
            model.settings.remove(kind);
        }
    }
    // The value of an imported system's connector must also reach the parameters that it feeds.
    let mut connectors = Vec::new();
    for derived in &model.derived {
        if derived.source == format!("{name}.{}", derived.variable)
            && let Some(value) = settings.remove(&derived.variable)
        {
            connectors.push((derived.source.clone(), value));
        }
    }
    model.settings.merge(settings);
    for (connector, value) in connectors {
        scenario.start_value(&connector, value);
    }
}

struct Source {
    path: Arc<Path>,
    line_ends: Vec<usize>,
}

impl Source {
    fn new(path: &Path, text: &str) -> Self {
        Self {
            path: path.into(),
            line_ends: text.match_indices('\n').map(|(offset, _)| offset).collect(),
        }
    }

    fn origin(&self, offset: usize) -> Origin {
        Origin(Some((
            Arc::clone(&self.path),
            1 + self.line_ends.partition_point(|&end| end < offset),
        )))
    }

    fn parse(&self, text: &str) -> Result<Table> {
        let table = DeTable::parse(text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line = text
                .lines()
                .nth(self.line_ends.partition_point(|&end| end < offset))
                .unwrap_or_default();
            let advice = if line.contains('\\') {
                "; write paths with / or in single quotes"
            } else {
                ""
            };
            let line: String = line.trim().chars().take(80).collect();
            self.origin(offset).error(format!(
                "not valid TOML: {}, in `{line}`{advice}",
                error.message()
            ))
        })?;
        self.table(table.get_ref(), Origin(Some((Arc::clone(&self.path), 0))))
    }

    fn table(&self, table: &DeTable<'_>, origin: Origin) -> Result<Table> {
        let entry = |(key, value): (&Spanned<toml::de::DeString<'_>>, _)| {
            Ok((key.get_ref().to_string(), self.setting(value)?))
        };
        Ok(Table {
            entries: table.iter().map(entry).collect::<Result<_>>()?,
            origin,
        })
    }

    fn setting(&self, value: &Spanned<DeValue<'_>>) -> Result<Setting> {
        let origin = self.origin(value.span().start);
        let unreadable = |text: &str| origin.error(format!("the number {text} is too large"));
        let data = match value.get_ref() {
            DeValue::String(text) => Data::Value(text.as_ref().into()),
            DeValue::Boolean(truth) => Data::Value(Value::Boolean(*truth)),
            DeValue::Integer(number) => Data::Value(Value::Integer(
                i64::from_str_radix(number.as_str(), number.radix())
                    .map_err(|_| unreadable(number.as_str()))?,
            )),
            DeValue::Float(number) => Data::Value(Value::Real(
                number
                    .as_str()
                    .parse()
                    .map_err(|_| unreadable(number.as_str()))?,
            )),
            DeValue::Array(items) => Data::List(
                items
                    .iter()
                    .map(|item| self.setting(item))
                    .collect::<Result<_>>()?,
            ),
            DeValue::Table(table) => Data::Table(self.table(table, origin.clone())?),
            DeValue::Datetime(_) => {
                return Err(origin
                    .error("a date or a time of day has no meaning here; times are in seconds"));
            }
        };
        Ok(Setting { data, origin })
    }
}
