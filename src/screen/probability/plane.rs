//! A Gaussian in the plane across the relative velocity, and its mass within a disc.

use std::f64::consts::{PI, SQRT_2, TAU};

use nalgebra::{Matrix2, Matrix3, Vector2, Vector3};
use serde::{Deserialize, Serialize};

use crate::astro::{product, product_transposed};

/// A sigma counts as at least a micrometre.
const LEAST_VARIANCE_KM2: f64 = 1e-18;
/// A disc is small if the density's logarithm changes by less than this across its radius. A series then holds to 1e-6.
const SMALL_DISC: f64 = 0.4;
/// Beyond so many, the density is under the least number that there is.
const FARTHEST_SIGMAS: f64 = 39.0;

/// Along the error ellipse's long axis, and then its short one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct EncounterPlane {
    pub miss_km: [f64; 2],
    pub sigma_km: [f64; 2],
}

/// The greatest probability over the size of the covariance.
#[derive(Clone, Copy)]
pub(super) struct WorstCase {
    pub probability: f64,
    /// The factor on both sigmas that gives it.
    pub scale: f64,
}

/// A rotation whose last row is along `velocity`, or any if that is zero.
pub(super) fn encounter_axes(velocity: &Vector3<f64>) -> Matrix3<f64> {
    let z = velocity.try_normalize(1e-30).unwrap_or(Vector3::z());
    let x = z.cross(&Vector3::ith(z.iamin(), 1.0)).normalize();
    Matrix3::from_columns(&[x, z.cross(&x), z]).transpose()
}

impl EncounterPlane {
    pub fn across(
        velocity: &Vector3<f64>,
        miss_km: &Vector3<f64>,
        covariance_km2: &Matrix3<f64>,
    ) -> Self {
        let axes = encounter_axes(velocity).fixed_rows::<2>(0).into_owned();
        Self::new(
            &product(&axes, miss_km),
            &product_transposed(&product(&axes, covariance_km2), &axes),
        )
    }

    pub(super) fn new(miss_km: &Vector2<f64>, c: &Matrix2<f64>) -> Self {
        let (mean, half) = ((c.m11 + c.m22) / 2.0, (c.m11 - c.m22) / 2.0);
        let spread_km2 = (half * half + c.m21 * c.m21).sqrt();
        let long_km2 = (mean + spread_km2).max(LEAST_VARIANCE_KM2);
        let short_km2 = ((c.m11 * c.m22 - c.m21 * c.m21) / long_km2).max(LEAST_VARIANCE_KM2);
        let axis = if half < 0.0 { [c.m21, spread_km2 - half] } else { [spread_km2 + half, c.m21] };
        let [cos, sin] = Vector2::from(axis).try_normalize(0.0).unwrap_or(Vector2::x()).into();
        // The axes have no sense of their own, so both are turned towards the miss.
        let miss_km = [cos * miss_km.x + sin * miss_km.y, cos * miss_km.y - sin * miss_km.x];
        Self { miss_km: miss_km.map(f64::abs), sigma_km: [long_km2.sqrt(), short_km2.sqrt()] }
    }

    /// P = ∫ φ((y - μ₂)/σ₂)/σ₂ [Φ((x - μ₁)/σ₁)] dy, from x = -√(R² - y²) to √(R² - y²).
    ///
    /// With y = R sin θ the integrand is smooth and flat at both ends, where the midpoint rule is best.
    pub fn probability(&self, radius_km: f64) -> f64 {
        let Self { miss_km: [long_km, short_km], sigma_km: [long, short] } = *self;
        let (x, y) = (long_km / long, short_km / short);
        let (a, b) = (radius_km / long, radius_km / short);
        if (a * (1.0 + x)).max(b * (1.0 + y)) < SMALL_DISC {
            // The density's mean over a disc is (1 + R²∇²/8 + R⁴∇⁴/192) of that at its centre.
            let second = [(a, x), (b, y)].map(|(r, m)| r * r * (m * m - 1.0));
            let fourth = [(a, x), (b, y)].map(|(r, m)| r.powi(4) * ((m * m - 6.0) * m * m + 3.0));
            let mean = 1.0
                + (second[0] + second[1]) / 8.0
                + (fourth[0] + 2.0 * second[0] * second[1] + fourth[1]) / 192.0;
            return a * b / 2.0 * (-(x * x + y * y) / 2.0).exp() * mean;
        }
        if (x - a).max(y - b) > FARTHEST_SIGMAS {
            return 0.0;
        }
        let points = if short > 4.0 * radius_km { 8 } else { 32 };
        let [from, to] = [-8.0, 8.0].map(|sigmas| {
            ((short_km.min(radius_km) + sigmas * short) / radius_km).clamp(-1.0, 1.0).asin()
        });
        let step = (to - from) / f64::from(points);
        let strip = |k: i32| {
            let (sin, cos) = (from + (f64::from(k) + 0.5) * step).sin_cos();
            let (half_km, sigmas) = (radius_km * cos, (radius_km * sin - short_km) / short);
            let [near, far] =
                [-half_km, half_km].map(|km| libm::erfc((long_km + km) / (SQRT_2 * long)));
            half_km * (-sigmas * sigmas / 2.0).exp() * (near - far) / 2.0
        };
        ((0..points).map(strip).sum::<f64>() * step / (TAU.sqrt() * short)).clamp(0.0, 1.0)
    }

