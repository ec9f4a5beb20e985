//! A run of states that someone else tabulated.
//!
//! A polynomial through several states swings wildly where their steps are uneven or a burn lies among them. So
//! the orbit between two states rests on those two alone: it coasts from the first, and a small correction takes it
//! to the second.

use nalgebra::{Matrix6, Vector3, Vector6};

use super::{EARTH_GM_KM3_S2, EARTH_OBLATENESS, EARTH_RADIUS_KM, Epoch, State};

/// The orbit turns so far in one step of the coast.
const COASTING_STEP_RAD: f64 = 0.04;
const MOST_COASTING_STEPS: usize = 1_000;
/// Within a shorter step, the rounding of the positions would pass for a velocity.
const SHORT_STEP_S: f64 = 1.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Ephemeris {
    /// The part of it that may be used.
    pub span: [Epoch; 2],
    /// At least two, in order of time.
    pub states: Vec<State>,
    /// Of position and velocity, in order of time. There may be none.
    pub covariances_rtn: Vec<(Epoch, Matrix6<f64>)>,
}

impl Ephemeris {
    pub fn state(&self, epoch: Epoch) -> State {
        State::between(&self.states, epoch)
    }

    /// The state within `span` that its two neighbours foretell worst, and by how many km they miss it.
    pub fn worst_miss_km(&self, [from, to]: [Epoch; 2]) -> Option<(Epoch, f64)> {
        let miss_km = |[before, own, after]: &[State; 3]| {
            let expected = State::between(&[*before, *after], own.epoch);
            (own.epoch, (expected.position_km - own.position_km).norm())
        };
        let threes = self.states.array_windows::<3>();
        let within = threes.filter(|[before, _, after]| from < after.epoch && before.epoch < to);
        within.map(miss_km).max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

/// From one state to the time of the next.
pub struct Coast {
    oblateness: f64,
    /// What the next state has more, in position and in velocity.
    pub miss_km: Vector3<f64>,
    pub miss_km_s: Vector3<f64>,
}

impl Coast {
    /// With J₂, unless the states fit better without it, as those of a two-body tool do.
    pub fn between(from: &State, to: &State) -> Self {
        let [oblate, round] = [EARTH_OBLATENESS, 0.0].map(|oblateness| {
            let end = coasted(from, to.epoch, oblateness);
            let miss_km = to.position_km - end.position_km;
            Self { oblateness, miss_km, miss_km_s: to.velocity_km_s - end.velocity_km_s }
        });
        // A burn is in both, so J₂ is given up only where it is plainly absent.
        if round.miss_km.norm() < 0.1 * oblate.miss_km.norm() { round } else { oblate }
    }
}

impl State {
    /// Beyond the ends of `states`, which are in order and not empty, it only coasts.
    pub fn between(states: &[Self], epoch: Epoch) -> Self {
        let next = states.partition_point(|state| state.epoch <= epoch);
        let from = &states[next.saturating_sub(1)];
        let Some(to) = states.get(next).filter(|_| from.epoch < epoch) else {
            return from.coasted(epoch);
        };
        let Coast { oblateness, miss_km, miss_km_s } = Coast::between(from, to);
        let step_s = to.epoch - from.epoch;
        let (s, swing_km) = ((epoch - from.epoch) / step_s, miss_km_s * step_s);
        // The velocity's miss is taken as the longest steady thrust that explains the position's: δr = δv × lag.
        // That is exact for a steady force, for a burn that starts or ends within the step, and for an impulse
        // at either end.
        let lag = (miss_km.dot(&swing_km) / swing_km.norm_squared().max(1e-30)).clamp(0.0, 1.0);
        let half = lag.min(1.0 - lag).max(1e-9);
        let burnt = ((s + lag + half - 1.0) / (2.0 * half)).clamp(0.0, 1.0);
        let moved = half * burnt * burnt + (s + lag - half - 1.0).max(0.0);
        // The rest follows a cubic.
        let (rest_km, own) = (miss_km - swing_km * lag, coasted(from, epoch, oblateness));
        let rate_s = if step_s < SHORT_STEP_S { 0.0 } else { 6.0 * s * (1.0 - s) / step_s };
        Self {
            epoch,
            position_km: own.position_km + swing_km * moved + rest_km * (s * s * (3.0 - 2.0 * s)),
            velocity_km_s: own.velocity_km_s + miss_km_s * burnt + rest_km * rate_s,
        }
    }

    /// Under the Earth's mass and J₂ alone, for a part of a revolution.
    pub fn coasted(&self, epoch: Epoch) -> Self {
        coasted(self, epoch, EARTH_OBLATENESS)
    }
}

/// By the classical Runge-Kutta method.
fn coasted(from: &State, epoch: Epoch, oblateness: f64) -> State {
    // a = -GM r / r³ × (1 + 1.5 J₂ (R / r)² (1 - 5 z² / r²)), with 3 for the inner 1 along z
    let rate = |y: Vector6<f64>| {
        let inverse2 = y.xyz().norm_squared().recip();
        let bulge = 1.5 * oblateness * EARTH_RADIUS_KM * EARTH_RADIUS_KM * inverse2;
        let pull = -EARTH_GM_KM3_S2 * inverse2 * inverse2.sqrt();
        let level = pull * (1.0 + bulge * (1.0 - 5.0 * y.z * y.z * inverse2));
        Vector6::new(y[3], y[4], y[5], level * y.x, level * y.y, (level + 2.0 * pull * bulge) * y.z)
    };
    let (mut y, mut left_s) = (from.vector(), epoch - from.epoch);
    for _ in 0..MOST_COASTING_STEPS {
        if left_s == 0.0 {
            break;
        }
        let longest_s = COASTING_STEP_RAD * (y.xyz().norm().powi(3) / EARTH_GM_KM3_S2).sqrt();
        let h = left_s.abs().min(longest_s).copysign(left_s);
        let k1 = rate(y);
        let k2 = rate(y + k1 * (h / 2.0));
        let k3 = rate(y + k2 * (h / 2.0));
        y += (k1 + (k2 + k3) * 2.0 + rate(y + k3 * h)) * (h / 6.0);
        left_s -= h;
    }
    State::from_vector(epoch, &y)
}
