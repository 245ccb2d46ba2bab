//! Finds the input that the heading of a column in an input file stands for.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::ops::Range;

use fmi_bridge::Causality;

use crate::names;
use crate::plan::models::{ModelKind, ModelList, PlannedModel};
use crate::table::Heading;
use crate::variables::can_be_driven;

/// An input or a tunable parameter of a model.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Input {
    pub(super) model: usize,
    pub(super) name: String,
}

/// What a heading names.
pub(super) enum Match {
    Input(InputMatch),
    /// A variable that cannot be driven, and its causality. A result file has many of those.
    NoInput(Causality),
    /// Nothing has this name.
    Unknown,
}

pub(super) struct InputMatch {
    pub(super) input: Input,
    /// The unit of the column.
    pub(super) unit: Option<String>,
    /// The heading has the letter case of the input.
    pub(super) is_exact: bool,
}

impl Match {
    /// The input, if the heading names one in its own letter case.
    pub(super) fn exact_input(&self) -> Option<&Input> {
        match self {
            Self::Input(found) if found.is_exact => Some(&found.input),
            _ => None,
        }
    }
}

/// A heading that could name an input: `variable` or `model.variable`.
struct Spelling {
    text: String,
    input: Input,
}

pub(super) struct Matcher<'a> {
    models: &'a ModelList,
    /// The model whose own file this is. Otherwise a heading is `model.variable`, or a variable that only
    /// one model has.
    owner: Option<usize>,
    /// The spellings of all inputs. They are listed only if some heading is no exact name.
    spellings: OnceCell<Vec<Spelling>>,
    /// The indices in `spellings`, by their text in lower case.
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
        match self.find_exactly(heading) {
            Some(found) => Ok(found),
            None => self.find_among_inputs(heading),
        }
    }

    /// The one variable or port, of any causality, that has exactly the name in `heading`.
    fn find_exactly(&self, heading: &Heading) -> Option<Match> {
        for reading in heading.readings() {
            let Some((model, name)) = self.locate(reading.name) else {
                continue;
            };
            if let Some(causality) = causality_unless_drivable(&self.models.list[model], name) {
                return Some(Match::NoInput(causality));
            }
            let name = name.to_owned();
            return Some(Match::Input(InputMatch {
                input: Input { model, name },
                unit: reading.unit.map(str::to_owned),
                is_exact: true,
            }));
        }
        None
    }

    /// The input that has the name in `heading`, in any letter case.
    fn find_among_inputs(&self, heading: &Heading) -> Result<Match, String> {
        for reading in heading.readings() {
            let mut alike = self.in_any_case(reading.name);
            // An exact name gets here if several models have it. It may still be the input of only one.
            let is_exact = alike.iter().any(|spelling| spelling.text == reading.name);
            if is_exact {
                alike.retain(|spelling| spelling.text == reading.name);
            }
            match alike.as_slice() {
                [] => {}
                [only] => {
                    return Ok(Match::Input(InputMatch {
                        input: only.input.clone(),
                        unit: reading.unit.map(str::to_owned),
                        is_exact,
                    }));
                }
                [first, second, ..] => {
                    return Err(format!(
                        "the column `{}` may be `{}` or `{}`",
                        heading.text,
                        self.full_name(&first.input),
                        self.full_name(&second.input)
                    ));
                }
            }
        }
        Ok(Match::Unknown)
    }

    /// The model that has exactly this name, and the name without the model in front.
    fn locate<'name>(&self, name: &'name str) -> Option<(usize, &'name str)> {
        let (model, name) = match self.owner {
            Some(owner) => (owner, name),
            None => self.models.locate(name).ok()?,
        };
        self.models.list[model].has(name).then_some((model, name))
    }

    fn in_any_case(&self, name: &str) -> Vec<&Spelling> {
        let spellings = self.spellings();
        let by_lower_case = self.by_lower_case.get_or_init(|| by_lower_case(spellings));
        match by_lower_case.get(&name.to_lowercase()) {
            Some(indices) => indices.iter().map(|&index| &spellings[index]).collect(),
            None => Vec::new(),
        }
    }

    /// The models whose inputs a column may drive.
    fn candidates(&self) -> Range<usize> {
        match self.owner {
            Some(owner) => owner..owner + 1,
            None => 0..self.models.list.len(),
        }
    }

    /// Whether a heading may need to say which model it is for.
    fn names_models(&self) -> bool {
        self.owner.is_none() && !self.models.is_bare
    }

    fn spellings(&self) -> &[Spelling] {
        self.spellings.get_or_init(|| self.list_spellings())
    }

    fn list_spellings(&self) -> Vec<Spelling> {
        let mut spellings = Vec::new();
        for model in self.candidates() {
            for name in drivable_names(&self.models.list[model]) {
                let input = Input {
                    model,
                    name: name.to_owned(),
                };
                if self.names_models() {
                    spellings.push(Spelling {
                        text: self.full_name(&input),
                        input: input.clone(),
                    });
                }
                let text = name.to_owned();
                spellings.push(Spelling { text, input });
            }
        }
        spellings
    }

    /// The name of an input, as a heading would give it.
    pub(super) fn full_name(&self, input: &Input) -> String {
        if self.names_models() {
            format!("{}.{}", self.models.list[input.model].name, input.name)
        } else {
            input.name.clone()
        }
    }

    /// The headings that could name those inputs for which `is_wanted` holds.
    pub(super) fn names(&self, is_wanted: impl Fn(&Input) -> bool) -> Vec<&str> {
        self.spellings()
            .iter()
            .filter(|spelling| is_wanted(&spelling.input))
            .map(|spelling| spelling.text.as_str())
            .collect()
    }

    /// The end of a message that says which inputs there are, or which is nearest to `wrong`.
    pub(super) fn hint(&self, wrong: &str) -> String {
        let mut all: Vec<String> = self
            .spellings()
            .iter()
            .map(|spelling| self.full_name(&spelling.input))
            .collect();
        // The two spellings of an input follow each other.
        all.dedup();
        names::hint(wrong, all.iter().map(String::as_str))
    }

    /// The inputs of the FMU that the file is for, in the order of its description, with an array
    /// counted by its elements. There are none unless the file is for exactly one FMU.
    pub(super) fn inputs_in_order(&self) -> Vec<Input> {
        let mut fmus = self
            .candidates()
            .filter_map(|model| Some((model, self.models.list[model].fmu()?)));
        let (Some((model, fmu)), None) = (fmus.next(), fmus.next()) else {
            return Vec::new();
        };
        let description = fmu.description();
        let mut inputs = Vec::new();
        for index in description.with_causality(Causality::Input) {
            let mut scalars = description.variables[index].elements.clone();
            if scalars.is_empty() {
                scalars = index..index + 1;
            }
            for scalar in &description.variables[scalars] {
                let name = scalar.name.clone();
                inputs.push(Input { model, name });
            }
        }
        inputs
    }
}

