//! The model `scenario`: a table that carries out the actions of an Ecos scenario.

use std::collections::HashSet;
use std::io;

use super::Wiring;
use crate::Result;
use crate::import::ssp::actions::Action;
use crate::import::ssp::parts::End;
use crate::import::ssp::route::Place;
use crate::import::ssp::table;
use crate::settings::Origin;
use crate::units::Line;
use crate::variables::can_be_driven;

impl Wiring<'_> {
    /// Adds a table that drives the variables which actions set.
    pub(super) fn add_actions(&mut self) -> Result<()> {
        let columns = self.action_columns();
        let Some(first) = columns.first() else {
            return Ok(());
        };
        let path = table_text(&self.structure.actions, &columns)
            .and_then(|text| self.import.files.create("scenario.csv", &text))
            .map_err(|cause| {
                first
                    .origin
                    .error(format!("cannot write its table: {cause}"))
            })?;
        let name = self.import.take_name("scenario");
        let keys = [
            ("builtin", "table".into()),
            ("file", path.as_path().into()),
            ("interpolation", "hold".into()),
        ];
        self.import.add(&name, table(&first.origin, keys));
        for column in &columns {
            let from = format!("{name}.{}", column.heading);
            self.import
                .link(&column.origin, &from, &column.heading, Line::IDENTITY);
        }
        Ok(())
    }

    /// A column for each variable that actions set and a table can drive. The others get a warning.
    fn action_columns(&mut self) -> Vec<Column> {
        let mut columns = Vec::new();
        let mut seen = HashSet::new();
        for action in &self.structure.actions {
            let target = &action.target;
            let is_new = seen.insert(target);
            if !is_new {
                continue;
            }
            let heading = format!("{}.{}", self.models[target.part], target.name);
            match self.value_before_actions(target, &heading) {
                Ok(initial) => columns.push(Column {
                    target: target.clone(),
                    heading,
                    initial,
                    origin: action.origin.clone(),
                }),
                Err(cause) => {
                    let warning =
                        format!("the scenario's actions on `{heading}` are ignored: {cause}");
                    self.import.warn(&action.origin, &warning);
                }
            }
        }
        columns
    }

    /// The start value of `target`, which is the port `port`, or why no table can drive it.
    fn value_before_actions(
        &self,
        target: &End,
        port: &str,
    ) -> std::result::Result<String, &'static str> {
        if self.driven.contains(port) {
            return Err("a connection drives it");
        }
        let variable = self.structure.variable(target);
        if !variable.is_some_and(|own| can_be_driven(own) && own.dimensions.is_empty()) {
            return Err("it is no scalar input or tunable parameter");
        }
        self.start_word(&Place::whole(target))
            .ok_or("it has no start value to keep until then")
    }
}

/// A variable that actions set, as a column.
struct Column {
    target: End,
    /// The name of the variable as a link has it: `model.variable`.
    heading: String,
    /// The value before the first action.
    initial: String,
    origin: Origin,
}

/// The text of a table in which `columns` take the values that `actions` give them.
fn table_text(actions: &[Action], columns: &[Column]) -> io::Result<Vec<u8>> {
    let mut actions: Vec<_> = actions.iter().collect();
    actions.sort_by(|first, second| first.time.total_cmp(&second.time));
    // With every cell in quotes, no name or text is taken for a separator or a comment.
    let mut writer = csv::WriterBuilder::new()
        .quote_style(csv::QuoteStyle::Always)
        .from_writer(Vec::new());
    writer.write_field("time")?;
    writer.write_record(columns.iter().map(|column| &column.heading))?;

    let mut row: Vec<&str> = columns
        .iter()
        .map(|column| column.initial.as_str())
        .collect();
    for together in actions.chunk_by(|first, second| first.time == second.time) {
        // Two rows with the same time make a jump, from the values of the first to those of the second.
        let time = together[0].time.to_string();
        writer.write_field(&time)?;
        writer.write_record(&row)?;
        for action in together {
            if let Some(place) = columns
                .iter()
                .position(|column| column.target == action.target)
            {
                row[place] = &action.word;
            }
        }
        writer.write_field(&time)?;
        writer.write_record(&row)?;
    }
    writer.into_inner().map_err(csv::IntoInnerError::into_error)
}
