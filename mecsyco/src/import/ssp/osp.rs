//! `OspSystemStructure.xml`, the format of libcosim, with the groups of variables in its model descriptions.

use std::collections::HashMap;

use fmi_bridge::Fmu;

use super::files::{Location, Source};
use super::xml::{Element, File};
use super::{Import, decimated, start_values_key, table};
use crate::scenario::Line;
use crate::{Result, Setting, names};

const MAX_DIMENSION: f64 = 10_000.0;

/// The name of a port, and whether it is an input.
type Port = (String, bool);

#[derive(Default)]
struct System<'a> {
    /// The model, the FMU and its place for each simulator.
    simulators: HashMap<&'a str, (String, Fmu, Location)>,
    /// The ports of each function, by the name of the signal or the group.
    functions: HashMap<&'a str, HashMap<String, Vec<Port>>>,
}

pub(super) fn read(import: &mut Import, location: &Location) -> Result<()> {
    let text = import.files.text(location)?;
    let file = File::parse(&text, location, "OspSystemStructure")?;
    let root = file.root();
    let number = |name| {
        root.child(name)
            .map(|child| child.parse_number(name, child.content()))
            .transpose()
    };
    import.set(
        &root.origin(),
        "start_time",
        number("StartTime")?.or(Some(0.0)),
    );
    import.set(&root.origin(), "stop_time", number("EndTime")?);
    let base = number("BaseStepSize")?.unwrap_or(0.1);
    match root.child("Algorithm") {
        Some(ecco) if ecco.content() == "ecco" => {
            import.warn(&ecco.origin(), "in place of the algorithm `ecco`, the base step is kept throughout; for step control, pass --tolerance");
        }
        Some(other) if other.content() != "fixedStep" => {
            return Err(other.unsupported(format!("the algorithm `{}`", other.content())));
        }
        _ => {}
    }
    let mut system = System::default();
    root.list("Simulators")
        .try_for_each(|simulator| system.add_simulator(import, simulator, base))?;
    root.list("Functions")
        .try_for_each(|function| system.add_function(import, function))?;
    root.list("Connections")
        .try_for_each(|connection| system.connect(import, connection))
}

