//! Settings of an ephemeris that contradict one another.

use super::{EphemerisForm, EphemerisOptions};
use crate::astro::Frame;
use crate::formats::oem::{Covariance, Encoding, Version};

impl EphemerisOptions {
    /// What would make a reader refuse the file, or worse, misread it.
    pub(super) fn contradictions(&self) -> Vec<&'static str> {
        let (oem, name) = (self.oem(), self.name_template().to_ascii_uppercase());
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
                self.form == EphemerisForm::Starlink
                    && ![Frame::Eme2000, Frame::Itrf].contains(&oem.frame),
                "Starlink's screening takes only EME2000 or ITRF",
            ),
            (
                self.form == EphemerisForm::Starlink && !has_each_covariance,
                "Starlink's screening wants a covariance for each state",
            ),
            (
                self.form == EphemerisForm::Okapi && !self.has_number_as_id(),
                "OKAPI wants the catalogue number as the object's id",
            ),
            (
                self.form == EphemerisForm::Gmat
                    && (oem.version != Version::V1 || oem.encoding != Encoding::Kvn),
                "GMAT reads only version 1.0, in KVN",
            ),
            (
                self.form == EphemerisForm::SpaceTrack && !name.starts_with("MEME_"),
                "Space-Track wants a file's name to start with MEME_",
            ),
        ];
        rules.into_iter().filter_map(|(is_broken, warning)| is_broken.then_some(warning)).collect()
    }
}
