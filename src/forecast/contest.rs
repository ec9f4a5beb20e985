//! Each contender's forecast from one element set, to publish or to put on trial.

use super::control::{Outlook, steered};
use super::scoreboard::{Contender, Prediction, Trial, sgp4_state};
use super::sgp4::Sgp4Errors;
use super::{Forecast, ForecastError, coasting};
use crate::astro::{DAY_S, ElementSet, Epoch, Equinoctial};
use crate::dynamics::PropagationError::{Diverged, Reentry};
use crate::estimate::{Context, Estimate};
use crate::tuning::forecast::TRIAL_LEAD_DAYS;

type Made = Result<Forecast<'static>, ForecastError>;

/// What the forecasts are made from.
pub struct Grounds<'a, 'c> {
    pub estimate: &'a Estimate,
    /// With no space weather observed after it.
    pub as_of: Epoch,
    pub context: Context<'a, 'c>,
}

impl Grounds<'_, '_> {
    pub fn coasting(&self, span: [Epoch; 2]) -> Made {
        until_it_fails(
            &|span| coasting::forecast(self.estimate, span, self.as_of, self.context),
            span,
        )
    }

    pub fn steered(&self, outlook: &Outlook, span: [Epoch; 2]) -> Made {
        let make = |span| steered::forecast(outlook, self.estimate, span, self.as_of, self.context);
        until_it_fails(&|span| Ok(make(span)?.0), span)
    }

    /// Of the first three contenders, for a trial. One that fails takes no part.
    fn all(
        &self,
        outlooks: [Option<&Outlook>; 2],
        span: [Epoch; 2],
        trial: &Trial,
    ) -> [Option<Forecast<'static>>; 3] {
        let make = |outlook| {
            steered::forecast(outlook, self.estimate, span, self.as_of, self.context).ok()
        };
        let [supplemental, model] = outlooks.map(|outlook| make(outlook?));
        let (model, base) = model.unzip();
        // Unless the filter is published, only its position at the lead that decides is wanted.
        let filter = match trial.published {
            Contender::Filter => self.coasting(span).ok(),
            _ => base
                .flatten()
                .or_else(|| self.coasting([trial.epoch + TRIAL_LEAD_DAYS * DAY_S; 2]).ok()),
        };
        [supplemental.map(|(forecast, _)| forecast), model, filter]
    }
}

/// For `trials`, which start at `set` and are in order of lead. `outlooks` are those of the first two contenders.
pub fn predictions(
    trials: &[Trial],
    (set, errors): (&ElementSet, &Sgp4Errors),
    estimate: Option<&Estimate>,
    outlooks: [Option<&Outlook>; 2],
    context: Context,
) -> Vec<Prediction> {
    let Some(last) = trials.last() else { return Vec::new() };
    let grounds = estimate.map(|estimate| Grounds { estimate, as_of: set.time(), context });
    let forecasts = grounds
        .map(|grounds| grounds.all(outlooks, [trials[0].time(), last.time()], last))
        .unwrap_or_default();
    let prediction = |&trial: &Trial| {
        let sgp4 = sgp4_state(set, trial.time(), context)?;
        let [supplemental, model, filter] = forecasts.each_ref().map(|forecast| {
            let state = forecast.as_ref()?.states(&[trial.time()]).ok()?.pop()?;
            Some((state, forecast.as_ref()?.covariance_rtn(&state)))
        });
        let all = [supplemental, model, filter, Some((sgp4, errors.covariance_rtn(&sgp4)))];
        let all = all.map(|one| {
            one.filter(|(state, covariance)| (state.vector().sum() + covariance.sum()).is_finite())
        });
        // One that fails gives way to the next, as it does in publishing.
        let published = Contender::ALL
            .into_iter()
            .skip(trial.published as usize)
            .find(|&one| all[one as usize].is_some())?;
        Some(Prediction {
            trial: Trial { published, ..trial },
            positions_km: all.map(|one| Some(one?.0.position_km)),
            sgp4: Equinoctial::from_state(&sgp4),
            covariance_km2: all[published as usize]?.1.fixed_view::<3, 3>(0, 0).into(),
        })
    };
    trials.iter().filter_map(prediction).collect()
}

/// A failure late in the span ends the forecast before it. Falling back would change the earlier part too.
fn until_it_fails(make: &dyn Fn([Epoch; 2]) -> Made, span: [Epoch; 2]) -> Made {
    /// More than any forecast looks past its span.
    const MARGIN_S: f64 = 2.0 * DAY_S;
    match make(span) {
        Err(
            cause @ (ForecastError::NotAnEllipse(time)
            | ForecastError::Propagation(Diverged(time) | Reentry(time))),
        ) if time - MARGIN_S > span[0] => {
            let mut shorter = make([span[0], time - MARGIN_S])?;
            shorter.failures.push(format!("the forecast ends early: {cause}"));
            Ok(shorter)
        }
        made => made,
    }
}
