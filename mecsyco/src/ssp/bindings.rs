//! Parameter sets and mappings. Those of a system are applied after those inside it, and so win.

use devdess::ValueType;

use super::Import;
use super::files::{Location, Source};
use super::structure::{End, Structure};
use super::transformation::{Hop, Passage};
use super::xml::{Element, File};
use crate::Result;
use crate::units::Named;

/// A value for a variable or a connector.
#[derive(Clone)]
pub(super) struct Bound {
    /// One for each element.
    pub(super) words: Vec<String>,
    pub(super) unit: Option<Named>,
    /// The entry of the mapping that has brought it here.
    pub(super) hop: Hop,
    /// Less for a binding further out.
    pub(super) depth: usize,
}

impl Bound {
    /// Its passage up to something in the unit `next`.
    pub(super) fn passage(&self, next: Option<&Named>, is_difference: bool) -> Result<Passage> {
        let mut passage = Passage::from_unit(self.unit.clone());
        passage.pass(&self.hop, next, is_difference).map(|()| passage)
    }
}

/// Applies the bindings of `element`, which is `part`. `component` is its source, if it has one.
pub(super) fn apply(
    import: &mut Import,
    structure: &mut Structure,
    element: Element<'_>,
    part: usize,
    component: Option<&Location>,
) -> Result<()> {
    for binding in element.list("ParameterBindings") {
        let inline = binding.child("ParameterValues").and_then(|values| values.child("ParameterSet"));
        let mut parameters = content(import, binding, inline, component, "ParameterSet", parameter_set)?;
        let prefix = binding.attribute("prefix").unwrap_or_default();
        parameters.iter_mut().for_each(|(name, _)| name.insert_str(0, prefix));
        if let Some(mapping) = binding.child("ParameterMapping") {
            let entries = content(
                import,
                mapping,
                mapping.child("ParameterMapping"),
                component,
                "ParameterMapping",
                mapping_entries,
            )?;
            let by_name: std::collections::HashMap<_, _> = parameters.into_iter().collect();
            let mapped = |([source, target], hop): ([String; 2], Hop)| {
                let Some(bound) = by_name.get(&source) else {
                    import.warn(
                        &hop.origin,
                        &format!("the set has no parameter `{source}`, so this entry is ignored"),
                    );
                    return None;
                };
                Some((target, Bound { hop, ..bound.clone() }))
            };
            parameters = entries.into_iter().filter_map(mapped).collect();
        }
        for (name, mut value) in parameters {
            value.depth = structure.parts[part].path.len();
            let ends = structure.find(part, &name);
            if ends.is_empty() {
                import.warn(
                    &value.hop.origin,
                    &format!("the parameter `{name}` matches nothing, and is ignored"),
                );
            }
            structure.values.extend(ends.into_iter().map(|end| (end, value.clone())));
        }
    }
    Ok(())
}

impl Structure {
    /// All that has this hierarchical name inside `part`.
    fn find(&self, part: usize, name: &str) -> Vec<End> {
        let path = &self.parts[part].path;
        let inner =
            name.match_indices('.').filter(|_| self.parts[part].model.is_none()).filter_map(|(dot, _)| {
                let full =
                    if path.is_empty() { name[..dot].to_owned() } else { format!("{path}.{}", &name[..dot]) };
                Some((*self.by_path.get(&full)?, &name[dot + 1..]))
            });
        let exists = |&(part, name): &(usize, &str)| match &self.parts[part] {
            part if part.model.is_some() => part.variable(name).is_some(),
            part => part.connector(name).is_some(),
        };
        inner.chain([(part, name)]).filter(exists).map(|(part, name)| (part, name.to_owned())).collect()
    }
}

/// Reads what `element` holds `inline`, or else in the file that it names.
fn content<T>(
    import: &mut Import,
    element: Element<'_>,
    inline: Option<Element<'_>>,
    component: Option<&Location>,
    root: &str,
    read: fn(Element<'_>) -> Result<Vec<T>>,
) -> Result<Vec<T>> {
    if let Some(other) =
        element.attribute("type").filter(|kind| !kind.starts_with("application/x-ssp-parameter-"))
    {
        return Err(element.unsupported(format!("a source of the type `{other}`")));
    }
    let Some(uri) = element.attribute("source").filter(|uri| !uri.is_empty()) else {
        return inline.map_or(Ok(Vec::new()), read);
    };
    let source = match component.filter(|_| element.attribute("sourceBase") == Some("component")) {
        Some(ssd) if super::has_extension(&ssd.path, "ssd") => Source::beside(uri, ssd, &element.origin())?,
        Some(archive) => Source::resolve(uri, &import.files.unpack(archive)?, &element.origin())?,
        None => Source::beside(uri, element.location(), &element.origin())?,
    };
    let text = import.files.text(&source.location)?;
    read(File::parse(&text, &source.location, root)?.root())
}

fn parameter_set(set: Element<'_>) -> Result<Vec<(String, Bound)>> {
    let units = set.units()?;
    let parameter = |parameter: Element<'_>| {
        let name = parameter.required("name")?;
        let value = parameter.elements().find(|child| !["Annotations", "Dimension"].contains(&child.name()));
        let value = value.ok_or_else(|| parameter.error(format!("the parameter `{name}` has no value")))?;
        let mut words: Vec<_> = value
            .children("Value")
            .map(|item| item.required("value").map(String::from))
            .collect::<Result<_>>()?;
        match value.name() {
            _ if !words.is_empty() => {}
            "String" | "Enumeration" | "Binary" => words.push(value.required("value")?.to_owned()),
            name => {
                // Mappings compare words, so each value has one spelling.
                let value_type = match name {
                    "Boolean" => ValueType::Boolean,
                    _ if name.contains("Int") => ValueType::Integer,
                    _ => ValueType::Real,
                };
                let word = |word| {
                    value_type
                        .parse(word)
                        .map(|parsed| parsed.to_string())
                        .map_err(|cause| value.error(cause))
                };
                words = value.required("value")?.split_whitespace().map(word).collect::<Result<_>>()?;
            }
        }
        Ok((
            name.to_owned(),
            Bound { words, unit: value.unit(&units), hop: Hop::plain(value.origin()), depth: 0 },
        ))
    };
    set.list("Parameters").map(parameter).collect()
}

fn mapping_entries(mapping: Element<'_>) -> Result<Vec<([String; 2], Hop)>> {
    let entry = |entry: Element<'_>| {
        Ok(([entry.required("source")?.to_owned(), entry.required("target")?.to_owned()], Hop::read(entry)?))
    };
    mapping.children("MappingEntry").map(entry).collect()
}
