//! Reads a table with a start value in each column, and a case in each row.

use std::collections::HashSet;
use std::path::Path;

use csv::StringRecord;

use super::heading::bare_unit;
use super::rows::{Row, Separator, plain_text};
use super::values::{self, SAMPLE_ROWS, filled_rows, is_value, numbers_in};
use super::{File, encoding_warning};
use crate::settings::Origin;
use crate::{Result, Setting, units};

/// The cases of a sweep, as a CSV file or its kin has them.
#[doc(hidden)]
#[derive(Debug)]
pub struct Cases {
    origin: Origin,
    headings: Vec<String>,
    names: Vec<String>,
    units: Vec<Option<String>>,
    /// The line of each case.
    lines: Vec<usize>,
    /// All cells, case by case.
    cells: StringRecord,
    warnings: Vec<String>,
}

/// The row of names.
struct Header {
    line: usize,
    /// With those of the margin.
    headings: Vec<String>,
    /// The number of columns at the left that hold no start values.
    margin: usize,
}

impl Cases {
    /// Reads all cases. There is at least one.
    pub fn read(path: &Path) -> Result<Self> {
        Self::of_file(&File::read(path)?)
    }

    pub(super) fn of_file(file: &File) -> Result<Self> {
        let separator = find_separator(file);
        let sample: Vec<Row> = filled_rows(file, separator).take(SAMPLE_ROWS).collect();
        let header = Header::find(file, &sample, separator)?;
        let mut cases = Self::without_rows(file, &header)?;

        let is_below_header = |row: &Row| row.line > header.line && row.holds_data();
        let following: Vec<&Row> = sample.iter().filter(|row| is_below_header(row)).collect();
        let units_line = header.line_of_units(file, &following)?;
        let mut written = StringRecord::new();
        for row in filled_rows(file, separator).filter(is_below_header) {
            header.check_width(file, &row, separator)?;
            let cells = header.cells_of(&row);
            if units_line == Some(row.line) {
                cases
                    .set_units(cells)
                    .map_err(|cause| file.error_at(row.line, cause))?;
            } else {
                written.extend(cells);
                cases.lines.push(row.line);
            }
        }
        if cases.is_empty() {
            return Err(cases.origin.error("no rows follow the header"));
        }
        cases.set_cells(file, &written, separator)?;
        Ok(cases)
    }

    fn without_rows(file: &File, header: &Header) -> Result<Self> {
        let mut cases = Self {
            origin: file.origin(header.line),
            headings: header.headings[header.margin..].to_vec(),
            names: Vec::new(),
            units: Vec::new(),
            lines: Vec::new(),
            cells: StringRecord::new(),
            warnings: Vec::new(),
        };
        let mut seen = HashSet::new();
        for (column, heading) in cases.headings.iter().enumerate() {
            let reading = values::name_and_unit(heading);
            if reading.name.is_empty() {
                let number = header.margin + column + 1;
                return Err(cases.origin.error(format!("column {number} has no name")));
            }
            if !seen.insert(reading.name) {
                let message = format!("there are two columns called `{}`", reading.name);
                return Err(cases.origin.error(message));
            }
            cases.names.push(reading.name.to_owned());
            cases.units.push(reading.unit.map(str::to_owned));
        }
        if cases.names.is_empty() {
            return Err(cases.origin.error("no column has the name of a variable"));
        }
        Ok(cases)
    }

    fn set_units<'a>(
        &mut self,
        cells: impl Iterator<Item = &'a str>,
    ) -> std::result::Result<(), String> {
        for (column, cell) in cells.enumerate() {
            let in_heading = self.units[column].as_deref();
            let unit = values::only_unit(&self.names[column], in_heading, bare_unit(cell))?;
            if let (None, Some(listed)) = (in_heading, unit) {
                self.headings[column] = format!("{} [{listed}]", self.names[column]);
                self.units[column] = Some(listed.to_owned());
            }
        }
        Ok(())
    }

    /// Normalizes the cells, which can be done only once all of them show the notation.
    fn set_cells(
        &mut self,
        file: &File,
        written: &StringRecord,
        separator: Separator,
    ) -> Result<()> {
        let style = values::style_of(written.iter(), separator);
        for (place, cell) in written.iter().enumerate() {
            let column = place % self.names.len();
            let line = self.lines[place / self.names.len()];
            match values::normalize(cell, self.units[column].as_deref(), style) {
                Ok(text) => self.cells.push_field(&text),
                Err(cause) => {
                    let name = &self.names[column];
                    return Err(file.error_at(line, format!("column `{name}`: {cause}")));
                }
            }
            if file.is_guessed && !cell.is_ascii() && self.warnings.is_empty() {
                let warning = encoding_warning(cell, &file.origin(line));
                self.warnings.push(warning);
            }
        }
        Ok(())
    }

    /// The variable of each column.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The heading of each column as it is written. One whose unit stands in a row of units gets that
    /// in brackets.
    pub fn headings(&self) -> &[String] {
        &self.headings
    }

    /// What is doubtful in the file.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The number of cases.
    pub fn len(&self) -> usize {
        self.lines.len()
    }

    /// Whether there are no cases.
    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    /// The cell of each column, with decimal points, and in the unit of its heading. `index` counts
    /// from 0, and must be below [`len`](Self::len).
    pub fn cells(&self, index: usize) -> impl Iterator<Item = &str> {
        let width = self.names.len();
        (index * width..(index + 1) * width).map(|place| &self.cells[place])
    }

    /// The start values of a case, as a command line would have them.
    pub fn words(&self, index: usize) -> Vec<(String, String)> {
        let word = |(name, setting): (String, Setting)| {
            let text = setting.text(&name).unwrap_or_default().to_owned();
            (name, text)
        };
        self.case(index).into_iter().map(word).collect()
    }

    /// The start values of a case. An empty cell gives none, so its variable keeps its own.
    pub fn case(&self, index: usize) -> Vec<(String, Setting)> {
        let origin = self.origin.at_line(self.lines[index]);
        let mut settings = Vec::new();
        for (column, cell) in self.cells(index).enumerate() {
            if !cell.is_empty() {
                let setting = values::setting(cell, self.units[column].as_deref(), origin.clone());
                settings.push((self.names[column].clone(), setting));
            }
        }
        settings
    }
}

