//! Hands cases to workers, and returns their results in order.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::crew::Assignment;
use super::runner::{Stage, TIME_TO_STOP, Update};
use super::worker_process::Report;
use super::{Case, CaseResult, Job, LogEntry, Workers};
use crate::{Error, Result};

/// The longest that [`Sweep::wait`] waits.
const WAITING_TIME: Duration = Duration::from_millis(20);
/// A worker is given quick cases for about this long ahead, so that it never waits for the next.
const WORK_AHEAD: Duration = Duration::from_millis(30);
const MOST_CASES_AHEAD: usize = 256;
/// While one case is slow, the results of later ones wait for it. Beyond this, no further case begins.
const MOST_OPEN_CASES: usize = 10_000;
const MOST_WAITING_BYTES: usize = 256 << 20;
/// Once each worker has failed to start, and this many more, none is likely to.
const MOST_FAILED_STARTS: usize = 2;
/// The number of different warnings that are passed on. Each result has all of its own.
const MOST_WARNINGS: usize = 50;

/// Something to tell the user while the sweep goes on. Cases are numbered from 1.
pub enum Notice {
    /// A message of an FMU, in the case with this number.
    Log(usize, LogEntry),
    /// A warning that no case has had before the one with this number.
    Warning(usize, String),
}

/// A case that has ended, in whatever way.
pub struct FinishedCase {
    /// From 1 on, in the order in which the cases were added.
    pub number: usize,
    /// What it has given.
    pub result: CaseResult,
}

/// A case whose result has not been returned.
struct OpenCase {
    case: Arc<Case>,
    result: CaseResult,
    is_finished: bool,
    /// A worker has vanished with it. It then runs by itself, to show whether it is to blame.
    is_suspect: bool,
}

/// Cases on their way through the workers. The caller [adds](Self::add) cases while there is
/// [room](Self::room), and [waits](Self::wait) until the sweep [is empty](Self::is_empty).
pub struct Sweep {
    assignment: Assignment,
    workers: Workers,
    most_workers: usize,
    open: BTreeMap<usize, OpenCase>,
    /// The open cases that no worker has.
    waiting: BTreeSet<usize>,
    added_count: usize,
    finished_count: usize,
    /// The memory of the finished cases that wait for an earlier one.
    waiting_bytes: usize,
    /// The wall time of recent cases.
    usual_time: Option<Duration>,
    /// The workers that have ended as they started, since one last got further.
    failed_starts: usize,
    notices: Vec<Notice>,
    known_warnings: HashSet<String>,
}

impl Sweep {
    /// A sweep that runs `most_workers` cases at a time, each in another process if `is_isolated`.
    pub fn new(
        job: Job,
        workers: &Workers,
        most_workers: NonZeroUsize,
        is_isolated: bool,
    ) -> Result<Self> {
        Ok(Self {
            assignment: workers.hire(job, is_isolated)?,
            workers: workers.clone(),
            most_workers: most_workers.get(),
            open: BTreeMap::new(),
            waiting: BTreeSet::new(),
            added_count: 0,
            finished_count: 0,
            waiting_bytes: 0,
            usual_time: None,
            failed_starts: 0,
            notices: Vec::new(),
            known_warnings: HashSet::new(),
        })
    }

    /// How many further cases it could use at present.
    pub fn room(&self) -> usize {
        if self.open.len() >= MOST_OPEN_CASES || self.waiting_bytes > MOST_WAITING_BYTES {
            return 0;
        }
        let wanted = self.most_workers.saturating_mul(self.cases_ahead());
        wanted
            .min(MOST_OPEN_CASES)
            .saturating_sub(self.waiting.len())
    }

    /// Adds a case after all others.
    pub fn add(&mut self, case: Case) {
        self.added_count += 1;
        let open = OpenCase {
            case: Arc::new(case),
            result: CaseResult::default(),
            is_finished: false,
            is_suspect: false,
        };
        self.open.insert(self.added_count, open);
        self.waiting.insert(self.added_count);
    }

    /// Whether every case that was added has been returned.
    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    /// The number of finished cases, and the share that is done of each that is running.
    pub fn progress(&self) -> f64 {
        let mut done = self.finished_count as f64;
        for worker in &self.assignment.crew.workers {
            if let Some(number) = worker.cases.front() {
                done += self.open[number].result.fraction_done();
            }
        }
        done
    }

    /// What has come up since the last call.
    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    /// Keeps the workers busy for a moment, and returns the next cases in order, if any have ended.
    /// It fails only if no worker can be had.
    pub fn wait(&mut self) -> Result<Vec<FinishedCase>> {
        self.hand_out()?;
        self.take_in_reports(WAITING_TIME)?;
        self.hand_out()?;
        let mut finished = Vec::new();
        while let Some(first) = self.open.first_entry()
            && first.get().is_finished
        {
            let (number, OpenCase { result, .. }) = first.remove_entry();
            self.waiting_bytes -= result.size();
            finished.push(FinishedCase { number, result });
        }
        Ok(finished)
    }

    /// Stops the workers, and returns in order all open cases that have given anything.
    pub fn interrupt(&mut self) -> Vec<FinishedCase> {
        for worker in &mut self.assignment.crew.workers {
            worker.close();
        }
        let deadline = Instant::now() + 2 * TIME_TO_STOP;
        loop {
            let workers = &self.assignment.crew.workers;
            let is_waiting =
                workers.iter().any(|worker| worker.is_stopping()) && Instant::now() < deadline;
            let waiting_time = if is_waiting {
                WAITING_TIME
            } else {
                Duration::ZERO
            };
            if self.take_in_reports(waiting_time).is_err() || !is_waiting {
                break;
            }
        }
        self.assignment.crew.workers.clear();
        self.waiting.clear();
        self.waiting_bytes = 0;
        let mut cases = Vec::new();
        for (number, open) in std::mem::take(&mut self.open) {
            if open.is_finished || open.result.rows.count() > 0 {
                let result = open.result;
                cases.push(FinishedCase { number, result });
            }
        }
        cases
    }

