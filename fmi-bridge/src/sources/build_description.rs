//! Reads `buildDescription.xml`, in which FMI 3, and FMI 2 from 2.0.1 on, say how to compile the sources.

use mecsyco_xml::{Node, children};

use super::SOURCES;
use super::plan::{FileSet, Plan};
use crate::package::Package;
use crate::{Error, Interface, Result, platform};

pub(super) const PATH: &str = "sources/buildDescription.xml";

/// Returns `None` if there is no such file, or if it has nothing for this platform.
pub(super) fn read(
    package: &Package,
    present: &[String],
    interface: &Interface,
) -> Result<Option<Plan>> {
    if !present.iter().any(|name| *name == PATH[SOURCES.len()..]) {
        return Ok(None);
    }
    let bytes = package.read(PATH)?;
    parse(&bytes, &interface.model_identifier).map_err(|error| error.in_file(PATH))
}

fn parse(bytes: &[u8], identifier: &str) -> Result<Option<Plan>> {
    let text = mecsyco_xml::decode(bytes);
    let document = mecsyco_xml::parse(&text).map_err(Error::bad_file)?;
    let Some(configuration) = choose(document.root_element(), identifier) else {
        return Ok(None);
    };
    let mut plan = Plan::default();
    for element in children(configuration, "SourceFileSet") {
        plan.sets.push(file_set(element)?);
    }
    for element in children(configuration, "Library") {
        plan.libraries.push(library(element).map_err(at(element))?);
    }
    Ok(Some(plan))
}

/// The configuration that fits best: for this interface, and then for this very platform.
fn choose<'a>(root: Node<'a, 'a>, identifier: &str) -> Option<Node<'a, 'a>> {
    let folders = platform::folders();
    let mut configurations: Vec<_> = children(root, "BuildConfiguration").collect();
    configurations.retain(|element| match element.attribute("platform") {
        Some(platform) => folders.iter().any(|folder| folder == platform),
        None => true,
    });
    // One with another identifier is still taken, since the Reference FMU StateSpace gives a wrong one.
    configurations.into_iter().min_by_key(|element| {
        let is_for_another = element.attribute("modelIdentifier") != Some(identifier);
        (is_for_another, element.attribute("platform").is_none())
    })
}

fn file_set(element: Node<'_, '_>) -> Result<FileSet> {
    let mut set = FileSet::default();
    for child in element.children().filter(Node::is_element) {
        add(child, &mut set).map_err(at(child))?;
    }
    let options = element.attribute("compilerOptions").unwrap_or_default();
    set.take_options(options).map_err(at(element))?;
    Ok(set)
}

fn add(element: Node<'_, '_>, set: &mut FileSet) -> Result<()> {
    match element.tag_name().name() {
        "SourceFile" => set.files.push(name_of(element)?.to_owned()),
        "IncludeDirectory" => set.include(name_of(element)?)?,
        "PreprocessorDefinition"
            if !matches!(element.attribute("optional"), Some("true" | "1")) =>
        {
            set.define(name_of(element)?, element.attribute("value"))?;
        }
        _ => {}
    }
    Ok(())
}

fn library(element: Node<'_, '_>) -> Result<String> {
    let name = name_of(element)?;
    let is_letter = |letter: char| letter.is_ascii_alphanumeric() || "_-+.".contains(letter);
    if name.is_empty() || !name.chars().all(is_letter) {
        return Err(Error::bad_file(format!("`{name}` is no name of a library")));
    }
    Ok(name.to_owned())
}

fn name_of<'a>(element: Node<'a, '_>) -> Result<&'a str> {
    let tag = element.tag_name().name();
    let name = element.attribute("name");
    name.ok_or_else(|| Error::bad_file(format!("<{tag}> lacks the attribute name")))
}

/// Puts the line of `element` before an error.
fn at<'a>(element: Node<'a, 'a>) -> impl FnOnce(Error) -> Error + 'a {
    move |error| Error::bad_file(format!("line {}: {error}", mecsyco_xml::line(element)))
}