fn by_lower_case(spellings: &[Spelling]) -> HashMap<String, Vec<usize>> {
    let mut indices: HashMap<String, Vec<usize>> = HashMap::new();
    for (index, spelling) in spellings.iter().enumerate() {
        let lower_case = spelling.text.to_lowercase();
        indices.entry(lower_case).or_default().push(index);
    }
    indices
}

/// The causality of a variable or port that `model` has, unless a column can drive it.
fn causality_unless_drivable(model: &PlannedModel, name: &str) -> Option<Causality> {
    if let Some(variable) = model.fmu_variable(name) {
        return (!can_be_driven(variable)).then_some(variable.causality);
    }
    match &model.kind {
        ModelKind::Atomic(atomic) if atomic.has_input(name) => None,
        _ => Some(Causality::Output),
    }
}

/// The names of the variables or ports of `model` that a column can drive.
fn drivable_names(model: &PlannedModel) -> Vec<&str> {
    match &model.kind {
        ModelKind::Fmu(fmu) => {
            let variables = fmu.description().variables.iter();
            let drivable = variables.filter(|variable| can_be_driven(variable));
            drivable.map(|variable| variable.name.as_str()).collect()
        }
        ModelKind::Atomic(atomic) => {
            let inputs = atomic.ports.inputs.iter();
            inputs.map(|port| port.name.as_str()).collect()
        }
        ModelKind::Table(_) | ModelKind::Unbuilt => Vec::new(),
    }
}
