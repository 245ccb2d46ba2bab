//! Reads a scenario in TOML, with the file that it extends.

use std::path::Path;
use std::sync::Arc;

use devdess::Value;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::read_system;
use crate::scenario::{IncludingFile, Provenance};
use crate::settings::{Data, Origin, Table};
use crate::{Link, Model, Result, Scenario, Setting, text};

/// The version of the file format. A file without the key `format` has this one.
const FORMAT: f64 = 1.0;
const MAX_MEBIBYTES: u64 = 64;
const MAX_NESTING: usize = 32;

/// Reads `path`, which the setting at `origin` names.
pub(super) fn read(path: &Path, origin: &Origin, outer: &Provenance) -> Result<Scenario> {
    let provenance = enter(path, origin, outer)?;
    let mut table = read_table(path, origin)?;

    if let Some(format) = table.remove("format")
        && format.number("format").ok() != Some(FORMAT)
    {
        return Err(format.origin.error(format!(
            "this version of mecsyco reads `format = {FORMAT}`, not {format}"
        )));
    }
    let mut scenario = match table.remove("extends") {
        Some(base) => read_system(&base.path("extends")?, &base.origin, &provenance)?,
        None => Scenario::new(),
    };
    if let Some(models) = table.remove("models") {
        add_models(&mut scenario, models.as_table("models")?)?;
    }
    if let Some(links) = table.remove("links") {
        for link in links.items() {
            let settings = link.as_table("links")?.clone();
            scenario.links.push(Link { settings });
        }
    }
    scenario.settings.origin = table.origin.clone();
    scenario.settings.merge(table);
    scenario.files.push(path.to_owned());
    scenario.provenance = provenance;
    Ok(scenario)
}

/// All keys of a file, whatever they mean.
pub(super) fn read_table(path: &Path, origin: &Origin) -> Result<Table> {
    let text = text::read(path, MAX_MEBIBYTES).map_err(|error| origin.wrap(error))?;
    TomlFile::new(path, &text.content).parse(&text.content)
}

/// Adds `path` to the files that are being read, unless it is among them already.
fn enter(path: &Path, origin: &Origin, outer: &Provenance) -> Result<Provenance> {
    let canonical = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let files = &outer.including_files;
    if let Some(first) = files.iter().position(|file| file.canonical == canonical) {
        let cycle: Vec<_> = files[first..]
            .iter()
            .map(|file| file.shown.display().to_string())
            .collect();
        return Err(origin.error(format!(
            "the scenario includes itself: {} -> {}",
            cycle.join(" -> "),
            path.display()
        )));
    }
    if files.len() >= MAX_NESTING {
        return Err(origin.error(format!(
            "scenarios are nested more than {MAX_NESTING} deep, which is the limit"
        )));
    }
    let mut provenance = outer.clone();
    provenance.including_files.push(IncludingFile {
        canonical,
        shown: path.to_owned(),
    });
    Ok(provenance)
}

/// Adds the entries of `[models]`. One with the name of an inherited model amends that.
fn add_models(scenario: &mut Scenario, models: &Table) -> Result<()> {
    let inherited_count = scenario.models.len();
    for (name, model) in &models.entries {
        let settings = model.as_table(&format!("models.{name}"))?.clone();
        let inherited = &scenario.models[..inherited_count];
        match inherited.iter().position(|(known, _)| known == name) {
            Some(place) => amend(scenario, place, settings),
            None => {
                scenario.add(name, Model::from_settings(settings));
            }
        }
    }
    Ok(())
}

/// Merges `settings` into those of an inherited model.
fn amend(scenario: &mut Scenario, place: usize, mut settings: Table) {
    let (name, model) = &mut scenario.models[place];
    if Model::KINDS.iter().any(|kind| settings.has(kind)) {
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

/// Turns TOML into settings that know their lines.
struct TomlFile {
    path: Arc<Path>,
    /// The byte offset of each line break.
    line_ends: Vec<usize>,
}

impl TomlFile {
    fn new(path: &Path, text: &str) -> Self {
        Self {
            path: path.into(),
            line_ends: text.match_indices('\n').map(|(offset, _)| offset).collect(),
        }
    }

    fn lines_before(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset)
    }

    fn origin(&self, offset: usize) -> Origin {
        Origin::new(&self.path, 1 + self.lines_before(offset))
    }

    fn parse(&self, text: &str) -> Result<Table> {
        let error = match DeTable::parse(text) {
            Ok(table) => return self.table(table.get_ref(), Origin::new(&self.path, 0)),
            Err(error) => error,
        };
        let offset = error.span().map_or(0, |span| span.start);
        let line = text.lines().nth(self.lines_before(offset));
        let line = line.unwrap_or_default();
        // The usual mistake is a Windows path in double quotes, where a backslash is an escape.
        let advice = if line.contains('\\') {
            "; write paths with / or in single quotes"
        } else {
            ""
        };
        let excerpt: String = line.trim().chars().take(80).collect();
        Err(self.origin(offset).error(format!(
            "not valid TOML: {}, in `{excerpt}`{advice}",
            error.message()
        )))
    }

    fn table(&self, table: &DeTable<'_>, origin: Origin) -> Result<Table> {
        let mut entries = Vec::new();
        for (key, value) in table {
            entries.push((key.get_ref().to_string(), self.setting(value)?));
        }
        Ok(Table { entries, origin })
    }

    fn setting(&self, value: &Spanned<DeValue<'_>>) -> Result<Setting> {
        let origin = self.origin(value.span().start);
        let too_large = |text: &str| origin.error(format!("the number {text} is too large"));
        let data = match value.get_ref() {
            DeValue::String(text) => Data::Value(text.as_ref().into()),
            DeValue::Boolean(truth) => Data::Value(Value::Boolean(*truth)),
            DeValue::Integer(number) => {
                let digits = number.as_str();
                let parsed = i64::from_str_radix(digits, number.radix());
                Data::Value(Value::Integer(parsed.map_err(|_| too_large(digits))?))
            }
            DeValue::Float(number) => {
                let digits = number.as_str();
                Data::Value(Value::Real(digits.parse().map_err(|_| too_large(digits))?))
            }
            DeValue::Array(items) => {
                let items = items.iter().map(|item| self.setting(item));
                Data::List(items.collect::<Result<_>>()?)
            }
            DeValue::Table(table) => Data::Table(self.table(table, origin.clone())?),
            DeValue::Datetime(_) => {
                let message = "a date or a time of day has no meaning here; times are in seconds";
                return Err(origin.error(message));
            }
        };
        Ok(Setting { data, origin })
    }
}
