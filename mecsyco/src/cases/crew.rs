//! The workers of a sweep, which are kept for the next.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};

use super::runner::{Order, Runner};
use super::worker_process::{Report, Request, WorkerProcess, frame_of, job_frame};
use super::{Case, Job};
use crate::sync::lock;
use crate::{Error, Result};

/// The idle workers of one system. They have its FMUs loaded, so they must serve no other system.
/// They end with the last clone of this.
#[derive(Clone, Default)]
pub struct Workers {
    idle: Arc<Mutex<Vec<Crew>>>,
}

impl Workers {
    /// Ends the workers that no sweep is using.
    pub fn release(&self) {
        let crews = std::mem::take(&mut *lock(&self.idle));
        drop(crews);
    }

    /// Workers for `job`, in processes of their own if `is_isolated`.
    pub(super) fn hire(&self, job: Job, is_isolated: bool) -> Result<Assignment> {
        let job_frame = is_isolated.then(|| job_frame(&job)).transpose()?;
        let mut idle = lock(&self.idle);
        idle.retain(Crew::is_of_this_process);
        let place = idle.iter().position(|crew| crew.is_isolated == is_isolated);
        let mut crew = match place {
            Some(place) => idle.swap_remove(place),
            None => Crew::new(is_isolated),
        };
        crew.workers.retain_mut(|worker| !worker.has_ended());
        for worker in &mut crew.workers {
            worker.knows_job = false;
        }
        Ok(Assignment {
            crew,
            job: Arc::new(job),
            job_frame,
        })
    }

    pub(super) fn keep(&self, crew: Crew) {
        lock(&self.idle).push(crew);
    }
}

/// Workers of one kind, whose reports arrive in one queue.
pub(super) struct Crew {
    pub(super) workers: Vec<Worker>,
    /// Each report with the id of its worker, which may have been dismissed since.
    pub(super) reports: Receiver<(usize, Report)>,
    sender: Sender<(usize, Report)>,
    next_id: usize,
    is_isolated: bool,
    process_id: u32,
}

impl Crew {
    fn new(is_isolated: bool) -> Self {
        let (sender, reports) = mpsc::channel();
        Self {
            workers: Vec::new(),
            reports,
            sender,
            next_id: 0,
            is_isolated,
            process_id: std::process::id(),
        }
    }

    fn is_of_this_process(&self) -> bool {
        self.process_id == std::process::id()
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        // After a fork, the threads are not in this process, and the children are another's.
        if !self.is_of_this_process() {
            std::mem::forget(std::mem::take(&mut self.workers));
        }
    }
}

pub(super) struct Worker {
    pub(super) id: usize,
    place: Place,
    /// The numbers of the cases that it has been given and has not finished.
    pub(super) cases: VecDeque<usize>,
    pub(super) has_started: bool,
    knows_job: bool,
}

enum Place {
    Thread(Runner),
    Process(WorkerProcess),
}

impl Worker {
    /// Has it pass on what is new. Call it many times a second.
    pub(super) fn watch(&mut self) {
        match &mut self.place {
            Place::Thread(runner) => runner.watch(),
            Place::Process(process) => {
                process.has_ended();
            }
        }
    }

    /// Has it stop its present case, and begin no further one.
    pub(super) fn close(&mut self) {
        match &mut self.place {
            Place::Thread(runner) => runner.close(),
            Place::Process(process) => process.send(&frame_of(&Request::Close).unwrap_or_default()),
        }
    }

    /// After [`close`](Self::close): whether a report may still come.
    pub(super) fn is_stopping(&self) -> bool {
        match &self.place {
            Place::Thread(runner) => runner.is_busy(),
            Place::Process(_) => self.has_started && !self.cases.is_empty(),
        }
    }

    fn has_ended(&mut self) -> bool {
        match &mut self.place {
            Place::Thread(runner) => runner.is_closed(),
            Place::Process(process) => process.has_ended(),
        }
    }

    /// Once it is gone: what has become of it.
    pub(super) fn fate(&mut self) -> String {
        match &mut self.place {
            Place::Thread(_) => "ended".to_owned(),
            Place::Process(process) => process.fate(),
        }
    }
}

/// A crew, and the job that it works on.
pub(super) struct Assignment {
    pub(super) crew: Crew,
    job: Arc<Job>,
    /// The job as processes get it.
    job_frame: Option<Vec<u8>>,
}

impl Assignment {
    pub(super) fn add_worker(&mut self) -> Result<()> {
        let crew = &mut self.crew;
        let id = crew.next_id;
        crew.next_id += 1;
        let sender = crew.sender.clone();
        let report = move |report| {
            // Nobody listens once the crew has been dismissed.
            let _ = sender.send((id, report));
        };
        let place = if crew.is_isolated {
            WorkerProcess::start(&self.job.options, report).map(Place::Process)
        } else {
            Runner::start(move |updates| report(Report::Updates(updates))).map(Place::Thread)
        };
        let place = place.map_err(|cause| Error::system(format!("cannot start a worker: {cause}")));
        crew.workers.push(Worker {
            id,
            place: place?,
            cases: VecDeque::new(),
            has_started: !crew.is_isolated,
            knows_job: false,
        });
        Ok(())
    }

    /// Gives the worker at `index` these cases, each with its number.
    pub(super) fn give(&mut self, index: usize, cases: Vec<(usize, Arc<Case>)>) -> Result<()> {
        let worker = &mut self.crew.workers[index];
        worker.cases.extend(cases.iter().map(|&(number, _)| number));
        match &mut worker.place {
            Place::Thread(runner) => {
                for (number, case) in cases {
                    let job = Arc::clone(&self.job);
                    runner.order(Order { number, job, case });
                }
            }
            Place::Process(process) => {
                if !worker.knows_job {
                    worker.knows_job = true;
                    process.send(self.job_frame.as_deref().unwrap_or_default());
                }
                process.send(&frame_of(&Request::Cases(cases))?);
            }
        }
        Ok(())
    }
}
