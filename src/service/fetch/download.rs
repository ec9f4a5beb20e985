//! Files that appear whole or not at all, and the downloads in the inbox.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use chrono::{DateTime, NaiveDateTime, Utc};
use flate2::Compression;
use flate2::write::GzEncoder;

use super::http::Reply;
use super::{FetchError, FetchStatus, Result};
use crate::astro::{Almanac, EarthOrientation, SunMoon};
use crate::formats::{Contents, read_element_sets};

const MAX_SETS_BYTES: u64 = 1 << 30;
/// A month at steps of a minute, with covariances, is a quarter of this.
const MAX_EPHEMERIS_BYTES: u64 = 128 << 20;
/// Only to check an ephemeris. The inbox reads it again with the configured tables.
static ALMANAC: LazyLock<Almanac> =
    LazyLock::new(|| Almanac::new(EarthOrientation::embedded(), SunMoon::embedded()));
/// Marks the files that are removed when old. No other file in the inbox is ever touched.
pub(super) const LATEST_PREFIX: &str = "fetched-";
pub(super) const HISTORY_PREFIX: &str = "history-";
const TIME_FORMAT: &str = "%Y%m%dT%H%M%SZ";

/// A hidden file that is removed unless it is kept. The ledger's lock makes its name safe to reuse.
pub(super) struct PartialFile {
    path: PathBuf,
    file: File,
}

impl PartialFile {
    fn create(path: PathBuf) -> Result<Self> {
        // One may be left from a crash. Creating anew also never follows a link.
        let _ = fs::remove_file(&path);
        let file = File::create_new(&path).map_err(FetchError::file(&path))?;
        Ok(Self { path, file })
    }

    /// Replaces `target` with `bytes`.
    pub fn write(target: &Path, bytes: &[u8]) -> Result<()> {
        let draft = Self::create(target.with_file_name(".fetch-draft"))?;
        (&draft.file).write_all(bytes).map_err(FetchError::file(target))?;
        draft.keep_as(target)
    }

    fn keep_as(self, target: &Path) -> Result<()> {
        self.file.sync_data().map_err(FetchError::file(target))?;
        fs::rename(&self.path, target).map_err(FetchError::file(target))?;
        // Makes the name outlast a power cut, on the file systems that can.
        let _ = File::open(target.with_file_name(".")).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

impl Drop for PartialFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// Room in the inbox. It is made before the request, so that none is wasted on an unwritable folder.
pub(super) struct Download(PartialFile);

impl Download {
    pub fn create(inbox: &Path) -> Result<Self> {
        fs::create_dir_all(inbox).map_err(FetchError::file(inbox))?;
        PartialFile::create(inbox.join(".fetch-download")).map(Self)
    }

    /// Keeps the reply if it is whole and has an element set. Names never repeat, so nothing is
    /// overwritten before it has been read.
    pub async fn fill(
        self,
        reply: &mut Reply,
        prefix: &str,
        now: DateTime<Utc>,
        label: &str,
    ) -> Result<FetchStatus> {
        let format = if reply.start().starts_with(['[', '{']) { "json" } else { "csv" };
        let (file, Self(draft)) = (self.receive(reply, MAX_SETS_BYTES).await?, self);
        let (mut count, mut refusal) = (0, None);
        read_element_sets(file, |record| match record.result {
            Ok(_) => count += 1,
            Err(cause) => refusal = Some(cause),
        })
        .map_err(|error| FetchError::Unusable(error.to_string()))?;
        if let (0, Some(cause)) = (count, refusal) {
            return Err(FetchError::Unusable(format!("every record is refused: {cause}")));
        }
        let name = format!("{prefix}{}-{label}.{format}.gz", now.format(TIME_FORMAT));
        let path = draft.path.with_file_name(name);
        draft.keep_as(&path)?;
        Ok(FetchStatus::Sets { path, count })
    }

    /// Keeps the reply if it is a whole ephemeris. `label` must be a plain name, and may tell its object.
    pub async fn fill_with_ephemeris(
        self,
        reply: &mut Reply,
        now: DateTime<Utc>,
        label: &str,
    ) -> Result<FetchStatus> {
        let (file, Self(draft)) = (self.receive(reply, MAX_EPHEMERIS_BYTES).await?, self);
        let (name, mut contents) = (
            format!("{LATEST_PREFIX}{}-{label}.eph.gz", now.format(TIME_FORMAT)),
            Contents::default(),
        );
        let read = contents.read(file, &name, &ALMANAC, drop).map_err(|error| error.to_string());
        let cause = read.err().or(contents.refused.pop().map(|refused| refused.1));
        if let Some(cause) =
            cause.or(contents.ephemerides.is_empty().then(|| "it holds no ephemeris".into()))
        {
            return Err(FetchError::Unusable(cause));
        }
        let path = draft.path.with_file_name(name);
        draft.keep_as(&path).map(|()| FetchStatus::Ephemeris(path))
    }

    /// Packs the whole reply, unless it is packed already, and opens it to be read back.
    async fn receive(&self, reply: &mut Reply, max_bytes: u64) -> Result<File> {
        let (PartialFile { path, file }, failed) = (&self.0, || FetchError::file(&self.0.path));
        if reply.is_archive() {
            reply.read(max_bytes, |bytes| (&*file).write_all(bytes).map_err(failed())).await?;
        } else {
            let mut packed = GzEncoder::new(file, Compression::default());
            reply.read(max_bytes, |bytes| packed.write_all(bytes).map_err(failed())).await?;
            packed.finish().map_err(failed())?;
        }
        File::open(path).map_err(failed())
    }
}

pub(super) fn remove_older_than(inbox: &Path, limit: DateTime<Utc>) {
    let fetched = |name: &str| {
        let name = [".json.gz", ".csv.gz", ".eph.gz"]
            .iter()
            .find_map(|ending| name.strip_suffix(ending))?;
        let (time, _) = name.strip_prefix(LATEST_PREFIX)?.split_once('-')?;
        NaiveDateTime::parse_from_str(time, TIME_FORMAT).ok()
    };
    for entry in inbox.read_dir().into_iter().flatten().flatten() {
        if entry.file_name().to_str().and_then(fetched).is_some_and(|time| time.and_utc() < limit)
            && let Err(error) = fs::remove_file(entry.path())
        {
            tracing::warn!("{}: cannot remove this old download: {error}", entry.path().display());
        }
    }
}
