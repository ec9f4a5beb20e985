//! The tables here are made up. They lie inside the embedded record.

use serde::Deserialize;

use super::*;
use crate::astro::tests::reference_cases;

const TODAY: i32 = 60_700;

fn at(mjd: i32, hour: f64) -> Epoch {
    midnight(mjd) + 3_600.0 * hour
}

fn day(mjd: i32, flux_sfu: f64, ap: f64, observed: bool) -> SpaceWeatherDay {
    SpaceWeatherDay { mjd, flux_sfu: Some(flux_sfu), ap: [Some(ap); 8], observed }
}

/// A steady Sun up to `issued`, and ten days of predictions from then.
fn table(issued: i32, predicted_ap: f64) -> Vec<SpaceWeatherDay> {
    let ap = |mjd| if mjd > issued { predicted_ap } else { 9.0 };
    (TODAY - 30..issued + 10).map(|mjd| day(mjd, 170.0, ap(mjd), mjd < issued)).collect()
}

fn with(days: &[SpaceWeatherDay]) -> SpaceWeather {
    SpaceWeather::embedded().with(days)
}

fn log_densities(weather: &SpaceWeather, moment: Epoch, days: std::ops::Range<i32>) -> Vec<f64> {
    let mut known = weather.as_known_at(moment, true);
    (8 * days.start..8 * days.end).map(|slot| known.log_density(slot)).collect()
}

#[derive(Deserialize)]
struct Case {
    last_mjd: i32,
    lead_days: i32,
    log_flux: f64,
    activity: f64,
    flux_weight: f64,
    activity_weight: f64,
}

#[test]
fn the_forecast_is_the_one_that_was_fitted() {
    for case in reference_cases::<Case>(include_str!("../../../tests/reference/weather.json")) {
        let (issued, mjd) = (case.last_mjd + 1, case.last_mjd + case.lead_days);
        let flux_sfu = 1.2 * SpaceWeather::embedded().observed.log_flux(case.last_mjd).exp();
        let weather = with(&Vec::from_iter(
            (issued..issued + 45).map(|mjd| day(mjd, flux_sfu, 100.0, false)),
        ));
        for (weighs, part) in [(false, 0.0), (true, 1.0)] {
            let mut known = weather.as_known_at(at(issued, 0.2), weighs);
            let log_flux =
                case.log_flux + part * case.flux_weight * (flux_sfu.ln() - case.log_flux);
            let activity = case.activity + part * case.activity_weight * (10.0 - case.activity);
            assert!((known.log_flux(mjd) - log_flux).abs() < 1e-5, "{mjd}");
            assert!((known.activity(8 * mjd + 7) - activity).abs() < 1e-5, "{mjd}");
        }
    }
}

#[test]
fn weather_after_the_cut_does_not_shape_the_density() {
    let wild = |mjd| day(mjd, 60.0, 400.0, true);
    let densities =
        |weather: &SpaceWeather| log_densities(weather, at(TODAY, 10.0), TODAY - 3..TODAY + 30);
    let mut later = Vec::from_iter((TODAY + 1..TODAY + 9).map(wild));
    later.push(day(TODAY + 9, 60.0, 400.0, false));
    assert_eq!(densities(&with(&later)), densities(&SpaceWeather::embedded()));
    assert_ne!(densities(&with(&[wild(TODAY - 1)])), densities(&SpaceWeather::embedded()));
}

#[test]
fn a_replay_knows_what_its_table_knew() {
    let other_record =
        with(&Vec::from_iter((TODAY..TODAY + 20).map(|mjd| day(mjd, 90.0, 200.0, true))));
    let [own, other] =
        [SpaceWeather::embedded(), other_record].map(|record| record.with(&table(TODAY, 50.0)));
    for days in [0, 4] {
        let moment = at(TODAY + days, 10.0);
        let densities = |weather| log_densities(weather, moment, TODAY..TODAY + 9);
        assert_eq!(densities(&own), densities(&other));
        assert_eq!(own.observed_until(moment), midnight(TODAY));
    }
    // Past its last prediction, the table no longer stands for the daemon's.
    assert_eq!(own.observed_until(at(TODAY + 15, 0.0)), at(TODAY + 15, 0.0));
}

