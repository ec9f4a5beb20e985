//! The threads that do the numerical work, one object at a time each.

use parking_lot::Mutex;

use super::queue::{Exit, Job, Queue};
use crate::engine::error::{EngineError, Result};

pub const STACK_BYTES: usize = 16 << 20;

/// Gives each job to `attempt`, until the queue is closed or an error is fatal. Unless it `waits`, it also
/// ends when the queue is empty.
pub fn work(
    queue: &Queue,
    threads: usize,
    waits: bool,
    attempt: &(dyn Fn(Job) -> Result<()> + Sync),
    is_fatal: &(dyn Fn(&EngineError) -> bool + Sync),
    progress: &(dyn Fn() + Sync),
) -> Result<()> {
    let fatal = Mutex::new(None);
    let worker = || {
        while let Some(job) = queue.take(waits) {
            let exit = match attempt(job) {
                Ok(()) => Exit::Done,
                Err(EngineError::Interrupted) => Exit::Interrupted,
                Err(error) if is_fatal(&error) => {
                    queue.close();
                    Exit::Fault(fatal.lock().insert(error).to_string())
                }
                Err(error) => Exit::Fault(error.to_string()),
            };
            queue.finish(job, exit);
            progress();
        }
    };
    std::thread::scope(|scope| {
        let builder = || std::thread::Builder::new().name("worker".into()).stack_size(STACK_BYTES);
        if (0..threads).filter(|_| builder().spawn_scoped(scope, worker).is_ok()).count() == 0 {
            worker();
        }
    });
    fatal.into_inner().map_or(Ok(()), Err)
}
