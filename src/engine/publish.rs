//! From a track to its ephemeris file, or to the reason why it has none.

use std::io::ErrorKind::InvalidInput;
use std::io::{self, Write};
use std::path::PathBuf;

use chrono::{DateTime, Utc};

use super::output::{self, Draft};
use super::sampling::MIN_POINTS;
use super::{Engine, EngineError, Mode, Result, Setup, lock};
use crate::astro::{DAY_S, ElementSet, Epoch, State};
use crate::config::Ephemeris;
use crate::estimate::{Context, EventKind};
use crate::forecast::{
    Evidence, Forecast, ForecastError, Forecaster, Source, Standing, Trust, WeatherBasis,
};
use crate::formats::oem;
use crate::store::{ObjectState, StoredEvent};

pub(super) struct Outcome {
    pub state: ObjectState,
    pub reason: Option<String>,
    pub source: Option<Source>,
    pub file: Option<PathBuf>,
    pub stop: Option<DateTime<Utc>>,
    pub end_sigma_km: Option<f64>,
    pub usable_until: Option<DateTime<Utc>>,
    pub weather: Option<WeatherBasis>,
    pub event: Option<StoredEvent>,
}

impl Outcome {
    pub fn withheld(state: ObjectState, reason: impl Into<String>) -> Self {
        Self {
            state,
            reason: Some(reason.into()),
            source: None,
            file: None,
            stop: None,
            end_sigma_km: None,
            usable_until: None,
            weather: None,
            event: None,
        }
    }

    pub fn failed(last: &ElementSet, cause: String) -> Self {
        let detail = format!("No ephemeris could be made: {cause}.");
        Self::withheld(ObjectState::Failed, cause).with_event(
            last,
            last.epoch,
            EventKind::Failure,
            detail,
        )
    }

    fn stale(last: &ElementSet, options: &Ephemeris) -> Self {
        let limit = options.stale_after;
        let reason =
            format!("stale: its last element set, of {}, is over {limit} old", last.time());
        let detail = format!("No element set came for {limit}.");
        Self::withheld(ObjectState::Stale, reason).with_event(
            last,
            last.epoch + limit.delta(),
            EventKind::Stale,
            detail,
        )
    }

    fn reentry(last: &ElementSet, time: Epoch) -> Self {
        let detail = format!("Re-entry is predicted from the element set of {}.", last.time());
        Self::withheld(ObjectState::Reentered, format!("re-entry predicted at {time}")).with_event(
            last,
            time.to_utc(),
            EventKind::Reentry,
            detail,
        )
    }

    fn with_event(
        self,
        set: &ElementSet,
        time: DateTime<Utc>,
        kind: EventKind,
        detail: String,
    ) -> Self {
        let event = StoredEvent { norad_id: set.norad_id, time, kind, delta_v_m_s: None, detail };
        Self { event: Some(event), ..self }
    }
}

impl Engine {
    /// Writes the ephemeris of a track that has taken `last`, if it should have one.
    pub(super) fn publish(
        &self,
        setup: &Setup,
        track: &Forecaster,
        last: &ElementSet,
        rival_sets: u32,
        as_of: DateTime<Utc>,
    ) -> Result<Outcome> {
        let (norad_id, config, environment) = (last.norad_id, &setup.config, &setup.environment);
        let profile = config.profile(norad_id);
        let options = &profile.ephemeris;
        if as_of - last.epoch > options.stale_after.delta() {
            return Ok(Outcome::stale(last, options));
        }
        let Some(folder) =
            config.output.folder.as_ref().filter(|_| config.objects.publishes(norad_id))
        else {
            return Ok(Outcome::withheld(ObjectState::Unpublished, "withheld by configuration"));
        };
        let sampling = match self.sampling(setup, last, as_of) {
            Ok(sampling) => sampling,
            Err(cause) => return Ok(Outcome::failed(last, cause)),
        };
        let times = sampling.times();
        let (now, span) = (self.weather_as_of(setup, as_of), [times[0], times[times.len() - 1]]);
        if !environment.almanac.covers(last.time()) || !environment.almanac.covers(span[1]) {
            let cause = "it is outside the Sun and Moon table; set tables.sun-moon to a longer one";
            return Ok(Outcome::failed(last, cause.into()));
        }
        setup.warn_past_tables(last, now, span[1]);
        setup.warn_of_step(last, &sampling);

        // The disk is tried first, so that waiting for it to be mended costs no propagation.
        let draft = Draft::create(folder, norad_id, output::estimate(options, &sampling))?;
        let settings = &profile.filter.settings();
        let forecast = track.forecast(span, now, Context { environment, settings });
        let (states, forecast) =
            match forecast.and_then(|forecast| Ok((forecast.states(&times)?, forecast))) {
                Ok(tabulated) => tabulated,
                Err(ForecastError::Reentered(time)) => return Ok(Outcome::reentry(last, time)),
                Err(error) => return Ok(Outcome::failed(last, error.to_string())),
            };
        let ending = forecast.reentry.map(|time| Outcome::reentry(last, time));
        if states.len() < MIN_POINTS {
            return Ok(ending.unwrap_or_else(|| Outcome::failed(last, "too few states".into())));
        }

        let file = folder.join(options.file_name(last, sampling.start));
        if self.mode != Mode::Export {
            self.store.note_output_file(norad_id, &file)?;
        }
        let end_sigma_km = states.last().map(|state| forecast.sigma_km(state));
        let trust = Trust::of(Evidence {
            standing: &Standing { source: forecast.source, ..track.standing(settings) },
            age_days: (as_of - last.epoch).as_seconds_f64() / DAY_S,
            end_sigma_km,
            rival_sets,
            has_stale_weather: forecast.weather.is_some() && setup.stale_weather(now).is_some(),
        });
        let comments = comments(&forecast, &trust);
        let write =
            |out: &mut dyn Write| write_oem(out, setup, last, &forecast, &states, &comments);
        match draft.finish(&file, options.gzip, write) {
            Ok(()) => {}
            // The writer refused the numbers, which no retry will mend.
            Err(error) if error.raw_os_error().is_none() && error.kind() == InvalidInput => {
                return Ok(Outcome::failed(last, error.to_string()));
            }
            Err(error) => return Err(EngineError::Output(file, error)),
        }
        let (reason, event) = ending.map_or((None, None), |ending| (ending.reason, ending.event));
        Ok(Outcome {
            state: ObjectState::Published,
            reason,
            source: Some(forecast.source),
            file: Some(file),
            stop: states.last().map(|state| state.epoch.to_utc()),
            end_sigma_km,
            usable_until: forecast.usable_until(&states).map(Epoch::to_utc),
            weather: forecast.weather,
            event,
        })
    }

