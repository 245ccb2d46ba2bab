//! Finds the input that the heading of a column in an input file stands for.

use std::cell::OnceCell;
use std::collections::HashMap;

use fmi_bridge::Causality;

use crate::names;
use crate::plan::models::{ModelKind, ModelList};
use crate::table::Heading;
use crate::variables::can_be_driven;

/// An input or a tunable parameter of a model.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Input {
    pub(super) model: usize,
    pub(super) name: String,
}

pub(super) enum Match {
    Input {
        input: Input,
        unit: Option<String>,
        /// The heading has the letter case of the input.
        is_exact: bool,
    },
    /// A variable that cannot be driven, and its causality. A result file has many of those.
    NoInput(Causality),
    /// Nothing has this name.
    Unknown,
}

pub(super) struct Matcher<'a> {
    models: &'a ModelList,
    /// The model whose own file this is. Otherwise a heading is `model.variable`, or a variable that only
    /// one model has.
    owner: Option<usize>,
    /// The inputs, under each heading that could name them. Most tables never need this.
    spellings: OnceCell<Vec<(String, Input)>>,
    /// The indices in `spellings` by the heading in lower case.
    by_lower_case: OnceCell<HashMap<String, Vec<usize>>>,
}

impl<'a> Matcher<'a> {
    pub(super) fn new(models: &'a ModelList, owner: Option<usize>) -> Self {
        Self {
            models,
            owner,
            spellings: OnceCell::new(),
            by_lower_case: OnceCell::new(),
        }
    }

    /// The error says why the heading could mean several things.
    pub(super) fn find(&self, heading: &Heading) -> Result<Match, String> {
        let readings = heading.readings();
        for reading in &readings {
            if let Some(input) = self.locate(reading.name) {
                return Ok(match self.causality_of_other(&input) {
                    Some(causality) => Match::NoInput(causality),
                    None => Match::Input {
                        input,
                        unit: reading.unit.map(str::to_owned),
                        is_exact: true,
                    },
                });
            }
        }
        for reading in &readings {
            let mut alike = self.in_any_case(reading.name);
            // Several models have this very name, but only inputs count.
            if alike.iter().any(|(spelling, _)| spelling == reading.name) {
                alike.retain(|(spelling, _)| spelling == reading.name);
            }
            match alike.as_slice() {
                [] => {}
                [(spelling, input)] => {
                    let unit = reading.unit.map(str::to_owned);
                    return Ok(Match::Input {
                        input: input.clone(),
                        unit,
                        is_exact: spelling == reading.name,
                    });
                }
                [(_, first), (_, second), ..] => {
                    let either = format!(
                        "`{}` or `{}`",
                        self.full_name(first),
                        self.full_name(second)
                    );
                    return Err(format!("the column `{}` may be {either}", heading.text));
                }
            }
        }
        Ok(Match::Unknown)
    }

    /// The variable or port that has exactly this name.
    fn locate(&self, name: &str) -> Option<Input> {
        let (model, name) = match self.owner {
            Some(owner) => (owner, name),
            None => self.models.locate(name).ok()?,
        };
        self.models.list[model].has(name).then(|| Input {
            model,
            name: name.to_owned(),
        })
    }

    /// The causality of a variable or port, unless it can be driven.
    fn causality_of_other(&self, found: &Input) -> Option<Causality> {
        let node = &self.models.list[found.model];
        if let Some(fmu) = node.fmu() {
            let variable = &fmu.description().variables[fmu.description().find(&found.name)?];
            return (!can_be_driven(variable)).then_some(variable.causality);
        }
        match &node.kind {
            ModelKind::Atomic(atomic)
                if atomic
                    .ports
                    .inputs
                    .iter()
                    .any(|port| port.name == found.name) =>
            {
                None
            }
            _ => Some(Causality::Output),
        }
    }

    fn in_any_case(&self, name: &str) -> Vec<&(String, Input)> {
        let spellings = self.spellings();
        let by_lower_case = self.by_lower_case.get_or_init(|| {
            let mut indices: HashMap<String, Vec<usize>> = HashMap::new();
            for (index, (spelling, _)) in spellings.iter().enumerate() {
                indices
                    .entry(spelling.to_lowercase())
                    .or_default()
                    .push(index);
            }
            indices
        });
        by_lower_case
            .get(&name.to_lowercase())
            .into_iter()
            .flatten()
            .map(|&index| &spellings[index])
            .collect()
    }

    /// The models whose inputs a column may drive.
    fn models(&self) -> std::ops::Range<usize> {
        self.owner
            .map_or(0..self.models.list.len(), |owner| owner..owner + 1)
    }

    fn spellings(&self) -> &[(String, Input)] {
        self.spellings.get_or_init(|| {
            let mut spellings = Vec::new();
            for model in self.models() {
                let node = &self.models.list[model];
                let names: Vec<&String> = match (node.fmu(), &node.kind) {
                    (Some(fmu), _) => {
                        let variables = fmu.description().variables.iter();
                        variables
                            .filter(|variable| can_be_driven(variable))
                            .map(|variable| &variable.name)
                            .collect()
                    }
                    (_, ModelKind::Atomic(atomic)) => {
                        atomic.ports.inputs.iter().map(|port| &port.name).collect()
                    }
                    _ => Vec::new(),
                };
                for name in names {
                    let input = Input {
                        model,
                        name: name.clone(),
                    };
                    if self.owner.is_none() && !self.models.is_bare {
                        spellings.push((format!("{}.{name}", node.name), input.clone()));
                    }
                    spellings.push((name.clone(), input));
                }
            }
            spellings
        })
    }

    /// The name of an input, as a heading would give it.
    pub(super) fn full_name(&self, input: &Input) -> String {
        if self.owner.is_some() || self.models.is_bare {
            return input.name.clone();
        }
        format!("{}.{}", self.models.list[input.model].name, input.name)
    }

    /// The headings that could name those inputs for which `is_wanted` holds.
    pub(super) fn names(&self, is_wanted: impl Fn(&Input) -> bool) -> Vec<&str> {
        let wanted = self
            .spellings()
            .iter()
            .filter(|(_, input)| is_wanted(input));
        wanted.map(|(spelling, _)| spelling.as_str()).collect()
    }

    /// The end of a message that says which inputs there are, or which is nearest to `wrong`.
    pub(super) fn hint(&self, wrong: &str) -> String {
        let mut all: Vec<String> = self
            .spellings()
            .iter()
            .map(|(_, input)| self.full_name(input))
            .collect();
        all.dedup();
        names::hint(wrong, all.iter().map(String::as_str))
    }

    /// The single inputs of the one FMU that the file is for, in the order of its description.
    pub(super) fn inputs_in_order(&self) -> Vec<Input> {
        let mut fmus = self
            .models()
            .filter_map(|model| Some((model, self.models.list[model].fmu()?)));
        let (Some((model, fmu)), None) = (fmus.next(), fmus.next()) else {
            return Vec::new();
        };
        let description = fmu.description();
        let mut inputs = Vec::new();
        for index in description.with_causality(Causality::Input) {
            let variable = &description.variables[index];
            let parts = match &description.variables[variable.elements.clone()] {
                [] => std::slice::from_ref(variable),
                elements => elements,
            };
            inputs.extend(parts.iter().map(|part| Input {
                model,
                name: part.name.clone(),
            }));
        }
        inputs
    }
}
