//! The parts that all pages share. Users' text goes through [`escape`], so that it is never taken for markup.

pub(crate) use quick_xml::escape::escape;

/// JSON that cannot end the script element that holds it.
pub(crate) fn script_data(data: &serde_json::Value) -> String {
    data.to_string().replace('<', "\\u003c")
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
