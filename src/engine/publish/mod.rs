//! Stage 4: from a forecast to the ephemeris and the fitted element set, or to the reason why there are none.

mod ephemeris;
mod outcome;
mod sampling;

use std::path::Path;

use chrono::Utc;
use tracing::{debug, warn};

pub use ephemeris::{Tabulated, write_oem};
pub use sampling::{Sampling, with_ends};

use self::outcome::{Withheld, finish};
use self::sampling::MIN_POINTS;
use super::action::{Action, Content};
use super::error::{Result, contain};
use super::sources::{OwnForecast, Sources};
use super::view::{Mode, View};
use crate::astro::{ElementSet, Epoch};
use crate::forecast::fitted_set;
use crate::formats::FittedSet;
use crate::store::{Object, OutputFile};
use crate::tuning::admission::MOST_LEAD_DAYS;

/// What is wanted of one object's forecast.
pub struct Products<'a> {
    sources: &'a Sources<'a>,
    /// The last element set, or what stands in for one.
    set: Option<ElementSet>,
    ephemeris: Result<(&'a Path, Sampling), Withheld>,
    fitted_span: Option<[Epoch; 2]>,
}

impl<'a> Products<'a> {
    /// `None` with nowhere to write. The object then stays due for whoever next has a folder.
    pub fn wanted(sources: &'a Sources) -> Option<Self> {
        let (config, norad_id) = (&sources.view.setup.config, sources.object.norad_id);
        let set = sources.stand_in().or(sources.last_set.clone());
        let ephemeris = wanted_ephemeris(sources, set.as_ref());
        let is_current = !matches!(
            ephemeris,
            Err(Withheld::NotSelected | Withheld::Waiting(_) | Withheld::Stale)
        );
        let (output, as_of) = (&config.output, sources.cutoff.as_of);
        let is_fitted = is_current
            && output.element_sets.is_some()
            && !config.objects.withhold.contains(&norad_id);
        let fitted_span = is_fitted
            .then(|| [as_of, as_of + output.element_sets_span.delta()].map(Epoch::from_utc));
        let has_output = output.folder.is_some() || sources.view.mode == Mode::Export;
        (has_output || set.is_none()).then_some(Self { sources, set, ephemeris, fitted_span })
    }

    /// All the time that they need forecast, if they need any.
    pub fn span(&self) -> Option<[Epoch; 2]> {
        let spans =
            self.ephemeris.iter().map(|(_, sampling)| sampling.span()).chain(self.fitted_span);
        spans.reduce(|[from, to], more| [from.min(more[0]), to.max(more[1])])
    }

    pub fn needed_bytes(&self) -> Option<u64> {
        Some(self.ephemeris.as_ref().ok()?.1.estimated_bytes(&self.sources.profile.ephemeris))
    }

    pub fn publish(self, own: Option<OwnForecast<'a>>) -> Result<Vec<Action<'a>>> {
        let (fitted, needed_bytes) =
            (self.fitted_set(own.as_ref()), self.needed_bytes().unwrap_or(0));
        let Self { sources, set, ephemeris, .. } = self;
        let is_far_ahead =
            |set: &&ElementSet| (set.epoch - Utc::now()).num_days() > MOST_LEAD_DAYS as i64;
        if let Some(set) = sources.last_set.as_ref().filter(is_far_ahead) {
            let (norad_id, time) = (set.norad_id, set.time());
            warn!(norad_id, "its element set of {time} is dated far ahead of the clock");
        }
        let made = ephemeris.and_then(|(folder, sampling)| {
            Ok((folder, sampling, tabulate(sources, own, &sampling)?))
        });
        let (set, (folder, sampling, segments)) = match (set, made) {
            (Some(set), Ok(made)) => (set, made),
            (set, made) => {
                let why = made.err().unwrap_or(Withheld::NotSelected);
                return outcome::withheld(sources, set.as_ref(), why, fitted);
            }
        };
        let (options, setup, norad_id) =
            (&sources.profile.ephemeris, &*sources.view.setup, set.norad_id);

        if sampling.is_coarse(&set) {
            let (step_s, cure) = (sampling.step_s, "shorten ephemeris.step or --step");
            let text =
                format!("a step of {step_s} s is too long to interpolate this orbit; {cure}");
            setup.step_warning.call_once(|| warn!(norad_id, "{text}"));
        }
        let name = options.file_name(&set, sampling.start);
        let (outcome, listing, event) = outcome::published(&set, &name, &segments);
        let last = finish(sources, Some(&set), outcome, event, fitted)?;
        let file =
            OutputFile { path: folder.join(name), norad_id, listing, ..OutputFile::default() };
        let write =
            Box::new(move |out: &mut dyn std::io::Write| write_oem(out, setup, &set, &segments));
        let content = Content { gzip: options.gzip, needed_bytes, write };
        Ok([Action::Write(file, content)].into_iter().chain(last).collect())
    }

    /// `None` if none is wanted, or the object has no forecast that SGP4 can follow.
    fn fitted_set(&self, own: Option<&OwnForecast<'a>>) -> Option<FittedSet> {
        let (sources, span, set) = (self.sources, self.fitted_span?, self.set.as_ref()?);
        let segments = sources.segments(own.and_then(|own| own.made.clone().ok()), span);
        let (norad_id, almanac) = (set.norad_id, &sources.view.setup.environment.almanac);
        let fit = || fitted_set(set, &segments, almanac).map_err(|error| error.to_string());
        let note = |cause: &String| debug!(norad_id, "no element set is fitted: {cause}");
        contain(fit).flatten().inspect_err(note).ok()
    }
}

/// For an object whose numerics have failed.
pub fn failure<'a>(sources: &'a Sources, cause: String) -> Result<Vec<Action<'a>>> {
    let set = sources.stand_in().or(sources.last_set.clone());
    outcome::withheld(sources, set.as_ref(), Withheld::Failed(cause), None)
}

