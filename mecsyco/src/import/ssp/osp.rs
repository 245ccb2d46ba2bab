//! Reads `OspSystemStructure.xml`, the format of libcosim, with the groups of variables in its model
//! descriptions.

use std::collections::HashMap;

use fmi_bridge::Fmu;

use super::files::{Location, Resource};
use super::parts::variable_names;
use super::xml::{Element, File};
use super::{Import, add_start_values, table, whole_base_steps};
use crate::units::Line;
use crate::variables::can_be_driven;
use crate::{Error, Result, Setting, names};

/// The step of a system without a `<BaseStepSize>`, in seconds.
const DEFAULT_BASE_STEP: f64 = 0.1;

// A typo in the size of a sum should end in an error, and not in all memory being used up.
const MAX_COUNT: usize = 10_000;
const MAX_SUM_INPUTS: usize = 100_000;

#[derive(Clone)]
struct Port {
    /// As a link names it: `model.port`.
    name: String,
    is_input: bool,
}

impl Port {
    fn input(name: String) -> Self {
        Self {
            name,
            is_input: true,
        }
    }

    fn output(name: String) -> Self {
        Self {
            name,
            is_input: false,
        }
    }
}

/// The ports of a function, by the name of a signal or of a group of signals.
type Signals = HashMap<String, Vec<Port>>;

/// An instance of an FMU.
struct Simulator<'a> {
    /// Its name in the file.
    name: &'a str,
    /// The name of its model in the scenario.
    model: String,
    fmu: Fmu,
    fmu_location: Location,
}

#[derive(Default)]
struct System<'a> {
    simulators: HashMap<&'a str, Simulator<'a>>,
    functions: HashMap<&'a str, Signals>,
}

pub(super) fn read(import: &mut Import, location: &Location) -> Result<()> {
    let text = import.files.text(location)?;
    let file = File::parse(&text, location, "OspSystemStructure")?;
    let root = file.root();
    let start_time = root.child_number("StartTime")?.unwrap_or(0.0);
    import.set(&root.origin(), "start_time", Some(start_time));
    import.set(&root.origin(), "stop_time", root.child_number("EndTime")?);
    let base_step = root
        .child_number("BaseStepSize")?
        .unwrap_or(DEFAULT_BASE_STEP);
    if let Some(algorithm) = root.child("Algorithm") {
        check_algorithm(import, algorithm)?;
    }

    let mut system = System::default();
    for simulator in root.list("Simulators") {
        system.add_simulator(import, simulator, base_step)?;
    }
    for function in root.list("Functions") {
        system.add_function(import, function)?;
    }
    for connection in root.list("Connections") {
        system.connect(import, connection)?;
    }
    Ok(())
}

fn check_algorithm(import: &mut Import, algorithm: Element<'_>) -> Result<()> {
    match algorithm.content() {
        "fixedStep" => {}
        "ecco" => import.warn(
            &algorithm.origin(),
            "in place of the algorithm `ecco`, the base step is kept throughout; for step control, \
             pass --tolerance",
        ),
        other => return Err(algorithm.unsupported(format!("the algorithm `{other}`"))),
    }
    Ok(())
}

impl<'a> System<'a> {
    fn add_simulator(
        &mut self,
        import: &mut Import,
        element: Element<'a>,
        base_step: f64,
    ) -> Result<()> {
        let name = element.required("name")?;
        let origin = element.origin();
        let source = Resource::beside(element.required("source")?, element.location(), &origin)?;
        let fmu = import.files.fmu(&source.location, &origin)?;
        let step = match element.number("stepSize")? {
            Some(wanted) => whole_base_steps(wanted, base_step),
            None => base_step,
        };
        let mut keys = vec![
            ("fmu", source.location.path.as_path().into()),
            ("interface_type", "cs".into()),
            ("fixed_step_size", step.into()),
        ];
        if source.is_isolated {
            keys.push(("isolate", true.into()));
        }
        let mut keys = table(&origin, keys);
        add_start_values(&mut keys, initial_values(element)?);

        if self.simulators.contains_key(name) {
            return Err(element.error(format!("there are two simulators called `{name}`")));
        }
        let model = import.take_name(name);
        import.add(&model, keys);
        let simulator = Simulator {
            name,
            model,
            fmu,
            fmu_location: source.location,
        };
        self.simulators.insert(name, simulator);
        Ok(())
    }

