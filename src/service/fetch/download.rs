//! Files that appear whole or not at all, and the downloads in the inbox.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use chrono::{DateTime, NaiveDateTime, Utc};
use flate2::Compression;
use flate2::write::GzEncoder;

use super::http::Reply;
use super::{FetchError, FetchStatus, Result};
use crate::formats::read_element_sets;

const MAX_SETS_BYTES: u64 = 1 << 30;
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
        let (Self(draft), format) =
            (self, if reply.start().starts_with(['[', '{']) { "json" } else { "csv" });
        let failed = || FetchError::file(&draft.path);
        let mut packed = GzEncoder::new(&draft.file, Compression::default());
        reply.read(MAX_SETS_BYTES, |bytes| packed.write_all(bytes).map_err(failed())).await?;
        packed.finish().map_err(failed())?;

        let (mut count, mut refusal) = (0, None);
        let file = File::open(&draft.path).map_err(failed())?;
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
}

pub(super) fn remove_older_than(inbox: &Path, limit: DateTime<Utc>) {
    let fetched = |name: &str| {
        let name = name.strip_suffix(".json.gz").or(name.strip_suffix(".csv.gz"))?;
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