    /// Removes the object's other files from the output folder, lest one be taken for current.
    pub(super) fn withdraw_others(
        &self,
        setup: &Setup,
        norad_id: u32,
        last: Option<&ElementSet>,
        as_of: DateTime<Utc>,
        outcome: &Outcome,
    ) -> Result<()> {
        let Some(folder) = &setup.config.output.folder else { return Ok(()) };
        let mut files = if self.mode == Mode::Export {
            Vec::new()
        } else {
            self.store.output_files(norad_id)?
        };
        // A run without a database may have left one under the name that this run would have used.
        let options = &setup.config.profile(norad_id).ephemeris;
        let replaced = last.filter(|_| outcome.state != ObjectState::Unpublished);
        files.extend(replaced.map(|set| folder.join(options.file_name(set, as_of))));
        files.retain(|file| file.parent() == Some(folder) && Some(file) != outcome.file.as_ref());
        self.withdraw(files)
    }

    /// Removes those of `files` that exist, and notes them for the operator's command.
    pub fn withdraw(&self, files: impl IntoIterator<Item = PathBuf>) -> Result<()> {
        for file in files.into_iter().filter(|file| file.is_file()) {
            match self.mode {
                Mode::Export => lock(&self.tally).exported[1].push(file.clone()),
                _ if self.setup().config.output.command.is_empty() => {}
                _ => self.store.note_withdrawn_file(&file)?,
            }
            output::remove(&file).map_err(|error| EngineError::Output(file, error))?;
        }
        Ok(())
    }
}

/// Writes `states` of a forecast in the form that is configured for the object of `set`.
pub fn write_oem(
    out: impl Write,
    setup: &Setup,
    set: &ElementSet,
    forecast: &Forecast,
    states: &[State],
    comments: &[String],
) -> io::Result<()> {
    let options = &setup.config.profile(set.norad_id).ephemeris;
    let origin = format!("Made by ephemd {} from public element sets", env!("CARGO_PKG_VERSION"));
    let (number, object_id) =
        (format!("NORAD catalogue number: {}", set.norad_id), options.object_id(set));
    let message = oem::Message {
        object_name: set.name.as_deref(),
        object_id: object_id.as_deref(),
        created: Utc::now(),
        comments: &[&[origin, number], comments].concat(),
        states,
        usable_until: forecast.usable_until(states),
        covariance_rtn: &|state| forecast.covariance_rtn(state),
    };
    oem::write(out, &message, &options.oem(), &setup.environment.almanac)
}

fn comments(forecast: &Forecast, trust: &Trust) -> Vec<String> {
    let mut comments = vec![
        format!("Source: {}", forecast.source),
        format!("Last TLE epoch: {}", forecast.epoch.to_utc().format("%Y-%m-%dT%H:%M:%S%.6f")),
        format!("Trust: {trust}"),
    ];
    comments.extend(forecast.method.iter().cloned());
    comments.extend(forecast.reentry.map(|time| format!("Ends at re-entry, predicted for {time}")));
    comments
}
