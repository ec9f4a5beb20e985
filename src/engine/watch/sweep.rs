//! Compares the protected objects with all others, in bounded memory.

use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;
use rayon::prelude::*;

use super::roster::{Member, Roster};
use crate::engine::error::{EngineError, Result, contain};
use crate::engine::schedule::STACK_BYTES;
use crate::screen::{Approach, Finding, ScreenedObject, Volume, approaches};

/// So many protected objects are in memory at once, at about 100 kB each for a week. The others pass by.
const HELD_OBJECT_DAYS: f64 = 14_000.0;

/// The others pass by so many at a time, so that each protected object is fetched from memory once for all of them.
const PASSING: usize = 12;

/// Takes the objects done, and how many there are.
pub type Progress<'a> = &'a (dyn Fn(usize, usize) + Sync);
type Take<'a> = &'a (dyn Fn(Vec<Finding>) -> Result<()> + Sync);

impl Roster<'_> {
    /// Gives `take` the approaches of each pair of which one is due.
    /// Returns how many protected objects have a forecast.
    pub fn sweep(&self, take: Take, progress: Progress) -> Result<usize> {
        let mut protected: Vec<_> =
            self.members.iter().filter(|member| member.is_protected).collect();
        protected.retain(|member| member.shell_km.is_some());
        by_height(&mut protected);
        let held =
            (HELD_OBJECT_DAYS / self.view.setup.config.screening.span.days().max(7.0)) as usize;
        self.in_pool(|| {
            protected.chunks(held).map(|group| self.sweep_group(group, take, progress)).sum()
        })
    }

    /// The approaches of each of `own` with the objects that are not protected.
    pub fn against_rest(
        &self,
        own: &[&ScreenedObject],
        volume: &Volume,
        progress: Progress,
    ) -> Result<Vec<Vec<Approach>>> {
        let found = Mutex::new(vec![Vec::new(); own.len()]);
        let take = |index: usize, findings: Vec<Finding>| {
            found.lock()[index].extend(findings.into_iter().map(|one| one.approach));
            Ok(())
        };
        self.in_pool(|| {
            self.compare(own, volume, &|_, other| !other.is_protected, &take, progress)
        })?;
        let mut found = found.into_inner();
        found.iter_mut().for_each(|own| own.sort_by(Approach::by_risk));
        Ok(found)
    }

    /// On the configured number of threads.
    pub fn in_pool<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let threads = self.view.setup.threads();
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
        pool.map_err(|error| EngineError::Threads(error.to_string()))?.install(work)
    }

    fn sweep_group(&self, group: &[&Member], take: Take, progress: Progress) -> Result<usize> {
        let loaded = group
            .par_iter()
            .map(|&member| Ok(self.to_screen(member)?.map(|object| (member, object))));
        let group: Vec<_> = loaded.filter_map(Result::transpose).collect::<Result<_>>()?;
        // Of two protected objects, the one with the lower number is the first.
        let is_due = |index: usize, other: &Member| {
            let own: &Member = group[index].0;
            (own.is_due || other.is_due) && (!other.is_protected || own.norad_id < other.norad_id)
        };
        let (objects, volume) = (
            Vec::from_iter(group.iter().map(|(_, object)| object)),
            self.view.setup.config.volume(),
        );
        self.compare(&objects, &volume, &is_due, &|_, findings| take(findings), progress)?;
        Ok(group.len())
    }

    /// Each of `own` with the members that `is_due` picks for its index. `take` gets that index too.
    fn compare(
        &self,
        own: &[&ScreenedObject],
        volume: &Volume,
        is_due: &(impl Fn(usize, &Member) -> bool + Sync),
        take: &(dyn Fn(usize, Vec<Finding>) -> Result<()> + Sync),
        progress: Progress,
    ) -> Result<()> {
        let (shells_km, extent_km) =
            (Vec::from_iter(own.iter().map(|one| one.shell_km())), volume.extent_km());
        let may_meet = |index: usize, other: &Member, other_km: [f64; 2]| {
            let [low_km, high_km] = shells_km[index];
            is_due(index, other)
                && low_km.max(other_km[0]) <= high_km.min(other_km[1]) + extent_km
                && !self.are_docked([own[index].norad_id, other.norad_id])
        };
        let is_wanted = |other: &&Member| {
            let shell_km =
                other.stored.lock().as_ref().map(|stored| stored.shell_km).or(other.shell_km);
            let shell_km = shell_km.filter(|_| other.shell_km.is_some());
            shell_km.is_some_and(|other_km| {
                (0..own.len()).any(|index| may_meet(index, other, other_km))
            })
        };
        let (mut others, done): (Vec<_>, _) =
            (self.members.iter().filter(is_wanted).collect(), AtomicUsize::new(0));
        by_height(&mut others);
        // A few objects must still keep all threads busy.
        let passing = (others.len() / (8 * rayon::current_num_threads())).clamp(1, PASSING);
        others.par_chunks(passing).try_for_each(|members| {
            progress(done.fetch_add(members.len(), Ordering::Relaxed), others.len());
            let mut loaded = Vec::new();
            for &member in members {
                loaded.extend(self.to_screen(member)?.map(|one| (member, one.shell_km(), one)));
            }
            for (index, own) in own.iter().enumerate() {
                for (other, _, object) in loaded.iter().filter(|one| may_meet(index, one.0, one.1))
                {
                    match checked(|| approaches(own, object, volume, other.is_protected)) {
                        Ok(findings) if findings.is_empty() => {}
                        Ok(findings) => take(index, findings)?,
                        Err(cause) => {
                            let cause =
                                format!("it could not be compared with {}: {cause}", own.norad_id);
                            self.failed.lock().insert(object.norad_id, cause);
                        }
                    }
                }
            }
            Ok(())
        })
    }
}

/// The lowest first. Those of one height meet the same others.
fn by_height(members: &mut [&Member]) {
    let motion = |member: &Member| member.object().mean_motion_rev_day.unwrap_or(0.0);
    members.sort_by(|a, b| motion(b).total_cmp(&motion(a)));
}

/// Neither a panic nor a figure that is no number may pass for a harmless approach.
pub fn checked(compare: impl FnOnce() -> Vec<Finding>) -> Result<Vec<Finding>, String> {
    let findings = contain(|| {
        let findings = compare();
        #[cfg(test)]
        crate::engine::tests::panic_if_pair_is_poisoned(&findings);
        findings
    })?;
    let are_numbers = findings.iter().all(|one| one.approach.is_finite());
    are_numbers.then_some(findings).ok_or("the probability is not a number".into())
}
