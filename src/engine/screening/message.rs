//! An approach as a conjunction message.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use chrono::Utc;

use crate::engine::output::{remove, write_whole};
use crate::engine::{EngineError, Result, Setup};
use crate::forecast::Source;
use crate::formats::cdm;
use crate::formats::oem::{Encoding, OWN_MARK};
use crate::screen::{Approach, Finding, Method};
use crate::store::Encounter;

pub(super) fn path(setup: &Setup, folder: &Path, encounter: &Encounter) -> PathBuf {
    let ending = if setup.config.screening.encoding == Encoding::Xml { ".xml" } else { "" };
    folder.join(format!("{}.cdm{ending}", encounter.id))
}

pub(super) fn write(
    setup: &Setup,
    path: &Path,
    finding: &Finding,
    encounter: &Encounter,
) -> Result<()> {
    let Finding { approach, conjunction, designators, has_assumed_errors } = finding;
    let parties = [
        (approach.norad_id, &approach.name, approach.source, approach.trust),
        (approach.other_id, &approach.other_name, approach.other_source, approach.other_trust),
    ];
    let object = |k: usize| {
        let ((norad_id, name, ..), own) = (parties[k], &conjunction.objects[k]);
        cdm::Object {
            id: Some(norad_id.to_string()),
            name: name.clone(),
            state: own.state,
            covariance_rtn: own.straight_rtn(),
            density_shift_rtn: Some(own.density_shift_rtn()).filter(|shift| shift.amax() > 0.0),
        }
    };
    let message = cdm::Message {
        id: Some(format!("{}_{}", encounter.id, encounter.update)),
        radius_km: Some(conjunction.radius_km),
        probability: Some(approach.risk.probability),
        objects: [0, 1].map(object),
    };
    let origin = [
        format!(
            "{OWN_MARK} {}. For triage: it does not replace a provider's message.",
            env!("CARGO_PKG_VERSION")
        ),
        format!("Encounter {}, update {}", encounter.id, encounter.update),
    ];
    let [own, other] = [0, 1].map(|k| {
        let mut lines = vec![format!("Source: {}. Trust: {}", parties[k].2, parties[k].3)];
        lines.extend(conjunction.objects[k].alternative_along_track().map(|(chance, sigma_km)| {
            format!(
                "The covariance leaves out a {:.1}% chance of leaving the slot, \
                 with an along-track sigma of {sigma_km:.0} km",
                100.0 * chance
            )
        }));
        lines
    });
    let assessment = cdm::Assessment {
        created: Utc::now(),
        originator: &setup.config.profile(approach.norad_id).ephemeris.oem().originator,
        method: if approach.risk.method == Method::Plane { "FOSTER-1992" } else { "HALL-2021" },
        comments: [&origin, &remarks(approach), &own, &other],
        designators: designators.each_ref().map(Option::as_deref),
        ephemerides: parties.map(|party| (party.2 == Source::Operator).then_some("OPERATOR")),
        has_default_covariance: *has_assumed_errors,
    };
    let text = cdm::write(
        &message,
        &assessment,
        setup.config.screening.encoding,
        &setup.environment.almanac,
    );
    write_whole(path, text.as_bytes())
}

/// Removes our own messages of the protected objects from `folder`, but for those of the `standing` encounters.
pub(super) fn remove_others(setup: &Setup, folder: &Path, standing: &HashSet<&str>) -> Result<()> {
    let protect = &setup.config.screening.protect;
    let is_outdated = |path: &Path| {
        let name = path.file_name()?.to_str()?;
        let id = name
            .strip_suffix(".xml")
            .unwrap_or(name)
            .strip_suffix(".cdm")
            .filter(|id| !standing.contains(id))?;
        let norad_id = id.split_once('_')?.0.parse().ok()?;
        Some(
            (protect.is_empty() || protect.contains(&norad_id))
                && std::fs::read_to_string(path).ok()?.contains(OWN_MARK),
        )
    };
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    for path in paths.filter(|path| path.is_file() && is_outdated(path) == Some(true)) {
        remove(&path).map_err(|error| EngineError::Output(path, error))?;
    }
    Ok(())
}

fn remarks(approach: &Approach) -> Vec<String> {
    let mut lines = vec![format!(
        "Greatest probability over the covariances' size: {:.2e}",
        approach.risk.max_probability
    )];
    lines.extend(
        approach
            .risk
            .diluted
            .then(|| "The probability is low only because the covariances are large".into()),
    );
    lines.extend(approach.together.map(|[from, until]| {
        format!(
            "They fly together from {from} to {until}, and the probability is for all that time"
        )
    }));
    lines.extend(
        approach
            .at_span_end
            .then(|| "A forecast starts or ends here, and they may be nearer beyond it".into()),
    );
    lines
}