impl<'a> System<'a> {
    fn add_simulator(
        &mut self,
        import: &mut Import,
        simulator: Element<'a>,
        base: f64,
    ) -> Result<()> {
        let (name, origin) = (simulator.required("name")?, simulator.origin());
        let source = Source::beside(simulator.required("source")?, simulator.location(), &origin)?;
        let (model, fmu) = (
            import.name(name),
            import.files.fmu(&source.location, &origin)?,
        );
        let step = decimated(simulator.number("stepSize")?, Some(base)).unwrap_or(base);
        let keys = [
            ("fmu", source.location.path.as_path().into()),
            ("interface_type", "cs".into()),
            ("fixed_step_size", step.into()),
        ];
        let mut keys = table(
            &origin,
            keys.into_iter()
                .chain(source.is_isolated.then(|| ("isolate", true.into()))),
        );
        let value = |initial: Element<'_>| {
            let typed = initial
                .elements()
                .next()
                .ok_or_else(|| initial.error("<InitialValue> has no value"))?;
            let setting = if typed.name() == "String" {
                typed.required("value")?.into()
            } else {
                Setting::word(typed.required("value")?)
            };
            Ok((
                initial.required("variable")?.to_owned(),
                Setting {
                    origin: typed.origin(),
                    ..setting
                },
            ))
        };
        keys.entries.extend(start_values_key(
            simulator
                .list("InitialValues")
                .map(value)
                .collect::<Result<_>>()?,
        ));
        import.add(&model, keys);
        match self.simulators.insert(name, (model, fmu, source.location)) {
            Some(_) => Err(simulator.error(format!("there are two simulators called `{name}`"))),
            None => Ok(()),
        }
    }

    fn add_function(&mut self, import: &mut Import, function: Element<'a>) -> Result<()> {
        let (name, origin) = (function.required("name")?, function.origin());
        let count = |attribute| {
            let count = function.parse_number(attribute, function.required(attribute)?)?;
            let is_valid = (1.0..=MAX_DIMENSION).contains(&count) && count.fract() == 0.0;
            if is_valid {
                Ok(count as usize)
            } else {
                Err(function.error(format!(
                    "`{attribute}` must be a whole number from 1 to {MAX_DIMENSION}"
                )))
            }
        };
        let mut ports = HashMap::<String, Vec<Port>>::new();
        match function.name() {
            "LinearTransformation" => {
                let (model, gain, offset) = (
                    import.name(name),
                    function.number("factor")?.unwrap_or(1.0),
                    function.number("offset")?.unwrap_or(0.0),
                );
                import.add(
                    &model,
                    table(
                        &origin,
                        [
                            ("builtin", "gain".into()),
                            ("gain", gain.into()),
                            ("offset", offset.into()),
                        ],
                    ),
                );
                ports.extend(["in", "out"].map(|port| {
                    (
                        port.to_owned(),
                        vec![(format!("{model}.{port}"), port == "in")],
                    )
                }));
            }
            kind @ ("Sum" | "VectorSum") => {
                let (inputs, dimension) = (
                    count("inputCount")?,
                    if kind == "Sum" {
                        1
                    } else {
                        count("dimension")?
                    },
                );
                if (inputs * dimension) as f64 > 10.0 * MAX_DIMENSION {
                    return Err(function.error(format!(
                        "it has more than {} inputs, which is the limit",
                        10.0 * MAX_DIMENSION
                    )));
                }
                for element in 0..dimension {
                    let model = import.name(&if kind == "Sum" {
                        name.to_owned()
                    } else {
                        format!("{name}[{element}]")
                    });
                    import.add(
                        &model,
                        table(
                            &origin,
                            [
                                ("builtin", "sum".into()),
                                ("inputs", (inputs as i64).into()),
                            ],
                        ),
                    );
                    let own = (0..inputs).map(|input| {
                        (
                            format!("in[{input}]"),
                            (format!("{model}.in{}", input + 1), true),
                        )
                    });
                    for (group, port) in
                        own.chain([("out".to_owned(), (format!("{model}.out"), false))])
                    {
                        ports.insert(format!("{group}[{element}]"), vec![port.clone()]);
                        ports.entry(group).or_default().push(port);
                    }
                }
            }
            other => return Err(function.unsupported(format!("the function <{other}>"))),
        }
        self.functions.insert(name, ports);
        Ok(())
    }

    /// The ports that one end of a connection stands for, in order.
    fn ports(&self, import: &mut Import, end: Element<'_>) -> Result<Vec<Port>> {
        let name = end.required("name")?;
        let missing = |owner: &str, what: &str, name: &str, mut known: Vec<&str>| {
            known.sort_unstable();
            end.error(format!(
                "{owner} has no {what} `{name}`{}",
                names::hint(name, known)
            ))
        };
        if end.name().starts_with("Signal") {
            let function = end.required("function")?;
            let ports = self.functions.get(function).ok_or_else(|| {
                missing(
                    "the system",
                    "function",
                    function,
                    self.functions.keys().copied().collect(),
                )
            })?;
            return ports.get(name).cloned().ok_or_else(|| {
                missing(
                    &format!("`{function}`"),
                    "signal",
                    name,
                    ports.keys().map(String::as_str).collect(),
                )
            });
        }
        let simulator = end.required("simulator")?;
        let (model, fmu, place) = self.simulators.get(simulator).ok_or_else(|| {
            missing(
                "the system",
                "simulator",
                simulator,
                self.simulators.keys().copied().collect(),
            )
        })?;
        let (description, owner) = (fmu.description(), format!("`{simulator}`"));
        let port = |name: &str| {
            let known = || {
                description
                    .variables
                    .iter()
                    .map(|variable| variable.name.as_str())
                    .collect()
            };
            let variable = &description.variables[description
                .find(name)
                .ok_or_else(|| missing(&owner, "variable", name, known()))?];
            Ok((
                format!("{model}.{name}"),
                crate::variables::can_be_driven(variable),
            ))
        };
        if end.name() != "VariableGroup" {
            return port(name).map(|port| vec![port]);
        }
        let file_name = format!("{}_OspModelDescription.xml", description.model_name);
        let location = [end.location(), place]
            .map(|near| near.sibling(&file_name))
            .into_iter()
            .find(|location| location.path.is_file());
        let location = location.ok_or_else(|| {
            end.error(format!(
                "the group `{name}` needs {file_name}, beside this file or the FMU"
            ))
        })?;
        let text = import.files.text(&location)?;
        let file = File::parse(&text, &location, "OspModelDescription")?;
        let groups = || {
            file.root()
                .list("VariableGroups")
                .flat_map(Element::descendants)
                .filter(|group| group.name() != "Variable")
        };
        let group = groups().find(|group| group.attribute("name") == Some(name));
        let group = group.ok_or_else(|| {
            missing(
                &owner,
                "group",
                name,
                groups()
                    .filter_map(|group| group.attribute("name"))
                    .collect(),
            )
        })?;
        group
            .descendants()
            .filter(|member| member.name() == "Variable")
            .map(|variable| port(variable.required("ref")?))
            .collect()
    }

    fn connect(&self, import: &mut Import, connection: Element<'_>) -> Result<()> {
        let ends: Vec<_> = connection
            .elements()
            .map(|end| self.ports(import, end))
            .collect::<Result<_>>()?;
        let [first, second] = ends.as_slice() else {
            return Err(connection.error("a connection must have two ends"));
        };
        if first.len() != second.len() {
            return Err(connection.error(format!(
                "one end has {} variables, and the other {}",
                first.len(),
                second.len()
            )));
        }
        for ends in first.iter().zip(second) {
            match ends {
                ((from, false), (to, true)) | ((to, true), (from, false)) => {
                    import.link(&connection.origin(), from, to, Line::IDENTITY)
                }
                ((a, is_input), (b, _)) => {
                    return Err(connection.error(format!(
                        "`{a}` and `{b}` are both {}",
                        if *is_input { "inputs" } else { "outputs" }
                    )));
                }
            }
        }
        Ok(())
    }
}