#[test]
fn the_newer_table_gives_the_predictions() {
    let (older, newer, moment) = (table(TODAY - 2, 300.0), table(TODAY, 5.0), at(TODAY, 10.0));
    let densities = |weather: SpaceWeather| log_densities(&weather, moment, TODAY..TODAY + 7);
    assert_eq!(densities(with(&older).with(&newer)), densities(with(&newer)));
    assert_eq!(densities(with(&newer).with(&older)), densities(with(&newer)));
}

#[test]
fn a_new_table_leaves_the_past_as_it_was() {
    let mut next = table(TODAY + 1, 200.0);
    next.iter_mut().filter(|day| day.mjd >= TODAY).for_each(|day| day.flux_sfu = Some(200.0));
    let past = |days: &[_], moment| log_densities(&with(days), moment, TODAY - 60..TODAY);
    assert_eq!(past(&table(TODAY, 5.0), at(TODAY, 10.0)), past(&next, at(TODAY + 1, 10.0)));
}

#[test]
fn a_flare_is_left_out_and_a_lasting_rise_is_followed() {
    let mut days = table(TODAY, 9.0);
    let ahead = |days: &[_]| log_densities(&with(days), at(TODAY, 10.0), TODAY - 3..TODAY + 7);
    let steady = ahead(&days);
    for (index, flux_sfu) in [(29, 340.0), (29, 50.0), (30, 900.0)] {
        let mut spoilt = days.clone();
        spoilt[index].flux_sfu = Some(flux_sfu);
        assert!(
            ahead(&spoilt).iter().zip(&steady).all(|(a, b)| (a - b).abs() < 1e-9),
            "{flux_sfu}"
        );
    }
    (days[28].flux_sfu, days[29].flux_sfu) = (Some(215.0), Some(220.0));
    assert!(with(&days).observed.log_flux(TODAY - 1) > 205f64.ln());
    // The return from one low reading is no leap.
    (days[28].flux_sfu, days[29].flux_sfu) = (Some(120.0), Some(170.0));
    assert_eq!(with(&days).observed.log_flux(TODAY - 1), 170f64.ln());
}

#[test]
fn a_gap_keeps_what_was_known_or_goes_on_from_the_day_before() {
    let (embedded, blank) = (SpaceWeather::embedded(), |mjd| SpaceWeatherDay {
        mjd,
        flux_sfu: None,
        ap: [None; 8],
        observed: true,
    });
    assert_eq!(with(&[blank(TODAY)]).fingerprint(), embedded.fingerprint());
    let (end, steady) = (embedded.observed.end_mjd(), |mjd| day(mjd, 120.0, 30.0, true));
    let rows = (end - 9..=end).map(steady).chain([blank(end + 1), day(end + 3, 150.0, 4.0, true)]);
    let longer = with(&Vec::from_iter(rows)).observed;
    assert_eq!([1, 2, 3].map(|k| longer.log_flux(end + k)), [120f64, 120.0, 150.0].map(f64::ln));
    assert_eq!(longer.activity(8 * (end + 1)), series::USUAL_ACTIVITY);
}

#[test]
fn blank_rows_are_no_observations_and_lose_no_predictions() {
    let end = SpaceWeather::embedded().observed.end_mjd();
    let blank = |mjd| SpaceWeatherDay { mjd, flux_sfu: None, ap: [None; 8], observed: true };
    assert_eq!(with(&Vec::from_iter((end..end + 9).map(blank))).end(), midnight(end));
    let mut days = table(TODAY, 200.0);
    days.retain(|day| day.mjd != TODAY);
    assert_eq!(with(&days).issued(), Some(midnight(TODAY)));
}
