//! Makes an FMU of any FMI version from a few lines of C, around `tests/fmus/equations.c`.
//!
//! In that C each variable goes by its name, the time is `now`, and `say(STATUS, "text")` logs a
//! message and returns the status.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::support::Bench;

/// The solvers that choose their own steps, at tolerances that keep the tests quick.
pub(crate) const SOLVERS: [&str; 6] = ["auto", "rk45", "bdf", "qss2", "qss3", "liqss2"];

#[derive(Clone, Copy, PartialEq)]
enum Role {
    State,
    Derivative,
    Input,
    DiscreteInput,
    Tunable,
    Fixed,
    Output,
    DiscreteOutput,
    Indicator,
}

#[derive(Clone)]
struct Variable {
    name: String,
    role: Role,
    start: Option<f64>,
    /// Further attributes of its type, such as `min="0"`.
    attributes: String,
    /// What it is declared to depend on, during the run and at the start. `None` leaves the list out.
    dependencies: Option<Vec<String>>,
    initial_dependencies: Option<Vec<String>>,
}

#[derive(Clone)]
pub(crate) struct Equations {
    version: u32,
    variables: Vec<Variable>,
    /// The C of each macro, and what goes before them.
    code: BTreeMap<&'static str, String>,
    tool: &'static str,
    /// Elements that go before the variables.
    elements: String,
}

impl Equations {
    pub(crate) fn new(version: u32) -> Self {
        let hooks = [
            "INSTANTIATE",
            "COMPUTE",
            "ENTER",
            "EVENT",
            "COMPLETED_STEP",
            "SET_STATES",
            "SET",
        ];
        let code = hooks
            .into_iter()
            .map(|hook| (hook, String::new()))
            .collect();
        Self {
            version,
            variables: Vec::new(),
            code,
            tool: "a test",
            elements: String::new(),
        }
    }

    fn add(mut self, name: &str, role: Role, start: Option<f64>) -> Self {
        self.variables.push(Variable {
            name: name.into(),
            role,
            start,
            attributes: String::new(),
            dependencies: None,
            initial_dependencies: None,
        });
        match start {
            Some(start) => self.on("INSTANTIATE", &format!("{name} = {start:e};")),
            None => self,
        }
    }

    /// A state, which is an output too. Without a start value, the model computes one.
    pub(crate) fn state(self, name: &str, start: impl Into<Option<f64>>, derivative: &str) -> Self {
        self.add(&format!("der_{name}"), Role::Derivative, None)
            .add(name, Role::State, start.into())
            .on("COMPUTE", &format!("der_{name} = {derivative};"))
    }

    pub(crate) fn input(self, name: &str, start: f64) -> Self {
        self.add(name, Role::Input, Some(start))
    }

    pub(crate) fn discrete_input(self, name: &str) -> Self {
        self.add(name, Role::DiscreteInput, Some(0.0))
    }

    pub(crate) fn tunable(self, name: &str) -> Self {
        self.add(name, Role::Tunable, Some(0.0))
    }

    pub(crate) fn parameter(self, name: &str, start: f64) -> Self {
        self.add(name, Role::Fixed, Some(start))
    }

    pub(crate) fn output(self, name: &str, value: &str) -> Self {
        self.add(name, Role::Output, None)
            .on("COMPUTE", &format!("{name} = {value};"))
    }

    pub(crate) fn discrete_output(self, name: &str) -> Self {
        self.add(name, Role::DiscreteOutput, Some(0.0))
    }

    pub(crate) fn indicator(self, value: &str) -> Self {
        let index = self.with_role(Role::Indicator).count();
        self.add(&format!("z{index}"), Role::Indicator, None)
            .on("COMPUTE", &format!("z[{index}] = z{index} = {value};"))
    }

    /// Adds C to one of the macros `ON_...`. That of `COMPUTE` runs in the order of these calls and the equations.
    pub(crate) fn on(mut self, hook: &str, code: &str) -> Self {
        *self.code.get_mut(hook).unwrap() += code;
        self
    }

