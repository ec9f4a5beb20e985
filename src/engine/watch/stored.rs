//! A forecast as it is kept for screening: a table, and all that it was made from.

use chrono::{DateTime, Utc};
use nalgebra::Matrix6;

use crate::astro::{DAY_S, ElementSet, Epoch, State};
use crate::engine::action::Action;
use crate::engine::error::{EngineError, Result, contain};
use crate::engine::setup::fingerprint;
use crate::engine::sources::{OwnForecast, Sources};
use crate::engine::update::Update;
use crate::engine::view::View;
use crate::estimate::Behaviour;
use crate::forecast::{Forecast, Forecaster, Table, TabulatedForecast};
use crate::screen::ScreenedObject;
use crate::store::{ForecastFacts, Object, StoredForecast};

pub const ANYWHERE_KM: [f64; 2] = [0.0, f64::MAX];

/// Our own forecast. It has no trajectory if its facts say why.
pub struct Loaded {
    pub stored: StoredForecast,
    pub own: Option<Forecast<'static>>,
}

pub fn screened_until(view: &View) -> DateTime<Utc> {
    view.as_of + view.setup.config.screening.span.delta()
}

/// Far enough that a forecast need not be made again before the ephemerides are.
pub fn made_until(view: &View) -> DateTime<Utc> {
    let config = &view.setup.config;
    screened_until(view) + config.output.refresh.delta().min(config.screening.span.delta())
}

/// What an object's table needs forecast, if it can have one.
pub fn span(sources: &Sources) -> Option<[Epoch; 2]> {
    let [from, to] = [sources.cutoff.as_of, made_until(sources.view)].map(Epoch::from_utc);
    let margin_s = Table::margin_s(sources.current_set()?.period_s());
    (from < to).then(|| [from - margin_s, to + margin_s])
}

/// A hash of all that an object's forecast is made from.
pub fn basis(view: &View, object: &Object, last: Option<&ElementSet>) -> i64 {
    let (setup, norad_id, cutoff) = (&view.setup, object.norad_id, view.cutoff(object));
    let is_stale = last.is_some_and(|set| setup.is_stale(norad_id, set.epoch, cutoff.as_of));
    let times = [last.map(|set| set.epoch), cutoff.is_replay.then_some(cutoff.as_of)];
    let times_us = times.map(|time| time.map(|time| time.timestamp_micros()));
    let errors = setup.config.profile(norad_id).ephemeris.assumed_errors();
    let settings = (setup.settings_hash(norad_id), errors.sigma_km, errors.growth_km_day);
    fingerprint(&(Table::VERSION, object.revision, object.rival_sets, is_stale, times_us, settings))
}

/// Keeps the forecast that an object's job has made, unless the same one is stored.
pub fn keep<'a>(sources: &Sources<'a>, own: &OwnForecast<'a>) -> Result<Vec<Action<'static>>> {
    let Sources { view, object, cutoff, .. } = *sources;
    let key = (basis(view, object, sources.last_set.as_ref()), cutoff.as_of, made_until(view));
    let is_stored = view.store.forecast(object.norad_id)?.is_some_and(|stored| {
        (stored.basis, stored.as_of, stored.until) == key
            && !view.weather_moved(object, stored.weather())
    });
    Ok(Vec::from_iter((!is_stored).then(|| to_store(sources, tabulate(sources, own)).1)))
}

/// For an object whose job had no use for a forecast, or has not run. It comes with the action that keeps it.
pub fn make(sources: &Sources) -> Result<(Loaded, Action<'static>)> {
    let made = || {
        let (Some(span), Some(forecaster)) = (span(sources), up_to_date(sources)?) else {
            return Ok(Err(match sources.current_set() {
                None => "it has no current element set".to_owned(),
                Some(_) => {
                    format!("its element sets begin at {}", Epoch::from_utc(sources.cutoff.as_of))
                }
            }));
        };
        let made = || sources.forecast(&forecaster, span).map(|own| tabulate(sources, &own));
        contain(made).map_err(EngineError::Numerics)?
    };
    match made() {
        Err(EngineError::Numerics(cause)) => Ok(to_store(sources, Err(cause))),
        made => Ok(to_store(sources, made?)),
    }
}

