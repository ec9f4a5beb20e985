//! From an element set to measurements of the true orbit, one for each half-span that it may have.

mod partials;
mod refit;

use self::refit::ReferenceOrbit;
use super::state::*;
use super::{BiasModel, Class, Measurement, Regime};
use crate::astro::{DAY_S, ElementSet, Epoch, Sgp4, State};
use crate::dynamics::{ForceModel, PropagationError, Propagator};
use crate::estimate::{Context, Failure, Result};
use crate::tuning::debiasing;

/// Cd A / m in m²/kg for a B* of one per Earth radius, in SGP4's own atmosphere.
const DRAG_PER_BSTAR: f64 = 12.741_621;

/// The one half-span of a rough fit, with its probability.
const ROUGH_SPANS: &[(f64, f64)] = &[(debiasing::ROUGH_HALF_SPAN_DAYS, 1.0)];

/// All that one element set says.
#[derive(Clone, Debug)]
pub struct DebiasedSet {
    pub epoch: Epoch,
    pub regime: Regime,
    /// Each with its probability before the object's history is considered. Never empty.
    pub candidates: Vec<(Measurement, f64)>,
}

impl DebiasedSet {
    pub fn nearest(&self, half_span_days: f64) -> &Measurement {
        self.best_by(|(measurement, _)| -(measurement.half_span_days - half_span_days).abs())
    }

    pub fn likeliest(&self) -> &Measurement {
        self.best_by(|&(_, probability)| probability)
    }

    fn best_by(&self, merit: impl Fn(&(Measurement, f64)) -> f64) -> &Measurement {
        &self.candidates.iter().max_by(|a, b| merit(a).total_cmp(&merit(b))).expect("never empty").0
    }

    fn is_finite(&self) -> bool {
        self.candidates.iter().all(|(measurement, _)| {
            (measurement.about.0.sum() + measurement.offset.sum() + measurement.matrix.sum())
                .is_finite()
        })
    }
}

/// Debiases an object's element sets in order. Neighbours share a reference while it stays nearby.
pub struct Debiaser<'a> {
    pub context: Context<'a, 'a>,
    /// The epoch of the last set that it will be given.
    horizon: Epoch,
    reference: Option<ReferenceOrbit>,
}

/// What a running filter expects of a set.
#[derive(Clone, Copy)]
pub struct Expectation {
    /// At the set's epoch.
    pub orbit: Orbit,
    pub half_span_days: f64,
    pub along_track_error_km: f64,
}

/// One set, and the half-spans to debias it for, each with its probability.
struct Request<'a> {
    set: &'a ElementSet,
    regime: Regime,
    spans: &'a [(f64, f64)],
    expected: Option<Expectation>,
}

impl<'a> Debiaser<'a> {
    pub fn new(context: Context<'a, 'a>, horizon: Epoch) -> Self {
        Self { context, horizon, reference: None }
    }

    pub fn debias(
        &mut self,
        set: &ElementSet,
        expected: Option<Expectation>,
    ) -> Result<DebiasedSet> {
        let (settings, regime) = (self.context.settings, Regime::of(set));
        let published = Sgp4::new(set)?.state(&self.context.environment.almanac, set.time())?;
        let predicted = expected.map(|expected| expected.orbit);
        let debiased = if settings.bias == BiasModel::Refit {
            let steered_days = settings.is_steered.then_some(debiasing::STEERED_HALF_SPAN_DAYS);
            let spans = match settings.half_span_days.or(steered_days) {
                Some(days) => vec![(days, 1.0)],
                None => regime.half_spans_days(),
            };
            let request = Request { set, regime, spans: &spans, expected };
            self.refit(&request, self.starting_orbit(&request, predicted, &published))?
        } else {
            let orbit = predicted.unwrap_or_else(|| first_guess(set, &published));
            let unbiased = settings.bias.removed_from(&published);
            let measurement = Measurement::of_elements(orbit.at(&unbiased), &published);
            let regime = Regime { fits_bstar: false, ..regime };
            DebiasedSet { epoch: set.time(), regime, candidates: vec![(measurement, 1.0)] }
        };
        if debiased.is_finite() { Ok(debiased) } else { Err(Failure::NotFinite) }
    }

    /// Where a new reference starts: at the prediction, unless there is none or a burn has overtaken it.
    fn starting_orbit(
        &self,
        request: &Request,
        predicted: Option<Orbit>,
        published: &State,
    ) -> Orbit {
        let Request { set, regime, .. } = *request;
        let miss_km = |orbit: &Orbit| {
            (orbit.elements().to_state(set.time()).position_km - published.position_km).norm()
        };
        let overtaken_km = debiasing::OVERTAKEN_RADII * regime.semi_major_axis_km;
        let raw = match predicted {
            Some(orbit) if miss_km(&orbit) <= overtaken_km => return orbit,
            Some(orbit) => orbit.at(published),
            None if self.reference.is_some() => return first_guess(set, published),
            None => first_guess(set, published),
        };
        if regime.class != Class::Low {
            return raw;
        }
        // A low orbit's raw state is too poor for a long reference, and a short one mends it cheaply.
        let rough = Request { set, regime, spans: ROUGH_SPANS, expected: None };
        let mended = Self::new(self.context, set.time()).refit(&rough, raw);
        mended.map_or(raw, |debiased| debiased.likeliest().implied_orbit())
    }

