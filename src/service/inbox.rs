//! Finding the files of the inbox that have stopped changing.
//!
//! File events are only hints to look sooner. The listing decides, so a lost event, an overflowed
//! queue, a network mount or a folder that was made again costs at most one rescan interval.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, SyncSender};
use std::time::{Duration, Instant};

use notify::{RecommendedWatcher, RecursiveMode, Watcher};

use super::daemon::{Daemon, Result};
use super::intake::{Lanes, Stamp};
use crate::engine::files_in;

/// A file that is being written sends events without pause.
const LEAST_SCAN_INTERVAL: Duration = Duration::from_millis(50);

struct Sighting {
    stamp: Stamp,
    /// When it will count as stable, or `None` once it has been handed on.
    due: Option<Instant>,
}

#[derive(Default)]
struct Listing(HashMap<PathBuf, Sighting>);

impl Listing {
    /// Takes a new listing. Returns whether any file has gone.
    fn update(&mut self, paths: Vec<PathBuf>, due: Instant) -> bool {
        let mut before = std::mem::take(&mut self.0);
        for (stamp, path) in paths.into_iter().filter_map(|path| Some((Stamp::of(&path)?, path))) {
            let unchanged = before.remove(&path).filter(|sighting| sighting.stamp == stamp);
            self.0.insert(path, unchanged.unwrap_or(Sighting { stamp, due: Some(due) }));
        }
        !before.is_empty()
    }

    /// The files that have become stable, oldest first.
    fn take_stable(&mut self, now: Instant) -> Vec<(PathBuf, Stamp)> {
        let stable = self.0.iter_mut().filter_map(|(path, sighting)| {
            sighting.due.take_if(|due| *due <= now).map(|_| (path.clone(), sighting.stamp))
        });
        let mut stable: Vec<_> = stable.collect();
        stable.sort_by_cached_key(|(path, stamp)| (stamp.modified, path.clone()));
        stable
    }

    fn next_due(&self) -> Option<Instant> {
        self.0.values().filter_map(|sighting| sighting.due).min()
    }
}

pub(super) fn watch(daemon: &Daemon, lanes: &Lanes) -> Result<()> {
    let (hint, hints) = mpsc::sync_channel(1);
    let mut listing = Listing::default();
    // Kept for its events, with the folder's stamp when it was set up.
    let mut watcher: Option<(Option<RecommendedWatcher>, Option<Stamp>)> = None;
    let (mut watched, mut tidy) = (None, false);
    loop {
        let setup = daemon.engine.setup();
        let (input, folder) = (&setup.config.input, setup.config.inbox()?);
        let subject = Some((folder.to_owned(), setup.selection_hash()));
        if watched != subject {
            // Only here: a folder that goes away later is somebody else's to make again.
            let _ = std::fs::create_dir_all(folder);
            tracing::info!("watching {}", folder.display());
            (watched, listing, tidy) = (subject, Listing::default(), false);
        }
        // Inode numbers are reused, so any change to the folder may mean that it is a new one.
        let folder_stamp = Stamp::of(folder);
        if watcher.as_ref().is_none_or(|(_, stamp)| *stamp != folder_stamp) {
            watcher = Some((subscribe(folder, hint.clone()), folder_stamp));
        }

        let scanned = Instant::now();
        let paths =
            files_in(folder, &setup.config).map_err(|e| format!("{}: {e}", folder.display()));
        let mut wake = scanned + input.rescan.duration();
        if let Some(paths) = daemon.troubles.note("reading the inbox", paths) {
            tidy &= !listing.update(paths, Instant::now() + input.settle.duration());
            for (path, due) in lanes.retries() {
                listing.0.entry(path).and_modify(|sighting| sighting.due = Some(due));
            }
            lanes.send(daemon, listing.take_stable(scanned));
            daemon.has_listed_inbox.fetch_or(listing.next_due().is_none(), Ordering::SeqCst);
            if !tidy {
                let forgotten =
                    daemon.engine.store.forget_inbox_files(|path| !listing.0.contains_key(path));
                tidy = daemon.tolerate("forgetting removed files", forgotten)?.is_some();
            }
            wake = wake.min(listing.next_due().unwrap_or(wake));
        } else {
            daemon.has_listed_inbox.store(true, Ordering::SeqCst);
            wake = wake.min(scanned + Duration::from_secs(1));
        }

        // A large folder takes at most a fifth of this thread's time.
        let rest = (4 * scanned.elapsed()).clamp(LEAST_SCAN_INTERVAL, Duration::from_secs(2));
        std::thread::sleep(rest);
        while Instant::now() < wake && std::sync::Arc::ptr_eq(&setup, &daemon.engine.setup()) {
            let wait = wake.saturating_duration_since(Instant::now()).min(Duration::from_secs(1));
            if hints.recv_timeout(wait).is_ok() {
                break;
            }
        }
    }
}

fn subscribe(folder: &Path, hint: SyncSender<()>) -> Option<RecommendedWatcher> {
    let on_event = move |event: notify::Result<notify::Event>| {
        // Listing the folder is itself an access.
        if !event.is_ok_and(|event| event.kind.is_access()) {
            let _ = hint.try_send(());
        }
    };
    let watcher = notify::recommended_watcher(on_event)
        .and_then(|mut watcher| watcher.watch(folder, RecursiveMode::Recursive).map(|()| watcher));
    watcher.inspect_err(|error| tracing::debug!("no file events, only rescans: {error}")).ok()
}
