//! The partials of SGP4 by its own elements, as finite differences.

use nalgebra::SMatrix;

use crate::astro::{Almanac, DAY_S, Equinoctial, MeanElements, Sgp4, Sgp4Error, State, product};
use crate::estimate::model::{Class, Regime};
use crate::tuning::debiasing;

/// The finite-difference steps of [`MeanElements`].
const STEPS: [f64; 7] = [1e-6, 1e-10, 1e-6, 1e-6, 1e-6, 1e-6, 1e-6];

/// A column for each step. It is zero for an element that the publisher did not fit.
type Differences<const ROWS: usize> = SMatrix<f64, ROWS, 7>;

/// SGP4 with one step in each element that the publisher fitted.
pub struct Sgp4Partials {
    models: Vec<Sgp4>,
    is_low: bool,
}

impl Sgp4Partials {
    pub fn new(sgp4: &Sgp4, regime: &Regime) -> Result<Self, Sgp4Error> {
        let stepped =
            |k: usize| sgp4.with_elements(sgp4.elements() + MeanElements::ith(k, STEPS[k]));
        let models =
            (0..6 + usize::from(regime.fits_bstar)).map(stepped).collect::<Result<_, _>>()?;
        Ok(Self { models, is_low: regime.class == Class::Low })
    }

    /// Of the osculating elements, from those of SGP4's own `state` in GCRF.
    pub fn in_gcrf(&self, state: &State, almanac: &Almanac) -> Result<Differences<6>, Sgp4Error> {
        self.of_elements(state, |model| {
            Ok(Equinoctial::from_state(&model.state(almanac, state.epoch)?))
        })
    }

    /// Of the position at each of SGP4's own TEME `states`, which are evenly spaced.
    ///
    /// In a low orbit the partials of the elements are smooth to a part in a thousand. They are then
    /// interpolated, which saves most calls of SGP4 and costs a metre for each kilometre of misfit.
    pub fn position_partials(&self, states: &[State]) -> Result<Vec<Differences<3>>, Sgp4Error> {
        let [first, .., last] = states else { return self.exact(states) };
        if !self.is_low {
            return self.exact(states);
        }
        // Parabolas, each through three samples.
        let days = (last.epoch - first.epoch).abs() / DAY_S;
        let intervals = 2 * (days / debiasing::PARTIALS_PARABOLA_DAYS).ceil() as usize;
        if states.len() <= intervals {
            return self.exact(states);
        }
        let node = |k: usize| {
            let index = k * (states.len() - 1) / intervals;
            let state = &states[index];
            Ok((index as f64, self.of_elements(state, |model| model.teme_elements(state.epoch))?))
        };
        let nodes = (0..=intervals).map(node).collect::<Result<Vec<_>, _>>()?;
        let interpolated = |(index, state): (usize, &State)| {
            let (x, first) = (index as f64, 2 * (index * intervals / (2 * states.len())));
            let [(a, at_a), (b, at_b), (c, at_c)] = [0, 1, 2].map(|k| &nodes[first + k]);
            let weight = |own: f64, p: f64, q: f64| (x - p) * (x - q) / ((own - p) * (own - q));
            let elements =
                at_a * weight(*a, *b, *c) + at_b * weight(*b, *a, *c) + at_c * weight(*c, *a, *b);
            product(&Equinoctial::gcrf_partials(state).fixed_rows::<3>(0).into(), &elements)
        };
        Ok(states.iter().enumerate().map(interpolated).collect())
    }

    pub(super) fn exact(&self, states: &[State]) -> Result<Vec<Differences<3>>, Sgp4Error> {
        let times: Vec<_> = states.iter().map(|state| state.epoch).collect();
        let mut partials = vec![Differences::zeros(); states.len()];
        for (k, model) in self.models.iter().enumerate() {
            for ((partials, moved), state) in
                partials.iter_mut().zip(model.teme_states(&times)?).zip(states)
            {
                partials.set_column(k, &(moved.position_km - state.position_km));
            }
        }
        Ok(partials)
    }

    fn of_elements(
        &self,
        state: &State,
        elements: impl Fn(&Sgp4) -> Result<Equinoctial, Sgp4Error>,
    ) -> Result<Differences<6>, Sgp4Error> {
        let (centre, mut differences) = (Equinoctial::from_state(state), Differences::zeros());
        for (k, model) in self.models.iter().enumerate() {
            differences.set_column(k, &elements(model)?.minus(&centre));
        }
        Ok(differences)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::model::tests::low_set;

    #[test]
    fn interpolated_partials_are_those_of_sgp4() {
        let set = low_set();
        let sgp4 = Sgp4::new(&set).unwrap();
        let neighbours = Sgp4Partials::new(&sgp4, &Regime::of(&set)).unwrap();
        let times: Vec<_> = (0..250).map(|k| set.time() - 2_300.0 * f64::from(k)).collect();
        let states = sgp4.teme_states(&times).unwrap();
        let (exact, found) =
            (neighbours.exact(&states).unwrap(), neighbours.position_partials(&states).unwrap());
        assert_ne!(exact, found);
        for k in 0..7 {
            let size = exact.iter().map(|partials| partials.column(k).norm()).fold(0.0, f64::max);
            let errors = exact.iter().zip(&found).map(|(a, b)| (a - b).column(k).norm());
            assert!(errors.fold(0.0, f64::max) < 0.01 * size, "element {k}");
        }
    }
}
