//! Close approaches of objects whose true orbits are known.

use ephemd::internals::astro::Sgp4;
use ephemd::internals::forecast::Table;
use ephemd::internals::screen::{ScreenedObject, Volume, approaches};

use super::simulator::{MEETINGS, START, close_approaches};
use super::*;

#[test]
fn each_true_approach_is_forecast_inside_its_ellipse_and_a_table_keeps_it() {
    let (simulations, settings) = (close_approaches(&ENVIRONMENT), Settings::default());
    let start = Epoch::from_utc(START) + 9.5 * DAY_S;
    let span = [start, start + 6.0 * DAY_S];
    let subjects = |simulation: &Simulation| {
        let wider = [span[0] - 3_000.0, span[1] + 3_000.0];
        let forecast =
            tracked(&simulation.sets).0.forecast(wider, start, context(&settings)).unwrap();
        let table = Table::of(&forecast).unwrap().unwrap();
        let stored = Forecast::new(forecast.source, forecast.epoch, span, table);
        [forecast, stored].map(|one| ScreenedObject::new(0, 0.005, one.during(span)).unwrap())
    };
    let (satellite, mut sums_km) = (subjects(&simulations[0]), [0.0; 2]);
    for (other, (_, day, above_km, _)) in simulations[1..].iter().zip(MEETINGS) {
        let (volume, theirs) =
            (Volume { within_km: Some(10.0), ..Volume::default() }, subjects(other));
        let [direct, stored] = [0, 1].map(|k| {
            let mut found = approaches(&satellite[k], &theirs[k], &volume, false);
            assert_eq!(found.len(), 1);
            found.remove(0).approach
        });
        assert!((0..3).all(|k| (direct.miss_rtn_km[k] - stored.miss_rtn_km[k]).abs() < 1e-3));
        assert!(
            (0..2)
                .all(|k| (direct.plane.sigma_km[k] / stored.plane.sigma_km[k] - 1.0).abs() < 0.02)
        );

        let time = Epoch::from_utc(START) + day * DAY_S;
        let [radial_km, along_km, across_km] = stored.miss_rtn_km;
        let errors_km = [along_km.hypot(across_km), radial_km - above_km];
        assert!((Epoch::from_utc(stored.tca) - time).abs() < 0.5);
        assert!(
            (errors_km[0] / stored.plane.sigma_km[0])
                .hypot(errors_km[1] / stored.plane.sigma_km[1])
                < 2.45
        );
        let by_sgp4 = |one: &Simulation| {
            Sgp4::new(&one.sets[9]).unwrap().state(&ENVIRONMENT.almanac, time).unwrap()
        };
        sums_km[0] += errors_km[1].abs();
        sums_km[1] += (by_sgp4(&simulations[0]).offset_rtn_km(&by_sgp4(other)).x - above_km).abs();
    }
    assert!(sums_km[0] < 0.5 * sums_km[1], "radial errors of {sums_km:?} km");
}
