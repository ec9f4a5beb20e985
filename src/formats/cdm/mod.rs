//! Conjunction data messages (CCSDS 508.0-B-1), in KVN and XML.

mod read;
#[cfg(test)]
mod tests;
mod write;

use nalgebra::{Matrix6, Vector6};

pub use self::read::read;
pub use self::write::{Assessment, write};
use crate::astro::State;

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

/// What bears on the probability.
#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub id: Option<String>,
    /// Of both objects together.
    pub radius_km: Option<f64>,
    /// The originator's own figure.
    pub probability: Option<f64>,
    pub objects: [Object; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    /// Its number in the catalogue.
    pub id: Option<String>,
    pub name: Option<String>,
    /// At the closest approach.
    pub state: State,
    /// In km and km/s. Zero if the message gives none.
    pub covariance_rtn: Matrix6<f64>,
    /// What one sigma of the density to come does to the state.
    pub density_shift_rtn: Option<Vector6<f64>>,
}
