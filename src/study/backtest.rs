//! Predictions from what was known at each cut, judged by what followed.

use chrono::{DateTime, TimeDelta, Utc};
use indicatif::ProgressBar;
use rayon::prelude::*;
use serde::Serialize;

use super::method::bias_name;
use super::realism::ChiSquareTest;
use super::reference::{Course, Reference};
use super::score::{Aged, Errors, Miss};
use super::{Against, Choices, Dates, FitMethod, Result, StudyError, Subject, contained};
use crate::astro::Epoch;
use crate::config::{BiasKind, Interval};
use crate::estimate::Context;
use crate::forecast::Source;
use crate::kalman::statistics::median;

pub const SGP4: &str = "sgp4";
pub const FILTER: &str = "filter";
/// The sets of these last days are a second delivery, so that they pass one by one, as in a daemon.
const RUNNING: TimeDelta = TimeDelta::days(10);
/// The first cut leaves this much history, unless cuts are given.
const LEAD: TimeDelta = TimeDelta::days(28);

pub struct Backtest {
    pub against: Against,
    /// If there are none, `dates` gives them.
    pub cuts: Vec<DateTime<Utc>>,
    pub dates: Dates,
    pub span: Interval,
    /// What the filter is given. `None` chooses by orbit.
    pub history: Option<Interval>,
    /// There is a batch fit for each window with each bias model.
    pub windows: Vec<Interval>,
    pub biases: Vec<BiasKind>,
    pub choices: Choices,
}

/// One method's prediction for one object from one cut. `docs/analysis.md` explains the fields.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename = "case")]
pub struct Case {
    pub norad_id: u32,
    pub cut: DateTime<Utc>,
    pub method: String,
    pub against: Against,
    pub reference_noise_rtn_km: Option<[f64; 3]>,
    pub source: Option<Source>,
    pub failure: Option<String>,
    #[serde(flatten)]
    pub errors: Option<Errors>,
    pub by_age: Vec<Aged>,
    /// The squared Mahalanobis distance of its middle sample.
    #[serde(skip)]
    middle_distance2: Option<f64>,
}

/// One method over many cases.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename = "summary")]
pub struct Summary {
    /// Given if the cases are all of one object.
    pub norad_id: Option<u32>,
    pub method: String,
    pub against: Against,
    pub cases: usize,
    pub failed: usize,
    #[serde(flatten)]
    pub errors: Option<Errors>,
    pub ratio_to_sgp4: Option<f64>,
    pub chi_square: Option<ChiSquareTest>,
    pub by_age: Vec<Aged>,
}

impl Backtest {
    /// In order of object, cut and method. A cut with no history or no reference has no cases.
    pub fn run(&self, subjects: &[Subject], bar: &ProgressBar) -> Result<Vec<Case>> {
        let cuts = subjects.iter().map(|subject| self.cuts_of(subject));
        let cuts = cuts.collect::<Result<Vec<_>>>()?;
        bar.set_length(cuts.iter().map(Vec::len).sum::<usize>() as u64);
        let of_subject = |(subject, cuts): (&Subject, &Vec<DateTime<Utc>>)| {
            let (Some(&first), Some(&last)) = (cuts.first(), cuts.last()) else { return vec![] };
            let end = last + self.span.delta();
            let cases = contained(|| {
                let reference = Reference::new(subject, self.against, first, end);
                let cases = cuts.par_iter().flat_map_iter(|&cut| {
                    let cases = self.cases(subject, &reference, cut);
                    bar.inc(1);
                    cases
                });
                Ok(cases.collect())
            });
            let complain = |cause: &_| tracing::warn!("object {}: {cause}", subject.norad_id());
            cases.inspect_err(complain).unwrap_or_default()
        };
        let cases = subjects.par_iter().zip(&cuts).flat_map_iter(of_subject).collect();
        bar.finish_and_clear();
        Ok(cases)
    }

    fn cuts_of(&self, subject: &Subject) -> Result<Vec<DateTime<Utc>>> {
        let mut cuts = self.cuts.clone();
        if cuts.is_empty() {
            let (first, last) = (subject.oldest().epoch + LEAD, subject.newest().epoch);
            let first = match subject.precise_km.first() {
                Some((start, _)) if self.against == Against::Precise => first.max(start.to_utc()),
                _ => first,
            };
            cuts = self.dates.or_between(first, last)?;
        }
        cuts.sort();
        cuts.dedup();
        cuts.retain(|&cut| !subject.between(cut - self.history_of(subject), cut).is_empty());
        Ok(cuts)
    }

    fn history_of(&self, subject: &Subject) -> TimeDelta {
        self.history.map_or(subject.usual_history(), Interval::delta)
    }

