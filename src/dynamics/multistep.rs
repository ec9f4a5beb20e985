//! The weights of a variable-step Adams and Störmer method in modified divided differences
//! (Krogh 1974; Shampine and Gordon 1975). It starts itself, by raising its order with each step.

/// The most differences of the acceleration that the predictor uses.
pub const ORDER: usize = 11;
/// High differences over fast-growing steps are mostly rounding error, which differs from lane to
/// lane and would swamp finite differences. The order drops to keep their gain below this.
const MOST_ROUNDING_GAIN: f64 = 1e5;

#[derive(Clone, Copy)]
pub struct StepWeights {
    pub step_s: f64,
    /// The differences in use.
    pub order: usize,
    /// ψ: the time from each earlier point to the end of this step.
    spans_s: [f64; ORDER],
    /// β: what carries each difference from the last step's spacing to this one's.
    pub rescale: [f64; ORDER],
    /// The single and double integrals of each difference's polynomial over a step of length 1.
    /// The one at `order` is the corrector's.
    pub velocity: [f64; ORDER + 1],
    pub position: [f64; ORDER + 1],
    /// How much each rescaled difference can amplify rounding error.
    gains: [f64; ORDER],
    /// Whether the order has yet to reach [`ORDER`] for the first time.
    pub starting: bool,
    /// How many steps in a row have had this length.
    repeats: usize,
}

impl StepWeights {
    pub const BEFORE_FIRST_STEP: Self = Self {
        step_s: 0.0,
        order: 0,
        spans_s: [0.0; ORDER],
        rescale: [1.0; ORDER],
        velocity: [1.0; ORDER + 1],
        position: [0.5; ORDER + 1],
        gains: [1.0; ORDER],
        starting: true,
        repeats: 0,
    };

    /// Whether a further step of the same length has the same weights.
    pub fn is_steady(&self) -> bool {
        self.repeats > 2 * ORDER
    }

    /// The weights for a step that follows this one.
    #[inline(always)]
    pub fn next(&self, step_s: f64) -> Self {
        let repeats = if step_s == self.step_s { self.repeats + 1 } else { 0 };
        let mut next = Self { step_s, order: ORDER.min(self.order + 1), repeats, ..*self };
        if next.is_steady() {
            return next;
        }
        next.spans_s[0] = step_s;
        let mut gain = 1.0;
        for i in 1..next.order {
            next.spans_s[i] = step_s + self.spans_s[i - 1];
            next.rescale[i] = next.rescale[i - 1] * (next.spans_s[i - 1] / self.spans_s[i - 1]);
            gain += self.gains[i - 1];
            next.gains[i] = gain * next.rescale[i];
            if next.gains[i] > MOST_ROUNDING_GAIN {
                next.order = i;
                break;
            }
        }
        next.starting &= next.order < ORDER;
        // g[1,q] = 1/q and g[i+1,q] = g[i,q] - h/ψ[i] g[i,q+1]
        let mut integrals: [f64; ORDER + 2] = std::array::from_fn(|q| 1.0 / (q + 1) as f64);
        for i in 0..next.order {
            let ratio = step_s / next.spans_s[i];
            for q in 0..=ORDER {
                integrals[q] -= ratio * integrals[q + 1];
            }
            (next.velocity[i + 1], next.position[i + 1]) = (integrals[0], integrals[1]);
        }
        next
    }

    /// The velocity error of this step, from how far the acceleration missed its prediction.
    pub fn error_km_s(&self, miss_km_s2: f64) -> f64 {
        (self.step_s * (self.velocity[self.order] - self.velocity[self.order - 1]) * miss_km_s2)
            .abs()
    }
}
