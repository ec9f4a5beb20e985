//! How each rule foretold an object's own sets. That weighs the rules, and gives their blend its sigma.

use nalgebra::{Matrix3, Vector3, Vector4};

use super::history::{ByLead, History, Place, interpolated};
use super::peers::Shell;
use super::plan::{Plan, SlotRisk};
use super::rules::Rules;
use super::slot::Slot;
use crate::estimate::Behaviour;
use crate::estimate::tuning::control as tuning;
use crate::kalman::mixture::probabilities;
use crate::kalman::statistics::{heavy_tailed_sigma, weighted_mean};

const BANDS: usize = tuning::BANDS_DAYS.len();

/// A row each for the track, the eccentricity and the plane, and a column for each band of leads.
pub type ByBand = Matrix3<f64>;

pub struct SlotRecord {
    slots: Vec<Option<Slot>>,
    trials: Vec<Trial>,
}

/// The rules' forecasts from one set, against a later set of the same slot.
struct Trial {
    slot_first: usize,
    judge: usize,
    lead_days: f64,
    misses: Vec<Place>,
    /// ln(error + floor) of each rule, in each of the three ways.
    losses: Vec<Vector3<f64>>,
    sgp4_miss: Place,
}

/// The rules' weights at one set.
pub struct Blend {
    slot: Option<Slot>,
    /// One for each rule. Empty without a record.
    weights: Vec<ByBand>,
    /// Whether it has foretold the object clearly better than SGP4.
    pub beats_sgp4: bool,
    /// Its one-sigma errors, and the number of trials in each band.
    sigmas_km: ByBand,
    counts: [f64; BANDS],
}

impl SlotRecord {
    pub fn new(history: &History) -> Self {
        let (points, slots) = (&history.points, Slot::at_each(history));
        let taken: Vec<_> = history.spaced().collect();
        let ([shortest, longest], floor_km) =
            (tuning::RECORD_LEADS_DAYS, history.of(tuning::ERROR_FLOOR_KM));
        let mut trials = Vec::new();
        for &origin in &taken {
            let Some(slot) = slots[origin].filter(|slot| slot.last == origin) else { continue };
            let Rules { forecasts, .. } = Rules::at(history, origin, slot);
            for &judge in &taken {
                let lead_days = points[judge].day - points[origin].day;
                if !(shortest..longest).contains(&lead_days)
                    || slots[judge].is_none_or(|own| own.first != slot.first)
                {
                    continue;
                }
                let miss = |forecast: &ByLead<Place>| {
                    interpolated(forecast, lead_days) - points[judge].place
                };
                let misses: Vec<_> = forecasts.iter().map(miss).collect();
                let loss = |miss: &Place| {
                    sizes_km(miss).map(|km| if km > 0.0 { (km / floor_km).ln_1p() } else { 0.0 })
                };
                let sgp4_miss = misses[0]
                    + Place::x() * (points[origin].bstar_km_day2 * lead_days.powi(2) / 2.0);
                let losses = misses.iter().map(loss).collect();
                trials.push(Trial {
                    slot_first: slot.first,
                    judge,
                    lead_days,
                    misses,
                    losses,
                    sgp4_miss,
                });
            }
        }
        Self { slots, trials }
    }

    pub fn slot_at(&self, index: usize) -> Option<Slot> {
        self.slots[index]
    }

    /// The last point inside each slot that has been left.
    pub fn slot_ends(&self) -> impl Iterator<Item = usize> {
        self.slots.array_windows().filter_map(|[slot, next]| {
            slot.filter(|slot| next.is_none_or(|next| next.first != slot.first))
                .map(|slot| slot.last)
        })
    }

