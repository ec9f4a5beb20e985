use super::*;
use crate::dynamics::Environment;
use crate::estimate::model::tests::low_set;
use crate::forecast::scoreboard::{Prediction, sgp4_state};

#[test]
fn a_contender_that_is_worse_than_sgp4_gives_way_to_the_next() {
    let (set, settings) = (low_set(), Settings::default());
    let context = Context { environment: &Environment::embedded(), settings: &settings };
    let set = ElementSet { eccentricity: 1e-4, bstar_per_earth_radius: -0.01, ..set };
    let mut started = Forecaster::default();
    started.advance(std::slice::from_ref(&set), &[], context);
    assert_eq!(
        (started.published(&settings), started.fallback(&settings)),
        (Contender::Model, None)
    );

    for (misses_km, wanted, why) in [
        ([0.5, 9.0], Contender::Model, None),
        ([2.0, 0.5], Contender::Filter, Some("the filter alone is published")),
        ([2.0, 9.0], Contender::Sgp4, Some("SGP4 is published")),
    ] {
        let mut forecaster = started.clone();
        for day in 0..forecast::LEAST_TRIALS_TO_CHOOSE {
            let judge = ElementSet {
                epoch: set.epoch + chrono::TimeDelta::days(day as i64),
                ..set.clone()
            };
            let truth = sgp4_state(&judge, judge.time(), context).unwrap();
            let (epoch, lead_days) = (judge.time() - 3.0 * DAY_S, 3.0);
            let off = |km: f64| Some(truth.position_km.add_scalar(km));
            forecaster.scoreboard.enter([Prediction {
                trial: Trial {
                    epoch,
                    lead_days,
                    class: Class::Low,
                    behaviour: Behaviour::Raising,
                    published: Contender::Model,
                },
                positions_km: [None, off(misses_km[0]), off(misses_km[1]), off(1.0)],
                sgp4: crate::astro::Equinoctial::from_state(&truth),
                covariance_km2: nalgebra::Matrix3::identity(),
            }]);
            let taken = Taken { set: judge, estimate: None, measured: None, is_in_doubt: false };
            forecaster.scoreboard.judge(&taken, context);
        }
        assert_eq!(forecaster.published(&settings), wanted);
        assert_eq!(forecaster.scores()[0].is_inside, misses_km[0] < 1.0);
        let told = forecaster
            .forecast([set.time(), set.time() + 3_600.0], set.time(), context)
            .unwrap()
            .comments()
            .join("\n");
        assert_eq!(told.contains("learned mixture"), why.is_none());
        assert!(why.is_none_or(|why| told.contains(why)), "{told}");
    }
}

#[test]
fn nothing_is_forecast_while_the_newest_set_is_of_another_orbit() {
    // Only a falling object's orbit may change so much without a new start. The second is underground.
    let first = ElementSet { mean_motion_rev_day: 14.0, eccentricity: 0.088, ..low_set() };
    let epoch = first.epoch + chrono::TimeDelta::hours(8);
    let sets = [first.clone(), ElementSet { epoch, mean_motion_rev_day: 15.5, ..first }];
    let context = Context { environment: &Environment::embedded(), settings: &Settings::default() };
    let mut forecaster = Forecaster::default();
    let errors = [1, 2].map(|count| {
        forecaster.advance(&sets[..count], &[], context);
        let start = sets[count - 1].time();
        forecaster.forecast([start, start + 3_600.0], start, context).err()
    });
    assert_eq!(errors, [None, Some(ForecastError::Contradicted)]);
}
