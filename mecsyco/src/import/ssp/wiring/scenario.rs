//! The model `scenario`: a table that carries out the actions of an Ecos scenario.

use std::collections::HashSet;

use super::Wiring;
use crate::Result;
use crate::import::ssp::actions::Action;
use crate::import::ssp::parts::End;
use crate::import::ssp::route::Place;
use crate::import::ssp::table;
use crate::scenario::Line;
use crate::settings::Origin;
use crate::variables::can_be_driven;

impl Wiring<'_> {
    /// Adds a table that drives the variables which actions set.
    pub(super) fn add_actions(&mut self) -> Result<()> {
        let structure = self.structure;
        let mut columns = Vec::new();
        let mut seen = HashSet::new();
        for action in structure
            .actions
            .iter()
            .filter(|action| seen.insert(&action.target))
        {
            let target = action.target.clone();
            let heading = format!("{}.{}", self.models[target.part], target.name);
            let is_input = structure
                .variable(&target)
                .is_some_and(|own| can_be_driven(own) && own.dimensions.is_empty());
            let initial = self.start_word(&Place {
                end: target.clone(),
                indices: Vec::new(),
            });
            let cause = match initial {
                _ if self.driven.contains(&heading) => "a connection drives it",
                Some(initial) if is_input => {
                    columns.push(Column {
                        target,
                        heading,
                        initial,
                        origin: action.origin.clone(),
                    });
                    continue;
                }
                None if is_input => "it has no start value to keep until then",
                _ => "it is no scalar input or tunable parameter",
            };
            self.import.warn(
                &action.origin,
                &format!("the scenario's actions on `{heading}` are ignored: {cause}"),
            );
        }
        let Some(first) = columns.first() else {
            return Ok(());
        };

        let problem = |cause: &dyn std::fmt::Display| {
            first
                .origin
                .error(format!("cannot write its table: {cause}"))
        };
        let text = table_text(&structure.actions, &columns).map_err(|error| problem(&error))?;
        let path = self
            .import
            .files
            .create("scenario.csv", &text)
            .map_err(|error| problem(&error))?;
        let name = self.import.name("scenario");
        let keys = [
            ("builtin", "table".into()),
            ("file", path.as_path().into()),
            ("interpolation", "hold".into()),
        ];
        self.import.add(&name, table(&first.origin, keys));
        for Column {
            heading, origin, ..
        } in &columns
        {
            self.import.link(
                origin,
                &format!("{name}.{heading}"),
                heading,
                Line::IDENTITY,
            );
        }
        Ok(())
    }
}

/// A variable that actions set, as a column.
struct Column {
    target: End,
    heading: String,
    /// The value before the first action.
    initial: String,
    origin: Origin,
}

/// The text of a table in which `columns` take the values that `actions` give them.
fn table_text(actions: &[Action], columns: &[Column]) -> csv::Result<Vec<u8>> {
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
        // A repeated time is a jump.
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
    writer
        .into_inner()
        .map_err(|error| error.into_error().into())
}
