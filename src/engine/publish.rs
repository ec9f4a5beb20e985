//! From a track to its ephemeris file, or to the reason why it has none.

use std::io::ErrorKind::InvalidInput;
use std::io::{self, Write};
use std::path::PathBuf;

use chrono::{DateTime, Utc};

use super::manifest::LATELY;
use super::output::{self, Draft};
use super::sampling::{MIN_POINTS, with_ends};
use super::segments::NoForecast;
use super::{Engine, EngineError, Mode, Result, Setup, lock};
use crate::astro::{ElementSet, Epoch, State};
use crate::config::EphemerisOptions;
use crate::estimate::EventKind;
use crate::forecast::{
    Forecast, ForecastError, Forecaster, OperatorEphemeris, Source, Trust, WeatherBasis,
};
use crate::formats::{FittedSet, oem};
use crate::store::{Listing, Object, ObjectState, StoredEvent, Withdrawal};

pub(super) struct Outcome {
    pub state: ObjectState,
    pub reason: Option<String>,
    pub source: Option<Source>,
    pub file: Option<PathBuf>,
    pub listing: Option<Listing>,
    pub planned_trust: Option<Trust>,
    pub fitted: Option<FittedSet>,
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
            listing: None,
            planned_trust: None,
            fitted: None,
            stop: None,
            end_sigma_km: None,
            usable_until: None,
            weather: None,
            event: None,
        }
    }

    /// Of an object that has nothing to forecast from.
    pub fn waiting(object: &Object) -> Self {
        let reason = match (object.element_sets, object.mean_motion_rev_day) {
            (0, _) => "it has no element set, and no plan of its operator's holds at as-of",
            (_, None) => "all its element sets are rejected",
            _ => "its element sets are later than as-of",
        };
        Self::withheld(ObjectState::Waiting, reason)
    }

    /// Its source is that of its first segment.
    fn published(last: &ElementSet, file: PathBuf, segments: &[Tabulated]) -> Self {
        let end = segments.last().and_then(|one| Some((&one.forecast, one.states.last()?)));
        let ending =
            end.and_then(|(forecast, _)| forecast.reentry).map(|time| Self::reentry(last, time));
        let (reason, event) = ending.map_or((None, None), |ending| (ending.reason, ending.event));
        let forecasts = || segments.iter().map(|one| &one.forecast);
        let trust = Trust::worst(forecasts().map(|forecast| &forecast.trust));
        let disagreement = forecasts().find_map(|forecast| forecast.disagreement.clone());
        disagreement.iter().for_each(|cause| tracing::warn!(norad_id = last.norad_id, "{cause}"));
        Self {
            state: ObjectState::Published,
            reason: reason.or(disagreement),
            source: segments.first().map(|one| one.forecast.source),
            file: Some(file),
            listing: segments.first().zip(end).and_then(|(first, (_, end))| {
                Some(Listing {
                    norad_id: last.norad_id,
                    other_id: None,
                    start_time: first.states.first()?.epoch.to_utc(),
                    stop_time: end.epoch.to_utc(),
                    source: first.forecast.source,
                    trust: trust.grade,
                })
            }),
            planned_trust: forecasts().any(|forecast| !forecast.source.is_own()).then_some(trust),
            fitted: None,
            stop: end.map(|(_, state)| state.epoch.to_utc()),
            end_sigma_km: end.map(|(forecast, state)| forecast.sigma_km(state)),
            usable_until: segments
                .iter()
                .find_map(|one| one.forecast.usable_until(&one.states))
                .map(Epoch::to_utc),
            weather: segments.iter().find_map(|one| one.forecast.weather.clone()),
            event,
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

    fn stale(last: &ElementSet, options: &EphemerisOptions) -> Self {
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

/// What an ephemeris is made from.
pub(super) struct Sources<'a> {
    /// The last element set that `track` has taken, or else what stands in for one.
    pub last: &'a ElementSet,
    pub track: Option<&'a Forecaster>,
    pub plans: &'a [OperatorEphemeris],
}

/// A forecast, and its states in the file.
pub struct Tabulated<'a> {
    pub forecast: Forecast<'a>,
    pub states: Vec<State>,
    /// For its own segment.
    pub comments: Vec<String>,
}

impl Engine {
    /// Writes an object's ephemeris, if it should have one.
    pub(super) fn publish(
        &self,
        setup: &Setup,
        object: &Object,
        sources: &Sources,
        as_of: DateTime<Utc>,
    ) -> Result<Outcome> {
        let (norad_id, last) = (object.norad_id, sources.last);
        let options = &setup.config.profile(norad_id).ephemeris;
        if setup.is_stale(last, as_of) {
            return Ok(Outcome::stale(last, options));
        }
        let Some(folder) = setup.config.output.folder.as_ref().filter(|_| setup.publishes(object))
        else {
            let is_aloof =
                setup.config.screening.is_standing() && setup.config.objects.publishes(norad_id);
            let reason = if is_aloof {
                "it comes close to no protected object"
            } else {
                "withheld by configuration"
            };
            return Ok(Outcome::withheld(ObjectState::Unpublished, reason));
        };
        let sampling = match self.sampling(setup, last, as_of) {
            Ok(sampling) => sampling,
            Err(cause) => return Ok(Outcome::failed(last, cause)),
        };
        setup.warn_of_step(last, &sampling);

        // The disk is tried first, so that waiting for it to be mended costs no propagation.
        let draft = Draft::create(folder, norad_id, output::estimate(options, &sampling))?;
        let (segments, comments) =
            match self.tabulated(setup, object, sources, as_of, &sampling.times()) {
                Ok(tabulated) => tabulated,
                Err(outcome) => return Ok(*outcome),
            };
        let file = folder.join(options.file_name(last, sampling.start));
        if self.mode != Mode::Export {
            self.store.note_output_file(norad_id, &file)?;
        }
        match draft
            .finish(&file, options.gzip, |out| write_oem(out, setup, last, &segments, &comments))
        {
            Ok(()) => Ok(Outcome::published(last, file, &segments)),
            // The writer refused the numbers, which no retry will mend.
            Err(error) if error.raw_os_error().is_none() && error.kind() == InvalidInput => {
                Ok(Outcome::failed(last, error.to_string()))
            }
            Err(error) => Err(EngineError::Output(file, error)),
        }
    }

    /// At least one segment, and the comments for the header.
    fn tabulated<'a>(
        &self,
        setup: &'a Setup,
        object: &Object,
        &Sources { last, track, plans }: &Sources,
        as_of: DateTime<Utc>,
        times: &[Epoch],
    ) -> std::result::Result<(Vec<Tabulated<'a>>, Vec<String>), Box<Outcome>> {
        let span = [times[0], times[times.len() - 1]];
        let own = track
            .map(|track| self.own_forecast(setup, (object, track, last), as_of, (span, span[1])));
        let forecast = own.as_ref().and_then(|own| Some(own.as_ref().ok()?.clone()));
        let forecasts = setup.segments(object.norad_id, forecast, plans, span);
        let is_whole = matches!(&forecasts[..], [only] if only.source.is_own());
        let mut segments = Vec::new();
        for forecast in forecasts {
            let states = if is_whole {
                forecast.states(times)
            } else {
                forecast.states(&with_ends(times, forecast.span()))
            };
            let states = states.map_err(|error| Outcome::failed(last, error.to_string()))?;
            segments.push(Tabulated { comments: comments(&forecast), forecast, states });
        }
        let outcome = match (&mut segments[..], own) {
            ([only], _) if only.states.len() < MIN_POINTS => match only.forecast.reentry {
                Some(time) => Outcome::reentry(last, time),
                None => Outcome::failed(last, "too few states".into()),
            },
            ([only], _) => {
                let comments = std::mem::take(&mut only.comments);
                return Ok((segments, comments));
            }
            ([_, ..], _) => {
                let note =
                    "Each segment has its own source, and the orbit may jump from one to the next";
                return Ok((segments, vec![note.into()]));
            }
            ([], Some(Err(NoForecast::Failed(ForecastError::Reentered(time))))) => {
                Outcome::reentry(last, time)
            }
            ([], Some(Err(cause))) => Outcome::failed(last, cause.to_string()),
            ([], _) => {
                Outcome::withheld(ObjectState::Waiting, "its operator's plans are outside the span")
            }
        };
        Err(outcome.into())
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
        self.withdraw(norad_id, files)
    }

    /// Removes those of `files` that exist, and notes them for the manifest and the operator's command.
    pub fn withdraw(&self, norad_id: u32, files: impl IntoIterator<Item = PathBuf>) -> Result<()> {
        for file in files.into_iter().filter(|file| file.is_file()) {
            let withdrawal = Withdrawal { path: file.clone(), norad_id, time: Utc::now() };
            match self.mode {
                Mode::Export => lock(&self.exported).withdrawn.push(withdrawal),
                _ if self.setup().config.output.is_announced() => {
                    self.store.note_withdrawal(&withdrawal, LATELY)?
                }
                _ => {}
            }
            output::remove(&file).map_err(|error| EngineError::Output(file, error))?;
        }
        Ok(())
    }
}

