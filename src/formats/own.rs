//! ephemd's own products, and the marks by which the readers refuse to take them back in.

use serde::{Deserialize, Serialize};

use super::ccsds::read::Item;
use super::{Parsed, RecordError};
use crate::astro::ElementSet;

/// How the first comment of each of our messages starts.
pub const OWN_MARK: &str = "Made by ephemd";
pub const OWN_ORIGINATOR: &str = "EPHEMD";
/// The mark of our own sets, as the mean motion's second derivative. SGP4 does not use that field, and every
/// format keeps it, with or without a name. Its digits spell EPHEM on a telephone.
pub const OWN_ACCELERATION: f64 = 0.37436e-9;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FittedSet {
    pub set: ElementSet,
    /// From the forecast that it was fitted to, over so many days from its epoch.
    pub rms_km: f64,
    pub days: f64,
}

/// By the mean motion's second derivative, in revolutions a day³.
pub fn not_our_own(acceleration: f64) -> Parsed<()> {
    let is_marked = (acceleration / OWN_ACCELERATION - 1.0).abs() < 1e-6;
    if is_marked { Err(RecordError::OwnSet) } else { Ok(()) }
}

pub(super) fn is_own_mark(item: Item) -> bool {
    matches!(item, Item::Comment(text) if text.starts_with(OWN_MARK))
        || matches!(item, Item::Pair("ORIGINATOR", name) if name.eq_ignore_ascii_case(OWN_ORIGINATOR))
}
