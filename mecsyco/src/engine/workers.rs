//! The threads of one simulation, from the end of its initialization until its models are released.

use std::sync::Arc;
use std::time::Duration;

use devdess::Time;

use super::model_thread::{ModelThread, guarded};
use super::{MAgent, Pool};
use crate::Error;

/// Dropping this releases each model on its own thread, whether or not it has run, and joins the threads.
/// One that a model holds up is left to do so by itself if the model returns, so that the results are not held up.
pub(super) struct Workers {
    pub(super) pool: Arc<Pool>,
    pub(super) threads: Vec<ModelThread>,
}

impl Workers {
    /// Has the threads run the agents until the pool is halted.
    pub(super) fn start(&self) {
        for (number, thread) in self.threads.iter().enumerate() {
            let pool = Arc::clone(&self.pool);
            thread.send(move || pool.work(number));
        }
    }

    /// Lends an agent to the thread with its index until `drive` returns.
    pub(super) fn drive(&self, index: usize, drive: impl FnOnce(&mut MAgent) + Send + 'static) {
        let mut shared = self.pool.lock();
        let Some(mut agent) = shared.scheduler.lend(index) else {
            return;
        };
        shared.is_busy[index] = true;
        drop(shared);
        let pool = Arc::clone(&self.pool);
        self.threads[index].send(move || {
            drive(&mut agent);
            let mut shared = pool.lock();
            shared.scheduler.take_back(index, agent);
            shared.is_busy[index] = false;
            pool.call_recorder(&mut shared);
        });
    }

    /// Once the pool is halted: does `work` with the agent of a run that has only one, on its thread.
    pub(super) fn with_only_agent<T: Send>(
        &self,
        work: impl FnOnce(&mut MAgent) -> T + Send,
    ) -> Option<T> {
        let mut agent = self.pool.lock().scheduler.lend(0)?;
        let result = self.threads[0].call(|| work(&mut agent));
        self.pool.lock().scheduler.take_back(0, agent);
        Some(result)
    }

    /// Once the pool is halted: tells the models that the run has ended at `time`, and releases them.
    /// Returns what has gone wrong in that.
    pub(super) fn finish(&self, time: Time) -> Vec<Error> {
        let mut shared = self.pool.lock();
        let is_busy = shared.is_busy.clone();
        let agents = shared
            .scheduler
            .take_agents(|home| home.is_none_or(|thread| !is_busy[thread]));
        drop(shared);
        let mut errors = Vec::new();
        for (mut agent, home) in agents {
            let finish = move || guarded(move || Ok(agent.coordinator.finish(time)?));
            let finished = match home {
                Some(thread) => self.threads[thread].call(finish),
                None => finish(),
            };
            errors.extend(finished.err());
        }
        errors
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        let mut shared = self.pool.halt(Duration::ZERO);
        let is_busy = shared.is_busy.clone();
        let free_agents = shared.scheduler.take_agents(|home| home.is_none());
        drop(shared);
        drop(free_agents);
        for (number, thread) in self.threads.drain(..).enumerate() {
            let pool = Arc::clone(&self.pool);
            thread.send(move || {
                let agents = pool
                    .lock()
                    .scheduler
                    .take_agents(|home| home == Some(number));
                // The lock is free again before any code of a model runs.
                drop(agents);
            });
            if !is_busy[number] {
                thread.join();
            }
        }
    }
}