/// The size of its ephemeris, if it is to have one and has none yet.
pub fn new_file_bytes(view: &View, object: &Object) -> Result<Option<u64>> {
    if !view.setup.publishes(object) || view.setup.has_file(object) {
        return Ok(None);
    }
    Ok(Products::wanted(&Sources::read(view, object)?).and_then(|products| products.needed_bytes()))
}

fn wanted_ephemeris<'a>(
    sources: &Sources<'a>,
    set: Option<&ElementSet>,
) -> Result<(&'a Path, Sampling), Withheld> {
    let (view, object) = (sources.view, sources.object);
    let config = &view.setup.config;
    if !config.objects.selects(object.norad_id) {
        return Err(Withheld::NotSelected);
    }
    let set =
        set.ok_or(Withheld::Waiting(match (object.element_sets, object.mean_motion_rev_day) {
            (0, _) => "it has no element set, and no plan of its operator's holds at as-of",
            (_, None) => "all its element sets are rejected",
            _ => "its element sets are later than as-of",
        }))?;
    if sources.is_stale(set) {
        return Err(Withheld::Stale);
    }
    let folder = config.output.folder.as_deref().filter(|_| view.setup.publishes(object));
    let is_aloof = config.screening.is_standing() && config.objects.publishes(object.norad_id);
    let why = if is_aloof {
        "it comes close to no protected object"
    } else {
        "withheld by configuration"
    };
    let folder = folder.ok_or(Withheld::Unpublished(why))?;
    let sampling =
        Sampling::new(&sources.profile.ephemeris, set, sources.cutoff.as_of, view.margin_s());
    Ok((folder, sampling.map_err(Withheld::Failed)?))
}

/// At least one segment.
fn tabulate<'a>(
    sources: &Sources<'a>,
    own: Option<OwnForecast<'a>>,
    sampling: &Sampling,
) -> Result<Vec<Tabulated<'a>>, Withheld> {
    let (times, span) = (sampling.times(), sampling.span());
    let own = own.map(|own| sources.graded(&own, span, span[1]));
    let forecasts = sources.segments(own.clone().and_then(Result::ok), span);
    let is_whole = matches!(&forecasts[..], [only] if only.source.is_own());
    let mut segments = Vec::new();
    for forecast in forecasts {
        let states = match is_whole {
            true => forecast.states(&times)?,
            false => forecast.states(&with_ends(&times, forecast.span()))?,
        };
        segments.push(Tabulated { comments: forecast.comments(), forecast, states });
    }
    match (&segments[..], own) {
        ([only], _) if only.states.len() < MIN_POINTS => Err(only
            .forecast
            .reentry
            .map_or(Withheld::Failed("too few states".into()), Withheld::Reentered)),
        ([], Some(Err(cause))) => Err(cause.into()),
        ([], _) => Err(Withheld::Waiting("its operator's plans are outside the span")),
        _ => Ok(segments),
    }
}
