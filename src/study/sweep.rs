//! The paper's grid: a batch fit for each window midpoint and length, judged by what followed it.

use chrono::{DateTime, Utc};
use indicatif::ProgressBar;
use rayon::prelude::*;
use serde::Serialize;

use super::method::bias_name;
use super::reference::Reference;
use super::score::Errors;
use super::{Against, Choices, Dates, FitMethod, Result, StudyError, Subject, contained};
use crate::config::{BiasKind, Interval};

/// Errors grow with age, so a reference that covers less of the span would flatter a cell.
const LEAST_REACH: f64 = 0.8;

pub struct Sweep {
    pub against: Against,
    pub midpoints: Dates,
    /// Ascending, and never empty.
    pub windows: Vec<Interval>,
    pub span: Interval,
    pub biases: Vec<BiasKind>,
    pub choices: Choices,
}

/// A row of the CSV file. `docs/analysis.md` explains the fields.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Cell {
    pub norad_id: u32,
    pub bias: String,
    pub midpoint: DateTime<Utc>,
    pub window_days: f64,
    pub element_sets: usize,
    pub rms_km: Option<f64>,
    pub radial_km: Option<f64>,
    pub along_track_km: Option<f64>,
    pub normal_km: Option<f64>,
    pub sgp4_rms_km: Option<f64>,
    pub equivalent_radius_km: Option<f64>,
    pub radiation_m2_kg: Option<f64>,
    pub failure: Option<String>,
}

impl Sweep {
    /// In order of object, bias model, midpoint and window.
    pub fn run(&self, subjects: &[Subject], bar: &ProgressBar) -> Result<Vec<Cell>> {
        let midpoints = subjects.iter().map(|subject| {
            let half = self.windows[0].delta() / 2;
            let last = match subject.precise_km.last() {
                Some((end, _)) if self.against == Against::Precise => end.to_utc(),
                _ => subject.newest().epoch,
            };
            self.midpoints
                .or_between(subject.oldest().epoch + half, last - self.span.delta() - half)
        });
        let midpoints = midpoints.collect::<Result<Vec<_>>>()?;
        let for_each = self.windows.len() * self.biases.len();
        bar.set_length(midpoints.iter().map(|m| (m.len() * for_each) as u64).sum());
        let of_subject = |(subject, midpoints): (&Subject, &Vec<_>)| {
            let cells = contained(|| Ok(self.cells(subject, midpoints, bar)));
            let complain = |cause: &_| tracing::warn!("object {}: {cause}", subject.norad_id());
            cells.inspect_err(complain).unwrap_or_default()
        };
        let cells = subjects.par_iter().zip(&midpoints).flat_map_iter(of_subject).collect();
        bar.finish_and_clear();
        Ok(cells)
    }

    fn cells(
        &self,
        subject: &Subject,
        midpoints: &[DateTime<Utc>],
        bar: &ProgressBar,
    ) -> Vec<Cell> {
        let (Some(&first), Some(&last)) = (midpoints.first(), midpoints.last()) else {
            return Vec::new();
        };
        let half = self.windows[self.windows.len() - 1].delta() / 2;
        let (from, to) = (first - half, last + half);
        let reference = Reference::new(subject, self.against, first, to + self.span.delta());
        let grid = midpoints.iter().flat_map(|&at| self.windows.iter().map(move |&w| (at, w)));
        let grid: Vec<_> = grid.collect();
        let mut cells = Vec::new();
        for &kind in &self.biases {
            // As in the paper, one bias model serves the whole grid.
            let method =
                contained(|| FitMethod::new(subject, kind, &self.choices, (from, to), true));
            cells.par_extend(grid.par_iter().map(|&(midpoint, window)| {
                let (norad_id, bias, window_days) =
                    (subject.norad_id(), bias_name(kind), window.days());
                let mut cell = Cell { norad_id, bias, midpoint, window_days, ..Cell::default() };
                let window = [midpoint - window.delta() / 2, midpoint + window.delta() / 2];
                let filled =
                    contained(|| self.fill(&mut cell, subject, &method, &reference, window));
                bar.inc(1);
                Cell { failure: filled.err().map(|cause| cause.to_string()), ..cell }
            }));
        }
        cells
    }

    fn fill(
        &self,
        cell: &mut Cell,
        subject: &Subject,
        method: &Result<FitMethod>,
        reference: &Reference,
        [from, to]: [DateTime<Utc>; 2],
    ) -> Result<()> {
        let sets = subject.between(from, to);
        cell.element_sets = sets.len();
        let course = reference.course(to, to + self.span.delta())?;
        if course.reach_days() < LEAST_REACH * self.span.days() {
            return Err(StudyError::NoReference);
        }
        let sgp4 = sets.last().and_then(|last| course.sgp4_misses(last, subject).ok());
        cell.sgp4_rms_km = sgp4.and_then(|misses| Some(Errors::of(&misses)?.rms_km));
        let fit = method.as_ref().map_err(Clone::clone)?.fit(subject, from, to)?;
        let errors = Errors::of(&course.misses(&fit.forecast(course.span())?)?);
        let errors = errors.ok_or(StudyError::NoReference)?;
        cell.rms_km = Some(errors.rms_km);
        [cell.radial_km, cell.along_track_km, cell.normal_km] = errors.rms_rtn_km.map(Some);
        cell.equivalent_radius_km = Some(fit.equivalent_radius_km());
        cell.radiation_m2_kg = fit.coefficients_m2_kg()[0];
        Ok(())
    }
}