fn find_separator(file: &File) -> Separator {
    if let Some(mark) = values::find_mark(file) {
        return mark;
    }
    let mut rows = filled_rows(file, Separator::Spaces);
    match rows.next() {
        Some(first) if first.headings(Separator::Spaces).len() > 1 => Separator::Spaces,
        // There is a single column. This separator leaves its cells whole, and says nothing of commas.
        _ => Separator::Mark(b'\t'),
    }
}

impl Header {
    /// The first row that is neither a comment nor a title.
    fn find(file: &File, sample: &[Row], separator: Separator) -> Result<Self> {
        let mut comment = None;
        for (index, row) in sample.iter().enumerate() {
            if !row.holds_data() {
                comment = Some(row);
                continue;
            }
            let headings = row.headings(separator);
            if headings.iter().any(|heading| is_value(heading)) {
                // NumPy writes the header as a comment.
                match comment {
                    Some(comment) => return Ok(Self::new(comment, separator)),
                    None => break,
                }
            }
            let filled = headings.iter().filter(|heading| !heading.is_empty());
            let next = sample[index + 1..].iter().find(|row| row.holds_data());
            let is_title = filled.count() == 1
                && next.is_some_and(|next| {
                    let below = next.headings(separator);
                    below.len() > headings.len() && !below.iter().any(|cell| is_value(cell))
                });
            if !is_title {
                return Ok(Self::new(row, separator));
            }
        }
        Err(file.error("found no header; it is a row with the names of the variables"))
    }

    fn new(row: &Row, separator: Separator) -> Self {
        let mut headings = row.headings(separator);
        if let Some(first) = headings.first_mut() {
            *first = first.trim_start_matches('#').trim_start().to_owned();
        }
        // pandas writes its index without a heading, and calls it `Unnamed: 0` once it has read that.
        let is_index = |heading: &&String| heading.is_empty() || heading.starts_with("Unnamed: ");
        let mut margin = headings.iter().take_while(is_index).count();
        if headings
            .get(margin)
            .is_some_and(|heading| heading.eq_ignore_ascii_case("case"))
        {
            margin += 1;
        }
        Self {
            line: row.line,
            headings,
            margin,
        }
    }

