//! What a user may set. Everything else follows from an object's orbit and its own element sets.

use serde::{Deserialize, Serialize};

use super::BiasModel;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// `None` chooses by orbit. The field's own degree is the limit.
    pub gravity_degree: Option<usize>,
    pub bias: BiasModel,
    /// `None` estimates it for each object. From 0.25 to 30.
    pub half_span_days: Option<f64>,
    pub source: SourceChoice,
    /// `None` recognises it.
    pub behaviour: Option<Behaviour>,
    /// Whether it is known that it cannot thrust, whatever its sets seem to show.
    pub is_passive: bool,
    /// Whether its control never rests, so that the filter's finer points are lost on it. Nobody configures it.
    pub is_steered: bool,
    /// A longer gap between element sets starts a new fit.
    pub max_gap_days: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            gravity_degree: None,
            bias: BiasModel::Refit,
            half_span_days: None,
            source: SourceChoice::Auto,
            behaviour: None,
            is_passive: false,
            is_steered: false,
            max_gap_days: 30.0,
        }
    }
}

impl Settings {
    /// For debris, a rocket body or a dead satellite. A behaviour that is set goes first.
    pub fn passive(self) -> Self {
        if self.behaviour.is_some() {
            self
        } else {
            Self { behaviour: Some(Behaviour::Coasting), is_passive: true, ..self }
        }
    }

    /// Each setting, as numbers or as the configuration spells it.
    pub fn values(&self) -> impl Serialize + use<> {
        let Self { gravity_degree, bias, half_span_days, source, behaviour, max_gap_days, .. } =
            *self;
        let bias = match bias {
            BiasModel::Refit => ("refit", None),
            BiasModel::None => ("none", None),
            BiasModel::Sinusoid(wave) => (
                "sinusoid",
                wave.map(|w| vec![w.amplitude_rad, w.period_days, w.phase_days, w.offset_rad]),
            ),
            BiasModel::MoonAnomaly(wave) => {
                ("moon-anomaly", wave.map(|w| vec![w.amplitude_rad, w.phase_rad]))
            }
        };
        (gravity_degree, bias, half_span_days, source, max_gap_days, behaviour)
    }
}

/// Which forecast is published.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SourceChoice {
    /// Our own, unless SGP4 has lately been clearly better.
    #[default]
    Auto,
    /// The filter, unless it has failed.
    Filter,
    Sgp4,
}

/// What an object is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Behaviour {
    #[default]
    Coasting,
    /// It keeps to a slot.
    Holding,
    /// Under steady thrust.
    Raising,
    Lowering,
    /// It burns now and then, and coasts in between.
    Manoeuvring,
}

impl Behaviour {
    /// Whether control acts all the time, so that a forecast must assume that it goes on.
    pub fn is_steady(self) -> bool {
        matches!(self, Self::Holding | Self::Raising | Self::Lowering)
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::Coasting => "coasting",
            Self::Holding => "holding a slot",
            Self::Raising => "raising its orbit under steady thrust",
            Self::Lowering => "lowering its orbit under steady thrust",
            Self::Manoeuvring => "burning now and then",
        }
    }
}

display_as_in_json!(Behaviour);
