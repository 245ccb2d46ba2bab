//! The parts that all pages share. Users' text goes through [`escape`], so that it is never taken for markup.

use mecsyco::{Column, ValueType};
pub(crate) use quick_xml::escape::escape;
use serde_json::json;

/// JSON that cannot end the script element that holds it.
fn script_data(data: &serde_json::Value) -> String {
    data.to_string().replace('<', "\\u003c")
}

/// What the scripts know of any plotted variable.
pub(crate) fn variable_data(column: &Column) -> serde_json::Value {
    json!({
        "name": column.name,
        "model": column.model,
        "unit": column.unit,
        "about": column.description,
        "stepped": !column.is_continuous,
        "boolean": column.value_type == ValueType::Boolean,
    })
}

/// The figures at the top of a page, each with its name.
pub(crate) fn facts(facts: &[(&str, String)]) -> String {
    let mut html = String::from("<dl>");
    for (name, value) in facts {
        html += &format!("<div><dt>{name}</dt><dd>{value}</dd></div>");
    }
    html + "</dl>"
}

/// The toolbar and the place for the plots, which the scripts fill. `advice` says how to use them.
pub(crate) fn plot_area(advice: &str) -> String {
    format!(
        r#"<div id="toolbar"><button id="zoom-in">Zoom in</button><button id="zoom-out">Zoom out</button><button id="reset">Whole run</button><span id="kinds"></span>
<span class="quiet">{advice}</span></div>
<noscript><p class="alert">The plots need JavaScript.</p></noscript>
<div id="plots"></div>"#
    )
}

/// A paragraph of plain text, with a class of `page.css`.
pub(crate) fn paragraph(class: &str, text: &str) -> String {
    format!("<p class=\"{class}\">{}</p>", escape(text))
}

/// A count with commas between its thousands.
pub(crate) fn with_commas(count: u64) -> String {
    if count < 1000 {
        count.to_string()
    } else {
        format!("{},{:03}", with_commas(count / 1000), count % 1000)
    }
}

/// A table of plain text. The columns from `first_number` on are aligned to the right.
pub(crate) fn table(headings: &[&str], first_number: usize, rows: &[Vec<String>]) -> String {
    let mut html = String::from("<div class=\"scroll\"><table>\n");
    html += &table_row("th", headings, first_number);
    for cells in rows {
        html += &table_row("td", cells, first_number);
    }
    html + "</table></div>\n"
}

fn table_row(tag: &str, cells: &[impl AsRef<str>], first_number: usize) -> String {
    let mut html = String::from("<tr>");
    for (column, cell) in cells.iter().enumerate() {
        let class = if column >= first_number {
            " class=\"number\""
        } else {
            ""
        };
        html += &format!("<{tag}{class}>{}</{tag}>", escape(cell.as_ref()));
    }
    html + "</tr>\n"
}

/// The start of a page, up to its heading. The security policy forbids the page to load anything.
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

/// The end of a page with plots: their data, and the `scripts` that draw them, after those that all such pages share.
pub(crate) fn foot(data: &serde_json::Value, scripts: &[&str]) -> String {
    format!(
        r#"<p class="quiet">Written by mecsyco {version}.</p>
<script type="application/json" id="data">{data}</script>
<script>
{drawing}{view}{scripts}</script>
</html>
"#,
        version = env!("CARGO_PKG_VERSION"),
        data = script_data(data),
        drawing = include_str!("drawing.js"),
        view = include_str!("view.js"),
        scripts = scripts.concat(),
    )
}
