//! Decides which column of the input files drives which input, and what to say of the others.

use std::collections::{HashMap, HashSet};

use fmi_bridge::Causality;

use super::matching::{Input, InputMatch, Match, Matcher};
use super::{NamedColumn, Place, TableModel};
use crate::table::InputTable;
use crate::{Result, names};

/// A warning names no more columns than this. A result file that serves as an input may have thousands.
const MOST_SHOWN: usize = 12;

/// A column that drives an input.
pub(super) struct Driver {
    pub(super) column: NamedColumn,
    pub(super) input: Input,
}

pub(super) struct Assignment {
    /// One for each input that a column names.
    pub(super) drivers: Vec<Driver>,
    pub(super) warnings: Vec<String>,
}

pub(super) fn assign(tables: &TableModel, matcher: Matcher<'_>) -> Result<Assignment> {
    let mut assigner = Assigner {
        tables,
        matcher,
        drivers: Vec::new(),
        unknown: Vec::new(),
        warnings: Vec::new(),
    };
    for sheet in 0..tables.sheets.len() {
        assigner.assign_by_name(sheet)?;
    }
    if tables.sheets.len() == 1 && assigner.drivers.is_empty() {
        assigner.assign_by_order(&tables.sheets[0].table);
    }
    assigner.judge_unknown()?;

    // Of several columns for one input, the last wins.
    let mut drivers = assigner.drivers;
    let mut driven = HashSet::new();
    drivers.reverse();
    drivers.retain(|driver| driven.insert(driver.input.clone()));
    drivers.reverse();
    Ok(Assignment {
        drivers,
        warnings: assigner.warnings,
    })
}

struct Assigner<'a> {
    tables: &'a TableModel,
    matcher: Matcher<'a>,
    drivers: Vec<Driver>,
    /// The columns that name nothing, in the order of their tables.
    unknown: Vec<Place>,
    warnings: Vec<String>,
}

/// The columns of one table that name variables of one causality, which cannot be driven.
struct NoInputs<'a> {
    causality: Causality,
    headings: Vec<&'a str>,
}

impl<'a> Assigner<'a> {
    fn assign_by_name(&mut self, sheet: usize) -> Result<()> {
        let table: &'a InputTable = &self.tables.sheets[sheet].table;
        let mut matches = Vec::new();
        for heading in &table.headings {
            let found = self.matcher.find(heading);
            matches.push(found.map_err(|cause| table.origin.error(cause))?);
        }
        let exact_inputs = matches.iter().filter_map(Match::exact_input);
        let named_exactly: HashSet<Input> = exact_inputs.cloned().collect();
        self.check_time_heading(table, &named_exactly);

        let mut heading_of_input = HashMap::new();
        let mut no_inputs: Vec<NoInputs<'_>> = Vec::new();
        for (column, found) in matches.into_iter().enumerate() {
            let place = Place { sheet, column };
            let heading = table.headings[column].text.as_str();
            match found {
                // Beside a column `u`, one called `U` is something else.
                Match::Input(found) if !found.is_exact && named_exactly.contains(&found.input) => {
                    self.unknown.push(place);
                }
                Match::Input(found) => {
                    if let Some(earlier) = heading_of_input.insert(found.input.clone(), heading) {
                        self.report_clash(table, earlier, heading, &found)?;
                    }
                    self.drivers.push(Driver {
                        column: NamedColumn::new(place, heading, found.unit.as_deref()),
                        input: found.input,
                    });
                }
                Match::NoInput(causality) if table.is_strict => {
                    let message = format!("`{heading}` is no input; its causality is {causality}");
                    return Err(table.origin.error(message));
                }
                Match::NoInput(causality) => add_no_input(&mut no_inputs, causality, heading),
                Match::Unknown => self.unknown.push(place),
            }
        }
        for group in no_inputs {
            self.warnings.push(table.origin.locate(group.warning()));
        }
        Ok(())
    }

    /// Warns if the column of the times has the name of an input that no other column names.
    fn check_time_heading(&mut self, table: &InputTable, named_exactly: &HashSet<Input>) {
        if let Ok(found) = self.matcher.find(&table.time_heading)
            && let Some(input) = found.exact_input()
            && !named_exactly.contains(input)
        {
            self.warnings.push(table.origin.locate(format!(
                "the column `{}` is taken for the time, and not for the input of that name",
                table.time_heading.text
            )));
        }
    }

