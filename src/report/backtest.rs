//! The page of a backtest.

use rayon::prelude::*;

use super::html::Page;
use super::plot::Plot;
use super::{MOST_DETAILED, figures};
use crate::store::StoredEvent;
use crate::study::backtest::{Backtest, Case, Summary, by_cut};
use crate::study::score::{figure, percent};
use crate::study::{Subject, contained};

/// Coverage below this is not bad luck.
const LEAST_INSIDE: f64 = 0.8;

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
        let km = |summary: &Summary| format!("{} km", figure(summary.errors.map(|e| e.rms_km)));
        let tiles = [
            (filter.cases.to_string(), "predictions"),
            (km(sgp4), "SGP4's median RMS error"),
            (km(filter), "the filter's"),
            (
                percent(filter.errors.and_then(|errors| errors.inside_95)),
                "inside its 95% ellipsoid",
            ),
        ];
        page.tiles(tiles.map(|(value, meaning)| (value, meaning.to_owned())));
    }
    let rms_km = |case: Option<&Case>| Some(case?.errors?.rms_km);
    let pairs = by_cut(cases).filter_map(|cut| rms_km(cut.first()).zip(rms_km(cut.last())));
    page.figures([
        figures::error_growth("Error growth", &summaries),
        figures::contest(pairs.collect(), "one prediction")
            .captioned("RMS over the span. Below the line the filter is the better."),
    ]);
    page.table(Summary::HEADER, summaries.iter().map(|summary| (summary.cells(), false)));

    let part = |cases| Part::new(backtest, subjects, cases);
    let mut parts: Vec<_> =
        cases.chunk_by(|a, b| a.norad_id == b.norad_id).filter_map(part).collect();
    parts.sort_by_key(|part| part.trouble().is_none());
    page.heading("Objects");
    let header =
        ["NORAD", "NAME", "CUTS", "SGP4/km", "FILTER/km", "IN 95%", "ERROR/SIGMA", "TROUBLE"];
    page.table(header, parts.iter().map(|part| (part.cells(), part.trouble().is_some())));

    let detailed = &parts[..parts.len().min(MOST_DETAILED)];
    let histories: Vec<_> = detailed.par_iter().map(|part| part.history(backtest)).collect();
    for (part, history) in detailed.iter().zip(histories) {
        page.object_heading(part.subject.norad_id(), part.subject.newest().name.as_deref());
        let growth =
            (parts.len() > 1).then(|| figures::error_growth("Error growth", &part.summaries));
        page.figures(growth.into_iter().chain(history));
    }
    page.heading("Errors by age");
    let rows = summaries.iter().flat_map(Summary::age_rows);
    page.table(Summary::AGE_HEADER, rows.map(|cells| (cells, false)));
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

    fn cells(&self) -> [String; 8] {
        let (sgp4, filter) = (self.summaries[0].errors, self.filter().errors);
        [
            self.subject.norad_id().to_string(),
            self.subject.newest().name.clone().unwrap_or_default(),
            self.filter().cases.to_string(),
            figure(sgp4.map(|errors| errors.rms_km)),
            figure(filter.map(|errors| errors.rms_km)),
            percent(filter.and_then(|errors| errors.inside_95)),
            figure(filter.and_then(|errors| errors.error_sigmas)),
            self.trouble().unwrap_or_default().into(),
        ]
    }

    /// From one run of the filter over the whole of the time that was tested.
    fn history(&self, backtest: &Backtest) -> Vec<Plot> {
        let (subject, cases) = (self.subject, self.cases);
        let (first, last) = (cases[0].cut, cases[cases.len() - 1].cut);
        let sets = subject.between(first - subject.usual_history(), last + backtest.span.delta());
        let journal = contained(|| Ok(subject.replay(&[sets], &subject.filter.settings()).journal));
        let journal = journal.unwrap_or_default();
        let events = journal.events.iter().map(|event| StoredEvent::new(subject.norad_id(), event));
        figures::history(subject, &journal.updates, &events.collect::<Vec<_>>())
    }
}
