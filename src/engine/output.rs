//! Writing a file so that no reader ever sees part of it, and no disk is filled to the brim.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::Compression;
use flate2::write::GzEncoder;

use super::EngineError;
use super::sampling::Sampling;
use crate::config::EphemerisOptions;
use crate::formats::oem;

const DRAFT_PREFIX: &str = ".ephemd-draft-";
/// Left free for the database and the logs, or a fiftieth of a small disk.
const RESERVE_BYTES: u64 = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bytes(pub u64);

impl std::fmt::Display for Bytes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        indicatif::DecimalBytes(self.0).fmt(f)
    }
}

pub(super) fn estimate(options: &EphemerisOptions, sampling: &Sampling) -> Bytes {
    let form = options.oem();
    let bare = oem::Options { covariance: oem::Covariance::None, ..form.clone() };
    let [full, states] = [&form, &bare].map(|form| oem::estimated_bytes(sampling.points, form));
    let states_per_covariance = form.covariance_step_s.map_or(1.0, |s| s / sampling.step_s);
    let plain = states + ((full - states) as f64 / states_per_covariance.max(1.0)) as u64;
    // Digits compress to under half.
    Bytes(if options.gzip { plain * 2 / 5 } else { plain })
}

/// The space that may be used in `folder`, or in the folder that will hold it.
pub(super) fn spare(folder: &Path) -> Option<Bytes> {
    let (size, free) = size_and_free(folder)?;
    Some(Bytes(free.saturating_sub(RESERVE_BYTES.min(size / 50))))
}

/// On the disk that holds `path`.
pub fn free_space(path: &Path) -> Option<Bytes> {
    size_and_free(path).map(|(_, free)| Bytes(free))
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
pub(super) struct Claim(u64);

static CLAIMED_BYTES: AtomicU64 = AtomicU64::new(0);

impl Claim {
    /// Fails with what is left of `spare`.
    pub fn new(needed: Bytes, spare: impl FnOnce() -> Option<Bytes>) -> Result<Self, Bytes> {
        let (others, claim) = (CLAIMED_BYTES.fetch_add(needed.0, Ordering::SeqCst), Self(needed.0));
        let left = spare().map(|spare| Bytes(spare.0.saturating_sub(others)));
        left.filter(|&left| left < needed).map_or(Ok(claim), Err)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        CLAIMED_BYTES.fetch_sub(self.0, Ordering::SeqCst);
    }
}

impl Draft {
    pub fn create(folder: &Path, norad_id: u32, needed: Bytes) -> Result<Self, EngineError> {
        let claim = Claim::new(needed, || spare(folder)).map_err(|free| EngineError::NoRoom {
            folder: folder.into(),
            needed,
            free,
        })?;
        Self::open(folder, norad_id, claim)
            .map_err(|error| EngineError::Output(folder.into(), error))
    }

    fn open(folder: &Path, name: impl std::fmt::Display, claim: Claim) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let path = scratch_path(folder, name);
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
pub fn write_whole(path: &Path, content: &[u8]) -> Result<(), EngineError> {
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // A device or a pipe, such as /dev/stdout, cannot be replaced.
    let written = if path.metadata().is_ok_and(|found| !found.is_file()) || path.is_symlink() {
        fs::write(path, content)
    } else {
        let name = format!("whole-{}", DRAFTS.fetch_add(1, Ordering::Relaxed));
        Draft::open(folder, name, Claim(0))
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
pub(super) fn scratch_path(folder: &Path, name: impl std::fmt::Display) -> PathBuf {
    folder.join(format!("{}{name}", own_prefix()))
}

fn own_prefix() -> String {
    format!("{DRAFT_PREFIX}{}-", std::process::id())
}

fn drafts(folder: &Path, prefix: &str) -> impl Iterator<Item = PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    entries.filter(move |e| e.file_name().to_string_lossy().starts_with(prefix)).map(|e| e.path())
}
