//! The page of a backtest.

use rayon::prelude::*;

use super::columns::Columns;
use super::html::Page;
use super::plot::Plot;
use super::{MOST_DETAILED, figures};
use crate::store::StoredEvent;
use crate::study::backtest::{Backtest, Case, Summary, by_cut};
use crate::study::score::{Aged, figure, percent};
use crate::study::{Subject, contained};

/// Coverage below this is not bad luck.
const LEAST_INSIDE: f64 = 0.8;

pub const SUMMARY_COLUMNS: Columns<Summary, 9> = Columns([
    ("METHOD", &|one| one.method.clone()),
    ("CASES", &|one| one.cases.to_string()),
    ("FAILED", &|one| one.failed.to_string()),
    ("RMS/km", &rms_km),
    ("OF SGP4", &|one| figure(one.ratio_to_sgp4)),
    ("IN 95%", &inside_95),
    ("ERROR/SIGMA", &|one| figure(one.errors.and_then(|errors| errors.error_sigmas))),
    ("CHI-SQUARE/DOF", &|one| match one.chi_square {
        Some(test) => format!("{}/{}", figure(test.statistic), test.degrees_of_freedom),
        None => "-".into(),
    }),
    ("COVARIANCE", &|one| match one.chi_square {
        Some(test) => format!("{} (p = {:.3})", test.verdict.replace('-', " "), test.p_value),
        None => "-".into(),
    }),
]);

pub const AGE_COLUMNS: Columns<(String, Aged), 9> = Columns([
    ("METHOD", &|(method, _)| method.clone()),
    ("AGE/d", &|(_, aged)| aged.age_days.to_string()),
    ("R/km", &|(_, aged)| figure(aged.errors.rms_rtn_km[0])),
    ("T/km", &|(_, aged)| figure(aged.errors.rms_rtn_km[1])),
    ("N/km", &|(_, aged)| figure(aged.errors.rms_rtn_km[2])),
    ("RMS/km", &|(_, aged)| figure(aged.errors.rms_km)),
    ("3 SIGMA/km", &|(_, aged)| figure(aged.errors.predicted_3_sigma_km)),
    ("IN 95%", &|(_, aged)| percent(aged.errors.inside_95)),
    ("ERROR/SIGMA", &|(_, aged)| figure(aged.errors.error_sigmas)),
]);

pub fn age_rows(summaries: &[Summary]) -> impl Iterator<Item = (String, Aged)> {
    summaries.iter().flat_map(|one| one.by_age.iter().map(|&aged| (one.method.clone(), aged)))
}

fn rms_km(summary: &Summary) -> String {
    figure(summary.errors.map(|errors| errors.rms_km))
}

fn inside_95(summary: &Summary) -> String {
    percent(summary.errors.and_then(|errors| errors.inside_95))
}

/// One object's part in the backtest.
struct Part<'a> {
    subject: &'a Subject<'a>,
    cases: &'a [Case],
    summaries: Vec<Summary>,
}

pub fn backtest(backtest: &Backtest, subjects: &[Subject], cases: &[Case]) -> String {
    let summaries = backtest.summaries(cases);
    let mut page = Page::new("ephemd backtest");
    page.text(&format!(
        "Predictions of {} from what was known at each cut, judged against {}.",
        backtest.span,
        backtest.against.describe()
    ));
    if let [sgp4, .., filter] = &summaries[..] {
        page.tiles([
            (filter.cases.to_string(), "predictions"),
            (rms_km(sgp4) + " km", "SGP4's median RMS error"),
            (rms_km(filter) + " km", "the filter's"),
            (inside_95(filter), "inside its 95% ellipsoid"),
        ]);
    }
    let km = |case: Option<&Case>| Some(case?.errors?.rms_km);
    let pairs = by_cut(cases).filter_map(|cut| km(cut.first()).zip(km(cut.last())));
    page.figures([
        figures::error_growth("Error growth", &summaries),
        figures::contest(pairs.collect(), "one prediction")
            .captioned("RMS over the span. Below the line the filter is the better."),
    ]);
    page.table(&SUMMARY_COLUMNS, &summaries, |_| false);

    let part = |cases| Part::new(backtest, subjects, cases);
    let mut parts: Vec<_> =
        cases.chunk_by(|a, b| a.norad_id == b.norad_id).filter_map(part).collect();
    parts.sort_by_key(|part| part.trouble().is_none());
    page.heading("Objects");
    let columns = Columns::<Part, _>([
        ("NORAD", &|part| part.subject.norad_id().to_string()),
        ("NAME", &|part| part.subject.newest().name.clone().unwrap_or_default()),
        ("CUTS", &|part| part.filter().cases.to_string()),
        ("SGP4/km", &|part| rms_km(&part.summaries[0])),
        ("FILTER/km", &|part| rms_km(part.filter())),
        ("IN 95%", &|part| inside_95(part.filter())),
        ("ERROR/SIGMA", &|part| figure(part.filter().errors.and_then(|e| e.error_sigmas))),
        ("TROUBLE", &|part| part.trouble().unwrap_or_default().into()),
    ]);
    page.table(&columns, &parts, |part| part.trouble().is_some());

    let detailed = &parts[..parts.len().min(MOST_DETAILED)];
    let histories: Vec<_> = detailed.par_iter().map(|part| part.history(backtest)).collect();
    for (part, history) in detailed.iter().zip(histories) {
        page.object_heading(part.subject.norad_id(), part.subject.newest().name.as_deref());
        let growth =
            (parts.len() > 1).then(|| figures::error_growth("Error growth", &part.summaries));
        page.figures(growth.into_iter().chain(history));
    }
    page.heading("Errors by age");
    page.table(&AGE_COLUMNS, age_rows(&summaries), |_| false);
    page.finish()
}

impl<'a> Part<'a> {
    fn new(backtest: &Backtest, subjects: &'a [Subject], cases: &'a [Case]) -> Option<Self> {
        let subject = subjects.iter().find(|subject| subject.norad_id() == cases[0].norad_id)?;
        Some(Self { subject, cases, summaries: backtest.summaries(cases) })
    }

    fn filter(&self) -> &Summary {
        &self.summaries[self.summaries.len() - 1]
    }

    fn trouble(&self) -> Option<&'static str> {
        let Summary { failed, errors, ratio_to_sgp4, .. } = self.filter();
        if *failed > 0 {
            Some("a prediction failed")
        } else if (*errors)?.inside_95.is_some_and(|inside| inside < LEAST_INSIDE) {
            Some("errors outside the covariance")
        } else {
            (*ratio_to_sgp4 > Some(1.05)).then_some("worse than SGP4")
        }
    }

    /// From one run of the filter over the whole of the time that was tested.
    fn history(&self, backtest: &Backtest) -> Vec<Plot> {
        let (subject, cases) = (self.subject, self.cases);
        let (first, last) = (cases[0].cut, cases[cases.len() - 1].cut);
        let sets = subject.between(first - subject.usual_history(), last + backtest.span.delta());
        let journal = contained(|| Ok(subject.replay(&[sets], &subject.filter.settings()).1));
        let journal = journal.unwrap_or_default();
        let events = journal.events.iter().map(|event| StoredEvent::new(subject.norad_id(), event));
        figures::history(subject, &journal.updates, &events.collect::<Vec<_>>())
    }
}