/// With all its sets taken, in memory alone. `None` if it has no current one.
fn up_to_date(sources: &Sources) -> Result<Option<Forecaster>> {
    let update = Update::resume(sources, false)?.filter(|_| sources.current_set().is_some());
    let Some(mut update) = update else { return Ok(None) };
    while !update.is_done() {
        update.step()?;
    }
    Ok(Some(update.forecaster))
}

/// With its covariance in RTN axes, from the forecast itself. A table's velocity can be 1 mm/s off, which is too
/// much to start a propagation from.
pub fn exact_state(
    sources: &Sources,
    time: Epoch,
) -> Result<Result<(State, Matrix6<f64>), String>> {
    let span = [Epoch::from_utc(sources.cutoff.as_of), time + DAY_S];
    let forecaster = up_to_date(sources)?;
    let own = forecaster.as_ref().map(|one| sources.forecast(one, span)).transpose()?;
    let segments = sources.segments(own.and_then(|own| own.made.ok()), span);
    let forecast = segments.iter().rfind(|one| (one.span()[0]..=one.span()[1]).contains(&time));
    let found = forecast
        .and_then(|one| one.state(time).ok().map(|state| (state, one.covariance_rtn(&state))));
    Ok(found.ok_or(format!("there is no state at {time}")))
}

/// `None` if its table has been replaced meanwhile.
pub fn load(sources: &Sources, stored: StoredForecast) -> Result<Option<Loaded>> {
    let own = sources.view.store.tabulated_forecast(sources.object.norad_id, &stored)?;
    let is_whole = own.is_some() || matches!(stored.facts, ForecastFacts::Missing(_));
    Ok(is_whole.then_some(Loaded { stored, own }))
}

/// `own` and the operator's data, ready to be compared from as-of to `until`.
pub fn to_screen<'a>(
    sources: &Sources<'a>,
    own: Option<Forecast<'a>>,
    until: DateTime<Utc>,
) -> Result<ScreenedObject<'a>, String> {
    let Object { norad_id, name, designator, .. } = sources.object;
    let readings = sources.readings(own, [sources.cutoff.as_of, until].map(Epoch::from_utc));
    let set = sources.stand_in().or(sources.last_set.clone());
    let body =
        sources.view.setup.bodies.of(*norad_id, set.map_or(0.0, |set| set.mean_motion_rev_day));
    let mut object = contain(|| ScreenedObject::of_readings(*norad_id, body, readings))?
        .map_err(|error| error.to_string())?;
    (object.name, object.designator) = (name.clone(), designator.clone());
    let behaviour = sources.object.summary.as_ref().and_then(|summary| summary.behaviour);
    let has_thrust = behaviour.is_some_and(|seen| seen != Behaviour::Coasting);
    object.manoeuvres =
        if sources.settings.is_passive { Some(false) } else { has_thrust.then_some(true) };
    Ok(object)
}

fn tabulate<'a>(
    sources: &Sources<'a>,
    own: &OwnForecast<'a>,
) -> Result<(TabulatedForecast, Vec<u8>), String> {
    let (span, until) =
        (span(sources).ok_or("it has no current element set")?, screened_until(sources.view));
    let forecast = sources
        .with_rivals(own, span, Epoch::from_utc(until))
        .map_err(|cause| cause.to_string())?;
    let tabulated = TabulatedForecast::of(&forecast).map_err(|error| error.to_string())?;
    tabulated.ok_or("it is about to re-enter".into())
}

/// Its shell holds the operator's data as well.
fn to_store(
    sources: &Sources,
    made: Result<(TabulatedForecast, Vec<u8>), String>,
) -> (Loaded, Action<'static>) {
    let (own, facts, bytes) = match made {
        Ok((made, bytes)) => (made.forecast(&bytes), ForecastFacts::Made(made), bytes),
        Err(cause) => (None, ForecastFacts::Missing(cause), Vec::new()),
    };
    let (as_of, until) = (sources.cutoff.as_of, made_until(sources.view));
    let shell_km =
        to_screen(sources, own.clone(), until).map_or(ANYWHERE_KM, |whole| whole.shell_km());
    let basis = basis(sources.view, sources.object, sources.last_set.as_ref());
    let stored = StoredForecast { basis, as_of, until, shell_km, facts, screened: None };
    (
        Loaded { stored: stored.clone(), own },
        Action::KeepForecast(sources.object.norad_id, stored, bytes),
    )
}
