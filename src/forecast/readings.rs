//! The rival readings of a doubtful element set, each as a forecast of its own.
//!
//! An OEM has one Gaussian, wide enough for them all. For a probability that would be wrong: it thins out an
//! approach that is real if the set is bad, and so clears it.

use super::{Forecast, ForecastError, Reading, coasting};
use crate::astro::Epoch;
use crate::estimate::model::StateEstimate;
use crate::estimate::{Context, Estimate, Explanation};
use crate::tuning::trust::{LEAST_OPEN_WEIGHT, LEAST_SCREENED_WEIGHT, UNEXPLAINED_WEIGHT};

/// None if only one reading counts. One that re-enters before the span keeps its weight, and has no forecast.
pub fn rivals<'a>(
    estimate: &Estimate,
    mut readings: Vec<(Explanation, f64, StateEstimate)>,
    (whole, thrust_chance): (&Forecast<'a>, f64),
    as_of: Epoch,
    context: Context,
) -> Result<Vec<(Reading, Forecast<'a>)>, ForecastError> {
    let place =
        |is_it: fn(Explanation) -> bool| readings.iter().position(|reading| is_it(reading.0));
    let open = [place(|one| one == Explanation::Outlier), place(Explanation::is_manoeuvre)];
    let is_doubtful = open.contains(&Some(0));
    // A usual set and a shifted one leave much the same orbit, which one Gaussian holds.
    if !is_doubtful && open.into_iter().flatten().all(|k| readings[k].1 < LEAST_SCREENED_WEIGHT) {
        return Ok(Vec::new());
    }
    for k in open.into_iter().flatten().filter(|_| is_doubtful) {
        readings[k].1 = readings[k].1.max(LEAST_OPEN_WEIGHT);
    }
    readings.retain(|reading| reading.1 >= LEAST_SCREENED_WEIGHT);
    let total: f64 = readings.iter().map(|reading| reading.1).sum();
    let (unexplained, mut rivals) = (UNEXPLAINED_WEIGHT.max(thrust_chance), Vec::new());
    for (explanation, weight, state) in readings.iter().filter(|_| readings.len() > 1) {
        let reading = Reading {
            weight: (1.0 - unexplained) * weight / total,
            meaning: meaning(*explanation).into(),
        };
        match coasting::forecast(
            &Estimate { state: state.clone(), ..estimate.clone() },
            whole.span(),
            as_of,
            context,
        ) {
            Err(ForecastError::Reentered(_)) => {}
            made => rivals.push((reading, made?)),
        }
    }
    // The truth may be none of them, as after a thrust to come, so the whole forecast keeps a share.
    let rest = Reading { weight: unexplained, meaning: "it has done something else".into() };
    rivals.extend((readings.len() > 1).then(|| (rest, whole.clone())));
    Ok(rivals)
}

fn meaning(explanation: Explanation) -> &'static str {
    match explanation {
        Explanation::Usual => "its last set is sound",
        Explanation::Shift => "its last set is a little off",
        Explanation::Outlier => "its last set is bad",
        Explanation::Burn => "it has burned",
        Explanation::Thrust => "its thrust has changed",
    }
}
