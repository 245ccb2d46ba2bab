//! Turns links and input files into couplings, checking types and units.
//!
//! A link may name many ports, by lists, ranges and arrays. It is taken apart into *connections*
//! of one output to one input, and each of those becomes a coupling.

mod conversion;
mod fixed;
mod options;

use std::collections::HashMap;

use devdess::{Coupling, Experiment, ValueType};
use options::LinkOptions;

use super::Draft;
use super::models::{ModelKind, ModelList};
use super::outline::LinkSummary;
use super::ports::{AtomicModel, LinkEnd, Terminal};
use super::tables;
use crate::import::PrefixedLink;
use crate::models::builtin::{self, Aggregate};
use crate::settings::{Keys, Origin};
use crate::{Error, Result, Setting};

/// A typo in a range should end in an error, and not in all memory being used up.
const MAX_CONNECTIONS: usize = 5_000_000;

/// A link of the user's between two single ports.
#[derive(Clone)]
pub(crate) struct ResolvedLink {
    pub(crate) summary: LinkSummary,
    /// The index of its coupling, which has the conversion of units in its factor and offset.
    pub(crate) coupling: usize,
    pub(crate) aggregate: Option<Aggregate>,
}

#[derive(Default)]
pub(super) struct Resolved {
    pub(super) couplings: Vec<Coupling>,
    pub(super) links: Vec<ResolvedLink>,
}

/// `input_file` is the key at the top of the scenario.
pub(super) fn resolve(
    draft: &mut Draft<'_>,
    links: &[PrefixedLink],
    input_file: Option<&Setting>,
) -> Result<Resolved> {
    let mut wiring = Wiring {
        draft,
        by_input: Vec::new(),
        place_of_input: HashMap::new(),
        name_count: 0,
    };
    // The order decides what can replace what: a link can take an input over from the model's own
    // input file, and the scenario's input file takes it over from either.
    wiring.add_input_files_of_models()?;
    for link in links {
        wiring.add_link(link)?;
    }
    if let Some(files) = input_file {
        wiring.add_input_files(files, None)?;
    }
    wiring.check_fixed_parameters()?;
    wiring.finish()
}

/// The connections so far.
struct Wiring<'a, 'scenario> {
    draft: &'a mut Draft<'scenario>,
    /// The connections into each driven input, in the order in which the inputs were first named.
    by_input: Vec<Vec<Connection>>,
    /// The index in `by_input`, by model and port.
    place_of_input: HashMap<(usize, usize), usize>,
    /// The number of pairs of names that the links have come to.
    name_count: usize,
}

struct Connection {
    coupling: Coupling,
    summary: LinkSummary,
    aggregate: Option<Aggregate>,
    origin: Origin,
}

/// The ports of a connection that is still to be checked.
struct PortPair<'a> {
    sender: usize,
    output: &'a Terminal,
    receiver: usize,
    input: &'a Terminal,
}

/// One name of a link's `from` or `to`, as `model.variable`.
struct EndName<'a> {
    text: String,
    origin: &'a Origin,
}

impl Wiring<'_, '_> {
    fn add_link(&mut self, link: &PrefixedLink) -> Result<()> {
        let keys = Keys::new(&link.settings, "a link");
        let from = keys.required("from")?;
        let to = keys.required("to")?;
        let mut options = LinkOptions::read(&keys, &to.origin, self.draft.experiment.scale)?;
        keys.finish()?;
        let sources = from.names("from")?;
        let targets = to.names("to")?;
        check_name_counts(sources.len(), targets.len(), &options)?;

        let count = sources.len().max(targets.len());
        self.name_count += count;
        if self.name_count > MAX_CONNECTIONS {
            return Err(to.origin.error(format!(
                "the scenario comes to more than {MAX_CONNECTIONS} links, which is the limit"
            )));
        }

        // Each name of the shorter list is used for several pairs in a row.
        let pairs_per_source = count / sources.len();
        let pairs_per_target = count / targets.len();
        let replaces = options.replaces;
        for pair in 0..count {
            let source = EndName {
                text: format!("{}{}", link.prefix, sources[pair / pairs_per_source]),
                origin: &from.origin,
            };
            let target = EndName {
                text: format!("{}{}", link.prefix, targets[pair / pairs_per_target]),
                origin: &to.origin,
            };
            // The sources that are joined in one target must not replace each other.
            options.replaces = replaces && pair.is_multiple_of(pairs_per_target);
            self.link_names(&source, &target, &options)?;
        }
        Ok(())
    }