    /// Ends the sweep. If it is empty, its workers are kept for the next.
    pub fn close(self) {
        if self.is_empty() {
            self.workers.keep(self.assignment.crew);
        }
    }

    /// How many cases a worker may have at a time. A slow case is not queued, since another worker
    /// may be free for it sooner.
    fn cases_ahead(&self) -> usize {
        match self.usual_time {
            Some(time) => (WORK_AHEAD.div_duration_f64(time) as usize).clamp(1, MOST_CASES_AHEAD),
            None => 1,
        }
    }

    fn hand_out(&mut self) -> Result<()> {
        for index in 0..self.most_workers {
            if self.waiting.is_empty() {
                break;
            }
            if index == self.assignment.crew.workers.len() {
                self.assignment.add_worker()?;
            }
            let cases = self.take_cases_for(index);
            if !cases.is_empty() {
                self.assignment.give(index, cases)?;
            }
        }
        Ok(())
    }

    fn take_cases_for(&mut self, index: usize) -> Vec<(usize, Arc<Case>)> {
        let given = &self.assignment.crew.workers[index].cases;
        let has_suspect = given.iter().any(|number| self.open[number].is_suspect);
        let free_places = self.cases_ahead().saturating_sub(given.len());
        // At the end of the sweep, each worker gets its share of what is left.
        let share = self.waiting.len().div_ceil(self.most_workers - index);
        let mut cases = Vec::new();
        while !has_suspect
            && cases.len() < free_places.min(share)
            && let Some(&number) = self.waiting.first()
        {
            let open = self.open.get_mut(&number).expect("a waiting case is open");
            if open.is_suspect && given.len() + cases.len() > 0 {
                break;
            }
            self.waiting.remove(&number);
            open.result = CaseResult::default();
            cases.push((number, Arc::clone(&open.case)));
            if open.is_suspect {
                break;
            }
        }
        cases
    }

    fn take_in_reports(&mut self, waiting_time: Duration) -> Result<()> {
        let reports = &self.assignment.crew.reports;
        let mut arrived = Vec::from_iter(reports.recv_timeout(waiting_time));
        arrived.extend(reports.try_iter());
        for (id, report) in arrived {
            let workers = &mut self.assignment.crew.workers;
            let Some(index) = workers.iter().position(|worker| worker.id == id) else {
                continue;
            };
            match report {
                Report::Ready => {
                    workers[index].has_started = true;
                    self.failed_starts = 0;
                }
                Report::Updates(updates) => {
                    for update in updates {
                        self.take_in_update(index, update);
                    }
                }
                Report::Gone => self.take_in_loss(index)?,
            }
        }
        for worker in &mut self.assignment.crew.workers {
            if !worker.cases.is_empty() {
                worker.watch();
            }
        }
        Ok(())
    }

    fn take_in_update(&mut self, index: usize, update: Update) {
        let number = update.number;
        for entry in update.log {
            self.notices.push(Notice::Log(number, entry));
        }
        for warning in &update.piece.warnings {
            self.warn(number, warning);
        }
        if let Some(open) = self.open.get_mut(&number) {
            open.result.append(update.piece);
        }
        if update.stage == Stage::Running {
            return;
        }
        self.mark_finished(number);
        // A slow case counts at once. Quick ones must be many, lest slow ones get queued behind them.
        self.usual_time = Some(match self.usual_time {
            Some(usual) if usual > update.elapsed => (3 * usual + update.elapsed) / 4,
            _ => update.elapsed,
        });
        let workers = &mut self.assignment.crew.workers;
        workers[index].cases.pop_front();
        if update.stage == Stage::FinishedLast {
            self.waiting.extend(workers.remove(index).cases);
        }
    }

    /// A process has ended without a word, as one does that is killed. Its cases get a second try.
    fn take_in_loss(&mut self, index: usize) -> Result<()> {
        let mut worker = self.assignment.crew.workers.remove(index);
        let fate = worker.fate();
        if !worker.has_started {
            self.failed_starts += 1;
            if self.failed_starts >= MOST_FAILED_STARTS + self.most_workers.min(self.open.len()) {
                return Err(Error::system(format!("a worker {fate} as it started")));
            }
            self.waiting.extend(worker.cases);
            return Ok(());
        }
        for number in worker.cases {
            let open = self.open.get_mut(&number).expect("a running case is open");
            if open.is_suspect {
                let message = format!("its process {fate}, also at a second try");
                open.result.fail(Error::failure(message));
                self.mark_finished(number);
            } else {
                open.is_suspect = true;
                self.waiting.insert(number);
            }
        }
        Ok(())
    }

    fn mark_finished(&mut self, number: usize) {
        if let Some(open) = self.open.get_mut(&number) {
            open.is_finished = true;
            self.waiting_bytes += open.result.size();
            self.finished_count += 1;
        }
    }

    fn warn(&mut self, number: usize, warning: &str) {
        if self.known_warnings.len() > MOST_WARNINGS || self.known_warnings.contains(warning) {
            return;
        }
        self.known_warnings.insert(warning.to_owned());
        let text = if self.known_warnings.len() > MOST_WARNINGS {
            "further warnings are left out"
        } else {
            warning
        };
        self.notices.push(Notice::Warning(number, text.to_owned()));
    }
}
