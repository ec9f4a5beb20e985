//! The list of the current files, for a tool that polls. `docs/output.md` explains the fields.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use chrono::{DateTime, TimeDelta, Utc};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::output::write_whole;
use super::{Engine, Mode, Result, Setup, lock};
use crate::store::{Listing, Withdrawal};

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

impl Engine {
    pub(super) fn write_manifest(&self, setup: &Setup) -> Result<()> {
        let output = &setup.config.output;
        let Some((path, folder)) = output.manifest.as_ref().zip(output.folder.as_ref()) else {
            return Ok(());
        };
        let mut listed: BTreeMap<PathBuf, Listing> = self.store.listings()?.into_iter().collect();
        let mut withdrawals = self.store.withdrawals(Utc::now() - LATELY)?;
        if self.mode == Mode::Export {
            let exported = lock(&self.exported);
            listed.extend(exported.files.iter().cloned());
            withdrawals.extend(exported.withdrawn.iter().cloned());
        }
        listed.retain(|file, _| file.parent() == Some(folder));
        let earlier =
            fs::read(path).ok().and_then(|bytes| serde_json::from_slice::<Earlier>(&bytes).ok());
        let earlier = earlier
            .into_iter()
            .flat_map(|earlier| earlier.files)
            .map(|content| (content.file.clone(), content));
        let (earlier, name): (HashMap<_, _>, _) = (earlier.collect(), |file: &Path| {
            file.strip_prefix(folder).unwrap_or(file).display().to_string()
        });

        let entry = |(file, listing): (&PathBuf, Option<_>)| {
            let kind =
                listing.map_or(
                    "element-sets",
                    |one: &Listing| if one.other_id.is_some() { "cdm" } else { "oem" },
                );
            Some(Entry { kind, content: Content::of(file, name(file), &earlier).ok()?, listing })
        };
        let files = listed
            .iter()
            .map(|(file, listing)| (file, Some(listing)))
            .chain(output.configured_element_sets.iter().map(|file| (file, None)));
        let gone = withdrawals
            .into_iter()
            .filter(|one| one.path.parent() == Some(folder) && !one.path.exists());
        let manifest = Manifest {
            created: Utc::now(),
            folder: folder.display().to_string(),
            files: files.filter_map(entry).collect(),
            withdrawn: gone
                .map(|Withdrawal { path, norad_id, time }| Withdrawn {
                    file: name(&path),
                    norad_id,
                    time,
                })
                .collect(),
        };
        write_whole(path, &serde_json::to_vec_pretty(&manifest).expect("plain values are JSON"))
    }
}

impl Content {
    fn of(path: &Path, name: String, earlier: &HashMap<String, Self>) -> io::Result<Self> {
        let mut file = File::open(path)?;
        let (bytes, modified) =
            file.metadata().and_then(|found| Ok((found.len(), found.modified()?.into())))?;
        if let Some(same) =
            earlier.get(&name).filter(|known| (known.bytes, known.modified) == (bytes, modified))
        {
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
