//! What an object is, and how large.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ObjectType {
    Payload,
    RocketBody,
    Debris,
    /// The catalogue lists it, and does not know.
    Unknown,
}

impl ObjectType {
    /// As CelesTrak, Space-Track and CDMs spell it.
    pub fn named(name: &str) -> Option<Self> {
        match name.to_ascii_uppercase().replace(['_', '-'], " ").as_str() {
            "PAY" | "PAYLOAD" => Some(Self::Payload),
            "R/B" | "ROCKET BODY" => Some(Self::RocketBody),
            "DEB" | "DEBRIS" => Some(Self::Debris),
            "UNK" | "UNKNOWN" | "TBA" | "OTHER" => Some(Self::Unknown),
            _ => None,
        }
    }
}

/// Where a radius comes from. Of two, the earlier one is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RadiusOrigin {
    /// Half of `--radius`.
    Flag,
    /// `screening.radii`.
    Radii,
    Message,
    MessageArea,
    /// Its mission's own figure, in CARA's table.
    Mission,
    /// Of a whole space station, which the tables list by module.
    Station,
    Dimensions,
    /// CARA's.
    RadarEstimate,
    RadarCrossSection,
    /// Space-Track's small or medium.
    RadarClass,
    /// `screening.radius`.
    Setting,
    Type,
    /// Nothing is known of it.
    Default,
}

/// Of a sphere that holds an object.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Size {
    pub radius_m: f64,
    pub radius_sigma_m: f64,
    pub radius_origin: RadiusOrigin,
}

impl Size {
    pub fn exactly(radius_m: f64, radius_origin: RadiusOrigin) -> Self {
        Self { radius_m, radius_sigma_m: 0.0, radius_origin }
    }

    /// R = √((R₁ + R₂)² + σ₁² + σ₂²), since a probability grows with the mean of R².
    pub fn together_km(self, other: Self) -> f64 {
        (self.radius_m + other.radius_m).hypot(self.radius_sigma_m.hypot(other.radius_sigma_m))
            / 1e3
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Body {
    #[serde(rename = "type")]
    pub object_type: Option<ObjectType>,
    /// Of a payload.
    #[serde(rename = "active")]
    pub is_active: Option<bool>,
    #[serde(flatten)]
    pub size: Size,
}

display_as_in_json!(ObjectType);
display_as_in_json!(RadiusOrigin);

/// As in "dead payload, 4.5 m (dimensions)".
impl std::fmt::Display for Body {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if let Some(object_type) = self.object_type {
            let is_dead = object_type == ObjectType::Payload && self.is_active == Some(false);
            write!(f, "{}{object_type}, ", if is_dead { "dead " } else { "" })?;
        }
        let Size { radius_m, radius_origin, .. } = self.size;
        write!(f, "{radius_m:.*} m ({radius_origin})", if radius_m < 1.0 { 2 } else { 1 })
    }
}
