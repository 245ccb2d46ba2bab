//! What the embedded RTI knows of one federate.

use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::{Arc, Condvar};

use crate::fom::lineage;
use crate::{Advance, Callback, LogicalTime, Update};

/// The attributes that a federate has published, or those that it has subscribed to.
#[derive(Default)]
pub(super) struct Declarations {
    by_class: HashMap<String, HashSet<String>>,
}

impl Declarations {
    pub(super) fn add(&mut self, class: &str, attributes: &[&str]) {
        let declared = self.by_class.entry(class.to_owned()).or_default();
        for &attribute in attributes {
            declared.insert(attribute.to_owned());
        }
    }

    pub(super) fn has_class(&self, class: &str) -> bool {
        self.by_class.contains_key(class)
    }

    pub(super) fn has_attribute(&self, class: &str, attribute: &str) -> bool {
        let declared = self.by_class.get(class);
        declared.is_some_and(|attributes| attributes.contains(attribute))
    }
}

/// A request for time that has not been granted yet.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) advance: Advance,
    pub(super) time: LogicalTime,
}

/// An update that waits until its receiver is granted the time of its stamp.
struct HeldUpdate {
    stamp: LogicalTime,
    update: Update,
}

pub(super) struct Federate {
    /// `None` once the federate has resigned.
    pub(super) name: Option<String>,
    pub(super) published: Declarations,
    pub(super) subscribed: Declarations,
    /// For each object that the federate has discovered, the class as which it knows the object.
    discovered: HashMap<String, String>,
    pub(super) time: LogicalTime,
    /// `None` unless the federate is regulating.
    pub(super) lookahead: Option<LogicalTime>,
    pub(super) is_constrained: bool,
    pub(super) request: Option<Request>,
    /// In the order of their stamps.
    held: VecDeque<HeldUpdate>,
    pub(super) callbacks: VecDeque<Callback>,
    /// Wakes the federate's thread when it waits for a callback.
    has_callback: Arc<Condvar>,
}

impl Federate {
    pub(super) fn new(name: &str, time: LogicalTime, has_callback: Arc<Condvar>) -> Self {
        Self {
            name: Some(name.to_owned()),
            published: Declarations::default(),
            subscribed: Declarations::default(),
            discovered: HashMap::new(),
            time,
            lookahead: None,
            is_constrained: false,
            request: None,
            held: VecDeque::new(),
            callbacks: VecDeque::new(),
            has_callback,
        }
    }

    pub(super) fn is_joined(&self) -> bool {
        self.name.is_some()
    }

    /// Leaves a federate that receives nothing and holds up nobody.
    pub(super) fn resign(&mut self) {
        self.name = None;
        self.lookahead = None;
        self.is_constrained = false;
        self.request = None;
        self.subscribed = Declarations::default();
        self.discovered.clear();
        self.held.clear();
    }

    pub(super) fn call_back(&mut self, callback: Callback) {
        self.callbacks.push_back(callback);
        self.has_callback.notify_one();
    }

    /// Tells the federate of an object, as the nearest class that it has subscribed to.
    pub(super) fn discover(&mut self, object: &str, class: &str) {
        if self.discovered.contains_key(object) {
            return;
        }
        let Some(known_as) = lineage(class).find(|class| self.subscribed.has_class(class)) else {
            return;
        };
        self.discovered
            .insert(object.to_owned(), known_as.to_owned());
        self.call_back(Callback::Discovered {
            class: known_as.to_owned(),
            object: object.to_owned(),
        });
    }

    /// Tells the federate that an object is gone, if it had discovered the object.
    pub(super) fn forget(&mut self, object: &str) {
        if self.discovered.remove(object).is_some() {
            self.call_back(Callback::Removed(object.to_owned()));
        }
    }

    /// Takes an update if the federate has subscribed to it. `stamp` is set if it was sent in time-stamp order.
    pub(super) fn receive(&mut self, update: &Update, stamp: Option<LogicalTime>) {
        let Some(class) = self.discovered.get(&update.object) else {
            return;
        };
        if !self.subscribed.has_attribute(class, &update.attribute) {
            return;
        }
        let update = update.clone();
        match stamp {
            Some(stamp) if self.is_constrained => {
                let place = self.held.partition_point(|held| held.stamp <= stamp);
                self.held.insert(place, HeldUpdate { stamp, update });
            }
            _ => self.call_back(Callback::Reflected(update)),
        }
    }

    /// The federate's time after its request is granted, unless an earlier update still comes for it.
    pub(super) fn goal(&self) -> LogicalTime {
        let Some(request) = self.request else {
            return self.time;
        };
        if request.advance == Advance::NextMessage
            && let Some(first) = self.held.front()
            && first.stamp < request.time
        {
            return first.stamp;
        }
        request.time
    }

    /// Delivers the updates up to `time`, and then the grant.
    pub(super) fn grant(&mut self, time: LogicalTime) {
        while let Some(held) = self.held.pop_front_if(|held| held.stamp <= time) {
            self.call_back(Callback::Reflected(held.update));
        }
        self.time = time;
        self.request = None;
        self.call_back(Callback::Granted(time));
    }
}
