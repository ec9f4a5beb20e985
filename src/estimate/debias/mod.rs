//! From an element set to observations of the true orbit, one for each half-span it may have.

mod refit;

use self::refit::{Reference, VARIED};
use super::model::{ANOMALY, DRAG, Observation, Orbit, PUSH, RADIATION};
use super::regime::{Class, Regime};
use super::{BiasModel, Context, Failure};
use crate::astro::{DAY_S, ElementSet, Epoch, Sgp4, State};
use crate::dynamics::{PropagationError, Propagator};

/// Cd A / m in m²/kg for a B* of one per Earth radius, in SGP4's own atmosphere.
const DRAG_PER_BSTAR: f64 = 12.741_621;
/// The bias hardly depends on which nearby trajectory predicts it. Nearby is this part of the radius.
const NEARBY: f64 = 2e-3;
const MOST_ROUNDS: usize = 4;

/// All that one element set says.
#[derive(Clone, Debug)]
pub struct Sighting {
    pub epoch: Epoch,
    pub regime: Regime,
    /// Each with its probability before the object's history is considered. Never empty.
    pub candidates: Vec<(Observation, f64)>,
}

impl Sighting {
    pub fn nearest(&self, half_span_days: f64) -> &Observation {
        let distance =
            |observation: &Observation| (observation.half_span_days - half_span_days).abs();
        self.best_by(|(observation, _)| -distance(observation))
    }

    pub fn likeliest(&self) -> &Observation {
        self.best_by(|&(_, probability)| probability)
    }

    fn best_by(&self, merit: impl Fn(&(Observation, f64)) -> f64) -> &Observation {
        &self.candidates.iter().max_by(|a, b| merit(a).total_cmp(&merit(b))).expect("never empty").0
    }
}

/// Debiases an object's element sets in order. Neighbours share a trajectory while it stays nearby.
pub struct Observer<'a> {
    context: Context<'a>,
    /// The epoch of the last set that it will be given.
    horizon: Epoch,
    reference: Option<Reference>,
}

impl<'a> Observer<'a> {
    pub fn new(context: Context<'a>, horizon: Epoch) -> Self {
        Self { context, horizon, reference: None }
    }

    /// `expected` is the filter's orbit at the set's epoch and its half-span, if there is a filter.
    pub fn observe(
        &mut self,
        set: &ElementSet,
        expected: Option<(Orbit, f64)>,
    ) -> Result<Sighting, Failure> {
        let almanac = &self.context.environment.almanac;
        let regime = Regime::of(set);
        let published = Sgp4::new(set)?.state(almanac, set.time())?;
        let guess =
            expected.map_or_else(|| first_guess(set, &regime, &published), |(orbit, _)| orbit);
        let sighting = match self.context.settings.bias {
            BiasModel::Refit => {
                // A prediction that a burn has overtaken may be further off than the biased set.
                let far = (guess.elements().to_state(set.time()).position_km
                    - published.position_km)
                    .norm()
                    > 5.0 * NEARBY * regime.semi_major_axis_km;
                let spans = self
                    .context
                    .settings
                    .half_span_days
                    .map_or_else(|| regime.half_spans_days(), |days| vec![(days, 1.0)]);
                let mut guess = if far { guess.at(&published) } else { guess };
                // A low orbit's raw state is too poor for a long reference, and a short one mends it cheaply.
                if regime.class == Class::Low
                    && (far || (expected.is_none() && self.reference.is_none()))
                {
                    let rough = Self::new(self.context, set.time()).refit(
                        set,
                        regime,
                        guess,
                        &[(1.0, 1.0)],
                        None,
                    );
                    guess = rough.map_or(guess, |sighting| implied_orbit(sighting.likeliest()));
                }
                self.refit(set, regime, guess, &spans, expected.map(|(_, days)| days))?
            }
            model => {
                let observation =
                    Observation::of_elements(guess.at(&model.removed_from(&published)), &published);
                Sighting {
                    epoch: set.time(),
                    regime: Regime { fits_bstar: false, ..regime },
                    candidates: vec![(observation, 1.0)],
                }
            }
        };
        let finite =
            |o: &Observation| (o.about.0.sum() + o.offset.sum() + o.design.sum()).is_finite();
        if sighting.candidates.iter().all(|(observation, _)| finite(observation)) {
            Ok(sighting)
        } else {
            Err(Failure::Singular)
        }
    }

