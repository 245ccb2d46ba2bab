//! Decides which column of the input files drives which input.

use std::collections::{HashMap, HashSet};

use devdess::Experiment;
use fmi_bridge::Causality;

use super::matching::{Input, Match, Matcher};
use super::{Choice, Place, TableModel};
use crate::plan::models::{ModelKind, ModelList};
use crate::plan::ports::Terminal;
use crate::settings::Origin;
use crate::table::{Heading, InputTable};
use crate::{Result, Setting, names};

/// A column of an input file, and the input or the array of inputs that it drives.
pub(in crate::plan) struct Feed {
    pub(in crate::plan) sender: usize,
    pub(in crate::plan) outputs: Vec<Terminal>,
    pub(in crate::plan) receiver: usize,
    pub(in crate::plan) inputs: Vec<Terminal>,
    pub(in crate::plan) origin: Origin,
    /// It takes the input over from what drove it before.
    pub(in crate::plan) replaces: bool,
}

/// Reads the files of an `input_file` setting into one hidden model. `owner` is the model that has the
/// setting, unless it is the scenario's.
pub(in crate::plan) fn feeds(
    files: &Setting,
    owner: Option<usize>,
    models: &mut ModelList,
    experiment: &Experiment,
) -> Result<Vec<Feed>> {
    let mut node = TableModel::new(false, experiment);
    let mut file_names = Vec::new();
    for file in files.items() {
        let path = node.read(file, "input_file", &models.cache)?;
        file_names.push(
            path.file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
        );
        models.files.push(path);
    }
    let Some(origin) = node.sheets.first().map(|sheet| sheet.table.origin.clone()) else {
        return Ok(Vec::new());
    };

    let mut sorting = Sorting::new(Matcher::new(models, owner));
    for (index, sheet) in node.sheets.iter().enumerate() {
        sorting.add(index, &sheet.table)?;
    }
    let (drivers, warnings) = sorting.finish(&node)?;
    node.warnings = warnings;

    // The node is added last, once it has all its outputs.
    let sender = models.list.len();
    let mut feeds = Vec::new();
    for Driver { choice, input } in drivers {
        let origin = node.sheets[choice.place.sheet].table.origin.clone();
        // A structural parameter may have left an array without elements, and its cells are then empty.
        let description = models.list[input.model].fmu().map(|fmu| fmu.description());
        let variable =
            description.and_then(|known| Some(&known.variables[known.find(&input.name)?]));
        if variable.is_some_and(|variable| variable.dimensions.contains(&0))
            && node.sheets[choice.place.sheet]
                .table
                .is_blank(choice.place.column)
        {
            continue;
        }
        let inputs = models.list[input.model].inputs(&input.name, &origin)?;
        let outputs = node.outputs_for(&choice, &inputs)?;
        // A later file may drive single elements of an array that an earlier one drives whole.
        let replaces = owner.is_none() || choice.place.sheet > 0;
        feeds.push(Feed {
            sender,
            outputs,
            receiver: input.model,
            inputs,
            origin,
            replaces,
        });
    }
    models.add_hidden(
        file_names.join(" + "),
        ModelKind::Table(Box::new(node)),
        &origin,
    );
    Ok(feeds)
}

struct Driver {
    choice: Choice,
    input: Input,
}

/// Sorts the columns into those that drive an input and those that do not.
struct Sorting<'a> {
    matcher: Matcher<'a>,
    drivers: Vec<Driver>,
    /// The columns that name nothing.
    unknown: Vec<Place>,
    warnings: Vec<String>,
}

impl<'a> Sorting<'a> {
    fn new(matcher: Matcher<'a>) -> Self {
        Self {
            matcher,
            drivers: Vec::new(),
            unknown: Vec::new(),
            warnings: Vec::new(),
        }
    }

