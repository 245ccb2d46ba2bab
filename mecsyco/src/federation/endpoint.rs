//! The models that stand for HLA objects, from their keys and the FOM.

use std::path::Path;

use devdess::{Port, Value, ValueType};
use hla::{Encoding, Fom};

use super::codec;
use crate::models::builtin::gateway::{Gateway, InitialValues};
use crate::settings::{Data, Keys, Origin, Table};
use crate::{Result, Setting, names};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Publisher,
    Subscriber,
    /// A subscriber to all objects of a class.
    Population,
}

#[derive(Clone)]
pub(super) struct Endpoint {
    /// For each attribute, the model and the input that its events are for.
    pub(super) inputs: Vec<(usize, usize)>,
    pub(super) role: Role,
    pub(super) class: String,
    /// Nothing for a population.
    pub(super) object: String,
    /// One for each port.
    pub(super) attributes: Vec<(String, Encoding)>,
    /// The attributes of a publisher whose subscribers take no slopes.
    pub(super) held: Vec<usize>,
    /// The model that stands for the object. A cluster of a split scenario has none.
    pub(super) gateway: Option<Gateway>,
    /// During a run, the initial values of that model.
    pub(super) initial: InitialValues,
}

type NamedFom<'a> = (&'a Path, &'a Fom);

impl Endpoint {
    /// `keys` may have more, for a population. A publisher's object is by default called `own_name`.
    pub(super) fn read(
        model: usize,
        keys: &Keys<'_>,
        own_name: &str,
        fom: Option<NamedFom<'_>>,
        warnings: &mut Vec<String>,
    ) -> Result<(Self, Gateway)> {
        let (role, key) = match keys.get("publish") {
            Some(_) => (Role::Publisher, "publish"),
            None => (
                if keys.get("template").is_some() {
                    Role::Population
                } else {
                    Role::Subscriber
                },
                "subscribe",
            ),
        };
        let class = class_name(keys.required(key)?.text(key)?, fom)
            .map_err(|cause| keys.origin(key).error(cause))?;
        let object = match role {
            Role::Publisher => keys.text("object")?.unwrap_or(own_name),
            Role::Subscriber => keys.required("object")?.text("object")?,
            Role::Population => "",
        };
        let (mut attributes, mut ports, mut initial) =
            (Vec::<(String, Encoding)>::new(), Vec::new(), Vec::new());
        let mut held = Vec::new();
        for (name, table) in listed(keys.required("attributes")?)? {
            if attributes.iter().any(|(known, _)| *known == name) {
                return Err(table
                    .origin
                    .error(format!("the attribute `{name}` is named twice")));
            }
            let keys = Keys::new(&table, format!("the attribute `{name}`"));
            let encoding = encoding(&keys, &class, &name, fom, warnings)?;
            let mut port = Port::discrete(&name, codec::value_type(encoding));
            port.unit = keys.text("unit")?.map(Into::into);
            port.is_continuous =
                keys.flag("continuous")?.unwrap_or(true) && port.value_type == ValueType::Real;
            let typed = |value: Value| {
                port.value_type
                    .parse(&value.to_string())
                    .map_err(|cause| keys.origin("initial").error(format!("`initial`: {cause}")))
            };
            initial.push(keys.value("initial")?.map(typed).transpose()?);
            if role == Role::Publisher && keys.flag("held")?.unwrap_or(false) {
                held.push(ports.len());
            }
            keys.finish()?;
            ports.push(port);
            attributes.push((name, encoding));
        }
        if attributes.is_empty() {
            return Err(keys.origin("attributes").error("`attributes` is empty"));
        }
        let mut gateway = Gateway::new(
            if role == Role::Publisher {
                "publisher"
            } else {
                "subscriber"
            },
            ports,
        );
        gateway.initial = initial;
        gateway.logs = role == Role::Subscriber && keys.flag("log_updates")?.unwrap_or(false);
        let inputs = (0..attributes.len())
            .map(|port| (model, if role == Role::Population { 0 } else { port }))
            .collect();
        Ok((
            Self {
                inputs,
                role,
                class,
                object: object.to_owned(),
                attributes,
                held,
                gateway: Some(gateway.clone()),
                initial: InitialValues::default(),
            },
            gateway,
        ))
    }
}

