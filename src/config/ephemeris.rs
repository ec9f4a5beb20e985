//! `[ephemeris]`: what an object's file looks like.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::Interval;
use super::check::within;
use super::file_name::{self, FileName, SPACE_TRACK};
use crate::astro::{EARTH_RADIUS_KM, ElementSet, Frame};
use crate::forecast::AssumedErrors;
use crate::formats::oem;

/// NASA's low orbits stay below this height.
const LOW_APOGEE_KM: f64 = 2_000.0;

/// What is `None` follows from the form, or from the orbit.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct EphemerisOptions {
    pub form: EphemerisForm,
    pub span: Option<Interval>,
    pub step: Option<Interval>,
    /// An object whose last element set is older than this is not published.
    pub stale_after: Interval,
    pub frame: Frame,
    pub gzip: bool,
    version: Option<oem::Version>,
    encoding: oem::Encoding,
    covariance: Option<oem::Covariance>,
    covariance_step: Option<Interval>,
    originator: String,
    object_id: Option<ObjectId>,
    file_name: Option<FileName>,
    /// In RTN axes, for an operator's ephemeris that has no covariance.
    operator_sigma_km: [f64; 3],
    operator_sigma_km_day: [f64; 3],
}

/// The form that a consumer asks for. It sets the defaults of other keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum EphemerisForm {
    #[default]
    Default,
    Starlink,
    Nasa,
    Okapi,
    SpaceTrack,
    Gmat,
}

impl EphemerisForm {
    fn version(self) -> oem::Version {
        match self {
            Self::Starlink => oem::Version::V3,
            Self::Gmat => oem::Version::V1,
            _ => oem::Version::default(),
        }
    }

    fn wants_number(self) -> bool {
        matches!(self, Self::Starlink | Self::Okapi)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum ObjectId {
    Designator,
    Norad,
}

impl Default for EphemerisOptions {
    fn default() -> Self {
        let oem::Options { encoding, frame, originator, .. } = Default::default();
        Self {
            form: EphemerisForm::Default,
            span: None,
            step: None,
            stale_after: Interval::from_days(30),
            frame,
            gzip: false,
            version: None,
            encoding,
            covariance: None,
            covariance_step: None,
            originator,
            object_id: None,
            file_name: None,
            operator_sigma_km: [0.1, 0.5, 0.1],
            operator_sigma_km_day: [0.02, 1.0, 0.02],
        }
    }
}

impl EphemerisOptions {
    /// It bounds the memory of one job. A year at 60 s is within it.
    pub const MAX_POINTS: usize = 700_000;

    /// All that bears on the file, as numbers or as the configuration spells it.
    pub fn values(&self) -> impl Serialize + use<'_> {
        let (Self { form, frame, gzip, encoding, .. }, oem) = (self, self.oem());
        let seconds = [self.span, self.step, Some(self.stale_after)]
            .map(|length| length.map(Interval::seconds));
        let names =
            (oem.originator, self.has_number_as_id(), self.name_template(), oem.names_itrf_2000);
        let (axes, step_s) = (oem.covariance, oem.covariance_step_s);
        let sigmas = [self.operator_sigma_km, self.operator_sigma_km_day];
        (form, seconds, frame, gzip, oem.version, encoding, axes, step_s, names, sigmas)
    }

    pub fn assumed_errors(&self) -> AssumedErrors {
        AssumedErrors {
            sigma_km: self.operator_sigma_km,
            growth_km_day: self.operator_sigma_km_day,
        }
    }

    pub fn oem(&self) -> oem::Options {
        oem::Options {
            version: self.version.unwrap_or(self.form.version()),
            encoding: self.encoding,
            frame: self.frame,
            covariance: self.covariance.unwrap_or_default(),
            covariance_step_s: self.covariance_step.map(Interval::seconds),
            originator: self.originator.clone(),
            names_itrf_2000: self.form == EphemerisForm::Okapi,
        }
    }

    pub fn span_of(&self, set: &ElementSet) -> Interval {
        let apogee_km = set.semi_major_axis_km() * (1.0 + set.eccentricity) - EARTH_RADIUS_KM;
        self.span.unwrap_or(Interval::from_days(match self.form {
            EphemerisForm::Nasa if apogee_km > LOW_APOGEE_KM => 14,
            _ if set.is_deep_space() => 10,
            _ => 7,
        }))
    }

    pub fn object_id(&self, set: &ElementSet) -> Option<String> {
        self.has_number_as_id().then(|| set.norad_id.to_string()).or(set.designator.clone())
    }

    pub fn file_name(&self, set: &ElementSet, start: DateTime<Utc>) -> String {
        let name = file_name::filled(self.name_template(), set, start);
        if self.gzip && !name.ends_with(".gz") { name + ".gz" } else { name }
    }

    pub(super) fn has_number_as_id(&self) -> bool {
        self.object_id.map_or(self.form.wants_number(), |id| id == ObjectId::Norad)
    }

    pub(super) fn asks_for_covariance(&self) -> bool {
        self.covariance.is_some_and(|axes| axes != oem::Covariance::None)
    }

    pub(super) fn name_template(&self) -> &str {
        let usual =
            if self.form == EphemerisForm::SpaceTrack { SPACE_TRACK } else { "{norad}.oem" };
        self.file_name.as_ref().map_or(usual, FileName::template)
    }

    pub(super) fn check(&self) -> Result<(), String> {
        let is_within =
            |sigmas: [f64; 3], least: f64| sigmas.iter().all(|km| (least..=1e3).contains(km));
        if !is_within(self.operator_sigma_km, 1e-4) || !is_within(self.operator_sigma_km_day, 0.0) {
            return Err("each ephemeris.operator-sigma-km must be from 0.0001 to 1000, and each \
                        operator-sigma-km-day from 0"
                .into());
        }
        self.span.map_or(Ok(()), |span| within("the span", span, "1s", "366d"))?;
        self.step.map_or(Ok(()), |step| within("the step", step, "100ms", "1d"))?;
        match self.span.zip(self.step) {
            Some((span, step)) if span.seconds() / step.seconds() >= Self::MAX_POINTS as f64 => {
                Err(format!("{span} at a step of {step} is more than {} points", Self::MAX_POINTS))
            }
            _ => Ok(()),
        }
    }
}
