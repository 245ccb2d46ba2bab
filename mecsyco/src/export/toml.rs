//! Writes settings as the text of a scenario file.

use devdess::Value;
use toml_writer::{ToTomlKey, ToTomlValue};

use crate::Setting;
use crate::settings::{Data, Table};

fn inline(setting: &Setting) -> String {
    match &setting.data {
        Data::List(items) => format!(
            "[{}]",
            items.iter().map(inline).collect::<Vec<_>>().join(", ")
        ),
        Data::Table(table) => {
            format!(
                "{{ {} }}",
                table
                    .entries
                    .iter()
                    .map(entry)
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        }
        Data::Path(path) => path.to_string_lossy().as_ref().to_toml_value(),
        _ => match setting.value("").unwrap_or(Value::Boolean(false)) {
            Value::Real(number) => format!("{number:?}").to_lowercase(),
            plain @ (Value::Integer(_) | Value::Boolean(_)) => plain.to_string(),
            text => text.to_string().to_toml_value(),
        },
    }
}

fn entry((key, setting): &(String, Setting)) -> String {
    format!("{} = {}", key.to_toml_key(), inline(setting))
}

fn section(heading: &str, entries: &[(String, Setting)]) -> String {
    entries
        .iter()
        .fold(heading.to_owned(), |text, pair| text + &entry(pair) + "\n")
}

/// The tables of `top` become sections.
pub(super) fn scenario(top: &Table, models: &[(String, Table)], links: &[Table]) -> String {
    let (tables, plain): (Vec<_>, Vec<_>) = top
        .entries
        .iter()
        .cloned()
        .partition(|(_, setting)| matches!(setting.data, Data::Table(_)));
    let mut text = section("", &plain);
    for (key, setting) in &tables {
        text.extend(
            setting
                .as_table("")
                .map(|table| section(&format!("\n[{key}]\n"), &table.entries)),
        );
    }
    text.extend(models.iter().map(|(name, table)| {
        section(
            &format!("\n[models.{}]\n", name.to_toml_key()),
            &table.entries,
        )
    }));
    text.extend(
        links
            .iter()
            .map(|link| section("\n[[links]]\n", &link.entries)),
    );
    text
}
