//! Compares the protected objects with all others, in bounded memory.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::roster::{Member, Roster};
use crate::engine::error::{EngineError, Result, contain};
use crate::engine::schedule::STACK_BYTES;
use crate::screen::{Finding, approaches};

/// So many protected objects are in memory at once, at about 100 kB each for a week. The others pass by.
const HELD_OBJECT_DAYS: f64 = 14_000.0;

/// Takes the objects done, and how many there are.
pub type Progress<'a> = &'a (dyn Fn(usize, usize) + Sync);
type Take<'a> = &'a (dyn Fn(Vec<Finding>) -> Result<()> + Sync);

impl Roster<'_> {
    /// Gives `take` the approaches of each pair of which one is due.
    /// Returns how many protected objects have a forecast.
    pub fn sweep(&self, take: Take, progress: Progress) -> Result<usize> {
        let threads = self.view.setup.threads();
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
        let mut protected: Vec<_> =
            self.members.iter().filter(|member| member.is_protected).collect();
        protected.retain(|member| member.shell_km.is_some());
        // Those of one height need the fewest others.
        let motion = |member: &Member| member.object().mean_motion_rev_day.unwrap_or(0.0);
        protected.sort_by(|a, b| motion(b).total_cmp(&motion(a)));
        let held =
            (HELD_OBJECT_DAYS / self.view.setup.config.screening.span.days().max(7.0)) as usize;
        let sweep =
            || protected.chunks(held).map(|group| self.sweep_group(group, take, progress)).sum();
        pool.map_err(|error| EngineError::Threads(error.to_string()))?.install(sweep)
    }

    fn sweep_group(&self, group: &[&Member], take: Take, progress: Progress) -> Result<usize> {
        let loaded = group.par_iter().map(|&member| {
            Ok(self.to_screen(member)?.map(|object| (member, object.shell_km(), object)))
        });
        let group: Vec<_> = loaded.filter_map(Result::transpose).collect::<Result<_>>()?;
        let volume = self.view.setup.config.volume();
        let extent_km = volume.extent_km();
        // Of two protected objects, the one with the lower number is the first.
        let may_meet = |own: &Member, shell_km: &[f64; 2], other: &Member, other_km: &[f64; 2]| {
            (own.is_due || other.is_due)
                && (!other.is_protected || own.norad_id < other.norad_id)
                && shell_km[0].max(other_km[0]) <= shell_km[1].min(other_km[1]) + extent_km
                && !self.are_docked([own, other])
        };
        let is_wanted = |other: &&Member| {
            let shell_km =
                other.stored.lock().as_ref().map(|stored| stored.shell_km).or(other.shell_km);
            let shell_km = shell_km.filter(|_| other.shell_km.is_some());
            shell_km.is_some_and(|other_km| {
                group.iter().any(|(own, shell_km, _)| may_meet(own, shell_km, other, &other_km))
            })
        };
        let (others, done): (Vec<_>, _) =
            (self.members.iter().filter(is_wanted).collect(), AtomicUsize::new(0));
        others.par_iter().try_for_each(|other| {
            progress(done.fetch_add(1, Ordering::Relaxed), others.len());
            let Some(object) = self.to_screen(other)? else { return Ok(()) };
            let other_km = object.shell_km();
            for (_, _, own) in
                group.iter().filter(|(own, shell_km, _)| may_meet(own, shell_km, other, &other_km))
            {
                match checked(|| approaches(own, &object, &volume, other.is_protected)) {
                    Ok(findings) if findings.is_empty() => {}
                    Ok(findings) => take(findings)?,
                    Err(cause) => {
                        let cause =
                            format!("it could not be compared with {}: {cause}", own.norad_id);
                        self.failed.lock().insert(object.norad_id, cause);
                    }
                }
            }
            Result::<()>::Ok(())
        })?;
        Ok(group.len())
    }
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
