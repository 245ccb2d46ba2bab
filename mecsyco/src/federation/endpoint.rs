//! The publishers and subscribers of a federate, from their keys and the FOM.

use devdess::{Port, Value, ValueType};
use hla::Encoding;

use super::codec;
use super::settings::FomFile;
use crate::models::builtin::gateway::{Gateway, InitialValues};
use crate::settings::{Data, Keys, Table};
use crate::{Result, Setting, names};

/// A class name has at most this many parts, which bounds the nesting of a generated FOM.
const MAX_CLASS_DEPTH: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Publisher,
    Subscriber,
    /// A subscriber to all objects of a class.
    Population,
}

/// Where a federate's models meet one HLA object, or for a population all objects of a class.
#[derive(Clone)]
pub(super) struct Endpoint {
    pub(super) role: Role,
    pub(super) class: String,
    /// Empty for a population.
    pub(super) object: String,
    /// There is at least one.
    pub(super) attributes: Vec<Attribute>,
    /// The model that stands for the object, with a port for each attribute. A cluster of a split
    /// scenario has none.
    pub(super) gateway: Option<Gateway>,
    /// During a run, the initial value of each of those ports, which that model and the federate share.
    pub(super) initial_values: InitialValues,
}

#[derive(Clone)]
pub(super) struct Attribute {
    pub(super) name: String,
    pub(super) encoding: Encoding,
    /// A publisher sends the events for this input as updates, and a subscriber posts its updates there.
    pub(super) input: Input,
    /// Whether it is published to subscribers that take no slopes.
    pub(super) is_held: bool,
}

/// An input of a model, by their indices.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Input {
    pub(super) model: usize,
    pub(super) port: usize,
}

impl Endpoint {
    /// The model of a publisher or subscriber that a scenario declares.
    pub(super) fn model(&self) -> usize {
        self.attributes[0].input.model
    }

    /// Whether it subscribes to the object of this class and name.
    pub(super) fn subscribes_to(&self, class: &str, object: &str) -> bool {
        match self.role {
            Role::Publisher => false,
            Role::Subscriber => self.class == class && self.object == object,
            Role::Population => self.class == class,
        }
    }

    /// Reads the keys of `model`, but for those of a population's template. Returns its gateway too.
    /// A publisher's object is called `default_object` unless the keys name it.
    pub(super) fn read(
        model: usize,
        keys: &Keys<'_>,
        default_object: &str,
        fom_file: Option<&FomFile>,
        warnings: &mut Vec<String>,
    ) -> Result<(Self, Gateway)> {
        let role = if keys.get("publish").is_some() {
            Role::Publisher
        } else if keys.get("template").is_some() {
            Role::Population
        } else {
            Role::Subscriber
        };
        let class = read_class(keys, role, fom_file)?;
        let object = match role {
            Role::Publisher => keys.text("object")?.unwrap_or(default_object),
            Role::Subscriber => keys.required("object")?.text("object")?,
            Role::Population => "",
        };

        let mut attributes = Vec::<Attribute>::new();
        let mut ports = Vec::new();
        let mut initial = Vec::new();
        for (name, table) in attribute_tables(keys.required("attributes")?)? {
            if attributes.iter().any(|known| known.name == name) {
                let message = format!("the attribute `{name}` is named twice");
                return Err(table.origin.error(message));
            }
            let keys = Keys::new(&table, format!("the attribute `{name}`"));
            let encoding = read_encoding(&keys, &class, &name, fom_file, warnings)?;
            let port = read_port(&keys, &name, encoding)?;
            initial.push(read_initial_value(&keys, port.value_type)?);
            let is_held = role == Role::Publisher && keys.flag("held")?.unwrap_or(false);
            keys.finish()?;
            // A population has one input for all its updates.
            let input = if role == Role::Population {
                0
            } else {
                ports.len()
            };
            ports.push(port);
            attributes.push(Attribute {
                name,
                encoding,
                input: Input { model, port: input },
                is_held,
            });
        }
        if attributes.is_empty() {
            return Err(keys.origin("attributes").error("`attributes` is empty"));
        }

        let label = match role {
            Role::Publisher => "publisher",
            Role::Subscriber | Role::Population => "subscriber",
        };
        let mut gateway = Gateway::new(label, ports);
        gateway.initial = initial;
        gateway.logs = role == Role::Subscriber && keys.flag("log_updates")?.unwrap_or(false);
        let endpoint = Self {
            role,
            class,
            object: object.to_owned(),
            attributes,
            gateway: Some(gateway.clone()),
            initial_values: InitialValues::default(),
        };
        Ok((endpoint, gateway))
    }
}

fn read_class(keys: &Keys<'_>, role: Role, fom_file: Option<&FomFile>) -> Result<String> {
    let key = match role {
        Role::Publisher => "publish",
        Role::Subscriber | Role::Population => "subscribe",
    };
    let given = keys.required(key)?.text(key)?;
    full_class_name(given, fom_file).map_err(|cause| keys.origin(key).error(cause))
}

