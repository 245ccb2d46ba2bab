//! Writes the `modelDescription.xml` of a model. Each variable and each unknown takes one line.

use std::fmt::Display;
use std::io;

use quick_xml::events::{BytesDecl, BytesEnd, BytesStart, BytesText, Event};

use crate::kit::{Causality, Model, Type, Var, Variable};

/// The attributes of a `BaseUnit`: the exponents of the SI units, a factor and an offset.
type BaseUnit = &'static [(&'static str, f64)];

/// The units that the models use.
#[rustfmt::skip]
const UNITS: [(&str, BaseUnit); 27] = [
    ("m", &[("m", 1.0)]),
    ("s", &[("s", 1.0)]),
    ("kg", &[("kg", 1.0)]),
    ("A", &[("A", 1.0)]),
    ("K", &[("K", 1.0)]),
    ("degC", &[("K", 1.0), ("offset", 273.15)]),
    ("Hz", &[("s", -1.0)]),
    ("1/s", &[("s", -1.0)]),
    ("m/s", &[("m", 1.0), ("s", -1.0)]),
    ("ft/s", &[("m", 1.0), ("s", -1.0), ("factor", 0.3048)]),
    ("rad", &[("rad", 1.0)]),
    ("rad/s", &[("s", -1.0), ("rad", 1.0)]),
    ("m/s2", &[("m", 1.0), ("s", -2.0)]),
    ("N", &[("kg", 1.0), ("m", 1.0), ("s", -2.0)]),
    ("N/m", &[("kg", 1.0), ("s", -2.0)]),
    ("N.s/m", &[("kg", 1.0), ("s", -1.0)]),
    ("l", &[("m", 3.0), ("factor", 0.001)]),
    ("l/s", &[("m", 3.0), ("s", -1.0), ("factor", 0.001)]),
    ("V", &[("kg", 1.0), ("m", 2.0), ("s", -3.0), ("A", -1.0)]),
    ("Ohm", &[("kg", 1.0), ("m", 2.0), ("s", -3.0), ("A", -2.0)]),
    ("H", &[("kg", 1.0), ("m", 2.0), ("s", -2.0), ("A", -2.0)]),
    ("W", &[("kg", 1.0), ("m", 2.0), ("s", -3.0)]),
    ("kW", &[("kg", 1.0), ("m", 2.0), ("s", -3.0), ("factor", 1000.0)]),
    ("kJ/K", &[("kg", 1.0), ("m", 2.0), ("s", -2.0), ("K", -1.0), ("factor", 1000.0)]),
    ("K/kW", &[("kg", -1.0), ("m", -2.0), ("s", 3.0), ("K", 1.0), ("factor", 0.001)]),
    ("W/K", &[("kg", 1.0), ("m", 2.0), ("s", -3.0), ("K", -1.0)]),
    ("J/K", &[("kg", 1.0), ("m", 2.0), ("s", -2.0), ("K", -1.0)]),
];

