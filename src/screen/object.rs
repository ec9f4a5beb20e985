//! An object to screen, and each course that it may take.

use std::sync::Arc;

use super::path::Path;
use crate::astro::{Body, Epoch, State};
use crate::forecast::{Effect, Forecast, ForecastError, Grade, Reading};

#[derive(Clone)]
pub struct ScreenedObject<'a> {
    pub norad_id: u32,
    pub name: Option<String>,
    pub designator: Option<String>,
    pub body: Body,
    /// Whether it can, where that is known.
    pub manoeuvres: Option<bool>,
    /// The one that is published, or the best of its rivals, comes first. Never empty.
    pub(super) courses: Vec<Course<'a>>,
}

#[derive(Clone)]
pub(super) struct Course<'a> {
    pub reading: Reading,
    /// In order of time. Its orbit may jump from one to the next.
    pub segments: Vec<Segment<'a>>,
}

#[derive(Clone)]
pub(super) struct Segment<'a> {
    pub forecast: Forecast<'a>,
    pub path: Arc<Path>,
}

impl<'a> ScreenedObject<'a> {
    pub fn of_readings(
        norad_id: u32,
        body: Body,
        readings: Vec<(Reading, Vec<Forecast<'a>>)>,
    ) -> Result<Self, ForecastError> {
        let segment = |forecast| Ok(Segment { path: Path::of(&forecast)?.into(), forecast });
        let course = |(reading, forecasts): (_, Vec<_>)| {
            Ok(Course {
                reading,
                segments: forecasts
                    .into_iter()
                    .map(segment)
                    .collect::<Result<_, ForecastError>>()?,
            })
        };
        let courses = readings.into_iter().map(course).collect::<Result<_, ForecastError>>()?;
        Ok(Self { norad_id, name: None, designator: None, body, manoeuvres: None, courses })
    }

    /// With only one course.
    #[cfg(feature = "internals")]
    pub fn new(
        norad_id: u32,
        radius_km: f64,
        forecasts: impl IntoIterator<Item = Forecast<'a>>,
    ) -> Result<Self, ForecastError> {
        let size = crate::astro::Size::exactly(1e3 * radius_km, crate::astro::RadiusOrigin::Radii);
        Self::of_readings(
            norad_id,
            Body { object_type: None, is_active: None, size },
            vec![(Reading::ONLY, Vec::from_iter(forecasts))],
        )
    }

    /// With a burn on each of its courses.
    pub fn after(&self, effect: &Effect) -> Result<Self, ForecastError> {
        let mut burned = self.sketch_after(effect);
        for segment in burned.courses.iter_mut().flat_map(|course| &mut course.segments) {
            segment.path = Path::of(&segment.forecast)?.into();
        }
        Ok(burned)
    }

    /// It keeps its old paths, which is quick, and good only for looking at an approach that is known.
    pub(super) fn sketch_after(&self, effect: &Effect) -> Self {
        let mut burned = self.clone();
        for course in &mut burned.courses {
            let split = |Segment { forecast, path }| {
                let parts = Vec::from_iter(effect.split(&forecast));
                parts.into_iter().map(move |forecast| Segment { forecast, path: path.clone() })
            };
            course.segments = course.segments.drain(..).flat_map(split).collect();
        }
        burned
    }

    /// Those of its first course, in order of time.
    pub fn forecasts(&self) -> impl Iterator<Item = &Forecast<'a>> {
        self.courses[0].segments.iter().map(|segment| &segment.forecast)
    }

    /// On its first course.
    pub fn state(&self, time: Epoch) -> Option<State> {
        Some(self.courses[0].at(time)?.1)
    }

    fn segments(&self) -> impl Iterator<Item = &Segment<'a>> {
        self.courses.iter().flat_map(|course| &course.segments)
    }

    /// The least and greatest distance from the Earth's centre at which it may be.
    pub fn shell_km(&self) -> [f64; 2] {
        let shells = self.segments().map(|segment| segment.path.shell_km);
        shells.fold([f64::MAX, 0.0], |all, own| [all[0].min(own[0]), all[1].max(own[1])])
    }

    /// The worst of its parts, if it has any forecast.
    pub fn grade(&self) -> Option<Grade> {
        self.segments().map(|segment| segment.forecast.trust.grade).max()
    }

    /// If the public element sets contradict its operator's plan.
    pub fn disagreement(&self) -> Option<&str> {
        self.segments().find_map(|segment| segment.forecast.disagreement.as_deref())
    }

    /// The first stretch of `wanted` for which it has no forecast.
    pub fn uncovered(&self, [from, to]: [Epoch; 2]) -> Option<[Epoch; 2]> {
        let spans = || self.forecasts().map(Forecast::span);
        let starts = [from].into_iter().chain(spans().map(|span| span[1]));
        let ends = spans().map(|span| span[0]).chain([to]);
        starts
            .zip(ends)
            .map(|(start, end)| [start, end.min(to)])
            .find(|[start, end]| *end - *start > 1.0)
    }
}

impl<'a> Course<'a> {
    /// From the start of its first forecast to the end of its last.
    pub fn span(&self) -> Option<[Epoch; 2]> {
        Some([self.segments.first()?.forecast.span()[0], self.segments.last()?.forecast.span()[1]])
    }

    pub fn at(&self, time: Epoch) -> Option<(&Forecast<'a>, State)> {
        let later = self.segments.partition_point(|segment| segment.forecast.span()[0] <= time);
        let forecast = &self.segments[..later].last()?.forecast;
        Some((forecast, forecast.state(time).ok().filter(|_| time <= forecast.span()[1])?))
    }
}
