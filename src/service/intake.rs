//! Reading the inbox's stable files, each once. Large batches have a thread of their own, so that
//! a small drop never waits behind years of history.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant, SystemTime};

use chrono::{DateTime, Utc};
use sha2::{Digest, Sha256};

use super::daemon::{Daemon, Result};
use crate::engine::{Delivery, EngineError, sha256};
use crate::store::InboxFile;

/// One catalogue as TLEs is half of this.
const QUICK_BATCH_BYTES: u64 = 8 << 20;
/// A larger file is not read just to hash it. If it is touched, its sets turn out to be duplicates.
const HASHED_BYTES: u64 = 256 << 20;
const UNREADABLE_PAUSE: Duration = Duration::from_secs(60);
const DATABASE_PAUSE: Duration = Duration::from_secs(2);

/// Whatever writes to a file, or puts another in its place, changes its stamp.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp {
    pub bytes: u64,
    pub modified: SystemTime,
    changed: (i64, i64),
    inode: u64,
}

impl Stamp {
    pub fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok()?;
        Some(Self {
            bytes: metadata.len(),
            modified: metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH),
            changed: (metadata.ctime(), metadata.ctime_nsec()),
            inode: metadata.ino(),
        })
    }
}

struct Batch {
    arrived: DateTime<Utc>,
    files: Vec<(PathBuf, Stamp)>,
}

pub(super) struct Lanes {
    quick: mpsc::Sender<Batch>,
    bulk: mpsc::Sender<Batch>,
    retries: mpsc::Receiver<(PathBuf, Instant)>,
}

pub(super) fn start(daemon: &Arc<Daemon>) -> Result<Lanes> {
    let (retry, retries) = mpsc::channel();
    let lane = |name: &'static str| {
        let (batch, batches) = mpsc::channel();
        let reader = Reader { name, retry: retry.clone() };
        let body = move |daemon: &Daemon| batches.iter().try_for_each(|b| reader.take(daemon, b));
        daemon.spawn(name, body).map(|()| batch)
    };
    Ok(Lanes { quick: lane("intake")?, bulk: lane("bulk intake")?, retries })
}

impl Lanes {
    pub fn send(&self, daemon: &Daemon, files: Vec<(PathBuf, Stamp)>) {
        if !files.is_empty() {
            let bytes = files.iter().fold(0_u64, |sum, (_, stamp)| sum.saturating_add(stamp.bytes));
            let lane = if bytes <= QUICK_BATCH_BYTES { &self.quick } else { &self.bulk };
            daemon.unread_batches.fetch_add(1, Ordering::SeqCst);
            // A lane that has ended is already ending the daemon.
            let _ = lane.send(Batch { arrived: Utc::now(), files });
        }
    }

    /// Files that could not be read, each with the time to try it again.
    pub fn retries(&self) -> impl Iterator<Item = (PathBuf, Instant)> {
        self.retries.try_iter()
    }
}

struct Reader {
    name: &'static str,
    retry: mpsc::Sender<(PathBuf, Instant)>,
}

impl Reader {
    /// Objects are queued after the last file, so that each gets one ephemeris for all its sets.
    fn take(&self, daemon: &Daemon, batch: Batch) -> Result<()> {
        let engine = &daemon.engine;
        let mut delivery = Delivery::new(batch.arrived);
        for (path, stamp) in batch.files {
            let delivered = loop {
                match daemon.tolerate(self.name, read(daemon, &path, stamp, &mut delivery))? {
                    Some(delivered) => break delivered,
                    None => std::thread::sleep(DATABASE_PAUSE),
                }
            };
            if !delivered {
                let _ = self.retry.send((path, Instant::now() + UNREADABLE_PAUSE));
            }
        }
        // If these fail, the scheduler finds the same objects.
        daemon.tolerate(self.name, daemon.admit(&mut delivery))?;
        daemon.after_scheduling(engine.schedule_ids(&delivery.objects))?;
        daemon.unread_batches.fetch_sub(1, Ordering::SeqCst);
        Ok(())
    }
}

/// Takes the file in unless that has been done. Returns false if it could not be read.
fn read(
    daemon: &Daemon,
    path: &Path,
    stamp: Stamp,
    delivery: &mut Delivery,
) -> Result<bool, EngineError> {
    let engine = &daemon.engine;
    let selection = engine.setup().selection_hash();
    let (known, described) = (engine.store.inbox_file(path)?, format!("{stamp:?} {selection}"));
    // A file that has changed or gone since it was listed comes again once it is stable.
    if known.as_ref().is_some_and(|known| known.stamp == described)
        || Stamp::of(path) != Some(stamp)
    {
        return Ok(true);
    }
    let (file, digest) = match open(path, stamp, selection) {
        Ok(opened) => opened,
        Err(error) => return engine.ingest(path, Err(error), delivery),
    };
    let only_touched = digest.is_some() && known.is_some_and(|known| known.digest == digest);
    if !only_touched && !engine.ingest(path, Ok(file), delivery)? {
        return Ok(false);
    }
    // What was read of a file that changed meanwhile may not be what was hashed.
    let digest = digest.filter(|_| Stamp::of(path) == Some(stamp));
    engine.store.note_inbox_file(path, &InboxFile { stamp: described, digest })?;
    Ok(true)
}

fn open(path: &Path, stamp: Stamp, selection: i64) -> io::Result<(File, Option<Vec<u8>>)> {
    let mut file = File::open(path)?;
    if stamp.bytes > HASHED_BYTES {
        return Ok((file, None));
    }
    let hash = Sha256::new_with_prefix(selection.to_le_bytes());
    let digest = sha256(hash, &mut (&file).take(stamp.bytes))?;
    file.rewind()?;
    Ok((file, Some(digest)))
}