/// The name of a class below the root. With a FOM, the end of a name will do if only one class has it.
fn full_class_name(given: &str, fom_file: Option<&FomFile>) -> std::result::Result<String, String> {
    // These are the root in IEEE 1516 and in HLA 1.3.
    let given = given
        .strip_prefix("HLAobjectRoot.")
        .or(given.strip_prefix("ObjectRoot."))
        .unwrap_or(given);
    let Some(FomFile { path, fom }) = fom_file else {
        let parts: Vec<_> = given.split('.').collect();
        if parts.len() > MAX_CLASS_DEPTH || parts.contains(&"") {
            return Err(format!("`{given}` cannot name a class"));
        }
        return Ok(given.to_owned());
    };
    if fom.classes().any(|class| class == given) {
        return Ok(given.to_owned());
    }
    let ending = format!(".{given}");
    let matches: Vec<_> = fom
        .classes()
        .filter(|class| class.ends_with(&ending))
        .collect();
    match matches[..] {
        [only] => Ok(only.to_owned()),
        [first, second, ..] => Err(format!("`{given}` may be `{first}` or `{second}`")),
        [] => {
            let hint = names::hint(given, fom.classes());
            Err(format!("{} has no class `{given}`{hint}", path.display()))
        }
    }
}

/// The name and the keys of each attribute. The setting may be `["x"]`, `{ x = "TYPE" }` or
/// `{ x = { type = "TYPE" } }`.
fn attribute_tables(attributes: &Setting) -> Result<Vec<(String, Table)>> {
    let mut tables = Vec::new();
    let Data::Table(by_name) = &attributes.data else {
        for name in attributes.names("attributes")? {
            let no_keys = Table {
                entries: Vec::new(),
                origin: attributes.origin.clone(),
            };
            tables.push((name, no_keys));
        }
        return Ok(tables);
    };
    for (name, setting) in &by_name.entries {
        let table = match &setting.data {
            Data::Table(table) => table.clone(),
            _ => Table {
                entries: vec![("type".into(), setting.clone())],
                origin: setting.origin.clone(),
            },
        };
        tables.push((name.clone(), table));
    }
    Ok(tables)
}

fn read_port(keys: &Keys<'_>, name: &str, encoding: Encoding) -> Result<Port> {
    let mut port = Port::discrete(name, codec::value_type(encoding));
    port.unit = keys.text("unit")?.map(Into::into);
    let may_be_continuous = keys.flag("continuous")?.unwrap_or(true);
    port.is_continuous = may_be_continuous && port.value_type == ValueType::Real;
    Ok(port)
}

fn read_initial_value(keys: &Keys<'_>, value_type: ValueType) -> Result<Option<Value>> {
    let Some(value) = keys.value("initial")? else {
        return Ok(None);
    };
    match value_type.parse(&value.to_string()) {
        Ok(typed) => Ok(Some(typed)),
        Err(cause) => Err(keys.origin("initial").error(format!("`initial`: {cause}"))),
    }
}

/// The encoding of the attribute `name`. Its key `type` and the FOM must agree where both give one.
fn read_encoding(
    keys: &Keys<'_>,
    class: &str,
    name: &str,
    fom_file: Option<&FomFile>,
    warnings: &mut Vec<String>,
) -> Result<Encoding> {
    let choices: Vec<_> = Encoding::all()
        .map(|encoding| (encoding.name(), encoding))
        .collect();
    let given = keys.choice("type", &choices)?;
    let origin = keys.origin("type");
    let untyped = || {
        origin.error(format!(
            "the attribute `{name}` needs a type, as in `attributes = {{ {name} = \"HLAfloat64BE\" }}`"
        ))
    };
    let Some(FomFile { path, fom }) = fom_file else {
        return given.ok_or_else(untyped);
    };
    let path = path.display();
    let Some(declared) = fom.attribute(class, name) else {
        let known = fom
            .attributes(class)
            .map(|attribute| attribute.name.as_str());
        let hint = names::hint(name, known);
        return Err(origin.error(format!(
            "the class `{class}` of {path} has no attribute `{name}`{hint}"
        )));
    };
    if !declared.is_stamped {
        warnings.push(origin.locate(format!(
            "the FOM has `{name}` delivered as it arrives, so the results may differ from run to run"
        )));
    }
    if let Some(given) = given
        && let Some(known) = declared.encoding
        && given != known
    {
        return Err(origin.error(format!("`{name}` is {known} in {path}, not {given}")));
    }
    if let Some(encoding) = given.or(declared.encoding) {
        return Ok(encoding);
    }
    match &declared.data_type {
        Some(other) => Err(origin.error(format!(
            "`{name}` is a {other} in {path}, and only the basic types are supported"
        ))),
        // A `.fed` file of HLA 1.3 has no types.
        None => Err(untyped()),
    }
}
