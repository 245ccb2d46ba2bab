//! One variable of a model.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::value::Storage;
use crate::{Value, ValueType};

/// One variable of a model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variable {
    /// The name, which is any text.
    pub name: String,
    /// The author's words on it.
    pub description: String,
    /// The handle by which the binary knows it. Aliases share one.
    pub value_reference: u32,
    /// Its type.
    pub value_type: ValueType,
    /// Its role.
    pub causality: Causality,
    /// When it may change.
    pub variability: Variability,
    /// Where its first value comes from. Inputs and time have no such attribute.
    pub initial: Option<Initial>,
    /// The start value.
    pub start: Option<Value>,
    /// The name of its unit.
    pub unit: Option<Arc<str>>,
    /// It is a difference, such as one of temperatures, so a unit's offset does not apply.
    pub is_relative: bool,
    /// Its typical size, which is positive.
    pub nominal: Option<f64>,
    /// The least allowed value.
    pub min: Option<f64>,
    /// The greatest allowed value.
    pub max: Option<f64>,
    /// The names and numbers of an enumeration's items.
    pub items: Option<Arc<[(String, i64)]>>,
    /// For an output or a derivative, what it is computed from.
    pub dependencies: Dependencies,
    /// What its value at the start is computed from, which may include parameters.
    pub initial_dependencies: Dependencies,
    /// The sizes of an array. A scalar has none.
    pub dimensions: Vec<usize>,
    /// The variables that stand for the elements of an array, such as `y[1]`. An array of parameters has none.
    pub elements: Range<usize>,
    /// For such an element, its array and its place there.
    pub element_of: Option<(usize, usize)>,
    pub(crate) storage: Storage,
    /// The variable that it is another name for. In FMI 1 and 2 that is the one which takes the start value.
    pub(crate) alias_of: Option<usize>,
    /// It is the negative of what its value reference stands for.
    pub(crate) is_negated: bool,
    /// The clocks at whose ticks it exists.
    pub(crate) clocks: Vec<usize>,
}

impl Variable {
    /// Whether the user may give it a value before the simulation starts.
    pub fn takes_start_value(&self) -> bool {
        self.causality == Causality::Input
            || (self.variability != Variability::Constant
                && matches!(self.initial, Some(Initial::Exact | Initial::Approx)))
    }

    /// Whether it may be set while the simulation runs.
    pub(crate) fn is_input_or_tunable(&self) -> bool {
        self.causality == Causality::Input
            || (self.causality == Causality::Parameter && self.variability == Variability::Tunable)
    }

    /// Whether it is a number that can change between events.
    pub fn is_continuous(&self) -> bool {
        self.variability == Variability::Continuous
    }

    /// Whether the FMU uses it only at the ticks of a clock.
    pub fn is_clocked(&self) -> bool {
        !self.clocks.is_empty()
    }

    /// Whether it is clocked, and no clock itself.
    pub(crate) fn holds_clocked_value(&self) -> bool {
        self.is_clocked() && self.storage != Storage::Clock
    }

    /// Its type as the FMU declares it, such as `UInt8`, `Clock` or `Real[2,3]`.
    pub fn type_name(&self) -> String {
        let name = match (self.value_type, self.storage) {
            (ValueType::Enumeration, _) | (_, Storage::Float64 | Storage::Int32) => {
                self.value_type.to_string()
            }
            (_, storage) => format!("{storage:?}"),
        };
        let sizes: Vec<_> = self.dimensions.iter().map(usize::to_string).collect();
        if sizes.is_empty() {
            name
        } else {
            format!("{name}[{}]", sizes.join(","))
        }
    }

    /// Reads a value for this variable. An enumeration takes an item's name or its number, and an
    /// array its elements with spaces between, or one value for all. The error says what was expected.
    pub fn parse(&self, text: &str) -> Result<Value, String> {
        let value = if self.dimensions.is_empty() {
            self.parse_scalar(text)?
        } else {
            self.parse_array(text)?
        };
        self.check_type(&value)?;
        Ok(value)
    }

    /// How many values it has, which is 1 for a scalar.
    pub(crate) fn element_count(&self) -> usize {
        self.dimensions.iter().product()
    }

    pub(crate) fn check_type(&self, value: &Value) -> Result<(), String> {
        for element in value.elements() {
            if !self.storage.holds(element) {
                return Err(format!(
                    "`{element}` does not fit the type {:?}",
                    self.storage
                ));
            }
        }
        let expected = self.element_count();
        let found = value.elements().len();
        if found != expected {
            return Err(format!("expected {expected} elements, found {found}"));
        }
        Ok(())
    }

    fn parse_array(&self, text: &str) -> Result<Value, String> {
        let mut elements = Vec::new();
        for word in text.split_whitespace() {
            elements.push(self.parse_scalar(word)?);
        }
        if let [one] = elements.as_slice() {
            elements = vec![one.clone(); self.element_count()];
        }
        Ok(Value::Array(elements.into()))
    }

    fn parse_scalar(&self, text: &str) -> Result<Value, String> {
        let parsed = self.value_type.parse(text);
        let Some(items) = &self.items else {
            return parsed;
        };
        for (name, number) in items.iter() {
            let value = Value::Integer(*number);
            if name == text.trim() || parsed.as_ref() == Ok(&value) {
                return Ok(value);
            }
        }
        let choices: Vec<_> = items
            .iter()
            .map(|(name, number)| format!("{name} ({number})"))
            .collect();
        Err(format!(
            "expected one of {}, found `{text}`",
            choices.join(", ")
        ))
    }
}

/// What a value is computed from, time and parameters aside.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Dependencies {
    /// The FMU does not say, so it may be any state or input.
    #[default]
    All,
    /// These variables and no other. The list may be empty.
    Only(Vec<usize>),
}

/// Declares an enumeration whose items have a spelling in the XML file.
macro_rules! keywords {
    ($(#[$doc:meta])* $name:ident { $($(#[$item_doc:meta])* $item:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name { $($(#[$item_doc])* $item,)* }

        impl $name {
            pub(super) fn from_keyword(word: &str) -> Option<Self> {
                match word { $($word => Some(Self::$item),)* _ => None }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(match self { $(Self::$item => $word,)* })
            }
        }
    };
}

keywords! {
    /// The role of a variable.
    Causality {
        /// A value that the user may choose.
        Parameter = "parameter",
        /// A value computed from parameters.
        CalculatedParameter = "calculatedParameter",
        /// A parameter that sets the sizes of arrays; see [`Fmu::with_structure`](crate::Fmu::with_structure).
        StructuralParameter = "structuralParameter",
        /// A value from outside.
        Input = "input",
        /// A result meant for other models.
        Output = "output",
        /// Any other result.
        Local = "local",
        /// Time.
        Independent = "independent",
    }
}

keywords! {
    /// When a variable may change.
    Variability {
        /// Never.
        Constant = "constant",
        /// Until initialization ends.
        Fixed = "fixed",
        /// When the user changes a tunable parameter.
        Tunable = "tunable",
        /// At events.
        Discrete = "discrete",
        /// At any time.
        Continuous = "continuous",
    }
}

keywords! {
    /// Where the first value of a variable comes from.
    Initial {
        /// It is the start value.
        Exact = "exact",
        /// It is found by iteration from the start value.
        Approx = "approx",
        /// It is computed from other variables.
        Calculated = "calculated",
    }
}