    /// From the trials that had been judged by the set at `index`.
    pub fn blend(&self, history: &History, index: usize) -> Blend {
        let (slot, today) = (self.slots[index], history.points[index].day);
        let is_known = |trial: &&Trial| {
            trial.judge <= index && slot.is_some_and(|slot| slot.first == trial.slot_first)
        };
        let fading = |trial: &Trial| {
            ((history.points[trial.judge].day - today) / history.of(tuning::RECORD_MEMORY_DAYS))
                .exp()
        };
        let trials: Vec<_> =
            self.trials.iter().filter(is_known).map(|trial| (trial, fading(trial))).collect();
        let weights = rule_weights(&trials);
        let mut blend = Blend {
            slot,
            weights,
            beats_sgp4: false,
            sigmas_km: ByBand::zeros(),
            counts: [0.0; BANDS],
        };
        let misses: Vec<_> = trials
            .iter()
            .map(|(trial, _)| blend.of(trial.lead_days, trial.misses.iter().copied()))
            .collect();

        let floor_km = history.of(tuning::ERROR_FLOOR_KM);
        let log_ratios = trials.iter().zip(&misses).map(|((trial, weight), miss)| {
            (((miss.norm() + floor_km) / (trial.sgp4_miss.norm() + floor_km)).ln(), *weight)
        });
        blend.beats_sgp4 = trials.len() >= tuning::LEAST_RECORD
            && weighted_mean(log_ratios)
                .is_some_and(|log_ratio| log_ratio.exp() < tuning::HOLDING_ERROR_RATIO);
        for band in 0..BANDS {
            let own = trials
                .iter()
                .zip(&misses)
                .filter(|((trial, _), _)| band_shares(trial.lead_days)[band] > 0.5);
            blend.counts[band] = own.clone().count() as f64;
            // The eccentricity and the plane each give two samples of one sigma.
            for (way, parts) in [0..1, 1..3, 3..5].into_iter().enumerate() {
                let sizes =
                    own.clone().flat_map(|(_, miss)| parts.clone().map(|part| miss[part].abs()));
                blend.sigmas_km[(way, band)] = heavy_tailed_sigma(sizes).unwrap_or(0.0);
            }
        }
        blend
    }
}

/// exp(-sharpness √count loss) for each rule, as parts of the whole.
fn rule_weights(trials: &[(&Trial, f64)]) -> Vec<ByBand> {
    let rules = trials.first().map_or(0, |(trial, _)| trial.losses.len());
    let (mut losses, mut counts) = (vec![ByBand::zeros(); rules], Vector3::zeros());
    for (trial, weight) in trials {
        // A band with no trials of its own goes by the others.
        let shares = band_shares(trial.lead_days).add_scalar(0.02) * *weight;
        counts += shares;
        losses
            .iter_mut()
            .zip(&trial.losses)
            .for_each(|(sum, loss)| sum.ger(1.0, loss, &shares, 1.0));
    }
    let mut weights = losses.clone();
    for (way, band) in (0..3).flat_map(|way| (0..BANDS).map(move |band| (way, band))) {
        let sharpness =
            tuning::SHARPNESS * counts[band].clamp(1.0, tuning::MOST_COUNT).sqrt() / counts[band];
        let found = probabilities(losses.iter().map(|loss| -sharpness * loss[(way, band)]));
        weights.iter_mut().zip(found).for_each(|(weight, found)| weight[(way, band)] = found);
    }
    weights
}

impl Blend {
    /// Of a value from each rule, at one lead.
    fn of(&self, lead_days: f64, places: impl ExactSizeIterator<Item = Place>) -> Place {
        let (shares, rules) = (band_shares(lead_days), places.len());
        let weighted = |(rule, place): (usize, Place)| {
            let weights = self
                .weights
                .get(rule)
                .map_or(Vector3::repeat(1.0 / rules as f64), |weights| weights * shares);
            place.component_mul(&Place::new(weights.x, weights.y, weights.y, weights.z, weights.z))
        };
        places.enumerate().map(weighted).sum()
    }

    /// Its own errors, drawn towards `first_km` while its trials are few.
    pub fn sigmas_km(&self, first_km: &ByBand) -> ByBand {
        ByBand::from_fn(|way, band| {
            let (own, first) = (self.counts[band], tuning::FIRST_TRIALS);
            let variance =
                own * self.sigmas_km[(way, band)].powi(2) + first * first_km[(way, band)].powi(2);
            (variance / (own + first)).sqrt()
        })
    }

