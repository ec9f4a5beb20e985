//! The list of the current files, for a tool that polls. `docs/output.md` explains the fields.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use chrono::{DateTime, TimeDelta, Utc};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::config::Output;
use crate::store::{Listing, OutputFile};

/// A withdrawn file is listed for this long.
pub(super) const LATELY: TimeDelta = TimeDelta::days(7);

#[derive(Serialize)]
struct Manifest<'a> {
    created: DateTime<Utc>,
    folder: String,
    files: Vec<Entry<'a>>,
    withdrawn: Vec<Withdrawn>,
}

#[derive(Serialize)]
struct Entry<'a> {
    kind: &'static str,
    #[serde(flatten)]
    content: Content,
    #[serde(flatten)]
    listing: Option<&'a Listing>,
}

/// A file is hashed again only if the rest of this has changed.
#[derive(Clone, Serialize, Deserialize)]
struct Content {
    file: String,
    bytes: u64,
    modified: DateTime<Utc>,
    sha256: String,
}

#[derive(Deserialize)]
struct Earlier {
    files: Vec<Content>,
}

#[derive(Serialize)]
struct Withdrawn {
    file: String,
    norad_id: u32,
    time: DateTime<Utc>,
}

/// The new content of the manifest at `path`. `files` are those of `folder`.
pub(super) fn manifest(
    path: &Path,
    folder: &Path,
    output: &Output,
    files: &[OutputFile],
) -> Vec<u8> {
    let earlier =
        fs::read(path).ok().and_then(|bytes| serde_json::from_slice::<Earlier>(&bytes).ok());
    let earlier = earlier.into_iter().flat_map(|earlier| earlier.files);
    let earlier: HashMap<_, _> = earlier.map(|content| (content.file.clone(), content)).collect();
    let name = |file: &Path| file.strip_prefix(folder).unwrap_or(file).display().to_string();
    let entry = |kind, file: &Path, listing| {
        Some(Entry { kind, content: Content::of(file, name(file), &earlier).ok()?, listing })
    };
    let current = files.iter().filter_map(|file| {
        let kind = if file.encounter.is_some() { "cdm" } else { "oem" };
        entry(kind, &file.path, Some(file.listing.as_ref()?))
    });
    let sets =
        output.configured_element_sets.as_ref().and_then(|file| entry("element-sets", file, None));
    let gone = files.iter().filter_map(|file| {
        let time =
            file.withdrawn.filter(|&time| Utc::now() - time <= LATELY && !file.path.exists())?;
        Some(Withdrawn { file: name(&file.path), norad_id: file.norad_id, time })
    });
    let (files, mut withdrawn) = (current.chain(sets).collect(), Vec::from_iter(gone));
    withdrawn.sort_by_key(|one| one.time);
    let manifest =
        Manifest { created: Utc::now(), folder: folder.display().to_string(), files, withdrawn };
    serde_json::to_vec_pretty(&manifest).expect("plain values are JSON")
}

impl Content {
    fn of(path: &Path, name: String, earlier: &HashMap<String, Self>) -> io::Result<Self> {
        let mut file = File::open(path)?;
        let metadata = file.metadata()?;
        let (bytes, modified) = (metadata.len(), metadata.modified()?.into());
        let is_same = |known: &&Self| (known.bytes, known.modified) == (bytes, modified);
        if let Some(same) = earlier.get(&name).filter(is_same) {
            return Ok(same.clone());
        }
        let sha256 =
            sha256(Sha256::new(), &mut file)?.iter().map(|byte| format!("{byte:02x}")).collect();
        Ok(Self { file: name, bytes, modified, sha256 })
    }
}

/// Of what `hash` has had, and then of `input`.
pub fn sha256(mut hash: Sha256, input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut buffer = vec![0; 1 << 16];
    while let length @ 1.. = input.read(&mut buffer)? {
        hash.update(&buffer[..length]);
    }
    Ok(hash.finalize().to_vec())
}
