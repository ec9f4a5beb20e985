//! Settings of an ephemeris that contradict one another.

use super::EphemerisForm::{Gmat, Okapi, SpaceTrack, Starlink};
use super::EphemerisOptions;
use crate::astro::Frame;
use crate::formats::oem::{Covariance, Encoding, Version};

impl EphemerisOptions {
    /// What would make a reader refuse the file, or worse, misread it.
    pub(super) fn contradictions(&self) -> Vec<String> {
        let (oem, name) = (self.oem(), self.name_template().to_ascii_uppercase());
        let says = |words: &[&str]| {
            name.split(|c: char| !c.is_ascii_alphanumeric()).any(|word| words.contains(&word))
        };
        let has_each_covariance = oem.version != Version::V1
            && oem.covariance != Covariance::None
            && oem.covariance_step_s.is_none();
        let named_frames = [
            (says(&["MEME", "J2000", "EME2000"]), Frame::Eme2000, "J2000 (MEME)"),
            (says(&["ITRF"]), Frame::Itrf, "ITRF"),
            (says(&["TEME"]), Frame::Teme, "TEME"),
        ];
        let misnamed =
            named_frames.iter().filter(|(is_said, frame, _)| *is_said && *frame != oem.frame);
        let elsewhere = "but its states are in another frame";
        let misnamed =
            misnamed.map(|(.., said)| format!("the file's name says {said}, {elsewhere}"));
        let (form, is_v1, is_xml) =
            (self.form, oem.version == Version::V1, oem.encoding == Encoding::Xml);
        let has_starlink_frame = [Frame::Eme2000, Frame::Itrf].contains(&oem.frame);
        let rules = [
            (says(&["XML"]) && !is_xml, "the file's name says XML, but its encoding is KVN"),
            (name.ends_with(".GZ") && !self.gzip, "the file's name ends in .gz, but gzip is off"),
            (
                is_v1 && self.asks_for_covariance(),
                "version 1.0 has no covariance, so none is written",
            ),
            (
                form == Starlink && !has_starlink_frame,
                "Starlink's screening takes only EME2000 or ITRF",
            ),
            (
                form == Starlink && !has_each_covariance,
                "Starlink's screening wants a covariance for each state",
            ),
            (
                form == Okapi && !self.has_number_as_id(),
                "OKAPI wants the catalogue number as the object's id",
            ),
            (form == Gmat && (!is_v1 || is_xml), "GMAT reads only version 1.0, in KVN"),
            (
                form == SpaceTrack && !name.starts_with("MEME_"),
                "Space-Track wants a file's name to start with MEME_",
            ),
        ];
        let broken = rules.into_iter().filter(|(is_broken, _)| *is_broken);
        misnamed.chain(broken.map(|(_, text)| text.into())).collect()
    }
}