    /// `shell` is that of peers, which an object that is new to it borrows from.
    pub fn plan(&self, history: &History, index: usize, shell: Option<Shell>) -> Plan {
        let slot = self.slot.unwrap_or(Slot { first: index, last: index });
        let (point, Rules { forecasts, mut rate_km_day }) =
            (&history.points[index], Rules::at(history, index, slot));
        let leads = tuning::LEADS_DAYS;
        let mut places: ByLead<Place> = std::array::from_fn(|k| {
            self.of(leads[k], forecasts.iter().map(|forecast| forecast[k]))
        });
        let age_days = (history.points[slot.last].day - history.points[slot.first].day)
            .max(tuning::LEAST_SLOT_DAYS);
        let mut rate_sigma_km_day = history.of(tuning::NEW_SLOT_RATE_KM_DAY) / age_days.powf(1.5);
        let mut first_km = first_sigmas_km(history);
        if let Some(shell) = shell {
            let shared_km_day =
                (shell.rate_rad_day - history.frame.rate_rad_day) * history.frame.radius_km;
            // Its own rate counts for more as it becomes known, and where it is plainly another.
            let excess_km_day = rate_km_day - shared_km_day;
            let doubt2 = (shell.rate_sigma_km_day.powi(2) + (excess_km_day / 2.0).powi(2))
                .min(rate_sigma_km_day.powi(2));
            let own_part = doubt2 / (doubt2 + rate_sigma_km_day.powi(2));
            rate_km_day = shared_km_day + own_part * excess_km_day;
            rate_sigma_km_day *= own_part.sqrt();
            places = leads.map(|lead| point.place + Place::x() * (rate_km_day * lead));
            first_km = shell.sigmas_km * 2f64.sqrt();
        }

        let (by_band, is_away) =
            (self.sigmas_km(&first_km) * tuning::RECORD_WIDENING, slot.last != index);
        let sigmas_km = std::array::from_fn(|k| {
            let [along, eccentricity, plane] = (by_band * band_shares(leads[k])).into();
            let away_km = tuning::AWAY_PART * f64::from(is_away) * (forecasts[0][k] - places[k]).x;
            let drifting_km = (rate_sigma_km_day * leads[k]).hypot(away_km);
            let axis_km = drifting_km / (history.frame.drift_per_km() * leads[k].max(1.0));
            let own = Vector4::new(
                along.hypot(drifting_km),
                axis_km.hypot(history.of(tuning::SLOT_AXIS_KM)),
                eccentricity,
                plane,
            );
            let shared_km = history.of(tuning::SHARED_BIAS_KM);
            own.zip_map(&Vector4::new(shared_km, 0.0, shared_km / 2.0, shared_km / 2.0), f64::hypot)
        });
        let risk = SlotRisk {
            already: if is_away { tuning::AWAY_DEPARTURE_CHANCE } else { 0.0 },
            a_day: history.of(tuning::DEPARTURES_A_DAY),
        };
        Plan {
            risk: Some(risk),
            ..Plan::new(Behaviour::Holding, history, index, rate_km_day, places, sigmas_km)
        }
    }
}

pub fn first_sigmas_km(history: &History) -> ByBand {
    let rows = [
        history.of(tuning::FIRST_ALONG_TRACK_KM),
        tuning::FIRST_ECCENTRICITY_KM,
        tuning::FIRST_PLANE_KM,
    ];
    ByBand::from(rows).transpose()
}

/// Along the track, in eccentricity and in the plane.
fn sizes_km(miss: &Place) -> Vector3<f64> {
    Vector3::new(miss.x.abs(), miss.fixed_rows::<2>(1).norm(), miss.fixed_rows::<2>(3).norm())
}

/// How much a lead belongs to each band. The shares sum to one.
fn band_shares(lead_days: f64) -> Vector3<f64> {
    let [short, middle, long] = tuning::BANDS_DAYS;
    let early = ((middle - lead_days) / (middle - short)).clamp(0.0, 1.0);
    let late = ((lead_days - middle) / (long - middle)).clamp(0.0, 1.0);
    Vector3::new(early, 1.0 - early - late, late)
}
