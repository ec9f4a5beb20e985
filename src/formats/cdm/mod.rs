//! Conjunction data messages (CCSDS 508.0-B-1 and version 2.0), in KVN and XML, and as Space-Track's JSON and CSV.

mod raw;
mod read;
#[cfg(test)]
mod tests;
mod write;

use chrono::{DateTime, Utc};
use nalgebra::{Matrix6, Vector6};
use serde::{Deserialize, Serialize};

pub use self::read::{read, read_text};
pub use self::write::{Assessment, write};
use crate::astro::{ObjectType, RadiusOrigin, Size, State};
use crate::formats::Parsed;

/// The lower triangle.
const COVARIANCE_ROWS: [&[&str]; 6] = [
    &["CR_R"],
    &["CT_R", "CT_T"],
    &["CN_R", "CN_T", "CN_N"],
    &["CRDOT_R", "CRDOT_T", "CRDOT_N", "CRDOT_RDOT"],
    &["CTDOT_R", "CTDOT_T", "CTDOT_N", "CTDOT_RDOT", "CTDOT_TDOT"],
    &["CNDOT_R", "CNDOT_T", "CNDOT_N", "CNDOT_RDOT", "CNDOT_TDOT", "CNDOT_NDOT"],
];
/// The comments in which providers give the combined radius, and each object's sensitivity to the density.
const RADIUS_COMMENT: &str = "HBR";
const DENSITY_COMMENTS: [&str; 3] = [
    "DCP Density Forecast Uncertainty",
    "DCP Sensitivity Vector RTN Pos",
    "DCP Sensitivity Vector RTN Vel",
];

/// One message of a file.
#[derive(Debug)]
pub struct Entry {
    /// Where it starts, or is at fault.
    pub line: u64,
    /// As far as they can be told, even if it is refused.
    pub norad_ids: [Option<u32>; 2],
    pub message: Parsed<Message>,
}

/// What bears on the probability, and who says so.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Message {
    pub id: Option<String>,
    pub originator: Option<String>,
    pub created: Option<DateTime<Utc>>,
    /// Of both objects together, if it states that.
    pub radius_km: Option<f64>,
    /// The originator's own figure.
    pub probability: Option<f64>,
    pub objects: [Object; 2],
    /// Whether ephemd wrote it.
    pub is_own: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Object {
    pub norad_id: Option<u32>,
    pub name: Option<String>,
    pub object_type: Option<ObjectType>,
    /// As stated, or else from its area.
    pub size: Option<Size>,
    /// At the closest approach.
    pub state: State,
    /// In km and km/s. Zero if the message gives zeros or a placeholder.
    pub covariance_rtn: Matrix6<f64>,
    /// Whether it gives a placeholder, which says that the orbit's errors are not known.
    pub has_placeholder: bool,
    /// What one sigma of the density to come does to the state.
    pub density_shift_rtn: Option<Vector6<f64>>,
}

impl Message {
    /// A radius of both together goes before their own, and is shared as those are, or else evenly.
    pub fn sizes(&self) -> [Option<Size>; 2] {
        let own = self.objects.each_ref().map(|object| object.size);
        let Some(both_km) = self.radius_km else { return own };
        let stated =
            own.map(|size| size.filter(|size| size.radius_origin == RadiusOrigin::Message));
        let part =
            stated[0].zip(stated[1]).map_or(0.5, |(a, b)| a.radius_m / (a.radius_m + b.radius_m));
        [part, 1.0 - part]
            .map(|part| Some(Size::exactly(1e3 * both_km * part, RadiusOrigin::Message)))
    }
}