/// An opening tag that is being given its attributes.
struct Tag(BytesStart<'static>);

impl Tag {
    fn new(name: &'static str) -> Self {
        Self(BytesStart::new(name))
    }

    fn with(mut self, key: &str, value: impl Display) -> Self {
        self.0.push_attribute((key, value.to_string().as_str()));
        self
    }

    fn with_unless_empty(self, key: &str, value: &str) -> Self {
        if value.is_empty() {
            self
        } else {
            self.with(key, value)
        }
    }
}

/// An XML document whose lines break only where it is told, which quick-xml's own indentation cannot do.
struct Document(quick_xml::Writer<Vec<u8>>);

impl Document {
    fn open(&mut self, tag: Tag) -> io::Result<()> {
        self.0.write_event(Event::Start(tag.0))
    }

    fn close(&mut self, name: &str) -> io::Result<()> {
        self.0.write_event(Event::End(BytesEnd::new(name)))
    }

    fn empty(&mut self, tag: Tag) -> io::Result<()> {
        self.0.write_event(Event::Empty(tag.0))
    }

    fn new_line(&mut self, depth: usize) -> io::Result<()> {
        let space = ["\n", "\n  ", "\n    "][depth];
        self.0.write_event(Event::Text(BytesText::new(space)))
    }

    /// Writes an element with a line for each item. The standard allows no empty list, so one is left out.
    fn list<T>(
        &mut self,
        name: &'static str,
        items: impl Iterator<Item = T>,
        mut write_item: impl FnMut(&mut Self, T) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut items = items.peekable();
        if items.peek().is_none() {
            return Ok(());
        }
        self.new_line(1)?;
        self.open(Tag::new(name))?;
        for item in items {
            self.new_line(2)?;
            write_item(self, item)?;
        }
        self.new_line(1)?;
        self.close(name)
    }
}

pub(crate) fn write(model: &Model) -> io::Result<Vec<u8>> {
    // For each variable that is a derivative, its state.
    let mut state_of = vec![None; model.variables.len()];
    for (&state, derivative) in model.states.iter().zip(&model.derivatives) {
        state_of[derivative.index] = Some(state);
    }

    let mut xml = Document(quick_xml::Writer::new(Vec::new()));
    let declaration = BytesDecl::new("1.0", Some("UTF-8"), None);
    xml.0.write_event(Event::Decl(declaration))?;
    xml.new_line(0)?;
    let root = Tag::new("fmiModelDescription")
        .with("fmiVersion", "2.0")
        .with("modelName", &model.name)
        .with("guid", &model.name)
        .with_unless_empty("description", &model.about)
        .with("generationTool", "mecsyco")
        .with("numberOfEventIndicators", model.indicators.len());
    xml.open(root)?;
    write_interfaces(&mut xml, model)?;
    write_units(&mut xml, model)?;
    xml.new_line(1)?;
    let experiment = Tag::new("DefaultExperiment")
        .with("startTime", 0)
        .with("stopTime", model.stop_time)
        .with("stepSize", model.step_size);
    xml.empty(experiment)?;
    write_annotations(&mut xml, model)?;
    xml.list("ModelVariables", model.all(), |xml, handle| {
        write_variable(xml, &model[handle], handle, state_of[handle.index])
    })?;
    write_structure(&mut xml, model, &state_of)?;
    xml.new_line(0)?;
    xml.close("fmiModelDescription")?;
    xml.new_line(0)?;
    Ok(xml.0.into_inner())
}

/// A description refers to a variable by its place in the list, counted from 1.
fn number_of(variable: Var) -> usize {
    variable.index + 1
}

fn numbers_of(variables: &[Var]) -> String {
    let numbers = variables
        .iter()
        .map(|&variable| number_of(variable).to_string());
    numbers.collect::<Vec<_>>().join(" ")
}

fn write_interfaces(xml: &mut Document, model: &Model) -> io::Result<()> {
    let interface = |name| {
        Tag::new(name)
            .with("modelIdentifier", model.identifier())
            .with("canNotUseMemoryManagementFunctions", true)
            .with("canGetAndSetFMUstate", model.can_save_state)
            .with("canSerializeFMUstate", model.can_save_state)
            .with("providesDirectionalDerivative", !model.partials.is_empty())
    };
    let model_exchange = interface("ModelExchange").with(
        "completedIntegratorStepNotNeeded",
        model.step_event.is_none(),
    );
    let co_simulation = interface("CoSimulation")
        .with(
            "canHandleVariableCommunicationStepSize",
            model.can_vary_step_size,
        )
        .with("canInterpolateInputs", true)
        .with("maxOutputDerivativeOrder", output_derivative_order(model));
    xml.new_line(1)?;
    xml.empty(model_exchange)?;
    xml.new_line(1)?;
    xml.empty(co_simulation)
}

/// 1 if the slope of every output is known, and otherwise 0.
fn output_derivative_order(model: &Model) -> u8 {
    for variable in &model.variables {
        let has_slope = variable.is_discrete || variable.is_state || variable.slope.is_some();
        if variable.causality == Causality::Output && !has_slope {
            return 0;
        }
    }
    1
}

fn write_units(xml: &mut Document, model: &Model) -> io::Result<()> {
    let is_used = |unit: &str| model.variables.iter().any(|variable| variable.unit == unit);
    let units = UNITS.into_iter().filter(|(name, _)| is_used(name));
    xml.list("UnitDefinitions", units, |xml, (name, attributes)| {
        let mut base_unit = Tag::new("BaseUnit");
        for (key, value) in attributes {
            base_unit = base_unit.with(key, value);
        }
        xml.open(Tag::new("Unit").with("name", name))?;
        xml.empty(base_unit)?;
        xml.close("Unit")
    })
}

/// Tells a host that understands it that instances may share the binary, and what each event touches.
fn write_annotations(xml: &mut Document, model: &Model) -> io::Result<()> {
    xml.open(Tag::new("VendorAnnotations"))?;
    xml.open(Tag::new("Tool").with("name", "mecsyco"))?;
    if model.is_selective() {
        xml.open(Tag::new("Selective").with("autonomous", true))?;
        // The schema of FMI 2 allows a tool only one element.
        xml.empty(Tag::new("NoGlobalState"))?;
        for &indicator in &model.indicators {
            let states = numbers_of(&model[indicator].dependencies);
            let tag = Tag::new("Indicator")
                .with("variable", number_of(indicator))
                .with("dependencies", &states)
                .with("changes", &states);
            xml.new_line(2)?;
            xml.empty(tag)?;
        }
        xml.new_line(2)?;
        xml.close("Selective")?;
    } else {
        xml.empty(Tag::new("NoGlobalState"))?;
    }
    xml.close("Tool")?;
    xml.close("VendorAnnotations")
}

fn write_variable(
    xml: &mut Document,
    variable: &Variable,
    handle: Var,
    derivative_of: Option<Var>,
) -> io::Result<()> {
    let causality = match variable.causality {
        Causality::Parameter => "parameter",
        Causality::Input => "input",
        Causality::Output => "output",
        Causality::Local => "local",
    };
    let variability = if variable.causality == Causality::Parameter {
        "fixed"
    } else if variable.is_discrete {
        "discrete"
    } else {
        "continuous"
    };
    let mut tag = Tag::new("ScalarVariable")
        .with("name", &variable.name)
        .with("valueReference", handle.index)
        .with_unless_empty("description", &variable.about)
        .with("causality", causality)
        .with("variability", variability);
    // The standard forbids `initial` on an input.
    if variable.causality != Causality::Input {
        let initial = if variable.start.is_some() {
            "exact"
        } else {
            "calculated"
        };
        tag = tag.with("initial", initial);
    }
    xml.open(tag)?;
    xml.empty(type_tag(variable, derivative_of))?;
    xml.close("ScalarVariable")
}

fn type_tag(variable: &Variable, derivative_of: Option<Var>) -> Tag {
    let name = match variable.value_type {
        Type::Real => "Real",
        Type::Integer => "Integer",
        Type::Boolean => "Boolean",
        Type::String => "String",
    };
    let mut tag = Tag::new(name).with_unless_empty("unit", &variable.unit);
    if let Some(start) = variable.start {
        tag = match variable.value_type {
            Type::Real | Type::Integer => tag.with("start", start),
            Type::Boolean => tag.with("start", start != 0.0),
            Type::String => tag.with("start", ""),
        };
    }
    if let Some(state) = derivative_of {
        tag = tag.with("derivative", number_of(state));
    }
    tag
}

fn write_structure(xml: &mut Document, model: &Model, state_of: &[Option<Var>]) -> io::Result<()> {
    let is_output = |handle: &Var| model[*handle].causality == Causality::Output;
    let is_initial_unknown = |handle: &Var| {
        let variable = &model[*handle];
        let is_derivative = state_of[handle.index].is_some();
        variable.start.is_none() && (is_output(handle) || variable.is_state || is_derivative)
    };
    let unknown = |handle| Tag::new("Unknown").with("index", number_of(handle));
    let write_with_dependencies = |xml: &mut Document, handle| {
        xml.empty(unknown(handle).with("dependencies", numbers_of(&dependencies(model, handle))))
    };

    xml.new_line(1)?;
    xml.open(Tag::new("ModelStructure"))?;
    xml.list(
        "Outputs",
        model.all().filter(is_output),
        write_with_dependencies,
    )?;
    xml.list(
        "Derivatives",
        model.derivatives.iter().copied(),
        write_with_dependencies,
    )?;
    // With no list of dependencies, an initial unknown depends on everything.
    let initial_unknowns = model.all().filter(is_initial_unknown);
    xml.list("InitialUnknowns", initial_unknowns, |xml, handle| {
        xml.empty(unknown(handle))
    })?;
    xml.new_line(1)?;
    xml.close("ModelStructure")
}

/// The knowns of an output or a derivative, in ascending order as the standard asks.
fn dependencies(model: &Model, unknown: Var) -> Vec<Var> {
    if model[unknown].is_state {
        return vec![unknown];
    }
    let mut knowns = model[unknown].dependencies.clone();
    knowns.sort();
    knowns.dedup();
    knowns
}
