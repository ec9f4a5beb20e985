//! Screening the database.
//!
//! `roster` says which objects may meet, `subjects` gives their forecasts, `sweep` compares them, and
//! `message` writes a CDM. `standing` keeps the protected objects' encounters current, for `run` and `process`.

mod message;
mod roster;
mod standing;
mod subjects;
mod sweep;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;

use chrono::{DateTime, Utc};

use self::roster::Roster;
pub use self::standing::Watch;
use super::{Engine, Result, lock};
use crate::screen::{Approach, Finding};

/// The result of one screening.
pub struct Screened {
    pub as_of: DateTime<Utc>,
    pub until: DateTime<Utc>,
    /// By risk. Each has its encounter's identity, unless all were screened against all.
    pub approaches: Vec<(Option<String>, Approach)>,
    /// In the database, less those that are ignored.
    pub objects: usize,
    /// The objects that have no forecast for the span or a part of it, and why.
    pub gaps: BTreeMap<u32, String>,
    /// How many of the protected objects have a forecast.
    pub screened_protected: usize,
    pub is_all_stale: bool,
}

impl Engine {
    /// Screens `screening.protect` over `screening.span`, or all objects if it is empty. Each approach's
    /// message goes to `folder`.
    pub fn screen(
        &self,
        folder: Option<&Path>,
        progress: &(dyn Fn(usize, usize) + Sync),
    ) -> Result<Screened> {
        let setup = self.setup();
        let roster = Roster::new(self, &setup)?;
        let (as_of, until) = (roster.as_of, roster.until);
        let approaches = Mutex::new(Vec::new());
        let keeps_history = setup.config.screening.is_standing() || folder.is_some();
        let take = |findings: Vec<Finding>| {
            let mut ids = Vec::new();
            if keeps_history {
                let own: Vec<_> = findings.iter().map(|finding| &finding.approach).collect();
                for (finding, encounter) in
                    findings.iter().zip(self.store.record_approaches(&own, as_of, false)?)
                {
                    if let Some(folder) = folder {
                        message::write(
                            &setup,
                            &message::path(&setup, folder, &encounter),
                            finding,
                            &encounter,
                        )?;
                    }
                    ids.push(encounter.id);
                }
            }
            let mut ids = ids.into_iter();
            lock(&approaches)
                .extend(findings.into_iter().map(|finding| (ids.next(), finding.approach)));
            Ok(())
        };
        let screened_protected = roster.sweep(&take, progress)?;

        let mut approaches = std::mem::take(&mut *lock(&approaches));
        if let Some(folder) = folder {
            // The standing screening's own messages stay, if this is its folder.
            let mut open = self.store.open_encounters()?;
            let real = |path: &Path| path.canonicalize().ok();
            open.retain(|(_, file, _)| file.parent().and_then(real) == real(folder));
            let standing = approaches
                .iter()
                .filter_map(|(id, _)| id.as_deref())
                .chain(open.iter().map(|one| one.0.as_str()));
            message::remove_others(&setup, folder, &standing.collect())?;
        }
        approaches.sort_unstable_by(|a, b| Approach::by_risk(&a.1, &b.1));
        Ok(Screened {
            as_of,
            until,
            approaches,
            objects: roster.members.len(),
            gaps: roster.gaps(),
            screened_protected,
            is_all_stale: roster.is_all_stale(),
        })
    }
}
