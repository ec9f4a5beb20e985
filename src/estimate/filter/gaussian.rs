//! A Gaussian over the state in square-root form, so that its covariance cannot stop being positive.

use nalgebra::SMatrix;
use serde::{Deserialize, Serialize};

use crate::estimate::model::{MEASURED, Measured, Observation, STATES, StateVector};

pub type Root = SMatrix<f64, STATES, STATES>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Gaussian {
    pub mean: StateVector,
    /// The covariance is `root * root.transpose()`.
    #[serde(with = "lower_triangle")]
    pub root: Root,
}

/// How well an observation agrees with a prediction.
#[derive(Clone, Copy, Debug, Default)]
pub struct Agreement {
    pub chi_square: f64,
    /// Without the constant 2π term.
    pub log_density: f64,
}

impl Gaussian {
    /// The sum of independent errors, each given as its one-sigma column. The root is lower triangular.
    pub fn new(mean: StateVector, mut columns: Vec<StateVector>) -> Self {
        let mut root = Root::zeros();
        // Modified Gram-Schmidt on the rows, arranged so that the inner loops run down the columns.
        for pivot in 0..STATES {
            let products = columns
                .iter()
                .fold(StateVector::zeros(), |sum, column| sum + column * column[pivot]);
            if products[pivot] == 0.0 {
                continue;
            }
            let ratios = products / products[pivot];
            columns.iter_mut().for_each(|column| *column -= ratios * column[pivot]);
            root.set_column(pivot, &(ratios * products[pivot].sqrt()));
        }
        Self { mean, root }
    }

    pub fn columns(&self) -> impl Iterator<Item = StateVector> + '_ {
        self.root.column_iter().map(|column| column.into_owned())
    }

    pub fn widened(&self, extra: &[StateVector]) -> Self {
        Self::new(self.mean, self.columns().chain(extra.iter().copied()).collect())
    }

    /// In the form that is stored: a triangular root in single precision, which is ample for it.
    pub fn settled(&self) -> Self {
        Self { mean: self.mean, root: self.widened(&[]).root.map(|value| f64::from(value as f32)) }
    }

    /// The covariance of an observation, without its own white noise.
    pub fn projected(&self, observation: &Observation) -> SMatrix<f64, MEASURED, MEASURED> {
        let root = observation.design * self.root;
        root * root.transpose()
    }

    /// Potter's update, one component at a time.
    pub fn update(&mut self, observation: &Observation, white_variances: &Measured) -> Agreement {
        let (mut innovation, mut agreement) =
            (observation.innovation(&self.mean), Agreement::default());
        for (k, &white) in white_variances.iter().enumerate() {
            let projection = self.root.tr_mul(&observation.design.row(k).transpose());
            let variance = projection.norm_squared() + white;
            let gain = self.root * projection / variance;
            agreement.add(innovation[k].powi(2) / variance, variance.ln());
            self.mean += gain * innovation[k];
            innovation -= observation.design * gain * innovation[k];
            self.root -= gain / (1.0 + (white / variance).sqrt()) * projection.transpose();
        }
        agreement
    }
}

impl Agreement {
    /// What [`Gaussian::update`] would return, for less work.
    pub fn of(innovation: &Measured, covariance: SMatrix<f64, MEASURED, MEASURED>) -> Option<Self> {
        let (factor, mut agreement) = (covariance.cholesky()?, Self::default());
        agreement.add(innovation.dot(&factor.solve(innovation)), factor.ln_determinant());
        Some(agreement)
    }

    fn add(&mut self, chi_square: f64, log_determinant: f64) {
        self.chi_square += chi_square;
        self.log_density -= (chi_square + log_determinant) / 2.0;
    }
}

/// Exact for a [`Gaussian::settled`].
mod lower_triangle {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    use super::{Root, STATES};

    pub fn serialize<S: Serializer>(root: &Root, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(
            (0..STATES).flat_map(|row| (0..=row).map(move |column| root[(row, column)] as f32)),
        )
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Root, D::Error> {
        let values = Vec::<f32>::deserialize(deserializer)?;
        if values.len() != STATES * (STATES + 1) / 2 {
            return Err(D::Error::custom("a covariance of another size"));
        }
        Ok(Root::from_fn(|row, column| {
            if column <= row { values[row * (row + 1) / 2 + column].into() } else { 0.0 }
        }))
    }
}
