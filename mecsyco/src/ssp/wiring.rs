//! Follows the connections through the systems, and writes models, links and start values.
//!
//! The connectors of the top system become the models `inputs` and `outputs`.

use std::collections::BTreeMap;

use devdess::ValueType;

use super::structure::{Connector, End, Structure};
use super::transformation::{Hop, Passage};
use super::{Import, start_values, table};
use crate::scenario::{Data, Origin};
use crate::units::Named;
use crate::{Result, Setting};

struct Wiring<'a> {
    import: &'a mut Import,
    structure: &'a Structure,
    /// The name of the model of each component, and those of the inputs and the outputs.
    models: Vec<String>,
    own: [String; 2],
    /// The start values of each part. Those of the top system are the initial values of its inputs.
    start_values: Vec<BTreeMap<String, Setting>>,
    /// The type of each input and each output that is used.
    used: [BTreeMap<String, ValueType>; 2],
}

pub(super) fn write(import: &mut Import, structure: &Structure) -> Result<()> {
    let models = structure
        .parts
        .iter()
        .map(|part| if part.model.is_some() { import.name(&part.path) } else { String::new() })
        .collect();
    let (own, start_values) =
        (["inputs", "outputs"].map(|name| import.name(name)), vec![BTreeMap::new(); structure.parts.len()]);
    let mut wiring = Wiring { import, structure, models, own, start_values, used: Default::default() };
    let mut bound: Vec<_> = structure
        .values
        .keys()
        .filter(|end| wiring.is_terminal(end) && !structure.sources.contains_key(end))
        .collect();
    bound.sort_unstable();
    bound.into_iter().try_for_each(|end| wiring.bind(end, &[], end))?;
    for target in &structure.targets {
        if wiring.is_terminal(target) {
            wiring.connect(target)?;
        }
    }
    wiring.finish();
    Ok(())
}

impl<'a> Wiring<'a> {
    /// Whether it is a port of a model, and not merely on the way to one.
    fn is_terminal(&self, (part, name): &End) -> bool {
        let system = &self.structure.parts[*part];
        system.model.is_some() || (*part == 0 && (system.is_input(name) || system.takes(name) == Some(false)))
    }

    /// The units of its connector and of its variable.
    fn units(&self, (part, name): &End) -> [Option<Named>; 2] {
        let part = &self.structure.parts[*part];
        let own = part.variable(name).and_then(|variable| {
            Some(Named::in_fmu(variable.unit.as_deref()?, part.model.as_ref().map(|model| &model.0)))
        });
        [part.connector(name).and_then(|connector| connector.unit.clone()).or(own.clone()), own]
    }

    fn is_difference(&self, (part, name): &End) -> bool {
        self.structure.parts[*part].variable(name).is_some_and(|variable| variable.is_relative)
    }

    /// Takes `passage` along `hops`, which lead to `target`, and on into its variable.
    fn follow(
        &mut self,
        mut passage: Passage,
        hops: &[(&Hop, &End)],
        target: &End,
        is_difference: bool,
    ) -> Result<Passage> {
        for (hop, end) in hops {
            passage.pass(hop, self.units(end)[0].as_ref(), is_difference)?;
        }
        passage.pass(
            &Hop::plain(self.structure.parts[target.0].origin.clone()),
            self.units(target)[1].as_ref(),
            is_difference,
        )?;
        self.import.scenario.warnings.append(&mut passage.warnings);
        Ok(passage)
    }

    /// Gives `target` the value that is bound to `source`, if one is.
    fn bind(&mut self, source: &End, hops: &[(&Hop, &End)], target: &End) -> Result<()> {
        let Some(bound) = self.structure.values.get(source) else { return Ok(()) };
        let is_difference = self.is_difference(target);
        let passage = self.follow(
            bound.passage(self.units(source)[0].as_ref(), is_difference)?,
            hops,
            target,
            is_difference,
        )?;
        let part = &self.structure.parts[target.0];
        let value_type = part
            .variable(&target.1)
            .map(|variable| variable.value_type)
            .or(part.connector(&target.1).and_then(|found| found.value_type));
        let setting = |word: &String| {
            let word = passage.apply(word);
            if matches!(value_type, Some(ValueType::String | ValueType::Binary)) {
                word.into()
            } else {
                Setting::word(word)
            }
        };
        let mut items: Vec<Setting> = bound.words.iter().map(setting).collect();
        let is_array = part.variable(&target.1).is_some_and(|variable| !variable.dimensions.is_empty());
        let data = if items.len() == 1 && !is_array { items.remove(0).data } else { Data::List(items) };
        self.start_values[target.0]
            .insert(target.1.clone(), Setting { data, origin: bound.hop.origin.clone() });
        Ok(())
    }

    /// Gives `target` the outermost value that is bound to `first` or to an end that `hops` lead to from
    /// there. Among equals, the one furthest upstream wins.
    fn bind_outermost(&mut self, first: &End, hops: &[(&Hop, &End)], target: &End) -> Result<()> {
        let ends = [first].into_iter().chain(hops.iter().map(|(_, end)| *end)).enumerate();
        let bound = ends.filter_map(|(place, end)| Some((self.structure.values.get(end)?.depth, place, end)));
        bound.min().map_or(Ok(()), |(_, place, end)| self.bind(end, &hops[place..], target))
    }

