//! Which satellite of an SP3 file is which object. Ids such as `G05` pass from one satellite to
//! another over the years, so each file is paired on its own.

use std::path::Path;
use std::str::FromStr;

use nalgebra::Vector3;

use super::Subject;
use crate::astro::{Almanac, DAY_S, Epoch, Sgp4};
use crate::formats::{PreciseOrbits, PrecisePosition};

/// SGP4 is nearer than this to its own object, within a week of its epoch.
const NEAR_KM: f64 = 50.0;
const FRESH_S: f64 = 7.0 * DAY_S;
const PROBES: usize = 5;

/// A pairing that the user gave, as `19751=L53`.
#[derive(Clone, Debug)]
pub struct NamedId {
    norad_id: u32,
    sp3_id: String,
}

impl FromStr for NamedId {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let pair = text.split_once('=').filter(|(_, id)| id.len() == 3).and_then(|(number, id)| {
            Some(Self { norad_id: number.parse().ok()?, sp3_id: id.to_ascii_uppercase() })
        });
        pair.ok_or(format!("{text:?} is not a catalogue number and an SP3 id, such as 19751=L53"))
    }
}

/// Gives each subject its positions from one file: those of the id that is named for it, or else of
/// the one satellite that is near it and near no other subject.
pub fn add_precise_orbits(
    subjects: &mut [Subject],
    orbits: &PreciseOrbits,
    named: &[NamedId],
    file: &Path,
) {
    let candidates = |subject: &Subject| -> Vec<&String> {
        let own = named.iter().filter(|name| name.norad_id == subject.norad_id());
        let own: Vec<_> = own.map(|name| &name.sp3_id).collect();
        let fits = |id: &&String| match own.is_empty() {
            true => named.iter().all(|name| &name.sp3_id != *id) && is_near(subject, &orbits[*id]),
            false => own.contains(id),
        };
        orbits.keys().filter(fits).collect()
    };
    let claims: Vec<_> = subjects.iter().map(candidates).collect();
    for (subject, ids) in subjects.iter_mut().zip(&claims) {
        match ids[..] {
            [] => {}
            [id] if claims.iter().filter(|claim| claim.contains(&id)).count() == 1 => {
                tracing::debug!("{}: {id} is object {}", file.display(), subject.norad_id());
                let almanac = &subject.environment.almanac;
                let known = orbits[id].iter().filter(|position| almanac.covers(position.epoch));
                let positions = &mut subject.precise_km;
                positions.extend(known.map(|position| in_gcrf(position, almanac)));
                positions.sort_by(|a, b| (a.0 - b.0).total_cmp(&0.0));
                positions.dedup_by_key(|position| position.0);
            }
            _ => tracing::warn!(
                "{}: it is in doubt whether object {} is {}; name its id with --sp3-id",
                file.display(),
                subject.norad_id(),
                ids.iter().map(|id| id.as_str()).collect::<Vec<_>>().join(" or "),
            ),
        }
    }
}

fn in_gcrf(position: &PrecisePosition, almanac: &Almanac) -> (Epoch, Vector3<f64>) {
    (position.epoch, almanac.at(position.epoch).gcrf_to_itrf().tr_mul(&position.itrf_km))
}

/// Whether most of a few positions are near SGP4 from the set that is nearest in time.
fn is_near(subject: &Subject, positions: &[PrecisePosition]) -> bool {
    let (sets, almanac) = (subject.sets(), &subject.environment.almanac);
    let verdict = |position: &PrecisePosition| {
        let after = sets.partition_point(|set| set.time() < position.epoch);
        let aged = sets[after.saturating_sub(1)..].iter().take(2);
        let aged = aged.map(|set| ((set.time() - position.epoch).abs(), set));
        let (_, set) =
            aged.filter(|(age_s, _)| *age_s < FRESH_S).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let state = Sgp4::new(set).ok()?.state(almanac, position.epoch).ok()?;
        Some((state.position_km - in_gcrf(position, almanac).1).norm() < NEAR_KM)
    };
    let probes = positions.iter().step_by(positions.len().div_ceil(PROBES).max(1));
    probes.filter_map(verdict).map(|near| if near { 1 } else { -1 }).sum::<i32>() > 0
}