/// The full name, for which the last part will do if only one class has it.
fn class_name(given: &str, fom: Option<NamedFom<'_>>) -> std::result::Result<String, String> {
    let given = ["HLAobjectRoot.", "ObjectRoot."]
        .iter()
        .find_map(|root| given.strip_prefix(root))
        .unwrap_or(given);
    let Some((path, fom)) = fom else {
        let is_valid =
            given.split('.').count() <= 32 && given.split('.').all(|part| !part.is_empty());
        return is_valid
            .then(|| given.to_owned())
            .ok_or_else(|| format!("`{given}` cannot name a class"));
    };
    let ending = format!(".{given}");
    let near: Vec<_> = fom
        .classes()
        .filter(|class| *class == given || class.ends_with(&ending))
        .collect();
    match near.as_slice() {
        _ if near.contains(&given) => Ok(given.to_owned()),
        [only] => Ok((*only).to_owned()),
        [first, second, ..] => Err(format!("`{given}` may be `{first}` or `{second}`")),
        [] => Err(format!(
            "{} has no class `{given}`{}",
            path.display(),
            names::hint(given, fom.classes())
        )),
    }
}

/// Each attribute with its keys, from a list of names, a table of types, or a table of tables.
fn listed(attributes: &Setting) -> Result<Vec<(String, Table)>> {
    let bare = |origin: &Origin| Table {
        entries: Vec::new(),
        origin: origin.clone(),
    };
    let Data::Table(table) = &attributes.data else {
        return Ok(attributes
            .names("attributes")?
            .into_iter()
            .map(|name| (name, bare(&attributes.origin)))
            .collect());
    };
    let keys = |setting: &Setting| match &setting.data {
        Data::Table(table) => table.clone(),
        _ => Table {
            entries: vec![("type".into(), setting.clone())],
            ..bare(&setting.origin)
        },
    };
    Ok(table
        .entries
        .iter()
        .map(|(name, setting)| (name.clone(), keys(setting)))
        .collect())
}

fn encoding(
    keys: &Keys<'_>,
    class: &str,
    name: &str,
    fom: Option<NamedFom<'_>>,
    warnings: &mut Vec<String>,
) -> Result<Encoding> {
    let choices: Vec<_> = Encoding::all()
        .map(|encoding| (encoding.name(), encoding))
        .collect();
    let (given, origin) = (keys.choice("type", &choices)?, keys.origin("type"));
    let untyped = || {
        origin.error(format!(
            "the attribute `{name}` needs a type, as in `attributes = {{ {name} = \"HLAfloat64BE\" }}`"
        ))
    };
    let Some((path, fom)) = fom else {
        return given.ok_or_else(untyped);
    };
    let declared = fom.attribute(class, name).ok_or_else(|| {
        let hint = names::hint(
            name,
            fom.attributes(class)
                .map(|attribute| attribute.name.as_str()),
        );
        origin.error(format!(
            "the class `{class}` of {} has no attribute `{name}`{hint}",
            path.display()
        ))
    })?;
    if !declared.is_stamped {
        warnings.push(origin.locate(format!(
            "the FOM has `{name}` delivered as it arrives, so the results may differ from run to run"
        )));
    }
    match (given, declared.encoding, &declared.data_type) {
        (Some(given), Some(known), _) if given != known => Err(origin.error(format!(
            "`{name}` is {known} in {}, not {given}",
            path.display()
        ))),
        (Some(encoding), ..) | (_, Some(encoding), _) => Ok(encoding),
        (.., Some(other)) => Err(origin.error(format!(
            "`{name}` is a {other} in {}, and only the basic types are supported",
            path.display()
        ))),
        _ => Err(untyped()),
    }
}
