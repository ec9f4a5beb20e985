//! How each rule foretold an object's own sets. That weighs the rules, and gives their blend its sigma.

use nalgebra::{Matrix3, Vector3};

use super::history::{ByLead, History, Place, interpolated};
use super::rules::Rules;
use super::slot::Slot;
use crate::kalman::mixture::probabilities;
use crate::kalman::statistics::{tail_sigma, weighted_mean};
use crate::tuning::control as tuning;

const BANDS: usize = tuning::BANDS_DAYS.len();

/// A row each for the track, the eccentricity and the plane, and a column for each band of leads.
pub type ByBand = Matrix3<f64>;

pub struct SlotRecord {
    slots: Vec<Option<Slot>>,
    trials: Vec<Hindcast>,
}

/// The rules' forecasts from one set, against a later set of the same slot.
struct Hindcast {
    slot_first: usize,
    judge: usize,
    lead_days: f64,
    misses: Vec<Place>,
    /// ln(error + floor) of each rule, in each of the three ways.
    losses: Vec<Vector3<f64>>,
}

/// The rules' weights at one set.
pub struct Blend {
    pub slot: Option<Slot>,
    /// One for each rule. Empty without a record.
    weights: Vec<ByBand>,
    /// The typical error along the track of the best rule of control, over the geometric mean of SGP4's
    /// and the best free rule's.
    control_ratio: f64,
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
                let losses = misses.iter().map(loss).collect();
                trials.push(Hindcast { slot_first: slot.first, judge, lead_days, misses, losses });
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
        let is_known = |trial: &&Hindcast| {
            trial.judge <= index && slot.is_some_and(|slot| slot.first == trial.slot_first)
        };
        let fading = |trial: &Hindcast| {
            ((history.points[trial.judge].day - today) / history.of(tuning::RECORD_MEMORY_DAYS))
                .exp()
        };
        let trials: Vec<_> =
            self.trials.iter().filter(is_known).map(|trial| (trial, fading(trial))).collect();
        let age_days = slot.map_or(0.0, |slot| today - history.points[slot.first].day);
        let maturity = if history.is_low { 1.0 } else { maturity(age_days) };
        let weights = rule_weights(&trials, maturity);
        // A falling orbit looks controlled while the air thins.
        let is_falling =
            slot.is_some_and(|slot| history.has_only_fallen(slot.points(history, f64::MAX)));
        let mut blend = Blend {
            slot,
            weights,
            control_ratio: if is_falling { 1.0 } else { control_ratio(&trials) },
            sigmas_km: ByBand::zeros(),
            counts: [0.0; BANDS],
        };
        let misses: Vec<_> = trials
            .iter()
            .map(|(trial, _)| blend.of(trial.lead_days, trial.misses.iter().copied()))
            .collect();

        for band in 0..BANDS {
            let own = trials
                .iter()
                .zip(&misses)
                .filter(|((trial, _), _)| band_shares(trial.lead_days)[band] > 0.5);
            blend.counts[band] = own.clone().count() as f64 * maturity;
            // The eccentricity and the plane each give two samples of one sigma.
            for (way, parts) in [0..1, 1..3, 3..5].into_iter().enumerate() {
                let sizes =
                    own.clone().flat_map(|(_, miss)| parts.clone().map(|part| miss[part].abs()));
                blend.sigmas_km[(way, band)] =
                    tail_sigma(sizes, history.of(tuning::RECORD_TAIL)).unwrap_or(0.0);
            }
        }
        blend
    }
}

fn control_ratio(trials: &[(&Hindcast, f64)]) -> f64 {
    let Some((first, _)) = trials.first().filter(|_| trials.len() >= tuning::LEAST_RECORD) else {
        return 1.0;
    };
    let loss = |rule: usize| {
        weighted_mean(trials.iter().map(|(trial, weight)| (trial.losses[rule].x, *weight)))
    };
    let [free, controlled] = [0..Rules::FREE, Rules::FREE..first.losses.len()]
        .map(|rules| rules.filter_map(loss).fold(f64::MAX, f64::min));
    let sgp4 = loss(Rules::SGP4).unwrap_or(free);
    if controlled < free { (controlled - free.midpoint(sgp4)).exp() } else { 1.0 }
}

/// From 0 to 1. A record that is shorter than a cycle may have seen no burn yet.
pub fn maturity(age_days: f64) -> f64 {
    (age_days / tuning::MATURE_DAYS).min(1.0).powf(tuning::MATURING_POWER)
}

/// exp(-sharpness √count loss) for each rule, as parts of the whole.
fn rule_weights(trials: &[(&Hindcast, f64)], maturity: f64) -> Vec<ByBand> {
    let rules = trials.first().map_or(0, |(trial, _)| trial.losses.len());
    let (mut losses, mut counts) = (vec![ByBand::zeros(); rules], Vector3::zeros());
    for (trial, weight) in trials {
        let shares = band_shares(trial.lead_days).add_scalar(tuning::LEAST_BAND_SHARE) * *weight;
        counts += shares;
        losses
            .iter_mut()
            .zip(&trial.losses)
            .for_each(|(sum, loss)| sum.ger(1.0, loss, &shares, 1.0));
    }
    let mut weights = losses.clone();
    for (way, band) in (0..3).flat_map(|way| (0..BANDS).map(move |band| (way, band))) {
        let sharpness =
            maturity * tuning::SHARPNESS * counts[band].clamp(1.0, tuning::MOST_COUNT).sqrt()
                / counts[band];
        let found = probabilities(losses.iter().map(|loss| -sharpness * loss[(way, band)]));
        weights.iter_mut().zip(found).for_each(|(weight, found)| weight[(way, band)] = found);
    }
    weights
}

impl Blend {
    /// Less is enough to go on thinking so.
    pub fn shows_control(&self, did_before: bool) -> bool {
        let limit = tuning::HOLDING_ERROR_RATIO;
        self.control_ratio < if did_before { limit.lenient } else { limit.usual }
    }

    /// Of a value from each rule, at one lead.
    pub fn of(&self, lead_days: f64, places: impl ExactSizeIterator<Item = Place>) -> Place {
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
pub fn band_shares(lead_days: f64) -> Vector3<f64> {
    let [short, middle, long] = tuning::BANDS_DAYS;
    let early = ((middle - lead_days) / (middle - short)).clamp(0.0, 1.0);
    let late = ((lead_days - middle) / (long - middle)).clamp(0.0, 1.0);
    Vector3::new(early, 1.0 - early - late, late)
}
