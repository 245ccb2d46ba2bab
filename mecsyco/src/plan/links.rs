//! Turns links and input files into couplings, checking types and units.

mod fixed;

use std::collections::HashMap;

use devdess::{Coupling, Experiment, Time, Value, ValueType};

use super::conversion::{self, Ends};
use super::models::{ModelKind, ModelList};
use super::outline::LinkSummary;
use super::ports::{AtomicModel, Terminal};
use super::tables;
use crate::models::builtin::{self, Aggregate};
use crate::settings::{Keys, Origin, Table};
use crate::{Result, Setting};

const MAX_CONNECTIONS: usize = 5_000_000;

/// The keys of a link, beside its ends.
#[derive(Clone, Default)]
struct Options {
    origin: Origin,
    delay: Time,
    factor: Option<f64>,
    offset: Option<f64>,
    aggregate: Option<Aggregate>,
    ignores_units: bool,
    replaces: bool,
}

struct Connection {
    coupling: Coupling,
    summary: LinkSummary,
    aggregate: Option<Aggregate>,
    origin: Origin,
}

/// A link of the user's between two single ports.
#[derive(Clone)]
pub(crate) struct ResolvedLink {
    pub(crate) summary: LinkSummary,
    /// The index of its coupling, which has the conversion of units in its factor and offset.
    pub(crate) coupling: usize,
    pub(crate) aggregate: Option<Aggregate>,
}

struct Wiring<'a> {
    models: &'a mut ModelList,
    experiment: &'a Experiment,
    /// The connections into each driven input.
    inputs: Vec<Vec<Connection>>,
    places: HashMap<(usize, usize), usize>,
    count: usize,
}

/// `input_file` is the scenario's own, which takes over the inputs that it names.
pub(super) fn resolve(
    links: &[crate::import::PrefixedLink],
    input_file: Option<&Setting>,
    models: &mut ModelList,
    experiment: &Experiment,
) -> Result<(Vec<Coupling>, Vec<ResolvedLink>)> {
    let mut wiring = Wiring {
        models,
        experiment,
        inputs: Vec::new(),
        places: HashMap::new(),
        count: 0,
    };
    for owner in 0..wiring.models.list.len() {
        if let ModelKind::Fmu(fmu) = &mut wiring.models.list[owner].kind
            && let Some(file) = fmu.input_file.take()
        {
            wiring.add_input_files(&file, Some(owner))?;
        }
    }
    links
        .iter()
        .try_for_each(|link| wiring.add_link(&link.prefix, &link.settings))?;
    input_file
        .map(|file| wiring.add_input_files(file, None))
        .transpose()?;
    wiring.check_fixed_parameters()?;
    wiring.finish()
}