    fn link_names(
        &mut self,
        source: &EndName<'_>,
        target: &EndName<'_>,
        options: &LinkOptions,
    ) -> Result<()> {
        let models = &mut self.draft.models;
        let (receiver, input) = target.split(models)?;
        let (sender, output) = source.split(models)?;
        // The inputs come first, since they decide how a table reads its cells.
        let to = LinkEnd {
            model: receiver,
            terminals: models.list[receiver].inputs(input, target.origin)?,
        };
        let from = LinkEnd {
            model: sender,
            terminals: models.list[sender].outputs(output, &to.terminals, source.origin)?,
        };

        let refusal = |message: String| {
            let error = target.origin.error(message);
            error.in_model(&models.list[receiver].name)
        };
        let mut terminals = from.terminals.iter().chain(&to.terminals);
        if !models.list[sender].is_table() && terminals.any(Terminal::is_whole_array) {
            return Err(refusal(format!(
                "cannot link `{}` to `{}`: an array of parameters takes its values only from a \
                 table or a start value",
                source.text, target.text
            )));
        }
        let sent = from.terminals.len();
        let taken = to.terminals.len();
        let is_joined = taken == 1 && options.aggregate.is_some();
        if sent != taken && sent != 1 && !is_joined {
            return Err(refusal(format!(
                "`{}` has {sent} elements, but `{}` takes {taken}; link single ones, such as `{}`",
                source.text, target.text, from.terminals[0].port.name
            )));
        }
        self.connect_ends(&from, &to, options)
    }

    fn add_input_files_of_models(&mut self) -> Result<()> {
        for owner in 0..self.draft.models.list.len() {
            if let ModelKind::Fmu(fmu) = &mut self.draft.models.list[owner].kind
                && let Some(files) = fmu.input_file.take()
            {
                self.add_input_files(&files, Some(owner))
                    .map_err(|error| error.in_model(&self.draft.models.list[owner].name))?;
            }
        }
        Ok(())
    }

    /// Links the tables of an `input_file`. `owner` is the model with that key, unless the key is at
    /// the top of the scenario.
    fn add_input_files(&mut self, files: &Setting, owner: Option<usize>) -> Result<()> {
        for feed in tables::feeds(files, owner, self.draft)? {
            let options = LinkOptions {
                origin: feed.origin,
                replaces: feed.replaces,
                ..LinkOptions::default()
            };
            self.connect_ends(&feed.from, &feed.to, &options)?;
        }
        Ok(())
    }

    /// Connects the elements of two arrays in pairs, or a single port with all on the other side.
    fn connect_ends(&mut self, from: &LinkEnd, to: &LinkEnd, options: &LinkOptions) -> Result<()> {
        let outputs = &from.terminals;
        let inputs = &to.terminals;
        for element in 0..outputs.len().max(inputs.len()) {
            let pair = PortPair {
                sender: from.model,
                output: &outputs[element % outputs.len()],
                receiver: to.model,
                input: &inputs[element % inputs.len()],
            };
            // The elements that are joined in one input must not replace each other.
            let replaces = options.replaces && element < inputs.len();
            self.connection(&pair, options)
                .and_then(|connection| self.add(connection, replaces))
                .map_err(|error| error.in_model(&self.draft.models.list[to.model].name))?;
        }
        Ok(())
    }

    /// Checks the types and the units of two ports.
    fn connection(&mut self, pair: &PortPair<'_>, options: &LinkOptions) -> Result<Connection> {
        let models = &self.draft.models;
        let sender = &models.list[pair.sender];
        let receiver = &models.list[pair.receiver];
        let summary = LinkSummary {
            from: (sender.name.clone(), pair.output.port.name.clone()),
            to: (receiver.name.clone(), pair.input.port.name.clone()),
            delay: self.draft.experiment.scale.seconds(options.delay),
        };
        let sent = pair.output.port.value_type;
        let taken = pair.input.port.value_type;
        if let Err(advice) = check_types(sent, taken, options) {
            return Err(options.origin.error(format!(
                "`{}` is {sent}, but `{}` is {taken}{advice}",
                summary.source(),
                summary.target()
            )));
        }

        let mut warnings = Vec::new();
        let mut line = options.line();
        if !options.ignores_units
            && let Some(units) = conversion::find(pair, sender, &summary, options, &mut warnings)?
        {
            line = units.then(line);
        }
        let connectors = &self.draft.connectors;
        for parameter in connectors.parameters_behind(models, pair.receiver, &pair.input.port.name)
        {
            warnings.push(format!(
                "`{to}` also feeds `{parameter}`, which is fixed before the run and does not \
                 follow `{from}`; give `{to}` a start value",
                from = summary.source(),
                to = summary.target()
            ));
        }
        for warning in warnings {
            self.draft.warn(options.origin.locate(warning));
        }

        let mut coupling = Coupling::new(
            (pair.sender, pair.output.index),
            (pair.receiver, pair.input.index),
        );
        coupling.delay = options.delay;
        coupling.factor = line.factor;
        coupling.offset = line.offset;
        Ok(Connection {
            coupling,
            summary,
            aggregate: options.aggregate,
            origin: options.origin.clone(),
        })
    }

