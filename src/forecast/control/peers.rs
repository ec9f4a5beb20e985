//! What a low object's neighbours tell of it. Satellites of one shell share a mean motion and a control
//! law, and those that climb towards a shell mostly stop there.

use super::history::History;
use super::record::{ByBand, SlotRecord, first_sigmas_km};
use super::slot::SlotLine;
use crate::astro::{DAY_S, ElementSet};
use crate::estimate::BurnHabit;
use crate::estimate::model::Class;
use crate::kalman::statistics::{NORMAL_MEDIAN_DEVIATION, median};
use crate::tuning::{OrbitChange, burns, control as tuning};

/// The other objects that are known.
pub trait Neighbours {
    /// The newest set of each object whose inclination is within `within_deg` of this.
    fn newest(&self, inclination_deg: f64, within_deg: f64) -> Vec<ElementSet>;
    /// An object's sets over the `days` up to `newest`.
    fn history(&self, newest: &ElementSet, days: f64) -> Vec<ElementSet>;
}

/// No other object is known.
pub struct Alone;

impl Neighbours for Alone {
    fn newest(&self, _: f64, _: f64) -> Vec<ElementSet> {
        Vec::new()
    }

    fn history(&self, _: &ElementSet, _: f64) -> Vec<ElementSet> {
        Vec::new()
    }
}

pub struct Peers<'a> {
    neighbours: &'a dyn Neighbours,
    set: &'a ElementSet,
}

/// What holders at one height have in common.
#[derive(Clone, Copy, Debug)]
pub struct Shell {
    /// Of the mean longitude.
    pub rate_rad_day: f64,
    pub rate_sigma_km_day: f64,
    pub sigmas_km: ByBand,
}

impl<'a> Peers<'a> {
    pub fn new(neighbours: &'a dyn Neighbours, set: &'a ElementSet) -> Self {
        Self { neighbours, set }
    }

    /// The shell that the object is in, if most of its nearest peers hold their slots.
    pub fn own_shell(&self) -> Option<Shell> {
        let near = self.nearest(tuning::SHELL_KM);
        let held: Vec<_> = near.iter().filter_map(|peer| self.held_by(peer)).collect();
        let middle = |value: &dyn Fn(&Shell) -> f64| median(held.iter().map(value));
        let rate_rad_day =
            middle(&|shell| shell.rate_rad_day).filter(|_| 2 * held.len() >= near.len())?;
        let spread_rad_day =
            middle(&|shell| (shell.rate_rad_day - rate_rad_day).abs())? / NORMAL_MEDIAN_DEVIATION;
        Some(Shell {
            rate_rad_day,
            rate_sigma_km_day: (spread_rad_day * self.set.semi_major_axis_km())
                .hypot(tuning::SHELL_RATE_KM_DAY),
            sigmas_km: ByBand::from_fn(|way, band| {
                middle(&|shell| shell.sigmas_km[(way, band)]).unwrap_or(0.0)
            }),
        })
    }

    /// How the object and its nearest peers burn, if enough of them have been seen to.
    pub fn habit(&self, own: &History, index: usize) -> Option<BurnHabit> {
        let seen = |history: &History, index: usize| {
            (history.rises_km(&history.points[..=index]), history.age_days(index))
        };
        let of_peer = |peer: &ElementSet| {
            let sets = self.neighbours.history(peer, tuning::PEER_HISTORY_DAYS);
            History::new(&sets).map(|history| seen(&history, history.points.len() - 1))
        };
        let near = self.nearest(tuning::BURNING_SHELL_KM);
        let records: Vec<_> = near.iter().filter_map(of_peer).chain([seen(own, index)]).collect();
        let burners = records.iter().filter(|(rises_km, _)| !rises_km.is_empty()).count();
        let rises_km = records.iter().flat_map(|(rises_km, _)| rises_km.iter().copied());
        let days = records.iter().map(|record| record.1).sum::<f64>();
        let habit = BurnHabit {
            burns_a_day: rises_km.clone().count() as f64 / days.max(burns::LEAST_WATCHED_DAYS),
            typical_km: median(rises_km).map(|km| OrbitChange {
                semi_major_axis: km,
                eccentricity: km,
                plane: 0.0,
            })?,
            is_repeated: false,
        };
        (burners as f64 >= tuning::LEAST_BURNING_PART * records.len() as f64).then_some(habit)
    }