    fn cases(&self, subject: &Subject, reference: &Reference, cut: DateTime<Utc>) -> Vec<Case> {
        let known = subject.between(cut - self.history_of(subject), cut);
        let (Some(last), Ok(course)) =
            (known.last(), reference.course(cut, cut + self.span.delta()))
        else {
            return Vec::new();
        };
        let case = |method: &str, misses: Result<Vec<Miss>>| {
            let misses = misses.and_then(|misses| {
                if misses.is_empty() { Err(StudyError::NoReference) } else { Ok(misses) }
            });
            let failure = misses.as_ref().err().map(StudyError::to_string);
            let misses = misses.unwrap_or_default();
            Case {
                norad_id: last.norad_id,
                cut,
                method: method.into(),
                against: self.against,
                reference_noise_rtn_km: reference.noise_rtn_km.map(Into::into),
                source: None,
                failure,
                errors: Errors::of(&misses),
                by_age: Aged::of(&misses, self.span.days()),
                middle_distance2: misses.get(misses.len() / 2).and_then(|miss| miss.distance2),
            }
        };
        let mut cases = vec![case(SGP4, course.sgp4_misses(last, subject))];
        for &kind in &self.biases {
            let Some(longest) = self.windows.iter().max() else { break };
            let range = (cut - longest.delta(), cut);
            let method = contained(|| FitMethod::new(subject, kind, &self.choices, range, false));
            for window in &self.windows {
                let misses = contained(|| {
                    let method = method.as_ref().map_err(Clone::clone)?;
                    let fit = method.fit(subject, cut - window.delta(), cut)?;
                    course.misses(&fit.forecast(course.span())?)
                });
                cases.push(case(&format!("fit-{window}-{}", bias_name(kind)), misses));
            }
        }
        let filtered = contained(|| self.filtered(subject, &course, cut));
        let source = filtered.as_ref().ok().map(|(source, _)| *source);
        cases.push(Case { source, ..case(FILTER, filtered.map(|(_, misses)| misses)) });
        cases
    }

    fn filtered(
        &self,
        subject: &Subject,
        course: &Course,
        cut: DateTime<Utc>,
    ) -> Result<(Source, Vec<Miss>)> {
        let (start, settings) = (cut - self.history_of(subject), subject.filter.settings());
        let deliveries = [cut - RUNNING, cut].map(|end| subject.between(start, end));
        let (track, _) = subject.replay(&deliveries, &settings);
        let as_of = Epoch::from_utc(cut);
        let context = Context { environment: subject.environment, settings: &settings };
        let forecast = track.forecast(course.span(), as_of, context)?;
        Ok((forecast.source, course.misses(&forecast)?))
    }

    /// One for each method. `cases` are in the order that [`Self::run`] gives.
    pub fn summaries(&self, cases: &[Case]) -> Vec<Summary> {
        let cuts: Vec<_> = by_cut(cases).collect();
        let Some(first) = cuts.first() else { return Vec::new() };
        let is_one_object = cases.iter().all(|case| case.norad_id == first[0].norad_id);
        let summary = |(index, example): (usize, &Case)| {
            let own = || cuts.iter().map(|cut| &cut[index]);
            let errors: Vec<_> = own().filter_map(|case| case.errors).collect();
            let pairs = || cuts.iter().filter_map(|cut| cut[index].errors.zip(cut[0].errors));
            let own_km = median(pairs().map(|(own, _)| own.rms_km));
            let sgp4_km = median(pairs().map(|(_, sgp4)| sgp4.rms_km));
            Summary {
                norad_id: is_one_object.then_some(example.norad_id),
                method: example.method.clone(),
                against: self.against,
                cases: cuts.len(),
                failed: cuts.len() - errors.len(),
                errors: Errors::typical(&errors),
                ratio_to_sgp4: own_km.zip(sgp4_km).map(|(own, sgp4)| own / sgp4),
                chi_square: ChiSquareTest::of(&self.independent_distances2(own())),
                by_age: Aged::typical(own().flat_map(|case| &case.by_age)),
            }
        };
        first.iter().enumerate().map(summary).collect()
    }

    /// Errors along one prediction are correlated, and so are predictions that overlap. So each gives
    /// one sample, and only if it starts after the last one taken of its object has ended.
    fn independent_distances2<'a>(&self, cases: impl Iterator<Item = &'a Case>) -> Vec<f64> {
        let mut taken: Vec<&Case> = cases.filter(|case| case.middle_distance2.is_some()).collect();
        taken.dedup_by(|next, last| {
            next.norad_id == last.norad_id && next.cut < last.cut + self.span.delta()
        });
        taken.iter().filter_map(|case| case.middle_distance2).collect()
    }
}

/// The cases of each object at each cut. SGP4's is the first, and the filter's the last.
pub fn by_cut(cases: &[Case]) -> impl Iterator<Item = &[Case]> {
    cases.chunk_by(|a, b| (a.norad_id, a.cut) == (b.norad_id, b.cut))
}
