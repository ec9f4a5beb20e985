//! A week of kills, failing receivers, bad sets and stale objects, in which no alert may be lost.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use chrono::{DateTime, TimeDelta, Utc};
use ephemd::internals::astro::ElementSet;
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use serde_json::Value;

use crate::receivers::Receivers;
use crate::sample::*;
use crate::support::*;

/// All three of the sample's approaches are truly within 5 km, so none is cleared unless a burn dodges it.
const KEYS: &str = "screening = { protect = [99010], near = '5km' }\nalerts.near-probability = 0.3\n\
                    ephemeris = { step = '600s', stale-after = '3d' }";
const STALE_AFTER: TimeDelta = TimeDelta::days(3);

/// What really happened.
#[derive(Default)]
struct Truth {
    /// Each set's object and epoch, and when it was dropped in the inbox.
    sets: Vec<(u32, DateTime<Utc>, DateTime<Utc>)>,
    dodged: Option<DateTime<Utc>>,
}

impl Truth {
    /// A set that arrives at that very time may not have been read yet.
    fn is_stale(&self, norad_id: u32, time: DateTime<Utc>) -> bool {
        let is_fresh = |&(id, epoch, dropped): &_| {
            id == norad_id && dropped < time && time - STALE_AFTER <= epoch
        };
        !self.sets.iter().any(is_fresh)
    }

    fn bears_out(&self, alert: &Value) -> bool {
        let (now, reason) = (time(&alert["time"]), alert["reason"].as_str().unwrap());
        let stale = Vec::from_iter((99_010..=99_013).filter(|&id| self.is_stale(id, now)));
        let is_grave =
            || number(&alert["probability"]) >= 1e-5 || number(&alert["near_probability"]) >= 0.3;
        match alert["kind"].as_str().unwrap() {
            "raised" | "worsened" => {
                now < time(&alert["tca"]) && (is_grave() || reason.contains("assessed again"))
            }
            "cleared" => !is_grave() && self.dodged.is_some_and(|then| then <= now),
            "passed" => now > time(&alert["tca"]),
            "unassessed" => {
                stale.iter().any(|id| reason.contains(&format!("object {id} cannot be screened")))
            }
            "blind" => stale.contains(&99_010) || stale.len() >= 2,
            kind => kind == "restored",
        }
    }
}

fn live_a_week(seed: u8) -> (Vec<Value>, Truth) {
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
    let mut below = |limit: u32| random.next_u32() % limit;
    let (site, mut truth, mut waiting) = (Site::new(""), Truth::default(), sample_sets());
    let receivers = Receivers::start(&site);
    site.configure(&format!("{KEYS}\n{}", receivers.keys));
    // One neighbour's sets stop for a while.
    let (silent, silence) = (99_011 + below(3), day(5)..day(10));
    for half_day in 0..=20 {
        let now = day(7) + TimeDelta::hours(12 * half_day);
        let is_due = |set: &mut ElementSet| {
            set.epoch <= now
                && !(set.norad_id == silent
                    && silence.contains(&set.epoch)
                    && silence.contains(&now))
        };
        let mut sets = Vec::from_iter(waiting.extract_if(.., is_due));
        for set in sets.iter_mut().filter(|set| set.epoch > day(7)) {
            set.mean_anomaly_deg +=
                if below(4) == 0 { 0.1 + f64::from(below(10)) / 30.0 } else { 0.0 };
        }
        truth.sets.extend(sets.iter().map(|set| (set.norad_id, set.epoch, now)));
        if !sets.is_empty() {
            site.write(
                &format!("inbox/{half_day}.tle"),
                tle(sets) + "1 99011U a line that was cut\n",
            );
        }
        if now == day(11) && seed % 2 == 1 {
            let plan = operators_oem(&site, 99_010, "--as-of 2025-01-12 --step 60s --span 6d");
            site.write("inbox/dodge.oem", burnt(&plan, now, 0.3));
            truth.dodged = Some(now);
        }
        let as_of = format!("--as-of {}", now.format("%FT%T"));
        for _ in 0..below(3) {
            receivers.set_down(below(2) == 0);
            let _killed = site.start(&as_of);
            std::thread::sleep(Duration::from_millis(below(400).into()));
        }
        receivers.set_down(below(2) == 0 && half_day < 20);
        site.ok(&format!("process inbox {as_of}"));
    }
    assert!(receivers.have_heard_all());
    (site.json("alerts"), truth)
}

#[test]
fn every_alert_is_delivered_and_ends_once_for_a_true_reason() {
    let mut kinds = BTreeSet::new();
    for seed in 0..2 {
        let (alerts, truth) = live_a_week(seed);
        let mut lives: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for alert in &alerts {
            assert!(truth.bears_out(alert), "seed {seed}: {alert}");
            let kind = alert["kind"].as_str().unwrap();
            alert["encounter"]
                .as_str()
                .into_iter()
                .for_each(|id| lives.entry(id).or_default().push(kind));
            kinds.insert(kind.to_owned());
        }
        let ends = |kind: &&&str| ["cleared", "passed"].contains(kind);
        assert!(lives.len() >= 2, "seed {seed}: {lives:?}");
        for life in lives.values() {
            let is_whole = life[0] == "raised" && life.last().is_some_and(|last| ends(&last));
            assert!(is_whole && life.iter().filter(ends).count() == 1, "seed {seed}: {lives:?}");
        }
    }
    for kind in ["raised", "cleared", "passed", "unassessed", "blind"] {
        assert!(kinds.contains(kind), "the week tried no {kind}");
    }
}
