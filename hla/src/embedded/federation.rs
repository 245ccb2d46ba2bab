//! The federates, objects and synchronization points of one federation.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::sync::{Arc, Condvar};

use crate::fom::lineage;
use crate::{Advance, Callback, Error, Fom, Joining, LogicalTime, Result, Update};

/// The attributes of each class.
type Declarations = HashMap<String, HashSet<String>>;

pub(super) struct Federate {
    /// Nothing once it has resigned.
    name: Option<String>,
    published: Declarations,
    subscribed: Declarations,
    /// The class as which it knows each object.
    discovered: HashMap<String, String>,
    pub(super) time: LogicalTime,
    pub(super) lookahead: Option<LogicalTime>,
    pub(super) is_constrained: bool,
    pub(super) request: Option<(Advance, LogicalTime)>,
    /// The updates that wait for its time, in the order of their stamps.
    pub(super) held: VecDeque<(LogicalTime, Update)>,
    pub(super) callbacks: VecDeque<Callback>,
    bell: Arc<Condvar>,
}

impl Federate {
    pub(super) fn tell(&mut self, callback: Callback) {
        self.callbacks.push_back(callback);
        self.bell.notify_one();
    }

    fn discover(&mut self, object: &str, class: &str) {
        let known_as = lineage(class).find(|class| self.subscribed.contains_key(*class));
        if let Some(class) = known_as.filter(|_| !self.discovered.contains_key(object)) {
            self.discovered.insert(object.to_owned(), class.to_owned());
            self.tell(Callback::Discovered {
                class: class.to_owned(),
                object: object.to_owned(),
            });
        }
    }
}

pub(super) struct Federation {
    pub(super) zero: LogicalTime,
    fom: Fom,
    pub(super) federates: Vec<Federate>,
    /// The class and the owner of each.
    objects: BTreeMap<String, (String, usize)>,
    /// For each pending point, the federates that have not achieved it.
    points: BTreeMap<String, BTreeSet<usize>>,
}

