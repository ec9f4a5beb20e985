//! Ephemerides that are only to be tried. They are read as the inbox reads them, and stored nowhere.

use std::fs::File;
use std::path::Path;

use chrono::Utc;
use tracing::warn;

use super::issued::try_flight;
use super::operator::{content, owner};
use crate::engine::error::{EngineError, Result, contain};
use crate::engine::view::View;
use crate::forecast::OperatorEphemeris;
use crate::formats::{Contents, Received};

/// Each with its object. Half a plan would be no trial, so any fault refuses the file.
pub fn read_candidates(view: &View, path: &Path) -> Result<Vec<(u32, OperatorEphemeris)>> {
    let (file, mut contents) = (path.display(), Contents::default());
    let refused = |cause: String| EngineError::Request(format!("{file}: {cause}"));
    let almanac = &view.setup.environment.almanac;
    contain(|| contents.read(File::open(path)?, &path.to_string_lossy(), almanac, drop))
        .and_then(|read| read.map_err(|error| error.to_string()))
        .map_err(refused)?;
    if let Some((_, cause)) = contents.refused.pop() {
        return Err(refused(cause));
    } else if contents.ephemerides.is_empty() {
        return Err(refused("it holds no ephemeris, and no OPM".into()));
    }
    let entries = view.entries()?;
    let candidate = |received @ Received { line, labels, .. }: &Received| {
        let refused = |cause: String| EngineError::Request(format!("{file}:{line}: {cause}"));
        received.warnings.iter().for_each(|(line, warning)| warn!("{file}:{line}: {warning}"));
        try_flight(view, received).map_err(refused)?;
        let objects = entries.iter().map(|entry| &entry.object);
        let norad_id = labels.norad_id.or_else(|| owner(labels, objects)).ok_or_else(|| {
            refused("it fits no one object; give its catalogue number as OBJECT_ID".into())
        })?;
        let file_name = path.file_name().map(|name| name.to_string_lossy().into());
        let plan = OperatorEphemeris { issued: Utc::now(), file_name, content: content(received) };
        let [from, to] = plan.span().map(|time| time.to_utc());
        if to <= view.as_of || from >= view.as_of + view.setup.config.screening.span.delta() {
            return Err(refused(format!(
                "it is from {from} to {to}, outside the span that is screened"
            )));
        }
        Ok((norad_id, plan))
    };
    contents.ephemerides.iter().map(candidate).collect()
}
