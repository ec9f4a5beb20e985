//! The tables of a screening, for its pages and for the terminal.

use crate::engine::{Change, Coverage, Participant};
use crate::forecast::describe_outcomes;
use crate::report::columns::{Columns, cell};
use crate::screen::Approach;
use crate::screen::alerts::Alert;
use crate::store::Encounter;
use crate::study::score::{chance, percent};

pub const APPROACH_COLUMNS: Columns<Approach, 14> = Columns([
    ("NORAD", &|one| one.norad_id.to_string()),
    ("OTHER", &|one| one.other_id.to_string()),
    ("OTHER NAME", &|one| one.other_name.clone().unwrap_or("-".into())),
    ("TCA", &tca),
    ("MISS/km", &|one| km(one.miss_km)),
    ("RADIAL/km", &|one| km(one.miss_rtn_km[0])),
    ("SPEED/(km/s)", &|one| format!("{:.3}", one.speed_km_s)),
    ("PROBABILITY", &|one| chance(one.risk.probability)),
    ("WORST CASE", &|one| chance(one.risk.max_probability)),
    ("NEAR", &|one| percent(Some(one.near_probability))),
    ("TRUST", &trust),
    ("BODY", &|one| cell(one.bodies.map(|bodies| bodies[0]))),
    ("OTHER BODY", &|one| cell(one.bodies.map(|bodies| bodies[1]))),
    ("NOTE", &notes),
]);

pub const COVERAGE_COLUMNS: Columns<Coverage, 9> = Columns([
    ("PROTECTED", &|one| one.norad_id.to_string()),
    ("NAME", &|one| cell(one.name.as_ref())),
    ("TRUST", &|one| cell(one.grade)),
    ("NEIGHBOURS SCREENED", &|one| one.screened.to_string()),
    ("NOT SCREENED", &|one| one.unscreened.to_string()),
    ("MEDIAN AGE/d", &|one| days(one.median_age_days)),
    ("OLDEST/d", &|one| days(one.oldest_age_days)),
    ("DILUTED", &|one| one.diluted.to_string()),
    ("UNASSESSED", &|one| one.unassessed.to_string()),
]);

pub const HISTORY_COLUMNS: Columns<Encounter, 8> = Columns([
    ("AS OF", &|one| one.as_of.format("%Y-%m-%d %H:%M").to_string()),
    ("FROM", &|one| {
        let message = one.approach.message.as_ref();
        message.map_or("ephemd".into(), |message| cell(message.originator.as_ref()))
    }),
    ("TCA", &|one| tca(&one.approach)),
    ("MISS/km", &|one| km(one.approach.miss_km)),
    ("RADIAL/km", &|one| km(one.approach.miss_rtn_km[0])),
    ("PROBABILITY", &|one| chance(one.approach.risk.probability)),
    ("WORST CASE", &|one| chance(one.approach.risk.max_probability)),
    ("TRUST", &|one| trust(&one.approach)),
]);

pub const OBJECT_COLUMNS: Columns<Participant, 8> = Columns([
    ("NORAD", &|one| one.norad_id.to_string()),
    ("NAME", &|one| cell(one.name.as_ref())),
    ("BODY", &|one| cell(one.body)),
    ("BEHAVIOUR", &|one| cell(one.behaviour)),
    ("SOURCE", &|one| one.source.to_string()),
    ("TRUST", &|one| one.trust.to_string()),
    ("SET'S AGE/d", &|one| days(one.age_days)),
    ("NOTE", &|one| {
        let remarks = Some(one.remarks.clone()).filter(|text| !text.is_empty());
        Vec::from_iter(describe_outcomes(&one.outcomes, "±").into_iter().chain(remarks)).join("; ")
    }),
]);

pub const ALERT_COLUMNS: Columns<Alert, 9> = Columns([
    ("SEQUENCE", &|one| one.sequence.to_string()),
    ("TIME", &|one| one.time.format(SECONDS).to_string()),
    ("KIND", &|one| one.kind.to_string()),
    ("NORAD", &|one| cell(one.norad_id)),
    ("OTHER", &|one| cell(one.other_id)),
    ("TCA", &|one| cell(one.tca.map(|time| time.format(SECONDS)))),
    ("MISS/km", &|one| cell(one.miss_km.map(km))),
    ("PROBABILITY", &|one| cell(one.probability.map(chance))),
    ("REASON", &|one| one.reason.clone()),
]);

/// The probabilities are the gravest of ours and the providers'.
pub const CHANGE_COLUMNS: Columns<Change, 9> = Columns([
    ("CHANGE", &|one| one.fate.to_string()),
    ("NORAD", &|one| one.after.norad_id.to_string()),
    ("OTHER", &|one| one.after.other_id.to_string()),
    ("TCA", &|one| one.after.tca.format(SECONDS).to_string()),
    ("MISS BEFORE/km", &|one| cell(one.before.as_ref().map(|before| km(before.miss_km)))),
    ("AFTER/km", &|one| km(one.after.miss_km)),
    ("PROBABILITY BEFORE", &|one| {
        cell(one.before.as_ref().map(|before| chance(before.gravest_probability())))
    }),
    ("AFTER", &|one| chance(one.after.gravest_probability())),
    ("NOTE", &|one| notes(&one.after)),
]);

pub const SECONDS: &str = "%Y-%m-%dT%H:%M:%SZ";

pub fn km(km: f64) -> String {
    format!("{km:.3}")
}

pub fn tca(approach: &Approach) -> String {
    approach.tca.format("%Y-%m-%dT%H:%M:%S%.3fZ").to_string()
}

pub fn trust(approach: &Approach) -> String {
    format!("{}, {}", approach.trust, approach.other_trust)
}

pub fn label(norad_id: u32, name: &Option<String>) -> String {
    format!("{norad_id} {}", name.as_deref().unwrap_or_default()).trim_end().to_owned()
}

fn days(days: Option<f64>) -> String {
    cell(days.map(|days| format!("{days:.1}")))
}

pub fn describe_coverage(coverage: &Coverage) -> String {
    let Coverage { norad_id, screened, unscreened, diluted, unassessed, .. } = coverage;
    let ages = coverage.median_age_days.zip(coverage.oldest_age_days).map(|(median, oldest)| {
        format!(" Their last sets are {median:.1} days old at the median, and {oldest:.1} at most.")
    });
    format!(
        "Coverage of {norad_id}, whose own grade is {}: of its neighbours, {screened} could be screened \
         and {unscreened} could not.{} It has {diluted} diluted and {unassessed} unassessed approaches.",
        coverage.grade.map_or("unknown".into(), |grade| grade.to_string()),
        ages.unwrap_or_default(),
    )
}

pub fn notes(approach: &Approach) -> String {
    let provided = |one: &Approach| {
        Some(format!("{} in {}", chance(one.risk.probability), one.message.as_ref()?))
    };
    let notes = [
        approach.message.as_ref().map(|message| format!("known only from {message}")),
        approach.messages.first().filter(|_| approach.message.is_none()).and_then(provided),
        approach.unassessed.as_ref().map(|cause| format!("unassessed: {cause}")),
        approach
            .components
            .iter()
            .any(|one| !one.reading.is_empty())
            .then(|| "rival readings".into()),
        approach.risk.diluted.then(|| "diluted".to_owned()),
        approach.together.map(|_| format!("together, {} passes", approach.passes)),
        approach.at_span_end.then(|| "at an end of the span".into()),
    ];
    notes.into_iter().flatten().collect::<Vec<_>>().join("; ")
}