    fn connect(&mut self, target: &'a End) -> Result<()> {
        let structure = self.structure;
        let (mut source, mut hops) = (target, Vec::new());
        while let Some((earlier, hop)) = structure
            .sources
            .get(source)
            .filter(|_| hops.is_empty() || structure.parts[source.0].model.is_none())
        {
            if hops.len() > structure.sources.len() {
                return Err(hop
                    .origin
                    .error("the connections go round in a circle, with no component on it"));
            }
            hops.push((hop, source));
            source = earlier;
        }
        hops.reverse();
        let variables = [source, target].map(|(part, name)| structure.parts[*part].variable(name));
        let is_constant_input =
            source.0 == 0 && variables[1].is_some_and(|variable| !crate::plan::can_be_driven(variable));
        if !self.is_terminal(source) || is_constant_input {
            return self.bind_outermost(source, &hops, target);
        }
        let (origin, is_difference) =
            (&hops[0].0.origin, self.is_difference(source) || self.is_difference(target));
        let [outer, inner] = self.units(source);
        let mut passage = Passage::from_unit(inner);
        passage.pass(&Hop::plain(origin.clone()), outer.as_ref(), is_difference)?;
        let passage = self.follow(passage, &hops, target, is_difference)?;

        let declared = |(part, name): &End| {
            structure.parts[*part].connector(name).and_then(|connector| connector.value_type)
        };
        let value_type = variables
            .iter()
            .flatten()
            .map(|variable| variable.value_type)
            .next()
            .or(declared(source))
            .unwrap_or(ValueType::Real);
        if (source.0 == 0 || target.0 == 0)
            && (value_type == ValueType::Binary
                || variables.iter().flatten().any(|variable| !variable.dimensions.is_empty()))
        {
            let warning = "a connector of the top system cannot be an array or Binary; use the component's own variable";
            self.import.warn(origin, warning);
            return self.bind_outermost(source, &hops, target);
        }
        // Until the system's input is given a value, the receiver keeps its own.
        self.bind_outermost(hops[0].1, &hops[1..], target)?;
        let mut from = self.port(source, 0, value_type);
        let pairs = passage.pairs(variables[0], variables[1]).map_err(|cause| origin.error(cause))?;
        if !pairs.is_empty() {
            if passage.has_mappings() && value_type == ValueType::Real {
                return Err(origin.error("a mapping cannot transform a Real"));
            }
            from = self.map(origin, &from, pairs, value_type, target);
        }
        let to = self.port(target, 1, value_type);
        self.import.link(origin, &from, &to, passage.line);
        Ok(())
    }

    /// The name of a port. One of the top system is added to its inputs or outputs, which `side` chooses.
    fn port(&mut self, (part, name): &End, side: usize, value_type: ValueType) -> String {
        if *part == 0 {
            self.used[side].insert(name.clone(), value_type);
        }
        format!("{}.{name}", if *part == 0 { &self.own[side] } else { &self.models[*part] })
    }

    /// Leads `from` through a built-in `map`, and returns its output.
    fn map(
        &mut self,
        origin: &Origin,
        from: &str,
        pairs: Vec<[String; 2]>,
        value_type: ValueType,
        target: &End,
    ) -> String {
        let name = self.import.name(
            &format!("map into {} {}", self.structure.parts[target.0].path, target.1).replace('.', " "),
        );
        let pairs: Vec<Vec<_>> = pairs.into_iter().map(|pair| pair.map(Setting::word).into()).collect();
        self.import.add(
            &name,
            table(
                origin,
                [("builtin", "map".into()), ("type", type_name(value_type).into()), ("pairs", pairs.into())],
            ),
        );
        self.import.link(origin, from, &format!("{name}.in"), [1.0, 0.0]);
        format!("{name}.out")
    }

    fn finish(self) {
        let maps = std::mem::take(&mut self.import.scenario.models);
        for ((part, name), values) in self.structure.parts.iter().zip(&self.models).zip(&self.start_values) {
            if let Some((_, mut keys)) = part.model.clone() {
                keys.entries.extend(start_values(values.clone().into_iter().collect()));
                self.import.add(name, keys);
            }
        }
        let top = &self.structure.parts[0];
        for (side, used) in self.used.iter().enumerate().filter(|(_, used)| !used.is_empty()) {
            let port = |connector: &Connector| {
                let keys = [("type", type_name(*used.get(&connector.name)?))]
                    .into_iter()
                    .chain(connector.unit.as_ref().map(|unit| ("unit", unit.name.as_str())));
                Some((connector.name.clone(), Setting::table(keys)))
            };
            let mut keys = table(
                &top.origin,
                [
                    ("builtin", "connectors".into()),
                    ("ports", Setting::table(top.connectors.iter().filter_map(port))),
                ],
            );
            keys.entries
                .extend(self.start_values[0].clone().into_iter().filter(|(name, _)| used.contains_key(name)));
            self.import.add(&self.own[side], keys);
        }
        self.import.scenario.models.extend(maps);
    }
}

fn type_name(value_type: ValueType) -> &'static str {
    match value_type {
        ValueType::Real => "real",
        ValueType::Boolean => "boolean",
        ValueType::String => "string",
        _ => "integer",
    }
}
