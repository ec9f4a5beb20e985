//! Our own fitted element sets, all in one file of any format.

use std::path::Path;

use chrono::{DateTime, Utc};

use super::ccsds::write::Encoding;
use super::{FittedSet, omm, tle};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetsFormat {
    Tle,
    Json,
    Csv,
    Xml,
    Kvn,
}

/// What stands above each TLE.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SetNames {
    /// The name, and how far the set is from the forecast.
    #[default]
    Residual,
    /// The name alone, in the 24 characters that the catalogues give it.
    Plain,
}

impl SetsFormat {
    pub fn of(path: &Path) -> Result<Self, String> {
        let ending = path.extension().map(|ending| ending.to_string_lossy().to_ascii_lowercase());
        match ending.as_deref() {
            Some("tle" | "3le" | "txt") => Ok(Self::Tle),
            Some("json") => Ok(Self::Json),
            Some("csv") => Ok(Self::Csv),
            Some("xml") => Ok(Self::Xml),
            Some("kvn" | "omm") => Ok(Self::Kvn),
            _ => Err(format!(
                "{} must end in .tle, .3le or .txt for TLEs, or .json, .csv, .xml, .kvn or .omm",
                path.display()
            )),
        }
    }
}

/// The file, and the numbers of the objects that a TLE cannot hold.
pub fn write_fitted_sets(
    sets: &[FittedSet],
    format: SetsFormat,
    names: SetNames,
    created: DateTime<Utc>,
) -> (String, Vec<u32>) {
    let mut left_out = Vec::new();
    let as_tle = |fitted: &FittedSet| {
        let lines = tle::write::fitted(fitted, names == SetNames::Residual);
        left_out.extend(lines.is_none().then_some(fitted.set.norad_id));
        lines
    };
    let text = match format {
        SetsFormat::Tle => sets.iter().filter_map(as_tle).collect(),
        SetsFormat::Json => omm::write::json(sets, created),
        SetsFormat::Csv => omm::write::csv(sets, created),
        SetsFormat::Xml => omm::write::messages(sets, created, Encoding::Xml),
        SetsFormat::Kvn => omm::write::messages(sets, created, Encoding::Kvn),
    };
    (text, left_out)
}