    fn add_function(&mut self, import: &mut Import, function: Element<'a>) -> Result<()> {
        let name = function.required("name")?;
        let signals = match function.name() {
            "LinearTransformation" => add_gain(import, function, name)?,
            "Sum" | "VectorSum" => add_sums(import, function, name)?,
            other => return Err(function.unsupported(format!("the function <{other}>"))),
        };
        self.functions.insert(name, signals);
        Ok(())
    }

    fn connect(&self, import: &mut Import, connection: Element<'_>) -> Result<()> {
        let mut ends = Vec::new();
        for end in connection.elements() {
            ends.push(self.ports(import, end)?);
        }
        let [first_ports, second_ports] = ends.as_slice() else {
            return Err(connection.error("a connection must have two ends"));
        };
        if first_ports.len() != second_ports.len() {
            return Err(connection.error(format!(
                "one end has {} variables, and the other {}",
                first_ports.len(),
                second_ports.len()
            )));
        }
        let origin = connection.origin();
        // A group may have both inputs and outputs, so each pair has a direction of its own.
        for (first, second) in first_ports.iter().zip(second_ports) {
            if first.is_input == second.is_input {
                let both = if first.is_input { "inputs" } else { "outputs" };
                let message = format!("`{}` and `{}` are both {both}", first.name, second.name);
                return Err(connection.error(message));
            }
            if second.is_input {
                import.link(&origin, &first.name, &second.name, Line::IDENTITY);
            } else {
                import.link(&origin, &second.name, &first.name, Line::IDENTITY);
            }
        }
        Ok(())
    }

    /// The ports that one end of a connection stands for, in order.
    fn ports(&self, import: &mut Import, end: Element<'_>) -> Result<Vec<Port>> {
        let name = end.required("name")?;
        if end.name().starts_with("Signal") {
            return self.signal_ports(end, name);
        }
        let wanted = end.required("simulator")?;
        let Some(simulator) = self.simulators.get(wanted) else {
            let known = self.simulators.keys().copied();
            return Err(missing(end, "the system has no simulator", wanted, known));
        };
        if end.name() == "VariableGroup" {
            simulator.group_ports(import, end, name)
        } else {
            Ok(vec![simulator.port(end, name)?])
        }
    }

    /// The ports of the signal, or the group of signals, `name` of a function.
    fn signal_ports(&self, end: Element<'_>, name: &str) -> Result<Vec<Port>> {
        let function = end.required("function")?;
        let Some(signals) = self.functions.get(function) else {
            let known = self.functions.keys().copied();
            return Err(missing(end, "the system has no function", function, known));
        };
        let Some(ports) = signals.get(name) else {
            let known = signals.keys().map(String::as_str);
            return Err(missing(
                end,
                &format!("`{function}` has no signal"),
                name,
                known,
            ));
        };
        Ok(ports.clone())
    }
}

impl Simulator<'_> {
    /// The port of the variable `name`, which `end` of a connection asks for.
    fn port(&self, end: Element<'_>, name: &str) -> Result<Port> {
        let description = self.fmu.description();
        let Some(index) = description.find(name) else {
            let opening = format!("`{}` has no variable", self.name);
            return Err(missing(end, &opening, name, variable_names(&self.fmu)));
        };
        Ok(Port {
            name: format!("{}.{name}", self.model),
            is_input: can_be_driven(&description.variables[index]),
        })
    }

    /// The ports of the variables in the group `name`, with those of the groups inside it.
    fn group_ports(&self, import: &mut Import, end: Element<'_>, name: &str) -> Result<Vec<Port>> {
        let location = self.groups_file(end, name)?;
        let text = import.files.text(&location)?;
        let file = File::parse(&text, &location, "OspModelDescription")?;
        let groups: Vec<_> = file
            .root()
            .list("VariableGroups")
            .flat_map(Element::descendants)
            .filter(|element| element.name() != "Variable")
            .collect();
        let Some(group) = groups
            .iter()
            .find(|group| group.attribute("name") == Some(name))
        else {
            let known = groups.iter().filter_map(|group| group.attribute("name"));
            return Err(missing(
                end,
                &format!("`{}` has no group", self.name),
                name,
                known,
            ));
        };
        let mut ports = Vec::new();
        for member in group.descendants() {
            if member.name() == "Variable" {
                ports.push(self.port(end, member.required("ref")?)?);
            }
        }
        Ok(ports)
    }

    /// The file that defines the FMU's groups. It lies beside the system or beside the FMU.
    fn groups_file(&self, end: Element<'_>, group: &str) -> Result<Location> {
        let model_name = &self.fmu.description().model_name;
        let file_name = format!("{model_name}_OspModelDescription.xml");
        for neighbour in [end.location(), &self.fmu_location] {
            let location = neighbour.sibling(&file_name);
            if location.path.is_file() {
                return Ok(location);
            }
        }
        Err(end.error(format!(
            "the group `{group}` needs {file_name}, beside this file or the FMU"
        )))
    }
}

