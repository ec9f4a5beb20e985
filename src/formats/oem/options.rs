//! The forms that a message can take.

use serde::{Deserialize, Serialize};

use crate::astro::Frame;

/// The default is the form that the most readers take.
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
            originator: "EPHEMD".into(),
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
#[serde(try_from = "VersionSpelling")]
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

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected the version \"1.0\", \"2.0\" or \"3.0\"")]
enum VersionSpelling {
    Number(f64),
    Text(String),
}

impl TryFrom<VersionSpelling> for Version {
    type Error = &'static str;

    fn try_from(spelling: VersionSpelling) -> Result<Self, Self::Error> {
        let number = match spelling {
            VersionSpelling::Number(number) => Some(number),
            VersionSpelling::Text(text) => text.parse().ok(),
        };
        match number {
            Some(1.0) => Ok(Self::V1),
            Some(2.0) => Ok(Self::V2),
            Some(3.0) => Ok(Self::V3),
            _ => Err("expected the version \"1.0\", \"2.0\" or \"3.0\""),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Encoding {
    #[default]
    #[serde(alias = "KVN")]
    Kvn,
    #[serde(alias = "XML")]
    Xml,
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
