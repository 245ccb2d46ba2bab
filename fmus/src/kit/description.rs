//! Writes the `modelDescription.xml` of a model.

use super::model::{Causality, Model, Type, Var, Variable};

/// The units that the models use, with the attributes of their `BaseUnit`.
const UNITS: [(&str, &str); 27] = [
    ("m", r#"m="1""#),
    ("s", r#"s="1""#),
    ("kg", r#"kg="1""#),
    ("A", r#"A="1""#),
    ("K", r#"K="1""#),
    ("degC", r#"K="1" offset="273.15""#),
    ("Hz", r#"s="-1""#),
    ("1/s", r#"s="-1""#),
    ("m/s", r#"m="1" s="-1""#),
    ("ft/s", r#"m="1" s="-1" factor="0.3048""#),
    ("rad", r#"rad="1""#),
    ("rad/s", r#"s="-1" rad="1""#),
    ("m/s2", r#"m="1" s="-2""#),
    ("N", r#"kg="1" m="1" s="-2""#),
    ("N/m", r#"kg="1" s="-2""#),
    ("N.s/m", r#"kg="1" s="-1""#),
    ("l", r#"m="3" factor="0.001""#),
    ("l/s", r#"m="3" s="-1" factor="0.001""#),
    ("V", r#"kg="1" m="2" s="-3" A="-1""#),
    ("Ohm", r#"kg="1" m="2" s="-3" A="-2""#),
    ("H", r#"kg="1" m="2" s="-2" A="-2""#),
    ("W", r#"kg="1" m="2" s="-3""#),
    ("kW", r#"kg="1" m="2" s="-3" factor="1000""#),
    ("kJ/K", r#"kg="1" m="2" s="-2" K="-1" factor="1000""#),
    ("K/kW", r#"kg="-1" m="-2" s="3" K="1" factor="0.001""#),
    ("W/K", r#"kg="1" m="2" s="-3" K="-1""#),
    ("J/K", r#"kg="1" m="2" s="-2" K="-1""#),
];

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('"', "&quot;")
}

/// An attribute, or nothing if its value is empty.
fn attribute(name: &str, value: &str) -> String {
    if value.is_empty() {
        String::new()
    } else {
        format!(r#" {name}="{}""#, escape(value))
    }
}

/// An element with these lines inside, or nothing if there are none.
fn list(name: &str, lines: impl Iterator<Item = String>) -> String {
    let lines: String = lines.map(|line| format!("    {line}\n")).collect();
    if lines.is_empty() {
        lines
    } else {
        format!("  <{name}>\n{lines}  </{name}>\n")
    }
}

pub(crate) fn write(model: &Model) -> String {
    let all = || (0..model.variables.len()).map(Var);
    let mut state_of = vec![None; model.variables.len()];
    for (&state, derivative) in model.states.iter().zip(&model.derivatives) {
        state_of[derivative.0] = Some(state);
    }
    let is_output = |variable: &Var| model.variables[variable.0].causality == Causality::Output;
    let is_initial_unknown = |unknown: &Var| {
        let variable = &model.variables[unknown.0];
        variable.start.is_none()
            && (is_output(unknown) || variable.is_state || state_of[unknown.0].is_some())
    };
    let with_dependencies = |unknown: Var| {
        let variable = &model.variables[unknown.0];
        let mut list = if variable.is_state {
            vec![unknown]
        } else {
            variable.dependencies.clone()
        };
        list.sort_by_key(|known| known.0);
        list.dedup();
        let list: Vec<_> = list.iter().map(|known| (known.0 + 1).to_string()).collect();
        format!(
            r#"<Unknown index="{}" dependencies="{}"/>"#,
            unknown.0 + 1,
            list.join(" ")
        )
    };
    let units = UNITS.iter().filter(|(unit, _)| {
        model
            .variables
            .iter()
            .any(|variable| variable.unit == *unit)
    });
    let shared = format!(
        r#"modelIdentifier="{}" canNotUseMemoryManagementFunctions="true" canGetAndSetFMUstate="{1}" canSerializeFMUstate="{1}" providesDirectionalDerivative="{2}""#,
        model.identifier(),
        model.can_save_state,
        !model.partials.is_empty(),
    );
    [
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".to_owned(),
        format!(
            "<fmiModelDescription fmiVersion=\"2.0\" modelName=\"{0}\" guid=\"{0}\"{1} generationTool=\"mecsyco\" numberOfEventIndicators=\"{2}\">\n",
            model.name,
            attribute("description", &model.about),
            model.indicators.len(),
        ),
        format!("  <ModelExchange {shared} completedIntegratorStepNotNeeded=\"{}\"/>\n", model.step_event.is_none()),
        format!(
            "  <CoSimulation {shared} canHandleVariableCommunicationStepSize=\"{}\" canInterpolateInputs=\"true\" maxOutputDerivativeOrder=\"{}\"/>\n",
            model.can_vary_step_size,
            u8::from(has_output_derivatives(model)),
        ),
        list("UnitDefinitions", units.map(|(name, base)| format!(r#"<Unit name="{name}"><BaseUnit {base}/></Unit>"#))),
        format!("  <DefaultExperiment startTime=\"0\" stopTime=\"{}\" stepSize=\"{}\"/>", model.stop_time, model.step_size),
        annotation(model),
        list("ModelVariables", all().map(|index| declaration(&model.variables[index.0], index, state_of[index.0]))),
        "  <ModelStructure>\n".to_owned(),
        list("Outputs", all().filter(is_output).map(with_dependencies)),
        list("Derivatives", model.derivatives.iter().copied().map(with_dependencies)),
        list("InitialUnknowns", all().filter(is_initial_unknown).map(|unknown| format!(r#"<Unknown index="{}"/>"#, unknown.0 + 1))),
        "  </ModelStructure>\n</fmiModelDescription>\n".to_owned(),
    ]
    .concat()
}

/// Tells a host that understands it that instances may share the binary, and what each event touches.
fn annotation(model: &Model) -> String {
    let mut lines = Vec::new();
    let indicator = |variable: &Var| {
        let states: Vec<_> = model.variables[variable.0]
            .dependencies
            .iter()
            .map(|state| (state.0 + 1).to_string())
            .collect();
        format!(
            r#"<Indicator variable="{}" dependencies="{1}" changes="{1}"/>"#,
            variable.0 + 1,
            states.join(" ")
        )
    };
    if model.large.as_ref().is_some_and(|large| large.is_selective) {
        lines.push(r#"<Selective autonomous="true">"#.to_owned());
        lines.extend(model.indicators.iter().map(indicator));
        lines.push("</Selective>".to_owned());
    }
    format!(
        "<VendorAnnotations><Tool name=\"mecsyco\"><NoGlobalState/>{}</Tool></VendorAnnotations>\n",
        lines.join("\n    ")
    )
}

fn has_output_derivatives(model: &Model) -> bool {
    let mut outputs = model
        .variables
        .iter()
        .filter(|variable| variable.causality == Causality::Output);
    outputs.all(|output| output.is_discrete || output.is_state || output.slope.is_some())
}

fn declaration(variable: &Variable, index: Var, derivative_of: Option<Var>) -> String {
    let (causality, variability) = match (variable.causality, variable.is_discrete) {
        (Causality::Parameter, _) => ("parameter".to_owned(), "fixed"),
        (other, is_discrete) => (
            format!("{other:?}").to_lowercase(),
            if is_discrete {
                "discrete"
            } else {
                "continuous"
            },
        ),
    };
    let initial = match variable.start {
        _ if variable.causality == Causality::Input => "",
        Some(_) => "exact",
        None => "calculated",
    };
    let start = variable
        .start
        .map_or(String::new(), |start| match variable.value_type {
            Type::String => r#" start="""#.to_owned(),
            Type::Boolean => format!(r#" start="{}""#, start != 0.0),
            Type::Real | Type::Integer => format!(r#" start="{start}""#),
        });
    format!(
        r#"<ScalarVariable name="{}" valueReference="{}"{} causality="{causality}" variability="{variability}"{}><{:?}{}{start}{}{}/></ScalarVariable>"#,
        escape(&variable.name),
        index.0,
        attribute("description", &variable.about),
        attribute("initial", initial),
        variable.value_type,
        attribute("unit", &variable.unit),
        attribute(
            "nominal",
            &if variable.nominal == 1.0 {
                String::new()
            } else {
                variable.nominal.to_string()
            }
        ),
        attribute(
            "derivative",
            &derivative_of.map_or(String::new(), |state| (state.0 + 1).to_string())
        ),
    )
}