/// The error for a `name` that is not among the `known` ones. Its text begins with `opening`.
fn missing<'a>(
    end: Element<'_>,
    opening: &str,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Error {
    let hint = names::sorted_hint(name, known);
    end.error(format!("{opening} `{name}`{hint}"))
}

fn initial_values(simulator: Element<'_>) -> Result<Vec<(String, Setting)>> {
    let mut values = Vec::new();
    for initial in simulator.list("InitialValues") {
        let Some(typed) = initial.elements().next() else {
            return Err(initial.error("<InitialValue> has no value"));
        };
        let text = typed.required("value")?;
        // A string stays one, even if it looks like a number.
        let mut setting = if typed.name() == "String" {
            Setting::from(text)
        } else {
            Setting::word(text)
        };
        setting.origin = typed.origin();
        values.push((initial.required("variable")?.to_owned(), setting));
    }
    Ok(values)
}

/// Adds a built-in `gain` for a `<LinearTransformation>`.
fn add_gain(import: &mut Import, function: Element<'_>, name: &str) -> Result<Signals> {
    let keys = [
        ("builtin", "gain".into()),
        ("gain", function.number("factor")?.unwrap_or(1.0).into()),
        ("offset", function.number("offset")?.unwrap_or(0.0).into()),
    ];
    let model = import.take_name(name);
    import.add(&model, table(&function.origin(), keys));
    Ok(Signals::from([
        ("in".to_owned(), vec![Port::input(format!("{model}.in"))]),
        ("out".to_owned(), vec![Port::output(format!("{model}.out"))]),
    ]))
}

/// Adds a built-in `sum` for a `<Sum>`, or one for each element of a `<VectorSum>`.
fn add_sums(import: &mut Import, function: Element<'_>, name: &str) -> Result<Signals> {
    let is_vector = function.name() == "VectorSum";
    let inputs = count(function, "inputCount")?;
    let dimension = if is_vector {
        count(function, "dimension")?
    } else {
        1
    };
    if inputs * dimension > MAX_SUM_INPUTS {
        return Err(function.error(format!(
            "it has more than {MAX_SUM_INPUTS} inputs, which is the limit"
        )));
    }

    let mut signals = Signals::new();
    for element in 0..dimension {
        let model = if is_vector {
            import.take_name(&format!("{name}[{element}]"))
        } else {
            import.take_name(name)
        };
        let keys = [
            ("builtin", "sum".into()),
            ("inputs", (inputs as i64).into()),
        ];
        import.add(&model, table(&function.origin(), keys));
        // The format counts the inputs from 0, and the built-in model from 1.
        for input in 0..inputs {
            let port = Port::input(format!("{model}.in{}", input + 1));
            add_element(&mut signals, &format!("in[{input}]"), element, port);
        }
        add_element(
            &mut signals,
            "out",
            element,
            Port::output(format!("{model}.out")),
        );
    }
    Ok(signals)
}

/// Makes `port` a signal of its own, such as `out[2]`, and the next member of its `group`.
fn add_element(signals: &mut Signals, group: &str, element: usize, port: Port) {
    signals.insert(format!("{group}[{element}]"), vec![port.clone()]);
    signals.entry(group.to_owned()).or_default().push(port);
}

fn count(function: Element<'_>, attribute: &str) -> Result<usize> {
    let count = function.parse_number(attribute, function.required(attribute)?)?;
    if count.fract() != 0.0 || !(1.0..=MAX_COUNT as f64).contains(&count) {
        return Err(function.error(format!(
            "`{attribute}` must be a whole number from 1 to {MAX_COUNT}"
        )));
    }
    Ok(count as usize)
}
