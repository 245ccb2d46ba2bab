//! An RTI inside this process. It refuses whatever the standard forbids.

mod federate;
mod federation;
mod time;

use std::collections::HashMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use federation::Federation;

use crate::{Advance, Callback, Error, Joining, LogicalTime, Result, Rti, Update};

/// The federations by their names.
type Federations = HashMap<String, Federation>;

/// A run-time infrastructure for the federates of one process, for tests and for trying a federation.
#[derive(Clone, Default)]
pub struct Embedded {
    federations: Arc<Mutex<Federations>>,
}

impl Embedded {
    /// A connection for one more federate.
    pub fn connect(&self) -> Box<dyn Rti> {
        Box::new(Connection {
            rti: self.clone(),
            membership: None,
            has_callback: Arc::default(),
        })
    }

    fn lock(&self) -> MutexGuard<'_, Federations> {
        self.federations
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

struct Membership {
    federation: String,
    /// The place among the federation's federates.
    place: usize,
}

struct Connection {
    rti: Embedded,
    /// `None` before the federate joins and after it resigns.
    membership: Option<Membership>,
    /// Notified whenever a callback is queued for this federate.
    has_callback: Arc<Condvar>,
}

fn not_joined() -> Error {
    Error::new("the federate has not joined")
}

impl Connection {
    /// Runs a service, which gets the federation and this federate's place in it.
    fn call<T>(&self, service: impl FnOnce(&mut Federation, usize) -> Result<T>) -> Result<T> {
        let membership = self.membership.as_ref().ok_or_else(not_joined)?;
        let mut federations = self.rti.lock();
        let federation = federations
            .get_mut(&membership.federation)
            .ok_or_else(not_joined)?;
        let result = service(federation, membership.place);
        // The RTI has no thread of its own, so each call does the work that it has made possible.
        federation.grant_safe_requests();
        result
    }

    fn leave(&mut self, removes_objects: bool) -> Result<()> {
        self.call(|federation, caller| {
            federation.resign(caller, removes_objects);
            Ok(())
        })?;
        self.membership = None;
        let mut federations = self.rti.lock();
        federations.retain(|_, federation| federation.has_members());
        Ok(())
    }
}

impl Rti for Connection {
    fn join(&mut self, joining: &Joining<'_>) -> Result<()> {
        if self.membership.is_some() {
            return Err(Error::new("the federate has already joined"));
        }
        let mut federations = self.rti.lock();
        let federation = federations
            .entry(joining.federation.to_owned())
            .or_insert_with(|| Federation::new(joining.zero()));
        let place = federation.join(joining, Arc::clone(&self.has_callback))?;
        self.membership = Some(Membership {
            federation: joining.federation.to_owned(),
            place,
        });
        Ok(())
    }

    fn enable_regulation(&mut self, lookahead: LogicalTime) -> Result<LogicalTime> {
        self.call(|federation, caller| federation.enable_regulation(caller, lookahead))
    }

    fn disable_regulation(&mut self) -> Result<()> {
        self.call(Federation::disable_regulation)
    }

    fn enable_constraint(&mut self) -> Result<()> {
        self.call(Federation::enable_constraint)
    }

    fn publish(&mut self, class: &str, attributes: &[&str]) -> Result<()> {
        self.call(|federation, caller| federation.publish(caller, class, attributes))
    }

    fn subscribe(&mut self, class: &str, attributes: &[&str]) -> Result<()> {
        self.call(|federation, caller| federation.subscribe(caller, class, attributes))
    }

    fn register(&mut self, class: &str, object: &str) -> Result<()> {
        self.call(|federation, caller| federation.register(caller, class, object))
    }

    fn update(&mut self, update: &Update) -> Result<()> {
        self.call(|federation, caller| federation.update(caller, update))
    }

    fn register_point(&mut self, label: &str) -> Result<()> {
        self.call(|federation, _| {
            federation.register_point(label);
            Ok(())
        })
    }

    fn achieve_point(&mut self, label: &str) -> Result<()> {
        self.call(|federation, caller| federation.achieve_point(caller, label))
    }

    fn request(&mut self, advance: Advance, time: LogicalTime) -> Result<()> {
        self.call(|federation, caller| federation.request(caller, advance, time))
    }

    fn callback(&mut self, timeout: Duration) -> Result<Option<Callback>> {
        let membership = self.membership.as_ref().ok_or_else(not_joined)?;
        let has_none = |federations: &mut Federations| {
            let federation = federations.get(&membership.federation);
            federation.is_none_or(|found| found.federates[membership.place].callbacks.is_empty())
        };
        let (mut federations, _) = self
            .has_callback
            .wait_timeout_while(self.rti.lock(), timeout, has_none)
            .unwrap_or_else(PoisonError::into_inner);
        let federation = federations.get_mut(&membership.federation);
        Ok(federation.and_then(|found| found.federates[membership.place].callbacks.pop_front()))
    }

    fn resign(&mut self) -> Result<()> {
        self.leave(false)
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // This fails only if the federate has not joined, and then there is nothing to leave.
        let _ = self.leave(true);
    }
}
