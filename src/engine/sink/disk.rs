//! Writing a file so that no reader ever sees part of it, and no disk is filled to the brim.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::Compression;
use flate2::write::GzEncoder;
use indicatif::DecimalBytes;

use crate::config::Config;
use crate::engine::error::{EngineError, Result};

const DRAFT_PREFIX: &str = ".ephemd-draft-";
/// Left free for the database and the logs, or a fiftieth of a small disk.
const RESERVE_BYTES: u64 = 64 << 20;
const NOTABLE_BYTES: u64 = 100_000_000;

/// Fails unless new ephemerides of these sizes will fit, and says how much they need if that is much.
pub fn check_room(config: &Config, sizes_bytes: &[u64]) -> Result<()> {
    let Some(folder) = &config.output.folder else { return Ok(()) };
    let (files, needed_bytes) = (sizes_bytes.len(), sizes_bytes.iter().sum());
    match spare_bytes(folder) {
        Some(free_bytes) if needed_bytes > free_bytes => {
            return Err(EngineError::NoRoom { folder: folder.clone(), needed_bytes, free_bytes });
        }
        Some(free_bytes) if needed_bytes > NOTABLE_BYTES => {
            let [needed, free] = [needed_bytes, free_bytes].map(DecimalBytes);
            tracing::info!("{files} new ephemerides need about {needed}, with {free} to spare");
        }
        _ => {}
    }
    Ok(())
}

/// Fails as writing a file of this size to the output folder would.
pub fn probe(config: &Config, needed_bytes: u64) -> Result<()> {
    config.output.folder.iter().try_for_each(|folder| Draft::create(folder, needed_bytes).map(drop))
}

/// The space that may be used in `folder`, or in the folder that will hold it.
fn spare_bytes(folder: &Path) -> Option<u64> {
    size_and_free(folder).map(|(size, free)| free.saturating_sub(RESERVE_BYTES.min(size / 50)))
}

/// On the disk that holds `path`.
pub fn free_bytes(path: &Path) -> Option<u64> {
    size_and_free(path).map(|(_, free)| free)
}

fn size_and_free(path: &Path) -> Option<(u64, u64)> {
    let disk = path.ancestors().find_map(|path| rustix::fs::statvfs(path).ok())?;
    // Some network file systems report no size at all.
    (disk.f_blocks > 0).then(|| (disk.f_blocks * disk.f_frsize, disk.f_bavail * disk.f_frsize))
}

/// A hidden file that takes its final name once it is whole, and is removed otherwise.
pub(super) struct Draft {
    path: PathBuf,
    file: File,
    _claim: Claim,
}

/// Space that a draft has yet to fill, which no other thread may count on.
pub struct Claim(u64);

static CLAIMED_BYTES: AtomicU64 = AtomicU64::new(0);

impl Claim {
    /// Fails with what is left of `spare`.
    pub fn new(needed_bytes: u64, spare_bytes: impl FnOnce() -> Option<u64>) -> Result<Self, u64> {
        let (others, claim) =
            (CLAIMED_BYTES.fetch_add(needed_bytes, Ordering::SeqCst), Self(needed_bytes));
        let left = spare_bytes().map(|spare| spare.saturating_sub(others));
        left.filter(|&left| left < needed_bytes).map_or(Ok(claim), Err)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        CLAIMED_BYTES.fetch_sub(self.0, Ordering::SeqCst);
    }
}

impl Draft {
    pub fn create(folder: &Path, needed_bytes: u64) -> Result<Self> {
        let no_room =
            |free_bytes| EngineError::NoRoom { folder: folder.into(), needed_bytes, free_bytes };
        let claim = Claim::new(needed_bytes, || spare_bytes(folder)).map_err(no_room)?;
        Self::open(folder, claim).map_err(|error| EngineError::Output(folder.into(), error))
    }

    fn open(folder: &Path, claim: Claim) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let path = scratch_path(folder);
        remove(&path)?;
        let file = File::create_new(&path)?;
        // The lock tells a draft in progress from one whose writer was killed. Not every file
        // system has locks, and nothing else depends on it.
        let _ = file.try_lock();
        Ok(Self { path, file, _claim: claim })
    }

    pub fn finish(
        self,
        target: &Path,
        gzip: bool,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        if gzip {
            let mut encoder = GzEncoder::new(&self.file, Compression::new(3));
            write(&mut encoder)?;
            encoder.finish()?;
        } else {
            write(&mut &self.file)?;
        }
        // Without this a power cut could leave the new name on an empty file.
        self.file.sync_data()?;
        fs::rename(&self.path, target)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // What cannot be removed now goes at the next start.
        let _ = remove(&self.path);
    }
}

/// Replaces a small file at once, and makes its folder if need be.
pub fn write_whole(path: &Path, content: &[u8]) -> Result<()> {
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // A device or a pipe, such as /dev/stdout, cannot be replaced.
    let written = if path.metadata().is_ok_and(|found| !found.is_file()) || path.is_symlink() {
        fs::write(path, content)
    } else {
        Draft::open(folder, Claim(0))
            .and_then(|draft| draft.finish(path, false, |out| out.write_all(content)))
    };
    written.map_err(|error| EngineError::Output(path.into(), error))
}

/// Removes a file if it is there.
pub(super) fn remove(path: &Path) -> io::Result<()> {
    use io::ErrorKind::{IsADirectory, NotADirectory, NotFound};
    match fs::remove_file(path) {
        Err(error) if matches!(error.kind(), NotFound | NotADirectory | IsADirectory) => Ok(()),
        result => result,
    }
}

/// Removes the drafts of writers that were killed.
pub(super) fn remove_abandoned(folder: &Path) {
    let in_progress = |path: &Path| {
        File::open(path)
            .is_ok_and(|file| matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock)))
    };
    for path in drafts(folder, DRAFT_PREFIX).filter(|path| path.is_file() && !in_progress(path)) {
        let _ = remove(&path);
    }
}

/// Removes this process's drafts.
pub(super) fn remove_unfinished(folder: &Path) {
    for path in drafts(folder, &own_prefix()) {
        let _ = remove(&path);
    }
}

/// A hidden name, which the next start clears away if this process cannot.
pub(super) fn scratch_path(folder: &Path) -> PathBuf {
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    folder.join(format!("{}{}", own_prefix(), DRAFTS.fetch_add(1, Ordering::Relaxed)))
}

fn own_prefix() -> String {
    format!("{DRAFT_PREFIX}{}-", std::process::id())
}

fn drafts(folder: &Path, prefix: &str) -> impl Iterator<Item = PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    entries.filter(move |e| e.file_name().to_string_lossy().starts_with(prefix)).map(|e| e.path())
}