    /// Adds C that goes before the macros.
    pub(crate) fn declare(mut self, code: &str) -> Self {
        *self.code.entry("").or_default() += code;
        self
    }

    fn named(&mut self, name: &str) -> &mut Variable {
        self.variables
            .iter_mut()
            .find(|variable| variable.name == name)
            .unwrap()
    }

    pub(crate) fn attributes(mut self, name: &str, attributes: &str) -> Self {
        self.named(name).attributes = attributes.into();
        self
    }

    pub(crate) fn depends(mut self, name: &str, on: &[&str]) -> Self {
        self.named(name).dependencies = Some(on.iter().map(|&name| name.into()).collect());
        self
    }

    pub(crate) fn depends_at_start(mut self, name: &str, on: &[&str]) -> Self {
        self.named(name).initial_dependencies = Some(on.iter().map(|&name| name.into()).collect());
        self
    }

    pub(crate) fn tool(self, tool: &'static str) -> Self {
        Self { tool, ..self }
    }

    pub(crate) fn element(mut self, element: &str) -> Self {
        self.elements += element;
        self
    }

    fn with_role(&self, role: Role) -> impl Iterator<Item = &Variable> {
        self.variables
            .iter()
            .filter(move |variable| variable.role == role)
    }

    /// The variables in the order of their value references.
    fn ordered(&self) -> Vec<&Variable> {
        let others = self
            .variables
            .iter()
            .filter(|variable| !matches!(variable.role, Role::State | Role::Derivative));
        self.with_role(Role::State)
            .chain(self.with_role(Role::Derivative))
            .chain(others)
            .collect()
    }

    fn header(&self) -> String {
        let mut text = format!(
            "#define FMI {}\n#define STATES {}\n",
            self.version,
            self.with_role(Role::State).count()
        );
        let mut is_discrete = "false".to_owned();
        for (reference, variable) in self.ordered().into_iter().enumerate() {
            writeln!(text, "#define {} v[{reference}]", variable.name).unwrap();
            if matches!(
                variable.role,
                Role::DiscreteInput | Role::Tunable | Role::Fixed
            ) && self.version > 1
            {
                write!(is_discrete, " || reference == {reference}").unwrap();
            }
        }
        writeln!(text, "#define IS_DISCRETE(reference) ({is_discrete})").unwrap();
        for (hook, code) in &self.code {
            match *hook {
                "" => writeln!(text, "{code}").unwrap(),
                _ => writeln!(text, "#define ON_{hook} {}", code.replace('\n', " ")).unwrap(),
            }
        }
        text
    }