/// Writes segments in the form that is configured for the object of `set`.
pub fn write_oem(
    out: impl Write,
    setup: &Setup,
    set: &ElementSet,
    segments: &[Tabulated],
    comments: &[String],
) -> io::Result<()> {
    let options = &setup.config.profile(set.norad_id).ephemeris;
    let has_plan = segments.iter().any(|one| one.forecast.source == Source::Operator);
    let from = if has_plan { "with its operator's ephemeris" } else { "from public element sets" };
    let origin = format!("{} {} {from}", oem::OWN_MARK, env!("CARGO_PKG_VERSION"));
    let (number, object_id) =
        (format!("NORAD catalogue number: {}", set.norad_id), options.object_id(set));
    let covariances: Vec<_> =
        segments.iter().map(|one| |state: &State| one.forecast.covariance_rtn(state)).collect();
    let segments = segments.iter().zip(&covariances).map(
        |(Tabulated { forecast, states, comments }, covariance_rtn)| oem::Segment {
            comments,
            states,
            usable_until: forecast.usable_until(states),
            covariance_rtn,
        },
    );
    let message = oem::Message {
        object_name: set.name.as_deref(),
        object_id: object_id.as_deref(),
        created: Utc::now(),
        comments: &[&[origin, number], comments].concat(),
        segments: &Vec::from_iter(segments),
    };
    oem::write(out, &message, &options.oem(), &setup.environment.almanac)
}

fn comments(forecast: &Forecast) -> Vec<String> {
    let mut comments = vec![format!("Source: {}", forecast.source)];
    if forecast.source != Source::Operator {
        comments.push(format!(
            "Last TLE epoch: {}",
            forecast.epoch.to_utc().format("%Y-%m-%dT%H:%M:%S%.6f")
        ));
    }
    comments.push(format!("Trust: {}", forecast.trust));
    comments.extend(forecast.method.iter().cloned());
    comments.extend(forecast.reentry.map(|time| format!("Ends at re-entry, predicted for {time}")));
    comments
}
