//! An approach as a conjunction message.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use chrono::Utc;

use crate::engine::action::{Action, Content};
use crate::engine::error::Result;
use crate::engine::setup::Setup;
use crate::engine::view::View;
use crate::forecast::{Outcome, Source};
use crate::formats::cdm;
use crate::formats::oem::{Encoding, OWN_MARK};
use crate::screen::{Approach, Finding, Method};
use crate::store::{Encounter, Listing, OutputFile};

/// Whether its message in `folder` holds this prediction.
pub fn is_written(view: &View, folder: &Path, encounter: &Encounter) -> Result<bool> {
    let wanted = (path(&view.setup, folder, encounter), Some(encounter.update));
    let files = view.store.files_of(encounter.approach.norad_id, Some(&encounter.id))?;
    Ok(wanted.0.is_file()
        && files.into_iter().any(|file| (file.path, file.encounter_update) == wanted))
}

fn path(setup: &Setup, folder: &Path, encounter: &Encounter) -> PathBuf {
    let ending = if setup.config.screening.encoding == Encoding::Xml { ".xml" } else { "" };
    folder.join(format!("{}.cdm{ending}", encounter.id))
}

pub fn write(
    setup: &Setup,
    folder: &Path,
    finding: &Finding,
    encounter: &Encounter,
) -> Action<'static> {
    let Approach { norad_id, other_id, source, trust, other_trust, .. } = encounter.approach;
    let ([start_time, stop_time], trust) = (encounter.approach.span(), trust.max(other_trust));
    let file = OutputFile {
        path: path(setup, folder, encounter),
        norad_id,
        encounter: Some(encounter.id.clone()),
        encounter_update: Some(encounter.update),
        listing: Some(Listing {
            norad_id,
            other_id: Some(other_id),
            start_time,
            stop_time,
            source,
            trust,
        }),
        ..OutputFile::default()
    };
    let text = text(setup, finding, encounter);
    // A message is written even to a disk that is too full for ephemerides.
    let write = Box::new(move |out: &mut dyn std::io::Write| out.write_all(text.as_bytes()));
    Action::Write(file, Content { gzip: false, needed_bytes: 0, write })
}

fn text(setup: &Setup, finding: &Finding, encounter: &Encounter) -> String {
    let Finding { approach, conjunction, parties: details, .. } = finding;
    let parties = [
        (approach.norad_id, &approach.name, approach.source, approach.trust),
        (approach.other_id, &approach.other_name, approach.other_source, approach.other_trust),
    ];
    let object = |k: usize| {
        let ((norad_id, name, ..), own) = (parties[k], &conjunction.objects[k]);
        cdm::Object {
            norad_id: Some(norad_id),
            object_type: approach.bodies.and_then(|bodies| bodies[k].object_type),
            size: approach.bodies.map(|bodies| bodies[k].size),
            has_placeholder: false,
            name: name.clone(),
            state: own.state,
            covariance_rtn: own.straight_rtn(),
            density_shift_rtn: Some(own.density_shift_rtn()).filter(|shift| shift.amax() > 0.0),
        }
    };
    let message = cdm::Message {
        id: Some(format!("{}_{}", encounter.id, encounter.update)),
        originator: Some(setup.config.profile(approach.norad_id).ephemeris.oem().originator),
        created: Some(Utc::now()),
        is_own: true,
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
        lines.extend(approach.bodies.map(|bodies| format!("Body: {}", bodies[k])));
        lines.extend(describe_mixture(&conjunction.objects[k].outcomes));
        lines
    });
    let assessment = cdm::Assessment {
        method: if approach.risk.method == Method::Plane { "FOSTER-1992" } else { "HALL-2021" },
        comments: [&origin, &remarks(approach), &own, &other],
        designators: details.each_ref().map(|one| one.designator.as_deref()),
        // An earlier release kept no file's name.
        ephemerides: [0, 1].map(|k| {
            (parties[k].2 == Source::Operator)
                .then(|| details[k].ephemeris_name.as_deref().unwrap_or("OPERATOR"))
        }),
        has_default_covariance: details.each_ref().map(|one| one.has_assumed_errors),
        manoeuvres: details.each_ref().map(|one| one.manoeuvres),
    };
    cdm::write(&message, &assessment, setup.config.screening.encoding, &setup.environment.almanac)
}

/// Withdraws our own messages of the protected objects from `folder`, but for those of the `kept` encounters.
pub fn withdraw_others(setup: &Setup, folder: &Path, kept: &HashSet<&str>) -> Vec<Action<'static>> {
    let protect = &setup.config.screening.protect;
    let outdated = |path: PathBuf| {
        let name = path.file_name()?.to_str()?;
        let id = name
            .strip_suffix(".xml")
            .unwrap_or(name)
            .strip_suffix(".cdm")
            .filter(|id| !kept.contains(id))?;
        let norad_id = id
            .split_once('_')?
            .0
            .parse()
            .ok()
            .filter(|id| protect.is_empty() || protect.contains(id))?;
        let is_own = path.is_file() && std::fs::read_to_string(&path).ok()?.contains(OWN_MARK);
        is_own.then_some(Action::Withdraw(norad_id, Some(path)))
    };
    folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| outdated(entry.path()))
        .collect()
}

/// A reader who computes the probability again from the one covariance will get another.
fn describe_mixture(outcomes: &[Outcome]) -> Option<String> {
    let text = |one: &Outcome| {
        format!(
            "{:.0}% at {:+.1} +/- {:.1} km",
            100.0 * one.probability,
            one.shift_km[0],
            one.sigmas_km[0]
        )
    };
    let all = outcomes.iter().map(text).reduce(|all, next| all + ", " + &next)?;
    Some(format!("It may thrust. The probability sums these outcomes along the track: {all}"))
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
    let (near_km, percent) = (approach.near_km, 100.0 * approach.near_probability);
    lines.push(format!("The chance of passing within {near_km} km is {percent:.1}%"));
    if let Some(lead) = approach.components.first().filter(|lead| !lead.reading.is_empty()) {
        lines.push("The probability is a weighted sum over rival readings of the data".into());
        let weight = approach
            .components
            .iter()
            .filter(|one| one.reading == lead.reading)
            .map(|one| one.weight);
        lines.push(format!(
            "The states are those of one, with a weight of {:.2}: {}",
            weight.sum::<f64>(),
            lead.reading
        ));
    }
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