impl Federation {
    pub(super) fn new(zero: LogicalTime) -> Self {
        Self {
            zero,
            fom: Fom::default(),
            federates: Vec::new(),
            objects: BTreeMap::new(),
            points: BTreeMap::new(),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.federates
            .iter()
            .all(|federate| federate.name.is_none())
    }

    pub(super) fn join(&mut self, joining: &Joining<'_>, bell: Arc<Condvar>) -> Result<usize> {
        if self
            .federates
            .iter()
            .any(|federate| federate.name.as_deref() == Some(joining.federate))
        {
            return Err(Error::new(format!(
                "the federate name `{}` is already taken",
                joining.federate
            )));
        }
        self.check_kind(joining.zero())?;
        self.fom.merge(joining.fom);
        let me = self.federates.len();
        self.points
            .values_mut()
            .for_each(|waiting| _ = waiting.insert(me));
        self.federates.push(Federate {
            name: Some(joining.federate.to_owned()),
            published: HashMap::new(),
            subscribed: HashMap::new(),
            discovered: HashMap::new(),
            time: self.zero,
            lookahead: None,
            is_constrained: false,
            request: None,
            held: VecDeque::new(),
            callbacks: self
                .points
                .keys()
                .cloned()
                .map(Callback::Announced)
                .collect(),
            bell,
        });
        Ok(me)
    }

    pub(super) fn resign(&mut self, me: usize, removes_objects: bool) {
        let federate = &mut self.federates[me];
        (
            federate.name,
            federate.lookahead,
            federate.request,
            federate.is_constrained,
        ) = (None, None, None, false);
        (federate.subscribed, federate.discovered, federate.held) = Default::default();
        for (object, _) in self
            .objects
            .extract_if(.., |_, (_, owner)| removes_objects && *owner == me)
        {
            for federate in &mut self.federates {
                if federate.discovered.remove(&object).is_some() {
                    federate.tell(Callback::Removed(object.clone()));
                }
            }
        }
        self.points
            .values_mut()
            .for_each(|waiting| _ = waiting.remove(&me));
        self.settle_points();
    }

    pub(super) fn declare(
        &mut self,
        me: usize,
        class: &str,
        attributes: &[&str],
        publishes: bool,
    ) -> Result<()> {
        self.fom.check(class, attributes)?;
        let federate = &mut self.federates[me];
        let declarations = if publishes {
            &mut federate.published
        } else {
            &mut federate.subscribed
        };
        declarations
            .entry(class.to_owned())
            .or_default()
            .extend(attributes.iter().map(|&name| name.to_owned()));
        let others = self.objects.iter().filter(|(_, (_, owner))| *owner != me);
        others.for_each(|(object, (class, _))| federate.discover(object, class));
        Ok(())
    }

    pub(super) fn register(&mut self, me: usize, class: &str, object: &str) -> Result<()> {
        if !self.federates[me].published.contains_key(class) {
            return Err(Error::new(format!("the class `{class}` is not published")));
        }
        if self.objects.contains_key(object) {
            return Err(Error::new(format!(
                "the object name `{object}` is already taken"
            )));
        }
        self.objects
            .insert(object.to_owned(), (class.to_owned(), me));
        let others = self
            .federates
            .iter_mut()
            .enumerate()
            .filter(|(other, _)| *other != me);
        others.for_each(|(_, federate)| federate.discover(object, class));
        Ok(())
    }

    pub(super) fn update(&mut self, me: usize, update: &Update) -> Result<()> {
        let Update {
            object, attribute, ..
        } = update;
        let has = |declarations: &Declarations, class: &str| {
            declarations
                .get(class)
                .is_some_and(|names| names.contains(attribute))
        };
        let class = self
            .objects
            .get(object)
            .filter(|(class, owner)| *owner == me && has(&self.federates[me].published, class));
        let (class, _) = class.ok_or_else(|| {
            Error::new(format!(
                "it does not own `{attribute}` of the object `{object}`"
            ))
        })?;
        let is_stamped = self.federates[me].lookahead.is_some()
            && self
                .fom
                .attribute(class, attribute)
                .is_some_and(|found| found.is_stamped);
        let stamp = update.time.filter(|_| is_stamped);
        stamp.map(|stamp| self.check_stamp(me, stamp)).transpose()?;
        for federate in &mut self.federates {
            match stamp.filter(|_| federate.is_constrained) {
                _ if !federate
                    .discovered
                    .get(object)
                    .is_some_and(|class| has(&federate.subscribed, class)) => {}
                Some(stamp) => federate.held.insert(
                    federate.held.partition_point(|(held, _)| *held <= stamp),
                    (stamp, update.clone()),
                ),
                None => federate.tell(Callback::Reflected(update.clone())),
            }
        }
        Ok(())
    }

    pub(super) fn register_point(&mut self, label: &str) {
        if !self.points.contains_key(label) {
            let joined: BTreeSet<_> = (0..self.federates.len())
                .filter(|&place| self.federates[place].name.is_some())
                .collect();
            joined.iter().for_each(|&place| {
                self.federates[place].tell(Callback::Announced(label.to_owned()))
            });
            self.points.insert(label.to_owned(), joined);
        }
    }

    pub(super) fn achieve_point(&mut self, me: usize, label: &str) -> Result<()> {
        if !self
            .points
            .get_mut(label)
            .is_some_and(|waiting| waiting.remove(&me))
        {
            return Err(Error::new(format!(
                "the synchronization point `{label}` has not been announced"
            )));
        }
        self.settle_points();
        Ok(())
    }

    fn settle_points(&mut self) {
        for (label, _) in self.points.extract_if(.., |_, waiting| waiting.is_empty()) {
            let joined = self
                .federates
                .iter_mut()
                .filter(|federate| federate.name.is_some());
            joined.for_each(|federate| federate.tell(Callback::Synchronized(label.clone())));
        }
    }
}
