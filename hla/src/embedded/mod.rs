//! An RTI inside this process. It refuses whatever the standard forbids.

mod federation;
mod time;

use std::collections::HashMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use federation::Federation;

use crate::{Advance, Callback, Error, Joining, LogicalTime, Result, Rti, Update};

/// A run-time infrastructure for the federates of one process, for tests and for trying a federation.
#[derive(Clone, Default)]
pub struct Embedded(Arc<Mutex<HashMap<String, Federation>>>);

impl Embedded {
    /// A connection for one more federate.
    pub fn connect(&self) -> Box<dyn Rti> {
        Box::new(Connection {
            rti: self.clone(),
            seat: None,
            bell: Arc::default(),
        })
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<String, Federation>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Connection {
    rti: Embedded,
    /// Its federation, and its place in that.
    seat: Option<(String, usize)>,
    /// Rings when it has a callback.
    bell: Arc<Condvar>,
}

impl Connection {
    fn call<T>(&self, service: impl FnOnce(&mut Federation, usize) -> Result<T>) -> Result<T> {
        let mut federations = self.rti.lock();
        let seat = self
            .seat
            .as_ref()
            .and_then(|(name, me)| Some((federations.get_mut(name)?, *me)));
        let (federation, me) = seat.ok_or_else(|| Error::new("the federate has not joined"))?;
        let result = service(federation, me);
        federation.grant();
        result
    }

    fn leave(&mut self, removes_objects: bool) -> Result<()> {
        self.call(|federation, me| {
            federation.resign(me, removes_objects);
            Ok(())
        })?;
        self.seat = None;
        self.rti
            .lock()
            .retain(|_, federation| !federation.is_empty());
        Ok(())
    }
}

impl Rti for Connection {
    fn join(&mut self, joining: &Joining<'_>) -> Result<()> {
        if self.seat.is_some() {
            return Err(Error::new("the federate has already joined"));
        }
        let mut federations = self.rti.lock();
        let federation = federations
            .entry(joining.federation.to_owned())
            .or_insert_with(|| Federation::new(joining.zero()));
        self.seat = Some((
            joining.federation.to_owned(),
            federation.join(joining, Arc::clone(&self.bell))?,
        ));
        Ok(())
    }

    fn enable_regulation(&mut self, lookahead: LogicalTime) -> Result<LogicalTime> {
        self.call(|federation, me| federation.enable_regulation(me, lookahead))
    }

    fn disable_regulation(&mut self) -> Result<()> {
        self.call(|federation, me| {
            federation.federates[me]
                .lookahead
                .take()
                .map(drop)
                .ok_or_else(|| Error::new("it is not regulating"))
        })
    }

    fn enable_constraint(&mut self) -> Result<()> {
        self.call(|federation, me| {
            match std::mem::replace(&mut federation.federates[me].is_constrained, true) {
                true => Err(Error::new("it is already constrained")),
                false => Ok(()),
            }
        })
    }

    fn publish(&mut self, class: &str, attributes: &[&str]) -> Result<()> {
        self.call(|federation, me| federation.declare(me, class, attributes, true))
    }

    fn subscribe(&mut self, class: &str, attributes: &[&str]) -> Result<()> {
        self.call(|federation, me| federation.declare(me, class, attributes, false))
    }

    fn register(&mut self, class: &str, object: &str) -> Result<()> {
        self.call(|federation, me| federation.register(me, class, object))
    }

    fn update(&mut self, update: &Update) -> Result<()> {
        self.call(|federation, me| federation.update(me, update))
    }

    fn register_point(&mut self, label: &str) -> Result<()> {
        self.call(|federation, _| {
            federation.register_point(label);
            Ok(())
        })
    }

    fn achieve_point(&mut self, label: &str) -> Result<()> {
        self.call(|federation, me| federation.achieve_point(me, label))
    }

    fn request(&mut self, advance: Advance, time: LogicalTime) -> Result<()> {
        self.call(|federation, me| federation.request(me, advance, time))
    }

    fn callback(&mut self, patience: Duration) -> Result<Option<Callback>> {
        let (name, me) = self
            .seat
            .as_ref()
            .ok_or_else(|| Error::new("the federate has not joined"))?;
        let mut next = None;
        let is_waiting = |federations: &mut HashMap<String, Federation>| {
            next = federations
                .get_mut(name)
                .and_then(|federation| federation.federates[*me].callbacks.pop_front());
            next.is_none()
        };
        drop(
            self.bell
                .wait_timeout_while(self.rti.lock(), patience, is_waiting),
        );
        Ok(next)
    }

    fn resign(&mut self) -> Result<()> {
        self.leave(false)
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let _ = self.leave(true);
    }
}
