//! The form of ephemeris that each consumer asks for, and the settings that contradict one another.

use serde::{Deserialize, Serialize};

use super::Ephemeris;
use crate::astro::Frame;
use crate::formats::oem::{Covariance, Encoding, Version};

/// It sets the defaults of other keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Form {
    #[default]
    Default,
    Starlink,
    Nasa,
    Okapi,
    SpaceTrack,
    Gmat,
}

impl Form {
    pub(super) fn version(self) -> Version {
        match self {
            Self::Starlink => Version::V3,
            Self::Gmat => Version::V1,
            _ => Version::default(),
        }
    }

    pub(super) fn wants_number(self) -> bool {
        matches!(self, Self::Starlink | Self::Okapi)
    }
}

impl Ephemeris {
    /// What would make a reader refuse the file, or worse, misread it.
    pub(super) fn contradictions(&self) -> Vec<&'static str> {
        let (oem, name) = (self.oem(), self.name_template().template().to_ascii_uppercase());
        let says = |words: &[&str]| {
            name.split(|c: char| !c.is_ascii_alphanumeric()).any(|word| words.contains(&word))
        };
        let has_each_covariance = oem.version != Version::V1
            && oem.covariance != Covariance::None
            && oem.covariance_step_s.is_none();
        let rules = [
            (
                says(&["MEME", "J2000", "EME2000"]) && oem.frame != Frame::Eme2000,
                "the file's name says J2000 (MEME), but its states are in another frame",
            ),
            (
                says(&["ITRF"]) && oem.frame != Frame::Itrf,
                "the file's name says ITRF, but its states are in another frame",
            ),
            (
                says(&["TEME"]) && oem.frame != Frame::Teme,
                "the file's name says TEME, but its states are in another frame",
            ),
            (
                says(&["XML"]) && oem.encoding != Encoding::Xml,
                "the file's name says XML, but its encoding is KVN",
            ),
            (name.ends_with(".GZ") && !self.gzip, "the file's name ends in .gz, but gzip is off"),
            (
                oem.version == Version::V1 && self.asks_for_covariance(),
                "version 1.0 has no covariance, so none is written",
            ),
            (
                self.form == Form::Starlink && ![Frame::Eme2000, Frame::Itrf].contains(&oem.frame),
                "Starlink's screening takes only EME2000 or ITRF",
            ),
            (
                self.form == Form::Starlink && !has_each_covariance,
                "Starlink's screening wants a covariance for each state",
            ),
            (
                self.form == Form::Okapi && !self.has_number_as_id(),
                "OKAPI wants the catalogue number as the object's id",
            ),
            (
                self.form == Form::Gmat
                    && (oem.version != Version::V1 || oem.encoding != Encoding::Kvn),
                "GMAT reads only version 1.0, in KVN",
            ),
            (
                self.form == Form::SpaceTrack && !name.starts_with("MEME_"),
                "Space-Track wants a file's name to start with MEME_",
            ),
        ];
        rules.into_iter().filter_map(|(is_broken, warning)| is_broken.then_some(warning)).collect()
    }
}
