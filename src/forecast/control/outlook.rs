//! What the model expects of an object from one set on, and what that means to an operator.

use std::ops::{Add, Mul, Sub};

use serde::{Deserialize, Serialize};

use super::features::{Inputs, window_days};
use super::mixture::{Component, Mixture};
use super::model::{Answer, Model};
use super::series::{Axes, ByLead, MeanOrbit, may_be_kept};
use super::signs::is_adrift;
use crate::astro::{DAY_S, ElementSet, Epoch, Sgp4};
use crate::estimate::Behaviour;
use crate::tuning::control::{self as tuning, LEADS_DAYS};
use crate::tuning::trust::{PLAN_DISAGREES_KM, PLAN_DISAGREES_SIGMAS};

pub const LAST_LEAD_DAYS: f64 = LEADS_DAYS[LEADS_DAYS.len() - 1];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outlook {
    /// The set that it starts from, without its B*.
    pub set: ElementSet,
    pub(super) axes: Axes,
    mixtures: ByLead<Mixture>,
    /// That it thrusts within days, and within weeks.
    pub soon_chance: f64,
    pub thrust_chance: f64,
    /// How much it rests on the predictors that keep to a slot.
    slot_share: f64,
    /// Whether the model was trained on histories like this one.
    pub is_familiar: bool,
}

/// One thing that an object may do in the week after its last set.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LikelyOutcome {
    pub meaning: String,
    pub probability: f64,
    /// How far along the track it is then from the ephemeris, at one sigma.
    pub sigma_km: f64,
}

impl Outlook {
    /// From the last of `sets`, which are in order. `None` if the model is not for such an object.
    pub fn at_last(sets: &[ElementSet], forced: Option<Behaviour>) -> Option<Self> {
        let last = sets.last().filter(|last| may_be_kept(last))?;
        let is_low = !last.is_deep_space();
        let first =
            sets.partition_point(|set| last.time() - set.time() > window_days(is_low) * DAY_S);
        let same_kind =
            sets[first.saturating_sub(1)..].iter().filter(|set| set.is_deep_space() != is_low);
        let orbits = Vec::from_iter(same_kind.filter_map(MeanOrbit::of));
        let orbit = orbits.last().filter(|orbit| orbit.set.epoch == last.epoch)?;
        if forced.is_none() && is_adrift(&orbits) {
            return None;
        }

        let (inputs, model) = (Inputs::at_last(&orbits), Model::of(is_low));
        let Answer { mut mixtures, thrust_chances: [soon_chance, thrust_chance], slot_share } =
            model.answer(&inputs, |predictor| {
                forced.is_none_or(|forced| predictor.keeps_slot() == (forced == Behaviour::Holding))
            });
        // They were fitted with heavier tails than a Gaussian's.
        for mixture in &mut mixtures {
            mixture
                .components
                .iter_mut()
                .for_each(|one| one.sigma_km *= tuning::ALONG_TRACK_TAIL_FACTOR.of(is_low));
            mixture.across_sigmas_km *= tuning::ACROSS_TAIL_FACTOR;
        }
        let is_familiar = model.knows(&inputs.features);
        let (set, axes) = (orbit.set.clone(), orbit.axes());
        let mut outlook =
            Self { set, axes, mixtures, soon_chance, thrust_chance, slot_share, is_familiar };
        if let Some(behaviour) = forced {
            outlook.force(behaviour);
        }
        let sums =
            outlook.mixtures.iter().map(|one| one.place().sum() + one.across_sigmas_km.sum());
        sums.sum::<f64>().is_finite().then_some(outlook)
    }

    /// A climb that the sets do not show is taken to be the slowest that counts, and as uncertain as it is large.
    fn force(&mut self, behaviour: Behaviour) {
        let sign = f64::from(behaviour == Behaviour::Raising)
            - f64::from(behaviour == Behaviour::Lowering);
        let lacking_km_day =
            sign * (tuning::LEAST_CLIMB_KM_DAY - sign * self.rise_km_day()).max(0.0);
        for (mixture, days) in self.mixtures.iter_mut().zip(LEADS_DAYS) {
            let gain_km = lacking_km_day * self.axes.drift_per_km() * days * days / 2.0;
            for one in &mut mixture.components {
                (one.along_km, one.sigma_km) =
                    (one.along_km + gain_km, one.sigma_km.hypot(gain_km));
            }
        }
        (self.soon_chance, self.thrust_chance, self.is_familiar) = (1.0, 1.0, true);
    }

