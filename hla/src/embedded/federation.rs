//! The federates, objects and synchronization points of one federation.
//!
//! Each service takes `caller`, the place in `federates` of the federate that calls it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Condvar};

use super::federate::Federate;
use crate::{Callback, Error, Fom, Joining, LogicalTime, Result, Update};

struct Object {
    class: String,
    owner: usize,
}

pub(super) struct Federation {
    /// Time zero, which also says whether time is an integer or a float.
    pub(super) zero: LogicalTime,
    fom: Fom,
    /// A federate that resigns stays in the list, so that the others keep their places.
    pub(super) federates: Vec<Federate>,
    objects: BTreeMap<String, Object>,
    /// For each pending synchronization point, the federates that have not achieved it.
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

    pub(super) fn has_members(&self) -> bool {
        self.federates.iter().any(Federate::is_joined)
    }

    /// Returns the place of the new federate.
    pub(super) fn join(
        &mut self,
        joining: &Joining<'_>,
        has_callback: Arc<Condvar>,
    ) -> Result<usize> {
        let mut names = self.federates.iter().flat_map(|federate| &federate.name);
        if names.any(|name| name == joining.federate) {
            return Err(Error::name_taken("federate", joining.federate));
        }
        self.check_kind(joining.zero())?;
        self.fom.merge(joining.fom);

        let place = self.federates.len();
        let mut federate = Federate::new(joining.federate, self.zero, has_callback);
        // A pending point also waits for the federates that join after it was registered.
        for (label, awaited) in &mut self.points {
            awaited.insert(place);
            federate.call_back(Callback::Announced(label.clone()));
        }
        self.federates.push(federate);
        Ok(place)
    }

    pub(super) fn resign(&mut self, caller: usize, removes_objects: bool) {
        self.federates[caller].resign();
        if removes_objects {
            let owned = self
                .objects
                .extract_if(.., |_, object| object.owner == caller);
            for (name, _) in owned {
                for federate in &mut self.federates {
                    federate.forget(&name);
                }
            }
        }
        for awaited in self.points.values_mut() {
            awaited.remove(&caller);
        }
        self.finish_achieved_points();
    }

    pub(super) fn publish(
        &mut self,
        caller: usize,
        class: &str,
        attributes: &[&str],
    ) -> Result<()> {
        self.fom.check(class, attributes)?;
        self.federates[caller].published.add(class, attributes);
        Ok(())
    }

    pub(super) fn subscribe(
        &mut self,
        caller: usize,
        class: &str,
        attributes: &[&str],
    ) -> Result<()> {
        self.fom.check(class, attributes)?;
        let federate = &mut self.federates[caller];
        federate.subscribed.add(class, attributes);
        for (name, object) in &self.objects {
            if object.owner != caller {
                federate.discover(name, &object.class);
            }
        }
        Ok(())
    }

    pub(super) fn register(&mut self, caller: usize, class: &str, name: &str) -> Result<()> {
        if !self.federates[caller].published.has_class(class) {
            return Err(Error::new(format!("the class `{class}` is not published")));
        }
        if self.objects.contains_key(name) {
            return Err(Error::name_taken("object", name));
        }
        let object = Object {
            class: class.to_owned(),
            owner: caller,
        };
        self.objects.insert(name.to_owned(), object);
        for (place, federate) in self.federates.iter_mut().enumerate() {
            if place != caller {
                federate.discover(name, class);
            }
        }
        Ok(())
    }

    pub(super) fn update(&mut self, caller: usize, update: &Update) -> Result<()> {
        let class = self.class_of_owned(caller, update)?;
        // A stamp counts only if the sender is regulating and the FOM asks for time-stamp order.
        let is_regulating = self.federates[caller].lookahead.is_some();
        let attribute = self.fom.attribute(class, &update.attribute);
        let is_stamped = is_regulating && attribute.is_some_and(|attribute| attribute.is_stamped);
        let stamp = if is_stamped { update.time } else { None };
        if let Some(stamp) = stamp {
            self.check_stamp(caller, stamp)?;
        }
        for federate in &mut self.federates {
            federate.receive(update, stamp);
        }
        Ok(())
    }

    /// The class of the updated object. Fails unless the caller owns the object and publishes the attribute.
    fn class_of_owned(&self, caller: usize, update: &Update) -> Result<&str> {
        let published = &self.federates[caller].published;
        if let Some(object) = self.objects.get(&update.object)
            && object.owner == caller
            && published.has_attribute(&object.class, &update.attribute)
        {
            return Ok(&object.class);
        }
        Err(Error::new(format!(
            "it does not own `{}` of the object `{}`",
            update.attribute, update.object
        )))
    }

    pub(super) fn register_point(&mut self, label: &str) {
        if self.points.contains_key(label) {
            return;
        }
        let mut awaited = BTreeSet::new();
        for (place, federate) in self.federates.iter_mut().enumerate() {
            if federate.is_joined() {
                awaited.insert(place);
                federate.call_back(Callback::Announced(label.to_owned()));
            }
        }
        self.points.insert(label.to_owned(), awaited);
    }

    pub(super) fn achieve_point(&mut self, caller: usize, label: &str) -> Result<()> {
        let was_awaited = match self.points.get_mut(label) {
            Some(awaited) => awaited.remove(&caller),
            None => false,
        };
        if !was_awaited {
            return Err(Error::new(format!(
                "the synchronization point `{label}` has not been announced"
            )));
        }
        self.finish_achieved_points();
        Ok(())
    }

    /// Removes the points that wait for nobody, and tells all federates.
    fn finish_achieved_points(&mut self) {
        for (label, _) in self.points.extract_if(.., |_, awaited| awaited.is_empty()) {
            for federate in &mut self.federates {
                if federate.is_joined() {
                    federate.call_back(Callback::Synchronized(label.clone()));
                }
            }
        }
    }
}