    fn add(&mut self, sheet: usize, table: &InputTable) -> Result<()> {
        let mut matches = Vec::new();
        let mut named_exactly = HashSet::new();
        for heading in &table.headings {
            let found = self
                .matcher
                .find(heading)
                .map_err(|cause| table.origin.error(cause))?;
            if let Match::Input {
                input,
                is_exact: true,
                ..
            } = &found
            {
                named_exactly.insert(input.clone());
            }
            matches.push(found);
        }

        if let Ok(Match::Input {
            input,
            is_exact: true,
            ..
        }) = self.matcher.find(&table.time_heading)
            && !named_exactly.contains(&input)
        {
            self.warnings.push(table.origin.locate(format!(
                "the column `{}` is taken for the time, and not for the input of that name",
                table.time_heading.text
            )));
        }

        let mut taken_by = HashMap::new();
        let mut others: Vec<(Causality, Vec<&str>)> = Vec::new();
        for (column, (found, heading)) in matches.into_iter().zip(&table.headings).enumerate() {
            let place = Place { sheet, column };
            match found {
                // Beside a column `u`, one called `U` is something else.
                Match::Input {
                    input,
                    is_exact: false,
                    ..
                } if named_exactly.contains(&input) => {
                    self.unknown.push(place);
                }
                Match::Input {
                    input,
                    unit,
                    is_exact,
                } => {
                    if let Some(first) = taken_by.insert(input.clone(), &heading.text) {
                        let name = self.matcher.full_name(&input);
                        let clash = format!(
                            "the columns `{first}` and `{}` are both for `{name}`",
                            heading.text
                        );
                        if !is_exact {
                            return Err(table.origin.error(clash));
                        }
                        self.warnings
                            .push(table.origin.locate(format!("{clash}; the second is used")));
                    }
                    self.drivers.push(Driver {
                        choice: Choice::new(place, &heading.text, unit.as_deref()),
                        input,
                    });
                }
                Match::NoInput(causality) => {
                    match others.iter_mut().find(|(known, _)| *known == causality) {
                        Some((_, headings)) => headings.push(&heading.text),
                        None => others.push((causality, vec![&heading.text])),
                    }
                }
                Match::Unknown => self.unknown.push(place),
            }
        }
        for (causality, headings) in others {
            let reason = match headings.len() {
                1 => format!("it is no input, but has the causality {causality}"),
                _ => format!("they are no inputs, but have the causality {causality}"),
            };
            self.warnings.push(
                table
                    .origin
                    .locate(format!("{}: {reason}", ignored(&headings))),
            );
        }
        Ok(())
    }

    /// Returns the last column for each input, and the warnings.
    fn finish(mut self, node: &TableModel) -> Result<(Vec<Driver>, Vec<String>)> {
        if let ([sheet], []) = (node.sheets.as_slice(), self.drivers.as_slice()) {
            self.match_by_order(&sheet.table)?;
        }
        self.judge_unknown(node)?;
        let mut driven = HashSet::new();
        self.drivers.reverse();
        self.drivers
            .retain(|driver| driven.insert(driver.input.clone()));
        self.drivers.reverse();
        Ok((self.drivers, self.warnings))
    }

    /// A matrix with a name such as `tab1` says nothing of its columns. If there is one for each input,
    /// they are taken in order.
    fn match_by_order(&mut self, table: &InputTable) -> Result<()> {
        let Some(matrix) = table.matrix.as_ref().filter(|matrix| matrix.is_nameless) else {
            return Ok(());
        };
        let inputs = self.matcher.inputs_in_order();
        if inputs.len() != table.headings.len() || self.unknown.len() != inputs.len() {
            return Ok(());
        }
        let names: Vec<String> = inputs
            .iter()
            .map(|input| self.matcher.full_name(input))
            .collect();
        self.warnings.push(table.origin.locate(format!(
            "the columns of `{}` have no names, and are taken for the inputs in their order; to confirm or \
             change that, add the line `# time {}` below this one",
            matrix.name,
            names.join(" ")
        )));
        for (place, input) in self.unknown.drain(..).zip(inputs) {
            self.drivers.push(Driver {
                choice: Choice::new(place, &table.headings[place.column].text, None),
                input,
            });
        }
        Ok(())
    }

    /// A column that names nothing is ignored with a warning. It is refused if it looks like a typo for an
    /// input that no column drives, or if the files drive nothing at all.
    fn judge_unknown(&mut self, node: &TableModel) -> Result<()> {
        if self.unknown.is_empty() {
            return Ok(());
        }
        let driven: HashSet<&Input> = self.drivers.iter().map(|driver| &driver.input).collect();
        let free = self.matcher.names(|input| !driven.contains(input));
        for places in self.unknown.chunk_by(|one, other| one.sheet == other.sheet) {
            let table = &node.sheets[places[0].sheet].table;
            let headings: Vec<&Heading> = places
                .iter()
                .map(|place| &table.headings[place.column])
                .collect();
            for heading in &headings {
                if let Some(meant) = names::misspelt(heading.plain().name, free.iter().copied()) {
                    return Err(table.origin.error(format!(
                        "there is no input `{}`; did you mean `{meant}`? If not, remove or rename the column",
                        heading.plain().name
                    )));
                }
            }
            let advice = match &table.matrix {
                Some(matrix) if matrix.is_nameless => {
                    format!(
                        ". To name the columns of `{}`, add a line such as `# time u v` below this one",
                        matrix.name
                    )
                }
                _ => String::new(),
            };
            if driven.is_empty() {
                let name = headings[0].plain().name;
                let hint = self.matcher.hint(name);
                return Err(table
                    .origin
                    .error(format!("there is no input `{name}`{hint}{advice}")));
            }
            let texts: Vec<&str> = headings
                .iter()
                .map(|heading| heading.text.as_str())
                .collect();
            let reason = if texts.len() == 1 {
                "no input has this name"
            } else {
                "no inputs have these names"
            };
            self.warnings.push(
                table
                    .origin
                    .locate(format!("{}: {reason}{advice}", ignored(&texts))),
            );
        }
        Ok(())
    }
}

/// The start of a warning that these columns are ignored.
fn ignored(headings: &[&str]) -> String {
    /// A result file that serves as an input may have thousands.
    const MOST_SHOWN: usize = 12;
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
