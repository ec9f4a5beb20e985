//! The choices in writing a message.

use serde::{Deserialize, Serialize};

use crate::astro::Frame;
use crate::formats::ccsds::write::Encoding;
use crate::formats::own::OWN_ORIGINATOR;

/// The default is what the most readers take.
#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    pub version: Version,
    pub encoding: Encoding,
    pub frame: Frame,
    /// Version 1.0 has no covariance, whatever this says.
    pub covariance: Covariance,
    /// The least time between covariances. The first and last states always have one, and with
    /// `None` every state does.
    pub covariance_step_s: Option<f64>,
    pub originator: String,
    /// Whether ITRF is written as ITRF2000, which is the same to a few centimetres.
    pub names_itrf_2000: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            version: Version::default(),
            encoding: Encoding::default(),
            frame: Frame::default(),
            covariance: Covariance::default(),
            covariance_step_s: None,
            originator: OWN_ORIGINATOR.into(),
            names_itrf_2000: false,
        }
    }
}

impl Options {
    pub(super) fn has_covariance(&self) -> bool {
        self.version != Version::V1 && self.covariance != Covariance::None
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "serde_json::Value")]
pub enum Version {
    #[serde(rename = "1.0")]
    V1,
    #[default]
    #[serde(rename = "2.0")]
    V2,
    #[serde(rename = "3.0")]
    V3,
}

impl Version {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::V1 => "1.0",
            Self::V2 => "2.0",
            Self::V3 => "3.0",
        }
    }
}

/// From a number or a string.
impl TryFrom<serde_json::Value> for Version {
    type Error = &'static str;

    fn try_from(value: serde_json::Value) -> Result<Self, Self::Error> {
        let number = value.as_f64().or_else(|| value.as_str()?.parse().ok());
        let is_it = |version: &Self| version.name().parse().ok() == number;
        let found = [Self::V1, Self::V2, Self::V3].into_iter().find(is_it);
        found.ok_or("expected the version \"1.0\", \"2.0\" or \"3.0\"")
    }
}

/// The axes of the covariance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Covariance {
    #[default]
    #[serde(alias = "RTN")]
    Rtn,
    /// The frame of the states.
    StateFrame,
    None,
}
