//! How far a forecast deserves to be believed, beyond what its covariance says.

use serde::{Deserialize, Serialize};

use super::{Source, TrackSummary, WeatherBasis};
use crate::astro::{DAY_S, Epoch};
use crate::estimate::Behaviour;
use crate::tuning::trust as tuning;

pub const UNFAMILIAR: &str =
    "it may thrust, but its history is unlike any that the model was trained on";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Grade {
    #[default]
    Good,
    Fair,
    Poor,
}

/// The worst grade that any of the evidence gives, and the reasons for it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trust {
    pub grade: Grade,
    pub reasons: Vec<String>,
}

pub struct Evidence<'a> {
    pub summary: &'a TrackSummary,
    /// Of the last set.
    pub epoch: Epoch,
    pub as_of: Epoch,
    /// Later sets of another orbit, which are held back.
    pub rival_sets: u32,
    /// These two are of the forecast, if one was made.
    pub end_sigma_km: Option<f64>,
    pub weather: Option<&'a WeatherBasis>,
}

impl Grade {
    pub const ALL: [Self; 3] = [Self::Good, Self::Fair, Self::Poor];

    fn of(value: f64, limits: [f64; 2]) -> Self {
        Self::ALL[limits.iter().filter(|&&limit| value > limit || value.is_nan()).count()]
    }
}

display_as_in_json!(Grade);

impl Trust {
    pub fn of(
        Evidence { summary, epoch, as_of, rival_sets, end_sigma_km, weather }: Evidence,
    ) -> Self {
        let (mut trust, age_days) = (Self::default(), (as_of - epoch) / DAY_S);
        let error_km = match summary.source {
            Source::Filter => summary.filter_error_km,
            _ => summary.sgp4_error_km,
        };
        match error_km {
            Some(km) => trust.note(
                Grade::of(km, tuning::RECENT_ERROR_KM),
                format!("recent forecasts were {km:.0} km off"),
            ),
            None => trust.note(Grade::Fair, "it has no record of forecasts yet".into()),
        }
        if let Some(behaviour) = summary.behaviour.filter(|&seen| seen != Behaviour::Coasting) {
            trust.note(Grade::Fair, format!("it is {}", behaviour.describe()));
        }
        if summary.is_unfamiliar {
            trust.note(Grade::Poor, UNFAMILIAR.into());
        }
        if summary.is_in_doubt {
            trust.note(Grade::Poor, "its last element set is in doubt".into());
        }
        if rival_sets > 0 {
            let reason = format!("{rival_sets} later element sets of another orbit are held back");
            trust.note(Grade::Poor, reason);
        }
        let age = format!("its last element set is {age_days:.0} days old");
        trust.note(Grade::of(age_days, tuning::AGE_DAYS), age);
        if let Some(km) = end_sigma_km {
            trust
                .note(Grade::of(km, tuning::END_SIGMA_KM), format!("its sigma reaches {km:.0} km"));
        }
        if weather.is_some_and(|weather| weather.is_stale(as_of)) {
            trust.note(Grade::Fair, "its space weather is stale".into());
        }
        trust
    }

    /// The worst of several, with the reasons of all that are as bad.
    pub fn worst<'a>(all: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut worst = Self::default();
        for one in all {
            one.reasons.iter().for_each(|reason| worst.note(one.grade, reason.clone()));
        }
        worst
    }

    pub(super) fn note(&mut self, grade: Grade, reason: String) {
        if grade > self.grade {
            *self = Self { grade, reasons: Vec::new() };
        }
        if grade == self.grade && grade > Grade::Good && !self.reasons.contains(&reason) {
            self.reasons.push(reason);
        }
    }
}

/// The grade, and any reasons in brackets.
impl std::fmt::Display for Trust {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.reasons[..] {
            [] => write!(f, "{}", self.grade),
            reasons => write!(f, "{} ({})", self.grade, reasons.join("; ")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_worst_evidence_gives_the_grade() {
        let sound = TrackSummary {
            source: Source::Filter,
            behaviour: Some(Behaviour::Coasting),
            outcomes: Vec::new(),
            trouble: None,
            is_in_doubt: false,
            is_unfamiliar: false,
            sigma_rtn_km: Some([0.1, 1.6, 0.1]),
            half_span_days: None,
            parameters: None,
            filter_error_km: Some(0.3),
            sgp4_error_km: Some(81.0),
        };
        let evidence = |summary| Evidence {
            summary,
            epoch: Epoch::J2000,
            as_of: Epoch::J2000 + DAY_S,
            end_sigma_km: Some(2.0),
            rival_sets: 0,
            weather: None,
        };
        assert_eq!(Trust::of(evidence(&sound)).to_string(), "good");
        let burning = TrackSummary { behaviour: Some(Behaviour::Manoeuvring), ..sound.clone() };
        let erring = TrackSummary { filter_error_km: Some(81.0), ..burning.clone() };
        let fallback = TrackSummary { source: Source::Sgp4, ..sound.clone() };
        let new = TrackSummary { filter_error_km: None, ..sound.clone() };
        let doubted = TrackSummary { is_in_doubt: true, ..sound.clone() };
        let strange = TrackSummary { is_unfamiliar: true, ..sound.clone() };
        let weather = crate::dynamics::Environment::embedded().weather;
        let then = Epoch::J2000 - 30.0 * DAY_S;
        let mut stale = WeatherBasis::new(&weather, weather.end(), weather.end(), &[]);
        stale.observed_until = then;
        for (evidence, text) in [
            (evidence(&burning), "fair (it is burning now and then)"),
            (evidence(&erring), "poor (recent forecasts were 81 km off)"),
            (evidence(&fallback), "poor (recent forecasts were 81 km off)"),
            (evidence(&new), "fair (it has no record"),
            (evidence(&strange), "poor (it may thrust"),
            (evidence(&doubted), "poor (its last element set is in doubt"),
            (
                Evidence { as_of: Epoch::J2000 + 20.0 * DAY_S, ..evidence(&sound) },
                "poor (its last element set is 20 days",
            ),
            (Evidence { end_sigma_km: Some(30.0), ..evidence(&sound) }, "fair (its sigma"),
            (Evidence { rival_sets: 2, ..evidence(&sound) }, "poor (2 later"),
            (Evidence { weather: Some(&stale), ..evidence(&sound) }, "fair (its space weather"),
        ] {
            let found = Trust::of(evidence).to_string();
            assert!(found.starts_with(text), "{found}");
        }
    }
}