    /// Whether the filter's forecast has any weight in it.
    pub fn may_coast(&self) -> bool {
        1.0 - self.soon_chance > tuning::LEAST_COASTING_CHANCE
    }

    /// Whether it is low, and thrusts all the time.
    pub fn never_rests(&self) -> bool {
        self.axes.is_low && self.soon_chance > tuning::STEADY_THRUST_CHANCE
    }

    pub fn lead_days(&self, time: Epoch) -> f64 {
        (time - self.set.time()) / DAY_S
    }

    /// Places are cubic between the leads. Beyond the last they keep their rate, but a descent goes on.
    pub(super) fn at(&self, lead_days: f64) -> Mixture {
        let (days, beyond_days) = (lead_days.abs(), (lead_days - LAST_LEAD_DAYS).max(0.0));
        let next = LEADS_DAYS.partition_point(|&lead| lead <= days).min(LEADS_DAYS.len() - 1);
        let part =
            ((days - LEADS_DAYS[next - 1]) / (LEADS_DAYS[next] - LEADS_DAYS[next - 1])).min(1.0);
        let ([before, after], growth) =
            ([next - 1, next].map(|k| &self.mixtures[k]), (days / LAST_LEAD_DAYS).max(1.0));
        let fall_km_day = Some(self.rise_over(LAST_LEAD_DAYS / 2.0, LAST_LEAD_DAYS))
            .filter(|&rise| self.axes.is_low && rise < -tuning::LEAST_CLIMB_KM_DAY);
        let descent_km =
            fall_km_day.unwrap_or(0.0) * self.axes.drift_per_km() * beyond_days.powi(2) / 2.0;
        let component = |k: usize| {
            let (early, late) = (before.components[k], after.components[k]);
            Component {
                chance: early.chance + (late.chance - early.chance) * part,
                along_km: self.curve(lead_days, |one| one.components[k].along_km) + descent_km,
                sigma_km: (early.sigma_km + (late.sigma_km - early.sigma_km) * part)
                    * growth
                    * growth,
            }
        };
        Mixture {
            components: std::array::from_fn(component),
            across_km: self.curve(lead_days, |one| one.across_km),
            across_sigmas_km: before.across_sigmas_km.lerp(&after.across_sigmas_km, part) * growth,
        }
    }

    /// Hermite's cubic, with each slope from the parabola through three leads. Outside them it is straight.
    fn curve<T>(&self, lead_days: f64, value: impl Fn(&Mixture) -> T) -> T
    where
        T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
    {
        let (t, y) = (LEADS_DAYS, |k: usize| value(&self.mixtures[k]));
        let chord = |k: usize| (y(k + 1) - y(k)) * (t[k + 1] - t[k]).recip();
        let slope = |k: usize| {
            let j = k.clamp(1, t.len() - 2);
            chord(j - 1)
                + (chord(j) - chord(j - 1))
                    * ((2.0 * t[k] - t[j - 1] - t[j]) / (t[j + 1] - t[j - 1]))
        };
        let k = t.partition_point(|&lead| lead <= lead_days).saturating_sub(1);
        let days = lead_days - t[k];
        if days < 0.0 || k == t.len() - 1 {
            return y(k) + slope(k) * days;
        }
        let part = days / (t[k + 1] - t[k]);
        let bend = (slope(k) - chord(k)) * (1.0 - part) - (slope(k + 1) - chord(k)) * part;
        y(k) + (chord(k) + bend * (1.0 - part)) * days
    }

    /// Of the semi-major axis, over the first days.
    pub fn rise_km_day(&self) -> f64 {
        self.rise_over(0.5, 4.0)
    }

    fn rise_over(&self, from_days: f64, to_days: f64) -> f64 {
        let [first, middle, last] = [from_days, from_days.midpoint(to_days), to_days]
            .map(|days| self.curve(days, Mixture::along_km));
        4.0 * (first - 2.0 * middle + last)
            / (to_days - from_days).powi(2)
            / self.axes.drift_per_km()
    }

