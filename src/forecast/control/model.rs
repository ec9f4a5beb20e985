//! The learned model: a small network that weighs the predictors. `data/fit_control.py` trains it, and has
//! the same equations.

use std::sync::LazyLock;

use nalgebra::{DMatrix, DVector};

use super::features::Inputs;
use super::mixture::{COMPONENTS, Component, Mixture};
use super::predictors::{ALONG_TRACK, Predictor};
use super::series::ByLead;
use crate::kalman::mixture::probabilities;
use crate::kalman::statistics::weighted_mean;
use crate::tuning::control::{self as tuning, ByHeight};

static MODELS: LazyLock<ByHeight<Model>> = LazyLock::new(|| ByHeight {
    low: Model::read(include_bytes!("../../../data/control-low.i16")),
    high: Model::read(include_bytes!("../../../data/control-high.i16")),
});

/// Each matrix has a column for each row that training wrote.
pub struct Model {
    /// Of the features in training: their mean, their principal axes, and how far from those nearly all lay.
    mean: DMatrix<f32>,
    axes: DMatrix<f32>,
    farthest: f32,
    /// How much each lead takes of each set of outputs.
    shares: DMatrix<f32>,
    /// The last column is the bias.
    layers: Vec<DMatrix<f32>>,
}

pub struct Answer {
    pub mixtures: ByLead<Mixture>,
    /// Within days, and within weeks.
    pub thrust_chances: [f64; 2],
    /// The weight, a week on, of the predictors that keep to a slot.
    pub slot_share: f64,
}

impl Model {
    pub fn of(is_low: bool) -> &'static Self {
        if is_low { &MODELS.low } else { &MODELS.high }
    }

    /// A matrix is its rows, columns and unit as `f32`, and then its values as `i16`.
    fn read(mut bytes: &[u8]) -> Self {
        let mut matrices = std::iter::from_fn(|| {
            let header = bytes.split_off(..3 * size_of::<f32>())?.as_chunks().0;
            let [rows, columns, unit] = [0, 1, 2].map(|k| f32::from_le_bytes(header[k]));
            let values = bytes.split_off(..(rows * columns) as usize * size_of::<i16>())?;
            let values =
                values.as_chunks().0.iter().map(|&one| f32::from(i16::from_le_bytes(one)) * unit);
            Some(DMatrix::from_iterator(columns as usize, rows as usize, values))
        });
        let [mean, axes, farthest, shares] =
            [(); 4].map(|()| matrices.next().expect("the weights are whole"));
        Self { mean, axes, farthest: farthest.sum(), shares, layers: matrices.collect() }
    }

    /// Whether it was trained on histories like this one.
    pub fn knows(&self, features: &[f32]) -> bool {
        let centred = DVector::from_column_slice(features) - self.mean.column(0);
        (&centred - &self.axes * self.axes.tr_mul(&centred)).norm() < self.farthest
    }

    /// Along the track, only the predictors that are `allowed` have any weight.
    pub fn answer(&self, inputs: &Inputs, allowed: impl Fn(Predictor) -> bool) -> Answer {
        let outputs = (self.outputs(&inputs.features) * &self.shares).cast::<f64>();
        let is_allowed =
            Vec::from_iter(ALONG_TRACK.of(inputs.is_low).iter().map(|&one| allowed(one)));
        let mixtures: ByLead<_> = std::array::from_fn(|lead| {
            mixture(outputs.column(lead).as_slice(), inputs, &is_allowed, lead)
        });
        let week = tuning::LEADS_DAYS.partition_point(|&days| days < tuning::OUTCOME_LEAD_DAYS);
        let predictors = ALONG_TRACK.of(inputs.is_low);
        let slot_share = |(component, own): (&Component, &[f64])| {
            let kinds = predictors.iter().map(|one| f64::from(one.keeps_slot()));
            component.chance * weighted_mean(kinds.zip(own[3..].iter().map(weight))).unwrap_or(0.0)
        };
        let chance =
            |back: usize| 1.0 / (1.0 + (-2.0 * outputs[(outputs.nrows() - back, 0)]).exp());
        Answer {
            slot_share: mixtures[week]
                .components
                .iter()
                .zip(outputs.column(week).as_slice().chunks(3 + predictors.len()))
                .map(slot_share)
                .sum(),
            thrust_chances: [2, 1].map(chance),
            mixtures,
        }
    }

    /// A column for each set of outputs.
    fn outputs(&self, features: &[f32]) -> DMatrix<f32> {
        let through = |layer: &DMatrix<f32>, values: &DVector<f32>| layer * values.push(1.0);
        let activated = |values: DVector<f32>| values.map(|x| x / (1.0 + (-x).exp()));
        let [first, middle @ .., last] = &self.layers[..] else {
            unreachable!("the weights are whole")
        };
        let mut hidden = activated(through(first, &DVector::from_column_slice(features)));
        for layer in middle {
            hidden += activated(through(layer, &hidden));
        }
        let (outputs, sets) = (through(last, &hidden), self.shares.nrows());
        DMatrix::from_column_slice(outputs.len() / sets, sets, outputs.as_slice())
    }
}