    fn nearest(&self, within_km: f64) -> Vec<ElementSet> {
        let mut near = self.by_height();
        near.retain(|(above_km, _)| above_km.abs() < within_km);
        near.sort_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        near.into_iter().take(tuning::MOST_PEERS).map(|(_, peer)| peer).collect()
    }

    /// How far above the object the first shell is that a climb at this rate will reach.
    pub fn next_shell_km(&self, rise_km_day: f64) -> Option<f64> {
        let mut ahead = self.by_height();
        let reach_km = rise_km_day.abs() * tuning::LONGEST_CLIMB_DAYS;
        ahead.retain(|(above_km, _)| {
            (-tuning::SHELL_KM..reach_km).contains(&(above_km * rise_km_day.signum()))
        });
        if rise_km_day < 0.0 {
            ahead.reverse();
        }
        let mut groups = Vec::new();
        let mut rest = &ahead[..];
        while let [(first_km, _), ..] = rest {
            let group;
            (group, rest) = rest.split_at(
                rest.partition_point(|(km, _)| (km - first_km).abs() < 2.0 * tuning::SHELL_KM),
            );
            groups.push(group);
        }
        let fullest = groups.iter().map(|group| group.len()).max()?;
        groups.retain(|group| group.len() as f64 >= tuning::LEAST_SHELL_PART * fullest as f64);
        // Only so many are looked into, the fullest first. The nearest of those that holds is the one.
        groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
        let mut middles: Vec<_> =
            groups.iter().take(tuning::MOST_PEERS).map(|group| &group[group.len() / 2]).collect();
        middles.sort_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        middles
            .into_iter()
            .find(|(_, peer)| self.held_by(peer).is_some())
            .map(|(above_km, _)| *above_km)
    }

    /// Each peer's newest set, and how far it is above the object. They ascend.
    fn by_height(&self) -> Vec<(f64, ElementSet)> {
        let set = self.set;
        if Class::of(set) != Class::Low {
            return Vec::new();
        }
        let is_peer = |other: &ElementSet| {
            other.norad_id != set.norad_id
                && other.eccentricity < tuning::PEER_ECCENTRICITY
                && (other.time() - set.time()).abs() < tuning::PEER_AGE_DAYS * DAY_S
        };
        let peers = self
            .neighbours
            .newest(set.inclination_deg, tuning::PEER_INCLINATION_DEG)
            .into_iter()
            .filter(is_peer);
        let mut peers: Vec<_> = peers
            .map(|peer| (peer.semi_major_axis_km() - set.semi_major_axis_km(), peer))
            .collect();
        peers.sort_by(|a, b| a.0.total_cmp(&b.0));
        peers
    }

    /// The slot of a peer that has settled in one and is seen to hold it.
    fn held_by(&self, peer: &ElementSet) -> Option<Shell> {
        let sets = self.neighbours.history(peer, tuning::PEER_HISTORY_DAYS);
        let history = History::new(&sets)?;
        let (record, index) = (SlotRecord::new(&history), history.points.len() - 1);
        let (points, blend) =
            (record.slot_at(index)?.points(&history, f64::MAX), record.blend(&history, index));
        let is_settled = points[points.len() - 1].day - points[0].day >= tuning::SETTLED_SLOT_DAYS;
        (is_settled && (blend.shows_control(false) || history.has_risen(points))).then(|| Shell {
            rate_rad_day: history.frame.rate_rad_day
                + SlotLine::through(points).rate_km_day / history.frame.radius_km,
            rate_sigma_km_day: 0.0,
            sigmas_km: blend.sigmas_km(&first_sigmas_km(&history)),
        })
    }
}
