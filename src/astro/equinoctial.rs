//! Equinoctial elements. They have no singularity at zero eccentricity or inclination, and an error
//! in them stays near Gaussian while it stretches around the orbit.

use std::f64::consts::TAU;

use nalgebra::{Matrix6, Vector3, Vector6};
use serde::{Deserialize, Serialize};

use super::{EARTH_GM_KM3_S2 as GM, Epoch, State, product};

/// Osculating elements in GCRF: the mean longitude λ = M + ω + Ω in radians, the semi-major axis in
/// km, e cos(ω + Ω), e sin(ω + Ω), tan(i/2) cos Ω and tan(i/2) sin Ω.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Equinoctial(pub Vector6<f64>);

impl Equinoctial {
    pub fn from_state(state: &State) -> Self {
        let (r, v) = (state.position_km, state.velocity_km_s);
        let a = 1.0 / (2.0 / r.norm() - v.norm_squared() / GM);
        let momentum = r.cross(&v);
        let normal = momentum.normalize();
        let (hx, hy) = (-normal.y / (1.0 + normal.z), normal.x / (1.0 + normal.z));
        let (f, g) = plane_axes(hx, hy);
        let eccentricity = v.cross(&momentum) / GM - r.normalize();
        let (ex, ey, x, y) = (eccentricity.dot(&f), eccentricity.dot(&g), r.dot(&f), r.dot(&g));
        let root = (1.0 - ex * ex - ey * ey).sqrt();
        let beta = 1.0 / (1.0 + root);
        let cos = ex + ((1.0 - ex * ex * beta) * x - ex * ey * beta * y) / (a * root);
        let sin = ey + ((1.0 - ey * ey * beta) * y - ex * ey * beta * x) / (a * root);
        // λ = F - ex sin F + ey cos F
        Self(Vector6::new(sin.atan2(cos) - ex * sin + ey * cos, a, ex, ey, hx, hy))
    }

    /// The state is NaN unless the elements describe an ellipse.
    pub fn to_state(self, epoch: Epoch) -> State {
        let [_, a, ex, ey, hx, hy] = self.0.into();
        let (sin, cos) = self.eccentric_longitude();
        let beta = 1.0 / (1.0 + (1.0 - ex * ex - ey * ey).sqrt());
        let (f, g) = plane_axes(hx, hy);
        let along_cos = f * (1.0 - ey * ey * beta) + g * (ex * ey * beta);
        let along_sin = f * (ex * ey * beta) + g * (1.0 - ex * ex * beta);
        let speed_km_s = (GM / a).sqrt() / (1.0 - ex * cos - ey * sin);
        State {
            epoch,
            position_km: (along_cos * cos + along_sin * sin - f * ex - g * ey) * a,
            velocity_km_s: (along_sin * cos - along_cos * sin) * speed_km_s,
        }
    }

    /// Its sine and cosine, from Kepler's equation by Newton's method. Danby's start converges for every ellipse.
    fn eccentric_longitude(&self) -> (f64, f64) {
        const SMALL_RAD: f64 = 0.02;
        let ([longitude, _, ex, ey, _, _], e) = (self.0.into(), self.eccentricity());
        let ((mut sin, mut cos), mut ahead) = (f64::sin_cos(longitude), 0.0);
        if e > SMALL_RAD {
            ahead = (0.85 * e).copysign(ex * sin - ey * cos);
            (sin, cos) = (longitude + ahead).sin_cos();
        }
        for _ in 0..50 {
            let step: f64 = (ex * sin - ey * cos - ahead) / (1.0 - ex * cos - ey * sin);
            ahead += step;
            (sin, cos) = if step.abs() < SMALL_RAD {
                // Taylor's series, which are exact to the last digit there.
                let x = step * step;
                let turn_sin =
                    step * (1.0 + x * (-1.0 / 6.0 + x * (1.0 / 120.0 - x * (1.0 / 5040.0))));
                let turn_cos = 1.0 + x * (-0.5 + x * (1.0 / 24.0 - x * (1.0 / 720.0)));
                (sin * turn_cos + cos * turn_sin, cos * turn_cos - sin * turn_sin)
            } else {
                (longitude + ahead).sin_cos()
            };
            if step.abs() < 1e-9 {
                break;
            }
        }
        (sin, cos)
    }

    pub fn semi_major_axis_km(&self) -> f64 {
        self.0[1]
    }

    pub fn eccentricity(&self) -> f64 {
        (self.0[2] * self.0[2] + self.0[3] * self.0[3]).sqrt()
    }

    pub fn mean_motion_rad_s(&self) -> f64 {
        (GM / self.0[1].powi(3)).sqrt()
    }

    /// `self - other`, with the longitudes compared the short way round.
    pub fn minus(&self, other: &Self) -> Vector6<f64> {
        let mut difference = self.0 - other.0;
        difference[0] -= TAU * (difference[0] / TAU).round();
        difference
    }