impl Wiring<'_> {
    fn add_link(&mut self, prefix: &str, table: &Table) -> Result<()> {
        let keys = Keys::new(table, "a link");
        let (from, to) = (keys.required("from")?, keys.required("to")?);
        let options = Options {
            origin: to.origin.clone(),
            delay: self.delay(&keys)?,
            factor: keys.number("factor")?,
            offset: keys.number("offset")?,
            aggregate: keys.choice("aggregate", &Aggregate::NAMES)?,
            ignores_units: !keys.flag("convert_units")?.unwrap_or(true),
            replaces: keys.flag("replace")?.unwrap_or(false),
        };
        keys.finish()?;
        let (sources, targets) = (from.names("from")?, to.names("to")?);
        let (from_count, to_count) = (sources.len(), targets.len());
        let joins =
            options.aggregate.is_some() && to_count > 0 && from_count.is_multiple_of(to_count);
        if from_count == 0 || to_count == 0 || !(from_count == to_count || from_count == 1 || joins)
        {
            let advice = if to_count == 1 {
                "; to join them, add `aggregate = \"sum\"` (or mean, min, max)"
            } else {
                ""
            };
            return Err(to.origin.error(format!(
                "`from` has {from_count} names and `to` has {to_count}{advice}"
            )));
        }
        let count = from_count.max(to_count);
        self.count += count;
        if self.count > MAX_CONNECTIONS {
            return Err(to.origin.error(format!(
                "the scenario comes to more than {MAX_CONNECTIONS} links, which is the limit"
            )));
        }
        for index in 0..count {
            let source = format!("{prefix}{}", sources[index / (count / from_count)]);
            let target = format!("{prefix}{}", targets[index / (count / to_count)]);
            let (receiver, input) = self
                .models
                .split(&target)
                .map_err(|cause| to.origin.error(cause))?;
            let (sender, output) = self
                .models
                .split(&source)
                .map_err(|cause| from.origin.error(cause))?;
            let inputs = self.models.list[receiver].inputs(input, &to.origin)?;
            let outputs = self.models.list[sender].outputs(output, &inputs, &from.origin)?;
            let is_table = matches!(self.models.list[sender].kind, ModelKind::Table(_));
            if !is_table && outputs.iter().chain(&inputs).any(Terminal::is_whole_array) {
                return Err(to.origin.error(format!(
                    "cannot link `{source}` to `{target}`: an array of parameters takes its values only from a table or a start value"
                )));
            }
            let (sent, taken) = (outputs.len(), inputs.len());
            if !(sent == taken || sent == 1 || (taken == 1 && options.aggregate.is_some())) {
                return Err(to.origin.error(format!(
                    "`{source}` has {sent} elements, but `{target}` takes {taken}; link single ones, such as `{}`",
                    outputs[0].port.name
                )));
            }
            let replaces = options.replaces && index.is_multiple_of(count / to_count);
            self.connect_all(
                (sender, &outputs),
                (receiver, &inputs),
                Options {
                    replaces,
                    ..options.clone()
                },
            )?;
        }
        Ok(())
    }

    fn delay(&self, keys: &Keys<'_>) -> Result<Time> {
        let (seconds, scale) = (
            keys.not_negative("delay")?.unwrap_or(0.0),
            self.experiment.scale,
        );
        let (shown, tick) = (Value::Real(seconds), Value::Real(scale.resolution()));
        if seconds > 0.0 && seconds < scale.resolution() * (1.0 - 1e-9) {
            return Err(keys.origin("delay").error(format!("the delay of {shown} s is below the time resolution of {tick} s; set a finer `time_resolution`")));
        }
        if !scale.holds(seconds) {
            return Err(keys.origin("delay").error(format!(
                "the delay of {shown} s is more than ticks of {tick} s can hold"
            )));
        }
        Ok(scale.nearest(seconds))
    }

    /// Links the tables of an `input_file` setting, which is that of the model `owner` or the scenario's.
    fn add_input_files(&mut self, files: &Setting, owner: Option<usize>) -> Result<()> {
        for feed in tables::feeds(files, owner, self.models, self.experiment)? {
            let options = Options {
                origin: feed.origin,
                replaces: feed.replaces,
                ..Options::default()
            };
            self.connect_all(
                (feed.sender, &feed.outputs),
                (feed.receiver, &feed.inputs),
                options,
            )?;
        }
        Ok(())
    }

    /// Connects the elements of arrays in pairs, or a single one with all on the other side.
    fn connect_all(
        &mut self,
        (sender, outputs): (usize, &[Terminal]),
        (receiver, inputs): (usize, &[Terminal]),
        mut options: Options,
    ) -> Result<()> {
        for place in 0..outputs.len().max(inputs.len()) {
            options.replaces &= place < inputs.len();
            let (output, input) = (
                &outputs[place % outputs.len()],
                &inputs[place % inputs.len()],
            );
            self.connect((sender, output), (receiver, input), &options)?;
        }
        Ok(())
    }

    fn connect(
        &mut self,
        (sender, output): (usize, &Terminal),
        (receiver, input): (usize, &Terminal),
        options: &Options,
    ) -> Result<()> {
        let end = |model: usize, terminal: &Terminal| {
            (
                self.models.list[model].name.clone(),
                terminal.port.name.clone(),
            )
        };
        let summary = LinkSummary {
            from: end(sender, output),
            to: end(receiver, input),
            delay: self.experiment.scale.seconds(options.delay),
        };
        let [from, to] =
            [&summary.from, &summary.to].map(|(model, port)| format!("`{model}.{port}`"));
        check_types(output.port.value_type, input.port.value_type, options).map_err(|advice| {
            options.origin.error(format!(
                "{from} is {}, but {to} is {}{advice}",
                output.port.value_type, input.port.value_type
            ))
        })?;

        let mut coupling = Coupling::new((sender, output.index), (receiver, input.index));
        (coupling.delay, coupling.factor, coupling.offset) = (
            options.delay,
            options.factor.unwrap_or(1.0),
            options.offset.unwrap_or(0.0),
        );
        if !options.ignores_units {
            let ends = Ends {
                output,
                input,
                from: &from,
                to: &to,
                origin: &options.origin,
            };
            let is_scaled = options.factor.or(options.offset).is_some();
            conversion::convert(&mut coupling, &ends, is_scaled, self.models)?;
        }

        for parameter in self.models.parameters_behind(receiver, &input.port.name) {
            self.models.warn(options.origin.locate(format!(
                "{to} also feeds `{parameter}`, which is fixed before the run and does not follow {from}; give {to} a start value"
            )));
        }

        let place = *self.places.entry(coupling.to).or_insert(self.inputs.len());
        self.inputs
            .resize_with(self.inputs.len().max(place + 1), Vec::new);
        let earlier = &mut self.inputs[place];
        if options.replaces {
            earlier.clear();
        }
        if let Some(other) = earlier
            .first()
            .filter(|other| other.aggregate.is_none() || other.aggregate != options.aggregate)
        {
            let place = other.origin.locate("");
            let place = if place.is_empty() {
                place
            } else {
                format!(" ({})", place.trim_end_matches(": "))
            };
            return Err(options.origin.error(format!(
                "{to} has two sources, `{}.{}`{place} and {from}; give both links the same `aggregate`, or this one `replace = true`",
                other.summary.from.0, other.summary.from.1
            )));
        }
        earlier.push(Connection {
            coupling,
            summary,
            aggregate: options.aggregate,
            origin: options.origin.clone(),
        });
        Ok(())
    }

    /// Puts a hidden model in front of each input that has several sources.
    fn finish(self) -> Result<(Vec<Coupling>, Vec<ResolvedLink>)> {
        let (mut couplings, mut summaries) = (Vec::new(), Vec::new());
        for mut connections in self.inputs {
            if let [
                Connection {
                    aggregate: Some(aggregate),
                    coupling,
                    summary,
                    origin,
                },
                _,
                ..,
            ] = connections.as_slice()
            {
                let model = AtomicModel::new(
                    builtin::aggregator(*aggregate, connections.len(), self.experiment),
                    "aggregate",
                )?;
                let name = format!("{aggregate:?} into {}.{}", summary.to.0, summary.to.1);
                let joiner = self
                    .models
                    .add_hidden(name, ModelKind::Atomic(model), origin);
                couplings.push(Coupling::new((joiner, 0), coupling.to));
                // The order of a sum shows in its rounding, so it goes by the names of the sources.
                let mut order: Vec<_> = (0..connections.len()).collect();
                order.sort_by_key(|&index| &connections[index].summary.from);
                for (port, index) in order.into_iter().enumerate() {
                    connections[index].coupling.to = (joiner, port);
                }
            }
            for Connection {
                coupling,
                summary,
                aggregate,
                ..
            } in connections
            {
                let resolved = ResolvedLink {
                    summary,
                    coupling: couplings.len(),
                    aggregate,
                };
                summaries
                    .extend((!self.models.list[coupling.from.0].is_hidden).then_some(resolved));
                couplings.push(coupling);
            }
        }
        Ok((couplings, summaries))
    }
}

/// The error is the end of a message that names the two types.
fn check_types(
    from: ValueType,
    to: ValueType,
    options: &Options,
) -> std::result::Result<(), &'static str> {
    let computes = options.factor.or(options.offset).is_some() || options.aggregate.is_some();
    let is_whole = |value_type| matches!(value_type, ValueType::Integer | ValueType::Enumeration);
    match (from, to) {
        (ValueType::Boolean, ValueType::Real) if !computes => {
            Err("; to pass false and true as 0 and 1, give the link a `factor`")
        }
        (ValueType::String | ValueType::Binary, ValueType::Real) => Err(""),
        (_, ValueType::Real) => Ok(()),
        _ if computes => Err("; `factor`, `offset` and `aggregate` need a Real input"),
        (ValueType::Real, ValueType::Boolean) => Err("; put a built-in `threshold` between them"),
        _ if from == to || (is_whole(from) && is_whole(to)) => Ok(()),
        _ => Err(""),
    }
}
