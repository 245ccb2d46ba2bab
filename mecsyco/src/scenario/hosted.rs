//! What a host in another language adds to a scenario: tables from its arrays, and its own classes
//! as models.

use std::path::Path;
use std::sync::Arc;

use super::Scenario;
use crate::settings::Table;
use crate::table::{self, InputTable};
use crate::{Error, Link, Model, Result, Setting, names};

/// Takes each line of the protocol for programs, and returns the answer.
pub type Answerer = Box<dyn FnMut(&str) -> String + Send>;

/// Starts a program inside this process.
pub(crate) type LocalProgram = Arc<dyn Fn() -> Answerer + Send + Sync>;

#[doc(hidden)]
impl Scenario {
    /// Has models with `command = [name]` call what `start` returns, and start no process.
    pub fn provide_program(
        &mut self,
        name: &str,
        start: impl Fn() -> Answerer + Send + Sync + 'static,
    ) {
        self.local_programs.insert(name.to_owned(), Arc::new(start));
    }

    /// Lets `input_file` name a table that is in no file. Each column has a heading and a text for
    /// each row. With `is_strict`, a column that drives no input is an error.
    pub fn provide_table(
        &mut self,
        name: &Path,
        headings: &[String],
        columns: &[Vec<String>],
        is_strict: bool,
    ) -> Result<()> {
        let table = InputTable::from_columns(name, headings, columns, is_strict)?;
        self.own_tables
            .insert(name.to_owned(), vec![Arc::new(table)]);
        Ok(())
    }

    /// Reads a file of tables as it is at present, for this scenario and its later clones alone.
    pub fn read_table_anew(&mut self, path: &Path) -> Result<()> {
        let tables = table::read(path)?.into_iter().map(Arc::new).collect();
        self.own_tables.insert(path.to_owned(), tables);
        Ok(())
    }

    /// Adds a model from its keys, as a scenario file has them.
    pub fn add_keys(&mut self, name: &str, keys: Vec<(String, Setting)>) {
        self.is_bare = false;
        self.add(name, model_of(keys));
    }

    /// Puts a model with these keys in the place of the one called `name`, and keeps its `count`.
    pub fn replace_keys(&mut self, name: &str, keys: Vec<(String, Setting)>) -> Result<()> {
        let Some(place) = self.models.iter().position(|(known, _)| known == name) else {
            let hint = names::hint(name, self.models.iter().map(|(known, _)| known.as_str()));
            return Err(Error::bad_input(format!(
                "there is no model `{name}`{hint}"
            )));
        };
        let (_, model) = &mut self.models[place];
        let count = model.settings.remove("count");
        *model = model_of(keys);
        if let Some(count) = count
            && !model.settings.has("count")
        {
            model.settings.set("count", count);
        }
        Ok(())
    }

    /// Adds a link with these keys besides its ends.
    pub fn link_keys(&mut self, from: &str, to: &str, keys: Vec<(String, Setting)>) {
        let mut link = Link::new(from, to);
        link.settings.entries.extend(keys);
        self.link(link);
    }

    /// Whether it is one FMU, whose variables go by their own names.
    pub fn is_lone_fmu(&self) -> bool {
        self.is_bare
    }
}

fn model_of(keys: Vec<(String, Setting)>) -> Model {
    Model::from_settings(Table {
        entries: keys,
        ..Table::default()
    })
}

impl Scenario {
    /// The tables in the file that the scenario names as `path`.
    pub(crate) fn tables(&self, path: &Path) -> Result<Vec<Arc<InputTable>>> {
        match self.own_tables.get(path) {
            Some(tables) => Ok(tables.clone()),
            None => self.cache.tables(path),
        }
    }
}
