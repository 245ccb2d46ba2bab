//! Writes settings as the text of a scenario file.

use devdess::Value;
use toml_edit::{ArrayOfTables, DocumentMut, InlineTable, Item};

use crate::Setting;
use crate::settings::{Data, Table};

/// The content of a scenario file.
pub(super) struct ScenarioFile {
    /// The keys at the top. Each table among them becomes a section, such as `[record]`.
    pub(super) top: Table,
    pub(super) models: Vec<(String, Table)>,
    pub(super) links: Vec<Table>,
}

impl ScenarioFile {
    pub(super) fn to_toml(&self) -> String {
        // Each section is a document of its own. One document for all would take several kilobytes
        // of memory for each model.
        let mut sections = vec![top_text(&self.top)];
        for (name, keys) in &self.models {
            sections.push(model_text(name, keys));
        }
        for keys in &self.links {
            sections.push(link_text(keys));
        }
        sections.join("\n")
    }
}

fn top_text(keys: &Table) -> String {
    let mut document = DocumentMut::new();
    for (key, setting) in &keys.entries {
        let item = match &setting.data {
            Data::Table(table) => Item::Table(section(table)),
            _ => Item::Value(inline(setting)),
        };
        document.insert(key, item);
    }
    document.to_string()
}

/// A section `[models.NAME]`.
fn model_text(name: &str, keys: &Table) -> String {
    // An implicit table has no heading of its own, so there is no line `[models]`.
    let mut models = toml_edit::Table::new();
    models.set_implicit(true);
    models.insert(name, Item::Table(section(keys)));
    let mut document = DocumentMut::new();
    document.insert("models", Item::Table(models));
    document.to_string()
}

/// A section `[[links]]`.
fn link_text(keys: &Table) -> String {
    let mut links = ArrayOfTables::new();
    links.push(section(keys));
    let mut document = DocumentMut::new();
    document.insert("links", Item::ArrayOfTables(links));
    document.to_string()
}

/// A table with a heading, and a line for each key.
fn section(table: &Table) -> toml_edit::Table {
    let mut section = toml_edit::Table::new();
    for (key, setting) in &table.entries {
        section.insert(key, Item::Value(inline(setting)));
    }
    section
}

fn inline(setting: &Setting) -> toml_edit::Value {
    match &setting.data {
        Data::List(items) => toml_edit::Value::Array(items.iter().map(inline).collect()),
        Data::Table(table) => {
            let mut entries = InlineTable::new();
            for (key, setting) in &table.entries {
                entries.insert(key, inline(setting));
            }
            entries.into()
        }
        Data::Path(path) => path.to_string_lossy().into_owned().into(),
        Data::Value(value) => scalar(value),
        Data::Word(word) => match setting.value(word) {
            Ok(value) => scalar(&value),
            Err(_) => word.into(),
        },
    }
}

fn scalar(value: &Value) -> toml_edit::Value {
    match value {
        Value::Real(number) => float(*number),
        Value::Integer(number) => (*number).into(),
        Value::Boolean(truth) => (*truth).into(),
        text => text.to_string().into(),
    }
}

/// The library would write 1e-9 with all its zeros, but it keeps the spelling of a value that it has
/// parsed. Rust's spelling reads back to the same bits, and is valid TOML for all but NaN.
fn float(number: f64) -> toml_edit::Value {
    let spelt = format!("{number:?}");
    spelt.parse().unwrap_or_else(|_| number.into())
}