    /// What control it is under, if any. Its sets cannot tell a descent from drag, but the filter can.
    pub fn behaviour(&self, has_filter_thrust: bool, was_holding: bool) -> Option<Behaviour> {
        let rise_km_day = if self.axes.is_low { self.rise_km_day() } else { 0.0 };
        if rise_km_day > tuning::LEAST_CLIMB_KM_DAY {
            Some(Behaviour::Raising)
        } else if rise_km_day < -tuning::LEAST_CLIMB_KM_DAY {
            has_filter_thrust.then_some(Behaviour::Lowering)
        } else {
            // In low orbit it also holds if it only thrusts now and then, but is expected to return to its line.
            let returns_chance = if self.axes.is_low { self.slot_share } else { 1.0 };
            let least =
                if was_holding { tuning::STILL_HOLDING_CHANCE } else { tuning::HOLDING_CHANCE };
            let is_holding =
                self.thrust_chance > least && (self.soon_chance.max(returns_chance) > least);
            let is_steady = self.at(tuning::OUTCOME_LEAD_DAYS).reach_km(0.5) < tuning::SLOT_KM;
            (is_holding && is_steady).then_some(Behaviour::Holding)
        }
    }

    /// Whether it may come down within weeks, by drag alone.
    pub fn may_fall(&self) -> bool {
        let fall_km = self.rise_km_day().min(0.0) * tuning::FALLING_DAYS;
        self.may_coast() && self.set.perigee_height_km() + fall_km < tuning::FALLING_PERIGEE_KM
    }

    /// Half of its errors along the track are smaller.
    pub fn typical_error_km(&self, time: Epoch) -> f64 {
        self.at(self.lead_days(time)).reach_km(0.5)
    }

    /// Whether its last set and that of `other` can be of one orbit. The later is held against the other's outlook.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let (early, late) =
            if self.set.epoch < other.set.epoch { (self, other) } else { (other, self) };
        let sigma_km = early.at(early.lead_days(late.set.time())).sigma_km();
        early
            .miss_km(&late.set)
            .is_some_and(|km| km < PLAN_DISAGREES_KM.max(PLAN_DISAGREES_SIGMAS * sigma_km))
    }

    /// How far a later set is from the best estimate.
    fn miss_km(&self, set: &ElementSet) -> Option<f64> {
        let [own, other] =
            [&self.set, set].map(|one| Sgp4::new(one).ok()?.teme_elements(set.time()).ok());
        let expected = self.at(self.lead_days(set.time())).place();
        let [own, other] = [own?, other?];
        let height_km = other.semi_major_axis_km() - own.semi_major_axis_km();
        Some((self.axes.offset(&other, &own, expected.x) - expected).norm().hypot(height_km))
    }

    /// The components that are about as narrow as the typical error, and then the others.
    pub fn likely_outcomes(&self, behaviour: Behaviour) -> Vec<LikelyOutcome> {
        let meanings = match behaviour {
            Behaviour::Holding => ["holds its slot", "leaves it"],
            Behaviour::Raising => ["goes on rising", "changes its thrust"],
            Behaviour::Lowering => ["goes on descending", "changes its thrust"],
            Behaviour::Coasting | Behaviour::Manoeuvring => ["keeps its course", "burns"],
        };
        let mixture = self.at(tuning::OUTCOME_LEAD_DAYS);
        let spread_km = |one: &Component| one.sigma_km.hypot(one.along_km - mixture.along_km());
        let limit_km = tuning::DEPARTURE_OVER_TYPICAL * mixture.reach_km(0.5);
        let outcome = |(meaning, departs): (&str, bool)| {
            let own =
                mixture.components.iter().filter(|one| (spread_km(one) > limit_km) == departs);
            let probability = own.clone().map(|one| one.chance).sum::<f64>();
            let log_km = own.map(|one| one.chance * spread_km(one).ln()).sum::<f64>() / probability;
            (probability > 0.0).then(|| LikelyOutcome {
                meaning: meaning.into(),
                probability,
                sigma_km: log_km.exp(),
            })
        };
        meanings.into_iter().zip([false, true]).filter_map(outcome).collect()
    }
}

/// As in "holds its slot, 92%, ±4 km at day 7; leaves it, 8%". `about` stands for the ±.
pub fn describe_outcomes(outcomes: &[LikelyOutcome], about: &str) -> Option<String> {
    let text =
        |(index, LikelyOutcome { meaning, probability, sigma_km }): (usize, &LikelyOutcome)| {
            let percent = match 100.0 * probability {
                ..0.5 => "under 1".to_owned(),
                99.5.. => "over 99".to_owned(),
                percent => format!("{percent:.0}"),
            };
            let (digits, days) = (usize::from(*sigma_km < 2.0), tuning::OUTCOME_LEAD_DAYS);
            let error =
                (index == 0).then(|| format!(", {about}{sigma_km:.digits$} km at day {days}"));
            format!("{meaning}, {percent}%{}", error.unwrap_or_default())
        };
    outcomes.iter().enumerate().map(text).reduce(|all, next| all + "; " + &next)
}
