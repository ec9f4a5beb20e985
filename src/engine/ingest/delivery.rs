//! What one or more files brought.

use std::collections::BTreeSet;

use chrono::{DateTime, Utc};

#[derive(Debug)]
pub struct Delivery {
    pub(super) arrived: DateTime<Utc>,
    /// The selected objects that they mention.
    pub objects: BTreeSet<u32>,
    /// The designators or names of ephemerides that have no catalogue number.
    pub(super) unnumbered: Vec<String>,
}

impl Delivery {
    /// The time of arrival ranks re-issues that have no release date.
    pub fn new(arrived: DateTime<Utc>) -> Self {
        Self { arrived, objects: BTreeSet::new(), unnumbered: Vec::new() }
    }
}
