//! Reads the description of an FMI 1.0 FMU.

use std::collections::HashMap;

use super::variables::{self, DeclaredType};
use super::xml::{Element, Warnings};
use super::{
    Causality, Dependencies, FmiVersion, Initial, Interface, ModelDescription, State, Variability,
    header,
};
use crate::Result;

pub(super) fn read(root: Element<'_>, warnings: &mut Warnings) -> Result<ModelDescription> {
    let mut model = header::read(root, FmiVersion::V1, warnings)?;
    let interface = Interface {
        model_identifier: root.text("modelIdentifier"),
        ..Interface::default()
    };
    match root.list("Implementation").next() {
        Some(implementation) => {
            let capabilities = implementation
                .child("Capabilities")
                .unwrap_or(implementation);
            let needs_execution_tool = implementation.name() == "CoSimulation_Tool";
            let declared = header::interface(capabilities, warnings);
            model.co_simulation = Some(Interface {
                model_identifier: interface.model_identifier,
                needs_execution_tool,
                ..declared
            });
        }
        None => {
            model.model_exchange = Some(Interface {
                needs_completed_integrator_step: true,
                ..interface
            })
        }
    }
    // Which variables the states are, only the binary knows.
    model.states = vec![
        State {
            variable: None,
            derivative: None
        };
        header::count(root, "numberOfContinuousStates")?
    ];

    let (types, mut direct) = (DeclaredType::read_all(root, warnings), Vec::new());
    for (index, element) in root
        .list("ModelVariables")
        .filter(|element| element.name() == "ScalarVariable")
        .enumerate()
    {
        let (typed, value_type) = variables::typed_child(element)?;
        let causality = match (
            element.attribute("causality"),
            element.attribute("variability"),
        ) {
            (_, Some("parameter")) if typed.attribute("start").is_some() => Causality::Parameter,
            (_, Some("parameter")) => Causality::CalculatedParameter,
            (Some("input"), _) => Causality::Input,
            (Some("output"), _) => Causality::Output,
            _ => Causality::Local,
        };
        let variability = element
            .attribute("variability")
            .and_then(Variability::from_keyword);
        let mut variable = variables::read(
            element,
            typed,
            value_type,
            (causality, variability),
            &types,
            warnings,
        )?;
        variable.is_negated = element.attribute("alias") == Some("negatedAlias");
        if variable.initial == Some(Initial::Exact)
            && causality != Causality::Parameter
            && typed.attribute("fixed") == Some("false")
        {
            variable.initial = Some(Initial::Approx);
        }
        direct.extend(element.child("DirectDependency").map(|list| (index, list)));
        model.variables.push(variable);
    }
    super::aliases::link_by_reference(&mut model.variables);
    // FMI 1 lets a value be set under any name, with the sign of that name. Only the base of an input
    // need be declared as one.
    for index in 0..model.variables.len() {
        let Some(base) = model.variables[index].alias_of else {
            continue;
        };
        let base_is_input = model.variables[base].causality == Causality::Input;
        let alias = &mut model.variables[index];
        if base_is_input && alias.causality == Causality::Local {
            alias.causality = Causality::Input;
            alias.initial = None;
        } else if alias.initial == Some(Initial::Calculated) {
            alias.initial = Some(Initial::Exact);
        }
    }
    let indices: HashMap<_, _> = model
        .with_causality(Causality::Input)
        .map(|index| (model.variables[index].name.clone(), index))
        .collect();
    for (output, list) in direct {
        let inputs: Option<_> = list
            .children("Name")
            .map(|name| indices.get(name.content()).copied())
            .collect();
        model.variables[output].dependencies = inputs.map_or(Dependencies::All, Dependencies::Only);
    }
    Ok(model)
}