    /// Adds a connection to the earlier ones into its input, or `replaces` them.
    fn add(&mut self, connection: Connection, replaces: bool) -> Result<()> {
        let entry = self.place_of_input.entry(connection.coupling.to);
        let place = *entry.or_insert_with(|| {
            // Nearly every input has one source.
            self.by_input.push(Vec::with_capacity(1));
            self.by_input.len() - 1
        });
        let connections = &mut self.by_input[place];
        if replaces {
            connections.clear();
        }
        if let Some(earlier) = connections.first()
            && (earlier.aggregate.is_none() || earlier.aggregate != connection.aggregate)
        {
            return Err(two_sources(earlier, &connection));
        }
        connections.push(connection);
        Ok(())
    }

    fn finish(self) -> Result<Resolved> {
        let models = &mut self.draft.models;
        let mut resolved = Resolved::default();
        for mut connections in self.by_input {
            if connections.len() > 1
                && let Some(aggregate) = connections[0].aggregate
            {
                let joined = join(&mut connections, aggregate, models, &self.draft.experiment)?;
                resolved.couplings.push(joined);
            }
            for connection in connections {
                // A column of an input file has a coupling, but is no link of the user's.
                let (sender, _) = connection.coupling.from;
                if !models.list[sender].is_hidden {
                    resolved.links.push(ResolvedLink {
                        summary: connection.summary,
                        coupling: resolved.couplings.len(),
                        aggregate: connection.aggregate,
                    });
                }
                resolved.couplings.push(connection.coupling);
            }
        }
        Ok(resolved)
    }
}

impl EndName<'_> {
    /// The index of its model, and the name of its variable.
    fn split(&self, models: &ModelList) -> Result<(usize, &str)> {
        let found = models.split(&self.text);
        found.map_err(|cause| self.origin.error(cause))
    }
}

/// Leads several `connections` into one input through a hidden model, since the engine allows an
/// input only one source. Returns the coupling from that model to the input.
fn join(
    connections: &mut [Connection],
    aggregate: Aggregate,
    models: &mut ModelList,
    experiment: &Experiment,
) -> Result<Coupling> {
    let first = &connections[0];
    let factory = builtin::aggregator(aggregate, connections.len(), experiment);
    let aggregator = models.add_hidden(
        format!("{aggregate:?} into {}", first.summary.target()),
        ModelKind::Atomic(AtomicModel::new(factory, "aggregate")?),
        &first.origin,
    );
    let joined = Coupling::new((aggregator, 0), first.coupling.to);

    // The order of a sum shows in its rounding, so it goes by the names of the sources, and not by
    // the order of the links in the file.
    let mut by_source: Vec<&mut Connection> = connections.iter_mut().collect();
    by_source.sort_by(|one, other| one.summary.from.cmp(&other.summary.from));
    for (port, connection) in by_source.into_iter().enumerate() {
        connection.coupling.to = (aggregator, port);
    }
    Ok(joined)
}

/// The names of `from` and `to` go in pairs, or one source feeds all targets, or each target joins
/// an equal share of the sources.
fn check_name_counts(sources: usize, targets: usize, options: &LinkOptions) -> Result<()> {
    if sources > 0 && targets > 0 {
        let are_joined = options.aggregate.is_some() && sources.is_multiple_of(targets);
        if sources == targets || sources == 1 || are_joined {
            return Ok(());
        }
    }
    let advice = if targets == 1 {
        "; to join them, add `aggregate = \"sum\"` (or mean, min, max)"
    } else {
        ""
    };
    Err(options.origin.error(format!(
        "`from` has {sources} names and `to` has {targets}{advice}"
    )))
}

/// The error is the end of a message that names the two types.
fn check_types(
    from: ValueType,
    to: ValueType,
    options: &LinkOptions,
) -> std::result::Result<(), &'static str> {
    let computes = options.is_scaled() || options.aggregate.is_some();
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

fn two_sources(earlier: &Connection, later: &Connection) -> Error {
    let place = match earlier.origin.place() {
        Some(place) => format!(" ({place})"),
        None => String::new(),
    };
    later.origin.error(format!(
        "`{}` has two sources, `{}`{place} and `{}`; give both links the same `aggregate`, or this \
         one `replace = true`",
        later.summary.target(),
        earlier.summary.source(),
        later.summary.source()
    ))
}
