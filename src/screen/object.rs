//! An object to screen.

use super::sieve::Path;
use crate::astro::{Epoch, State};
use crate::forecast::{Forecast, ForecastError};

pub struct ScreenedObject<'a> {
    pub norad_id: u32,
    pub name: Option<String>,
    pub designator: Option<String>,
    /// Of a sphere that holds it.
    pub radius_km: f64,
    /// In order of time. Its orbit may jump from one to the next.
    pub(super) segments: Vec<ScreenedSegment<'a>>,
}

pub(super) struct ScreenedSegment<'a> {
    pub forecast: Forecast<'a>,
    pub path: Path,
}

impl<'a> ScreenedObject<'a> {
    pub fn new(
        norad_id: u32,
        radius_km: f64,
        forecasts: impl IntoIterator<Item = Forecast<'a>>,
    ) -> Result<Self, ForecastError> {
        let segment = |forecast| Ok(ScreenedSegment { path: Path::of(&forecast)?, forecast });
        let segments = forecasts.into_iter().map(segment).collect::<Result<_, ForecastError>>()?;
        Ok(Self { norad_id, name: None, designator: None, radius_km, segments })
    }

    /// The least and greatest distance from the Earth's centre at which it may be.
    pub fn shell_km(&self) -> [f64; 2] {
        let shells = self.segments.iter().map(|segment| segment.path.shell_km);
        shells.fold([f64::MAX, 0.0], |all, own| [all[0].min(own[0]), all[1].max(own[1])])
    }

    /// From the start of its first forecast to the end of its last.
    pub fn span(&self) -> Option<[Epoch; 2]> {
        Some([self.segments.first()?.forecast.span()[0], self.segments.last()?.forecast.span()[1]])
    }

    /// If an operator's plan has replaced an orbit that is far from it.
    pub fn disagreement(&self) -> Option<&str> {
        self.segments.iter().find_map(|segment| segment.forecast.disagreement.as_deref())
    }

    /// The first stretch of `wanted` for which it has no forecast.
    pub fn uncovered(&self, [from, to]: [Epoch; 2]) -> Option<[Epoch; 2]> {
        let spans = || self.segments.iter().map(|segment| segment.forecast.span());
        let (starts, ends) = (
            [from].into_iter().chain(spans().map(|span| span[1])),
            spans().map(|span| span[0]).chain([to]),
        );
        starts
            .zip(ends)
            .map(|(start, end)| [start, end.min(to)])
            .find(|[start, end]| *end - *start > 1.0)
    }

    pub(super) fn at(&self, time: Epoch) -> Option<(&Forecast<'a>, State)> {
        let later = self.segments.partition_point(|segment| segment.forecast.span()[0] <= time);
        let forecast = &self.segments[..later].last()?.forecast;
        Some((forecast, forecast.state(time).ok().filter(|_| time <= forecast.span()[1])?))
    }
}