    fn refit(
        &mut self,
        set: &ElementSet,
        regime: Regime,
        mut guess: Orbit,
        spans: &[(f64, f64)],
        half_span_days: Option<f64>,
    ) -> Result<Sighting, Failure> {
        let epoch = set.time();
        let longest_s = spans[spans.len() - 1].0 * DAY_S;
        guess.0[DRAG] += std::mem::take(&mut guess.0[ANOMALY]);
        if !regime.fits_bstar {
            guess.0[PUSH] = 0.0;
        }
        self.reference.take_if(|shared| {
            shared.trajectory.start() > epoch - longest_s
                || shared.trajectory.end() < epoch + longest_s
        });
        let mut round = 1;
        loop {
            let reference = match self.reference.take() {
                Some(shared) => shared,
                None => self.reference(&regime, guess, epoch, longest_s)?,
            };
            let (start, end) = (reference.trajectory.start(), reference.trajectory.end());
            let mut covered: Vec<_> = spans
                .iter()
                .copied()
                .filter(|(days, _)| start <= epoch - days * DAY_S && epoch + days * DAY_S <= end)
                .collect();
            // Near re-entry SGP4 too can fail within the longer spans.
            let observations = loop {
                let days: Vec<_> = covered.iter().map(|span| span.0).collect();
                match refit::debias(
                    set,
                    &reference,
                    &self.context.environment.almanac,
                    &days,
                    regime.fits_bstar,
                ) {
                    Ok(none) if none.is_empty() => {
                        return Err(PropagationError::Reentry(end).into());
                    }
                    Err(_) if covered.len() > 1 => covered.truncate(covered.len() / 2),
                    other => break other?,
                }
            };
            let sighting = Sighting {
                epoch,
                regime,
                candidates: observations
                    .into_iter()
                    .zip(covered.iter().map(|span| span.1))
                    .collect(),
            };
            let observation =
                half_span_days.map_or(sighting.likeliest(), |days| sighting.nearest(days));
            guess = implied_orbit(observation);
            if round == MOST_ROUNDS || is_nearby(&reference, &guess, observation, &sighting) {
                self.reference = Some(reference);
                return Ok(sighting);
            }
            round += 1;
        }
    }

    fn reference(
        &self,
        regime: &Regime,
        orbit: Orbit,
        epoch: Epoch,
        half_span_s: f64,
    ) -> Result<Reference, Failure> {
        // Under strong drag a set needs the weather forecast of its own day.
        let shared_until = self
            .horizon
            .min(epoch + if half_span_s < 5.0 * DAY_S { 0.7 * DAY_S } else { half_span_s })
            .max(epoch);
        let propagator =
            regime.propagator(self.context.environment, self.context.settings, shared_until);
        let ensemble = orbit.ensemble(epoch, VARIED.map(|parameter| orbit.nudged(parameter)));
        let trajectory =
            Propagator { tolerance: (30.0 * propagator.tolerance).min(1e-8), ..propagator }
                .trajectory_in_orbit(&ensemble, epoch - half_span_s, shared_until + half_span_s)?;
        Ok(Reference { orbit, trajectory })
    }
}

fn first_guess(set: &ElementSet, regime: &Regime, published: &State) -> Orbit {
    let mut orbit = Orbit(Default::default()).at(published);
    orbit.0[RADIATION] = 0.015;
    orbit.0[DRAG] = if regime.has_drag {
        (DRAG_PER_BSTAR * set.bstar_per_earth_radius).clamp(0.003, 0.05)
    } else {
        0.0
    };
    orbit
}

/// The orbit that an observation points to, with the drag that its B* implies where B* can tell.
pub fn implied_orbit(observation: &Observation) -> Orbit {
    // A decay known to 0.3 m a day, against a Cd A / m known to 0.1 m²/kg.
    const DOUBT: f64 = 3e-4 / 0.1;
    let per_drag = observation.design.column(DRAG);
    let more_drag = observation.offset[6] * per_drag[6] / (per_drag[6].powi(2) + DOUBT * DOUBT);
    let elements = observation.about.elements();
    let mut orbit = observation.about;
    orbit.0[DRAG] += more_drag;
    let mut moved = orbit.0.fixed_rows_mut::<6>(0);
    moved -= elements.local_axes() * per_drag.fixed_rows::<6>(0) * more_drag;
    orbit
}

/// Whether the reference stays near `orbit` throughout the observation's window.
fn is_nearby(
    reference: &Reference,
    orbit: &Orbit,
    observation: &Observation,
    sighting: &Sighting,
) -> bool {
    let (elements, days) = (orbit.elements(), observation.half_span_days);
    let apart = orbit.minus(&orbit.at(&reference.trajectory.state(sighting.epoch)));
    let apart_km = elements.to_local_km(&apart.fixed_rows::<6>(0).into());
    let drift_km = sighting.regime.drift(days).abs()
        * (apart_km[1].abs() + observation.offset[6].abs() * days / 2.0);
    apart_km.norm() + drift_km < NEARBY * elements.semi_major_axis_km()
}