    fn cells_of<'a>(&self, row: &'a Row) -> impl Iterator<Item = &'a str> + use<'a> {
        (self.margin..self.headings.len()).map(|place| plain_text(row.cell(place)).trim())
    }

    /// The line of the first of the `following` rows, if it has units. It then has no values, but words
    /// above columns of numbers.
    fn line_of_units(&self, file: &File, following: &[&Row]) -> Result<Option<usize>> {
        let Some((first, others)) = following.split_first() else {
            return Ok(None);
        };
        let mut words = Vec::new();
        for (cell, place) in self.cells_of(first).zip(self.margin..) {
            if cell.is_empty() || cell == "1" {
                continue;
            }
            if is_value(cell) {
                return Ok(None);
            }
            let below = others.iter().map(|row| plain_text(row.cell(place)));
            let mut filled = below.filter(|cell| !cell.is_empty()).peekable();
            let is_bracketed = cell.starts_with('[') && cell.ends_with(']');
            let is_above_numbers = filled
                .peek()
                .is_some_and(|&cell| numbers_in(cell) == Some(cell));
            if is_bracketed || is_above_numbers {
                words.push(cell);
            }
        }
        let is_unit = |cell: &&str| bare_unit(cell) != Some(cell) || units::is_known(cell);
        if words.iter().any(is_unit) {
            return Ok(Some(first.line));
        }
        match words.first() {
            Some(word) => Err(file.error_at(
                first.line,
                format!(
                    "`{word}` stands above numbers; if it is their unit, write it as `[{word}]`"
                ),
            )),
            None => Ok(None),
        }
    }

    fn check_width(&self, file: &File, row: &Row, separator: Separator) -> Result<()> {
        let width = self.headings.len();
        if row.fits(width) {
            return Ok(());
        }
        let found = row.width();
        let advice = separator.advice(found > width);
        let message = format!("this row has {found} values, but the header has {width}{advice}");
        Err(file.error_at(row.line, message))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Cases> {
        Cases::of_file(&File {
            path: Path::new("cases.csv").into(),
            content: text.to_owned(),
            is_guessed: false,
        })
    }

    /// Each case as `name=value` with commas between.
    fn assignments(text: &str) -> Vec<String> {
        let cases = read(text).unwrap_or_else(|error| panic!("{text}: {error}"));
        let mut all = Vec::new();
        for index in 0..cases.len() {
            let mut own = Vec::new();
            for (name, setting) in cases.case(index) {
                own.push(format!("{name}={}", setting.text("").unwrap()));
            }
            all.push(own.join(","));
        }
        all
    }

    #[test]
    fn every_layout_gives_the_same_cases() {
        for text in [
            "k,T [degC]\n1.5,20\n2,-3",
            "k;T (degC)\n1,5;20\n2;\u{2212}3\n;\n",
            "k\tT\n-\tdegC\n1.5\t20\n2\t-3",
            "k,T [degC]\n1.5,20 degC\n2,-3",
            "k,T\n,[degC]\n1.5,20\n2,-3",
            "k T [degC]\n1.5 20\n2 -3",
            "k,T\n\"1,5\",20 degC\n2,-3 degC",
            ",k,T[degC]\n0,1.5,20\n1,2,-3",
            "Unnamed: 0,Case,k,T [degC]\n0,soft,1.5,20\n1,stiff,2,-3",
            "# k,T [degC]\n1.5,20\n# 7,7\n2,-3",
            "sep=;\nMy cases;\n\nk;T [degC]\n1,5;20\n2;-3",
        ] {
            let expected = ["k=1.5,T=20 degC", "k=2,T=-3 degC"];
            assert_eq!(assignments(text), expected, "{text}");
        }
    }

    #[test]
    fn a_single_column_keeps_its_cells_whole() {
        assert_eq!(assignments("k\n1,5\n2"), ["k=1.5", "k=2"]);
        assert_eq!(assignments("x [mm]\n1 2 3"), ["x=1 2 3 mm"]);
        assert_eq!(assignments("x[1,2]\n4"), ["x[1,2]=4"]);
        assert_eq!(assignments("x[Color.red]\n4"), ["x[Color.red]=4"]);
    }

    #[test]
    fn words_are_units_only_above_numbers() {
        assert_eq!(assignments("mode\nmin\nmax"), ["mode=min", "mode=max"]);
        assert_eq!(assignments("span\nmin\n2"), ["span=2 min"]);
        assert_eq!(assignments("e,h\n1,cm\n0.5,2"), ["e=0.5 [1],h=2 cm"]);
        assert_eq!(assignments("e,n\n1,1\n2,2"), ["e=1,n=1", "e=2,n=2"]);
    }

    #[test]
    fn an_empty_cell_sets_nothing() {
        assert_eq!(assignments("case,a,b\n1,,007\n2,,"), ["b=007", ""]);
    }

    #[test]
    fn headings_cells_and_lines_are_kept_for_the_result() {
        let cases = read("case;k (N/m);T;label\n;;degC;\n\n1;1,5;20;a,b").unwrap();
        assert_eq!(cases.names(), ["k", "T", "label"]);
        assert_eq!(cases.headings(), ["k (N/m)", "T [degC]", "label"]);
        assert_eq!(cases.cells(0).collect::<Vec<_>>(), ["1.5", "20", "a,b"]);
        let (_, setting) = &cases.case(0)[1];
        assert_eq!(setting.origin.place().unwrap(), "cases.csv:4");
    }

    #[test]
    fn a_doubtful_table_is_refused_with_its_line() {
        for (text, expected) in [
            ("", "cases.csv: found no header"),
            ("1,2\n3,4", "cases.csv: found no header"),
            ("a,b\n", ":1: no rows follow"),
            ("case\n1", ":1: no column has the name"),
            ("a,,b\n1,2,3", ":1: column 2 has no name"),
            ("a,a [m]\n1,2", ":1: there are two columns called `a`"),
            ("a,b\n1,2\n3", ":3: this row has 1 values"),
            ("a,b\n1,5,2", "separate the columns by semicolons"),
            ("a [m],b\nmm,s\n1,2", ":2: `a` has two units, m and mm"),
            ("a [m]\n1\n2 mm", ":3: column `a`: expected a number in m"),
            ("p\npsi\n30", ":2: `psi` stands above numbers"),
            ("k\n1,250", ":2: column `k`: `1,250` may have"),
            ("a;b\n1,5;1.250mm", ":2: column `b`: `1.250` may have"),
        ] {
            let message = read(text).unwrap_err().to_string();
            assert!(message.contains(expected), "{text}: {message}");
        }
    }
}