    fn variable_element(&self, reference: usize, variable: &Variable) -> String {
        let (causality, variability) = match variable.role {
            Role::State | Role::Output => ("output", "continuous"),
            Role::DiscreteOutput => ("output", "discrete"),
            Role::Derivative | Role::Indicator if self.version == 1 => ("internal", "continuous"),
            Role::Derivative | Role::Indicator => ("local", "continuous"),
            Role::Input => ("input", "continuous"),
            Role::DiscreteInput => ("input", "discrete"),
            Role::Tunable => ("parameter", "tunable"),
            Role::Fixed if self.version == 1 => ("internal", "parameter"),
            Role::Fixed => ("parameter", "fixed"),
        };
        let name = &variable.name;
        let mut own = format!(
            r#"name="{name}" valueReference="{reference}" causality="{causality}" variability="{variability}""#
        );
        let mut typed = variable.attributes.clone();
        if let Some(start) = variable.start {
            write!(typed, r#" start="{start:e}""#).unwrap();
            if causality == "output" && self.version > 1 {
                own += r#" initial="exact""#;
            }
        }
        if variable.role == Role::Derivative && self.version > 1 {
            write!(
                typed,
                r#" derivative="{}""#,
                self.number(&name["der_".len()..])
            )
            .unwrap();
        }
        match self.version {
            3 => format!("<Float64 {own} {typed}/>\n"),
            _ => format!("<ScalarVariable {own}><Real {typed}/></ScalarVariable>\n"),
        }
    }

    /// How the description refers to a variable: by its index in FMI 2, and by its value reference in FMI 3.
    fn number(&self, name: &str) -> usize {
        let ordered = self.ordered();
        let reference = ordered
            .iter()
            .position(|variable| variable.name == name)
            .unwrap();
        if self.version == 2 {
            reference + 1
        } else {
            reference
        }
    }

    fn structure(&self) -> String {
        let mut text = String::new();
        let outputs = [Role::State, Role::Output, Role::DiscreteOutput];
        for (list, item, roles) in [
            ("Outputs", "Output", &outputs[..]),
            (
                "Derivatives",
                "ContinuousStateDerivative",
                &[Role::Derivative],
            ),
            ("InitialUnknowns", "InitialUnknown", &outputs[..]),
            ("", "EventIndicator", &[Role::Indicator]),
        ] {
            let mut items = String::new();
            for variable in self
                .ordered()
                .into_iter()
                .filter(|variable| roles.contains(&variable.role))
            {
                let is_initial = item == "InitialUnknown";
                if is_initial && variable.start.is_some() {
                    continue;
                }
                let names = if is_initial {
                    &variable.initial_dependencies
                } else {
                    &variable.dependencies
                };
                let dependencies = names.as_ref().map_or(String::new(), |names| {
                    let numbers: Vec<_> = names
                        .iter()
                        .map(|name| self.number(name).to_string())
                        .collect();
                    format!(r#" dependencies="{}""#, numbers.join(" "))
                });
                let tag = if self.version == 2 {
                    "Unknown index".into()
                } else {
                    format!("{item} valueReference")
                };
                writeln!(
                    items,
                    r#"<{tag}="{}"{dependencies}/>"#,
                    self.number(&variable.name)
                )
                .unwrap();
            }
            if self.version == 3 {
                text += &items;
            } else if !list.is_empty() {
                write!(text, "<{list}>{items}</{list}>").unwrap();
            }
        }
        format!("<ModelStructure>{text}</ModelStructure>")
    }

    fn description(&self) -> String {
        let states = self.with_role(Role::State).count();
        let indicators = self.with_role(Role::Indicator).count();
        let head = match self.version {
            1 => format!(
                r#"guid="0" modelIdentifier="equations" numberOfContinuousStates="{states}" numberOfEventIndicators="{indicators}">"#
            ),
            2 => format!(
                r#"guid="0" numberOfEventIndicators="{indicators}"><ModelExchange modelIdentifier="equations"/>
                <CoSimulation modelIdentifier="equations" canHandleVariableCommunicationStepSize="true"/>"#
            ),
            _ => r#"instantiationToken="0"><ModelExchange modelIdentifier="equations" needsCompletedIntegratorStep="true"/>"#.into(),
        };
        let variables = self.ordered().into_iter().enumerate();
        let variables: String = variables
            .map(|(reference, variable)| self.variable_element(reference, variable))
            .collect();
        format!(
            r#"<fmiModelDescription fmiVersion="{}.0" modelName="equations" generationTool="{}" {head}{}
            <ModelVariables>{variables}</ModelVariables>{}</fmiModelDescription>"#,
            self.version,
            self.tool,
            self.elements,
            if self.version == 1 {
                String::new()
            } else {
                self.structure()
            }
        )
    }

    /// Writes the FMU `file` to a bench.
    pub(crate) fn write(&self, bench: &Bench, file: &str) {
        bench.write("model.h", self.header());
        bench.compile_as(
            file,
            "equations",
            &self.description(),
            &["-I.", "-O1", "-lm"],
        );
    }

    /// A new bench with it as `model.fmu`.
    pub(crate) fn bench(&self) -> Bench {
        let bench = Bench::new();
        self.write(&bench, "model.fmu");
        bench
    }
}
