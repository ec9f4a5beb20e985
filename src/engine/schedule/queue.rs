//! The objects that are due: each at most once, most urgent first, then in order of arrival.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

const LONGEST_PAUSE: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Priority {
    /// The operator listed it.
    Listed,
    /// An update or a refresh.
    Routine,
    /// A first fit, or one with new settings. These come by the thousand, and each costs many updates.
    Start,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Job {
    pub norad_id: u32,
    pub priority: Priority,
    turn: u64,
}

/// How a job left its worker.
pub enum Exit {
    Done,
    /// It goes back to its place.
    Interrupted,
    /// It is tried again after a pause.
    Fault(String),
}

#[derive(Default)]
pub struct Queue {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    waiting: BTreeMap<(Priority, u64), u32>,
    places: HashMap<u32, (Priority, u64)>,
    /// Jobs under way, with the priority at which each was asked for again meanwhile.
    running: HashMap<u32, Option<Priority>>,
    /// When each of those last got somewhere.
    progress: HashMap<u32, Instant>,
    faults: HashMap<u32, Fault>,
    turns: u64,
    closed: bool,
}

struct Fault {
    job: Job,
    message: String,
    pause: Duration,
    retry_at: Instant,
}

impl State {
    fn place(&mut self, norad_id: u32, priority: Priority, turn: u64) -> bool {
        if let Some(again) = self.running.get_mut(&norad_id) {
            *again = Some(priority);
            return false;
        }
        let old = self.places.get(&norad_id).copied();
        let place = old.map_or((priority, turn), |old| old.min((priority, turn)));
        old.map(|old| self.waiting.remove(&old));
        self.places.insert(norad_id, place);
        self.waiting.insert(place, norad_id);
        old.is_none()
    }

    fn push(&mut self, norad_id: u32, priority: Priority) -> bool {
        self.turns += 1;
        self.place(norad_id, priority, self.turns)
    }
}

impl Queue {
    /// Returns whether the object is new to the queue. One that is pausing keeps its pause.
    pub fn push(&self, norad_id: u32, priority: Priority) -> bool {
        let mut state = self.state.lock();
        let new = !state.faults.contains_key(&norad_id) && state.push(norad_id, priority);
        self.changed.notify_one();
        new
    }

    /// The next job. With `wait` it returns `None` only once the queue is closed.
    pub fn take(&self, wait: bool) -> Option<Job> {
        let mut state = self.state.lock();
        self.changed
            .wait_while(&mut state, |state| wait && !state.closed && state.waiting.is_empty());
        if state.closed {
            return None;
        }
        let ((priority, turn), norad_id) = state.waiting.pop_first()?;
        state.places.remove(&norad_id);
        state.running.insert(norad_id, None);
        state.progress.insert(norad_id, Instant::now());
        Some(Job { norad_id, priority, turn })
    }

    pub fn finish(&self, job: Job, exit: Exit) {
        let mut state = self.state.lock();
        let again = state.running.remove(&job.norad_id).flatten();
        state.progress.remove(&job.norad_id);
        let earlier_fault = state.faults.remove(&job.norad_id);
        match (exit, again) {
            (Exit::Done, None) => return,
            (Exit::Done, Some(priority)) => drop(state.push(job.norad_id, priority)),
            (Exit::Interrupted, _) => {
                let priority = job.priority.min(again.unwrap_or(job.priority));
                state.place(job.norad_id, priority, job.turn);
            }
            (Exit::Fault(message), _) => {
                let pause = earlier_fault.map_or(Duration::from_secs(1), |fault| fault.pause * 2);
                let pause = pause.min(LONGEST_PAUSE);
                let fault = Fault { job, message, pause, retry_at: Instant::now() + pause };
                state.faults.insert(job.norad_id, fault);
            }
        }
        self.changed.notify_one();
    }

    pub fn note_progress(&self, job: Job) {
        self.state.lock().progress.insert(job.norad_id, Instant::now());
    }

    /// An object whose job has got nowhere for `patience`.
    pub fn hung(&self, patience: Duration, now: Instant) -> Option<u32> {
        let state = self.state.lock();
        state.progress.iter().find(|(_, last)| now - **last > patience).map(|(&id, _)| id)
    }

    /// Puts back the jobs whose pause is over.
    pub fn retry_faults(&self, now: Instant) {
        let mut state = self.state.lock();
        let due = |fault: &&Fault| fault.retry_at <= now;
        let jobs: Vec<Job> = state.faults.values().filter(due).map(|fault| fault.job).collect();
        for job in jobs {
            if !state.running.contains_key(&job.norad_id) {
                state.push(job.norad_id, job.priority);
                self.changed.notify_one();
            }
        }
    }

    /// Whether a job should make way, at its next chance, for a more urgent one or for a stop.
    pub fn should_yield(&self, job: Job) -> bool {
        let state = self.state.lock();
        state.closed || state.waiting.first_key_value().is_some_and(|(&(p, _), _)| p < job.priority)
    }

    pub fn close(&self) {
        self.state.lock().closed = true;
        self.changed.notify_all();
    }

    /// Whether the object has a job that is waiting or under way.
    pub fn holds(&self, norad_id: u32) -> bool {
        let state = self.state.lock();
        state.places.contains_key(&norad_id) || state.running.contains_key(&norad_id)
    }

    pub fn is_working(&self) -> bool {
        !self.state.lock().running.is_empty()
    }

    /// Jobs waiting or under way.
    pub fn jobs(&self) -> usize {
        let state = self.state.lock();
        state.waiting.len() + state.running.len()
    }

    /// How many objects failed at their last attempt, and why one of them did.
    pub fn faults(&self) -> Option<(usize, String)> {
        let state = self.state.lock();
        state.faults.values().next().map(|fault| (state.faults.len(), fault.message.clone()))
    }
}