    /// Two columns of one table are for the same input. That is a warning if they name it exactly,
    /// and an error if they only resemble it.
    fn report_clash(
        &mut self,
        table: &InputTable,
        earlier: &str,
        later: &str,
        found: &InputMatch,
    ) -> Result<()> {
        let input = self.matcher.full_name(&found.input);
        let clash = format!("the columns `{earlier}` and `{later}` are both for `{input}`");
        if !found.is_exact {
            return Err(table.origin.error(clash));
        }
        let warning = format!("{clash}; the second is used");
        self.warnings.push(table.origin.locate(warning));
        Ok(())
    }

    /// A matrix with a name such as `tab1` says nothing of its columns. If there is one for each input,
    /// they are taken in order.
    fn assign_by_order(&mut self, table: &InputTable) {
        let Some(matrix) = nameless_matrix(table) else {
            return;
        };
        let inputs = self.matcher.inputs_in_order();
        if inputs.len() != table.headings.len() || self.unknown.len() != inputs.len() {
            return;
        }
        let names: Vec<String> = inputs
            .iter()
            .map(|input| self.matcher.full_name(input))
            .collect();
        self.warnings.push(table.origin.locate(format!(
            "the columns of `{matrix}` have no names, and are taken for the inputs in their order; \
             to confirm or change that, add the line `# time {}` below this one",
            names.join(" ")
        )));
        for (place, input) in self.unknown.drain(..).zip(inputs) {
            let column = NamedColumn::new(place, &table.headings[place.column].text, None);
            self.drivers.push(Driver { column, input });
        }
    }

    /// A column that names nothing is ignored with a warning. It is refused if it looks like a typo for an
    /// input that no column drives, or if the files drive nothing at all.
    fn judge_unknown(&mut self) -> Result<()> {
        if self.unknown.is_empty() {
            return Ok(());
        }
        let driven: HashSet<&Input> = self.drivers.iter().map(|driver| &driver.input).collect();
        let undriven = self.matcher.names(|input| !driven.contains(input));
        for places in self.unknown.chunk_by(|one, other| one.sheet == other.sheet) {
            let table = self.tables.table_of(places[0]);
            let mut headings = Vec::new();
            for &place in places {
                let heading = self.tables.heading(place);
                let name = heading.plain().name;
                if let Some(meant) = names::misspelt(name, undriven.iter().copied()) {
                    return Err(table.origin.error(format!(
                        "there is no input `{name}`; did you mean `{meant}`? If not, remove or \
                         rename the column"
                    )));
                }
                headings.push(heading.text.as_str());
            }

            let advice = naming_advice(table);
            if driven.is_empty() || table.is_strict {
                let name = self.tables.heading(places[0]).plain().name;
                let hint = self.matcher.hint(name);
                let message = format!("there is no input `{name}`{hint}{advice}");
                return Err(table.origin.error(message));
            }
            let reason = if headings.len() == 1 {
                "no input has this name"
            } else {
                "no inputs have these names"
            };
            let warning = format!("{}: {reason}{advice}", ignored(&headings));
            self.warnings.push(table.origin.locate(warning));
        }
        Ok(())
    }
}

fn add_no_input<'a>(groups: &mut Vec<NoInputs<'a>>, causality: Causality, heading: &'a str) {
    match groups.iter_mut().find(|group| group.causality == causality) {
        Some(group) => group.headings.push(heading),
        None => groups.push(NoInputs {
            causality,
            headings: vec![heading],
        }),
    }
}

impl NoInputs<'_> {
    fn warning(&self) -> String {
        let reason = if self.headings.len() == 1 {
            "it is no input, but has"
        } else {
            "they are no inputs, but have"
        };
        let ignored = ignored(&self.headings);
        format!("{ignored}: {reason} the causality {}", self.causality)
    }
}

/// The name of the table, if it is a matrix whose columns have no names.
fn nameless_matrix(table: &InputTable) -> Option<&str> {
    let matrix = table.matrix.as_ref()?;
    matrix.is_nameless.then_some(matrix.name.as_str())
}

/// The end of a message that says how to name the columns of a matrix, if they have no names.
fn naming_advice(table: &InputTable) -> String {
    match nameless_matrix(table) {
        Some(matrix) => format!(
            ". To name the columns of `{matrix}`, add a line such as `# time u v` below this one"
        ),
        None => String::new(),
    }
}

/// The start of a warning that these columns are ignored.
fn ignored(headings: &[&str]) -> String {
    if let [only] = headings {
        return format!("the column `{only}` is ignored");
    }
    let mut shown: Vec<String> = headings
        .iter()
        .take(MOST_SHOWN)
        .map(|heading| format!("`{heading}`"))
        .collect();
    let last = match headings.len() - shown.len() {
        0 => shown.pop().unwrap_or_default(),
        more => format!("{more} more"),
    };
    format!("the columns {} and {last} are ignored", shown.join(", "))
}