    /// The change in the elements for 1 km along each of six axes in which TLE errors are nearly
    /// independent: along-track, semi-major axis, eccentricity (its size, then its direction),
    /// inclination and node.
    pub fn local_axes(&self) -> Matrix6<f64> {
        let [_, a, ex, ey, hx, hy] = self.0.into();
        let direction = |x: f64, y: f64| match (x * x + y * y).sqrt() {
            0.0 => (0.0, 1.0),
            length => (y / length, x / length),
        };
        let ((sin_perigee, cos_perigee), (sin_node, cos_node)) =
            (direction(ex, ey), direction(hx, hy));
        // Moving the node by δ / sin i also twists the origin of longitudes by δ tan(i/2).
        let twist = hx * cos_node + hy * sin_node;
        let tilt = (1.0 + twist * twist) / 2.0;
        Matrix6::from_columns(&[
            Vector6::new(1.0, 0.0, 0.0, 0.0, 0.0, 0.0),
            Vector6::new(0.0, a, 0.0, 0.0, 0.0, 0.0),
            Vector6::new(0.0, 0.0, cos_perigee, sin_perigee, 0.0, 0.0),
            Vector6::new(0.0, 0.0, -sin_perigee, cos_perigee, 0.0, 0.0),
            Vector6::new(0.0, 0.0, 0.0, 0.0, tilt * cos_node, tilt * sin_node),
            Vector6::new(twist, 0.0, -twist * ey, twist * ex, -tilt * sin_node, tilt * cos_node),
        ]) * a.recip()
    }

    /// The inverse of [`Self::local_axes`].
    pub fn to_local_axes(self) -> Matrix6<f64> {
        self.local_axes().try_inverse().unwrap_or(Matrix6::repeat(f64::NAN))
    }

    /// A change in the elements as km along [`Self::local_axes`].
    pub fn to_local_km(self, change: &Vector6<f64>) -> Vector6<f64> {
        self.local_axes().lu().solve(change).unwrap_or(Vector6::repeat(f64::NAN))
    }

    /// ∂(position, velocity) / ∂(elements).
    pub fn state_partials(&self) -> Matrix6<f64> {
        Self::gcrf_partials(&self.to_state(Epoch::J2000))
    }

    /// The same at `state`.
    pub fn gcrf_partials(state: &State) -> Matrix6<f64> {
        let (to_gcrf, mut partials) = (state.gcrf_to_rtn().transpose(), Self::rtn_partials(state));
        for vector in partials.as_mut_slice().as_chunks_mut::<3>().0 {
            *vector = product(&to_gcrf, &Vector3::from(*vector)).into();
        }
        partials
    }

    /// ∂(position, velocity) / ∂(elements) at `state`, in its RTN axes (Broucke and Cefola, 1972).
    pub fn rtn_partials(state: &State) -> Matrix6<f64> {
        let (r, v) = (state.position_km, state.velocity_km_s);
        let (radius, momentum) = (r.norm(), r.cross(&v));
        let angular_momentum = momentum.norm();
        let (up, normal) = (r / radius, momentum / angular_momentum);
        let (hx, hy) = (-normal.y / (1.0 + normal.z), normal.x / (1.0 + normal.z));
        let (f, g) = plane_axes(hx, hy);
        // Of the true longitude.
        let (cos, sin) = (up.dot(&f), up.dot(&g));
        let a = 1.0 / (2.0 / radius - v.norm_squared() / GM);
        let motion = (GM / (a * a * a)).sqrt();
        // From here on, vectors are in the RTN axes.
        let (f, g) = (Vector3::new(cos, -sin, 0.0), Vector3::new(sin, cos, 0.0));
        let (r, v) =
            (Vector3::x() * radius, Vector3::new(v.dot(&up), angular_momentum / radius, 0.0));
        let pull = Vector3::x() * (-GM / (radius * radius));
        let ahead = |vector: Vector3<f64>| Vector3::new(-vector.y, vector.x, 0.0);
        let eccentricity = ahead(v) * (-angular_momentum / GM) - Vector3::x();
        let column = |position: Vector3<f64>, velocity: Vector3<f64>| {
            [position.x, position.y, position.z, velocity.x, velocity.y, velocity.z]
        };
        // For a change of the eccentricity vector along d, with β = √(1 - e²):
        // ∂r = (d × e)·w v / n(1 + β) - a (v·d) w × r / |r × v| - a d, and ∂v is its rate.
        let lag = 1.0 / (motion + angular_momentum / (a * a));
        let reshaped = |d: Vector3<f64>| {
            let (delay, turn) = (lag * ahead(d).dot(&eccentricity), a / angular_momentum);
            column(
                v * delay - ahead(r) * (turn * v.dot(&d)) - d * a,
                pull * delay - (ahead(r) * pull.dot(&d) + ahead(v) * v.dot(&d)) * turn,
            )
        };
        // A change of the plane turns both about one axis.
        let tilted = |axis: Vector3<f64>| {
            let axis = axis * (1.0 + normal.z);
            column(axis.cross(&r), axis.cross(&v))
        };
        Matrix6::from([
            column(v / motion, pull / motion),
            column(r / a, v / (-2.0 * a)),
            reshaped(f),
            reshaped(g),
            tilted(f + Vector3::z() * hy),
            tilted(g - Vector3::z() * hx),
        ])
    }
}

/// The in-plane axes from which longitudes are counted.
fn plane_axes(hx: f64, hy: f64) -> (Vector3<f64>, Vector3<f64>) {
    let scale = 1.0 / (1.0 + hx * hx + hy * hy);
    (
        Vector3::new(1.0 + hx * hx - hy * hy, 2.0 * hx * hy, -2.0 * hy) * scale,
        Vector3::new(2.0 * hx * hy, 1.0 - hx * hx + hy * hy, 2.0 * hx) * scale,
    )
}