    /// Makes the reference again, from what the set implies, until it is near that.
    fn refit(&mut self, request: &Request, mut guess: Orbit) -> Result<DebiasedSet> {
        let (epoch, regime) = (request.set.time(), &request.regime);
        let longest_s = request.spans[request.spans.len() - 1].0 * DAY_S;
        guess.0[DRAG] += std::mem::take(&mut guess.0[DENSITY_ERROR]);
        if !regime.fits_bstar {
            (guess.0[ALONG_TRACK_ACCELERATION], guess.0[THRUST]) = (0.0, 0.0);
        }
        self.reference.take_if(|shared| !shared.covers(epoch, longest_s));
        if regime.lacks_drag() {
            return self.refit_without_drag(request, guess);
        }
        let mut round = 1;
        loop {
            let reference = match self.reference.take() {
                Some(shared) => shared,
                None => self.new_reference(regime, guess, epoch, longest_s)?,
            };
            let debiased = self.against(&reference, request)?;
            let measurement = request
                .expected
                .map_or(debiased.likeliest(), |expected| debiased.nearest(expected.half_span_days));
            guess = measurement.implied_orbit();
            if round == debiasing::MOST_ROUNDS
                || reference.distance_km(&guess, measurement, regime) < request.nearby_km()
            {
                self.reference = Some(reference);
                return Ok(debiased);
            }
            round += 1;
        }
    }

    /// A set with no B* in dense air was not fitted to a decaying orbit, and its bias is gravity's alone.
    fn refit_without_drag(&self, request: &Request, guess: Orbit) -> Result<DebiasedSet> {
        let (epoch, half_span_s) = (request.set.time(), debiasing::ROUGH_HALF_SPAN_DAYS * DAY_S);
        let usual = request.regime.reference_propagator(self.context, epoch);
        let forces = ForceModel { weather_known_until: None, ..usual.forces };
        let span = [epoch - half_span_s, epoch + half_span_s];
        let reference = ReferenceOrbit::new(&Propagator { forces, ..usual }, guess, epoch, span)?;
        let set = &ElementSet { bstar_per_earth_radius: 0.0, ..request.set.clone() };
        self.against(&reference, &Request { set, spans: ROUGH_SPANS, ..*request })
    }

    /// Near re-entry the reference, or SGP4, may end within the longer spans. Those are left out.
    fn against(&self, reference: &ReferenceOrbit, request: &Request) -> Result<DebiasedSet> {
        let Request { set, regime, .. } = *request;
        let (epoch, almanac) = (set.time(), &self.context.environment.almanac);
        let covered =
            request.spans.partition_point(|(days, _)| reference.covers(epoch, days * DAY_S));
        let mut spans = &request.spans[..covered];
        while !spans.is_empty() {
            match reference.refit(set, &regime, spans.iter().map(|span| span.0), almanac) {
                Ok(measurements) => {
                    let candidates =
                        measurements.into_iter().zip(spans.iter().map(|span| span.1)).collect();
                    return Ok(DebiasedSet { epoch, regime, candidates });
                }
                Err(failure) if spans.len() == 1 => return Err(failure),
                Err(_) => spans = &spans[..spans.len() / 2],
            }
        }
        Err(PropagationError::Reentry(reference.end()).into())
    }

    fn new_reference(
        &self,
        regime: &Regime,
        orbit: Orbit,
        epoch: Epoch,
        half_span_s: f64,
    ) -> Result<ReferenceOrbit> {
        let is_strong_drag = half_span_s < debiasing::STRONG_DRAG_HALF_SPAN_DAYS * DAY_S;
        let sharing_s =
            if is_strong_drag { debiasing::STRONG_DRAG_SHARING_DAYS * DAY_S } else { half_span_s };
        let shared_until = self.horizon.min(epoch + sharing_s).max(epoch);
        let propagator = regime.reference_propagator(self.context, shared_until);
        let span = [epoch - half_span_s, shared_until + half_span_s];
        ReferenceOrbit::new(&propagator, orbit, epoch, span)
    }
}

impl Request<'_> {
    /// A reference that is d away is wrong by about d² / 2r, so noisy sets can do with a farther one.
    fn nearby_km(&self) -> f64 {
        let radius_km = self.regime.semi_major_axis_km;
        let noise_km = self.expected.map_or(0.0, |expected| expected.along_track_error_km);
        (debiasing::NEARBY_RADII * radius_km)
            .max((2.0 * radius_km * debiasing::NEARBY_NOISE_PART * noise_km).sqrt())
    }
}

/// The set's own state, with the force parameters that are likely before anything else is known.
pub fn first_guess(set: &ElementSet, published: &State) -> Orbit {
    let mut orbit = Orbit::default().at(published);
    orbit.0[RADIATION] = debiasing::FIRST_RADIATION_M2_KG;
    if set.meets_atmosphere() {
        let [least, most] = debiasing::FIRST_DRAG_M2_KG;
        orbit.0[DRAG] = match Regime::of(set).lacks_drag() {
            true => debiasing::TYPICAL_DRAG_M2_KG,
            false => (DRAG_PER_BSTAR * set.bstar_per_earth_radius).clamp(least, most),
        };
    }
    orbit
}