fn weight(output: &f64) -> f64 {
    (8.0 * (output / 4.0).tanh()).exp()
}

/// `outputs` are, for each component, its width, shift and chance and a weight for each predictor. Then come
/// a width and the weights for the eccentricity, and for the plane.
fn mixture(outputs: &[f64], inputs: &Inputs, is_allowed: &[bool], lead: usize) -> Mixture {
    let growth = tuning::LEADS_DAYS[lead] + 0.1;
    let (along, across) = outputs.split_at(COMPONENTS * (3 + inputs.along_track.len()));
    let along = Vec::from_iter(along.chunks(3 + inputs.along_track.len()));
    let chances = probabilities((0..COMPONENTS).map(|rank| along[rank][2] - rank as f64));
    let mut sigma_km = 0.05;
    let components = std::array::from_fn(|rank| {
        let mean = |value: &dyn Fn(f64) -> f64| {
            let weights = along[rank][3..]
                .iter()
                .zip(is_allowed)
                .map(|(one, &is)| weight(one) * f64::from(is));
            weighted_mean(inputs.along_track.iter().map(|one| value(one[lead].x)).zip(weights))
                .unwrap_or(0.0)
        };
        let mean_km = mean(&|km| km);
        let spread_km2 = mean(&|km| (km - mean_km).powi(2));
        // Each is wider than the one before, and wider where its predictors disagree.
        let scale_km = ((spread_km2 + (0.1 * growth).powi(2)).sqrt() * growth).sqrt();
        sigma_km += (along[rank][0] + 1.5 * rank as f64 - 1.0).exp() * scale_km;
        Component { chance: chances[rank], along_km: mean_km + along[rank][1] * sigma_km, sigma_km }
    });
    let [eccentricity, plane] = [0, 1].map(|way| &across[way * (1 + inputs.across.len())..]);
    let across_km = [1, 2, 3, 4].map(|k| {
        let weights = if k < 3 { eccentricity } else { plane }[1..].iter().map(weight);
        weighted_mean(inputs.across.iter().map(|one| one[lead][k]).zip(weights)).unwrap_or(0.0)
    });
    let across_sigmas_km =
        [eccentricity, plane].map(|way| 0.1 * (2.0 * way[0]).exp() * growth.sqrt() + 0.01);
    Mixture { components, across_km: across_km.into(), across_sigmas_km: across_sigmas_km.into() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forecast::control::predictors::ACROSS;
    use crate::forecast::control::series::Place;

    /// The training script stores what its own code, in JAX, makes of these made-up inputs.
    #[test]
    fn the_answers_are_those_of_the_training_script() {
        let expected: serde_json::Value =
            serde_json::from_str(include_str!("../../../data/control-check.json")).unwrap();
        for (name, is_low) in [("low", true), ("high", false)] {
            let (model, leads) = (Model::of(is_low), tuning::LEADS_DAYS.len());
            let places =
                |count: usize, first: usize, parts: usize| {
                    let place = |index: usize| {
                        Place::from_fn(|k, _| ((index * parts + k) as f64 - first as f64).sin())
                    };
                    Vec::from_iter((0..count).map(|one| {
                        Vec::from_iter((0..leads).map(|lead| place(one * leads + lead)))
                    }))
                };
            let inputs = Inputs {
                is_low,
                features: (0..model.mean.nrows()).map(|k| (k as f32).sin()).collect(),
                along_track: places(ALONG_TRACK.of(is_low).len(), 0, 1),
                across: places(ACROSS.of(is_low).len(), 1, 4),
            };
            let answer = model.answer(&inputs, |_| true);
            let Mixture { components, across_km, across_sigmas_km } = answer.mixtures[leads / 2];
            let along = components.iter().flat_map(|one| [one.chance, one.along_km, one.sigma_km]);
            let found = along
                .chain(across_km.iter().chain(&across_sigmas_km).copied())
                .chain(answer.thrust_chances);
            let expected: Vec<f64> = serde_json::from_value(expected[name].clone()).unwrap();
            assert_eq!(found.clone().count(), expected.len());
            for (found, expected) in found.zip(expected) {
                assert!(
                    (found - expected).abs() < 2e-3 * (1.0 + expected.abs()),
                    "{name}: {found} for {expected}"
                );
            }
        }
    }
}
