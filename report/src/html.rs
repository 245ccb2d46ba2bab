//! Keeps users' text from being taken for markup.

use std::fmt::Display;

pub(crate) fn escape(text: impl Display) -> String {
    let text = text
        .to_string()
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;");
    text.replace('"', "&quot;").replace('\'', "&#39;")
}

/// JSON that cannot end the script element that holds it.
pub(crate) fn script_data(data: &serde_json::Value) -> String {
    data.to_string().replace('<', "\\u003c")
}

/// A table. The columns from `first_number` on are aligned to the right.
pub(crate) fn table(
    headings: &[&str],
    first_number: usize,
    rows: impl Iterator<Item = Vec<String>>,
) -> String {
    let row = |tag: &str, cells: Vec<String>| {
        let class = |index| {
            if index >= first_number {
                " class=\"number\""
            } else {
                ""
            }
        };
        let cells: String = cells
            .iter()
            .enumerate()
            .map(|(index, cell)| format!("<{tag}{}>{}</{tag}>", class(index), escape(cell)))
            .collect();
        format!("<tr>{cells}</tr>\n")
    };
    let head = row(
        "th",
        headings.iter().map(|&heading| heading.to_owned()).collect(),
    );
    format!(
        "<div class=\"scroll\"><table>\n{head}{}</table></div>\n",
        rows.map(|cells| row("td", cells)).collect::<String>()
    )
}

/// The start of a page, up to its heading.
pub(crate) fn head(title: &str) -> String {
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{title} – mecsyco</title>
<style>
{style}</style>
<h1>{title}</h1>
"#,
        title = escape(title),
        style = include_str!("page.css"),
    )
}