    /// The mass within a square of the disc's area, over which NASA CARA takes Frisbee's worst case.
    pub fn square_probability(&self, radius_km: f64) -> f64 {
        let half_km = PI.sqrt() * radius_km / 2.0;
        let within = |axis: usize| {
            let [near, far] = [-half_km, half_km]
                .map(|km| libm::erfc((self.miss_km[axis] + km) / (SQRT_2 * self.sigma_km[axis])));
            (near - far) / 2.0
        };
        within(0) * within(1)
    }

    /// With the covariance added that makes the miss likeliest, for an object whose own is unknown (Frisbee, 2015).
    ///
    /// C' = C + m mᵀ (k² - 1) / k², where the miss m is k sigmas of C.
    pub fn with_worst_addition(&self) -> Self {
        let (miss_km, sigma_km) = (Vector2::from(self.miss_km), Vector2::from(self.sigma_km));
        let part = (1.0 - miss_km.component_div(&sigma_km).norm_squared().recip()).max(0.0);
        Self::new(
            &miss_km,
            &(Matrix2::from_diagonal(&sigma_km.component_mul(&sigma_km))
                + miss_km * miss_km.transpose() * part),
        )
    }

    /// About how many sigmas lie between the miss and a disc. It is zero inside.
    pub fn sigmas_outside(&self, radius_km: f64) -> f64 {
        let Self { miss_km: [long_km, short_km], sigma_km: [long, short] } = *self;
        let to_edge = |k: i32| {
            let (sin, cos) = (TAU * f64::from(k) / 360.0).sin_cos();
            ((long_km - radius_km * cos) / long).hypot((short_km - radius_km * sin) / short)
        };
        // The axes are turned towards the miss, so the nearest point is in the first quarter.
        if long_km.hypot(short_km) <= radius_km {
            0.0
        } else {
            (0..=90).map(to_edge).fold(f64::MAX, f64::min)
        }
    }

    /// At m sigmas from a small disc the scale is m / √2. It is found from there by golden sections.
    pub(super) fn worst_case(&self, radius_km: f64) -> WorstCase {
        const GOLDEN: f64 = 0.618_033_988_75;
        let Self { miss_km: [long_km, short_km], sigma_km: [long, short] } = *self;
        let outside = 1.0 - radius_km / long_km.hypot(short_km);
        if outside <= 0.0 {
            return WorstCase { probability: 1.0, scale: 0.0 };
        }
        let at = |log_scale: f64| {
            let sigma_km = self.sigma_km.map(|sigma| sigma * log_scale.exp());
            (Self { sigma_km, ..*self }.probability(radius_km), log_scale)
        };
        // The disc may cover the miss along either axis alone.
        let sigmas = (long_km / long).hypot(short_km / short);
        let beyond = |km: f64| (km - radius_km).max(km * outside * 1e-2);
        let nearest = (beyond(long_km) / long).hypot(beyond(short_km) / short);
        let (mut low, mut high) = ((nearest / 3.0).ln(), (1.5 * sigmas).ln());
        let [mut left, mut right] =
            [1.0 - GOLDEN, GOLDEN].map(|part| at(low + part * (high - low)));
        while high - low > 0.05 {
            if left.0 > right.0 {
                (high, right) = (right.1, left);
                left = at(high - GOLDEN * (high - low));
            } else {
                (low, left) = (left.1, right);
                right = at(low + GOLDEN * (high - low));
            }
        }
        WorstCase { probability: left.0.max(right.0), scale: left.1.exp() }
    }
}
