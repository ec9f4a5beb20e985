//! The plan of an object that holds a slot: the blend of the rules, and how surely it will keep to that.

use nalgebra::{Vector3, Vector4};

use super::history::{ByLead, History, Place};
use super::peers::Shell;
use super::plan::{ControlForecast, SlotRisk};
use super::record::{Blend, band_shares, first_sigmas_km, maturity};
use super::rules::Rules;
use super::slot::Slot;
use crate::estimate::Behaviour;
use crate::tuning::control as tuning;

/// A slot's rate along the track, in the history's frame.
#[derive(Clone, Copy)]
struct Rate {
    km_day: f64,
    sigma_km_day: f64,
}

impl Rate {
    /// Its own counts for more than a shell's as it becomes known, and where it is plainly another.
    fn among(self, shell: &Shell, history: &History) -> Self {
        let shared_km_day =
            (shell.rate_rad_day - history.frame.rate_rad_day) * history.frame.radius_km;
        let (excess_km_day, own2) = (self.km_day - shared_km_day, self.sigma_km_day.powi(2));
        let doubt2 = (shell.rate_sigma_km_day.powi(2)
            + (excess_km_day * tuning::SHELL_EXCESS_PART).powi(2))
        .min(own2);
        let own_part = doubt2 / (doubt2 + own2);
        Self {
            km_day: shared_km_day + own_part * excess_km_day,
            sigma_km_day: self.sigma_km_day * own_part.sqrt(),
        }
    }
}

/// `shell` is that of peers, which an object that is new to it borrows from.
pub fn plan(
    blend: &Blend,
    history: &History,
    index: usize,
    shell: Option<Shell>,
) -> ControlForecast {
    let (slot, leads) =
        (blend.slot.unwrap_or(Slot { first: index, last: index }), tuning::LEADS_DAYS);
    let Rules { forecasts, rate_km_day } = Rules::at(history, index, slot);
    let age_days = (history.points[slot.last].day - history.points[slot.first].day)
        .max(tuning::LEAST_SLOT_DAYS);
    let sigma_km_day = history.of(tuning::NEW_SLOT_RATE_KM_DAY) / age_days.powf(1.5);
    let mut rate = Rate { km_day: rate_km_day, sigma_km_day };
    let by_rule = |k: usize| forecasts.iter().map(move |forecast| forecast[k]);
    let mut places: ByLead<Place> = std::array::from_fn(|k| blend.of(leads[k], by_rule(k)));
    // Where the rules that have weight disagree, the record has not yet told them apart.
    let mut spreads_km: ByLead<f64> = std::array::from_fn(|k| {
        blend.of(leads[k], by_rule(k).map(|place| (place - places[k]).abs())).x
    });
    let mut first_km = first_sigmas_km(history);
    let mut unseen_km = Vector3::from(tuning::IMMATURE_ALONG_TRACK_KM)
        * (f64::from(history.is_low) * (1.0 - maturity(age_days)));
    if let Some(shell) = shell {
        rate = rate.among(&shell, history);
        places = leads.map(|lead| history.points[index].place + Place::x() * (rate.km_day * lead));
        (first_km, spreads_km, unseen_km) =
            (shell.sigmas_km * tuning::BORROWED_SIGMA_FACTOR, leads.map(|_| 0.0), Vector3::zeros());
    }

    let by_band = blend.sigmas_km(&first_km) * history.of(tuning::RECORD_WIDENING);
    let tilting_km_day = history.tilting_km_day(index).hypot(tuning::PLANE_CHANGE_KM_DAY);
    let (is_away, shared_km) = (slot.last != index, history.of(tuning::SHARED_BIAS_KM));
    let across_km = shared_km * tuning::SHARED_BIAS_ACROSS_PART;
    let sigmas_km = std::array::from_fn(|k| {
        let shares = band_shares(leads[k]);
        let [along, eccentricity, plane] = (by_band * shares).into();
        let free_km = by_rule(k).take(Rules::FREE).map(|place| (place - places[k]).x.abs());
        let away_km = tuning::AWAY_PART * f64::from(is_away) * free_km.fold(0.0, f64::max);
        let drifting_km = (rate.sigma_km_day * leads[k]).hypot(away_km);
        let axis_km = drifting_km / (history.frame.drift_per_km() * leads[k].max(1.0));
        let own = Vector4::new(
            along.max(spreads_km[k]).hypot(drifting_km).hypot(unseen_km.dot(&shares)),
            axis_km.hypot(history.of(tuning::SLOT_AXIS_KM)),
            if history.is_low { tuning::LOW_ECCENTRICITY_KM } else { eccentricity },
            if history.is_low { tilting_km_day * leads[k] } else { plane },
        );
        own.zip_map(&Vector4::new(shared_km, 0.0, across_km, across_km), f64::hypot)
    });
    let risk = SlotRisk {
        already: if is_away { tuning::AWAY_DEPARTURE_CHANCE } else { 0.0 },
        a_day: history.of(tuning::DEPARTURES_A_DAY),
    };
    ControlForecast {
        risk: Some(risk),
        ..ControlForecast::new(Behaviour::Holding, history, index, rate.km_day, places, sigmas_km)
    }
}
