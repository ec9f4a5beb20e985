//! A satellite's passes over the span. It is plain HTML, so that it keeps its text's size at any width.

use chrono::{DateTime, NaiveTime, TimeDelta, Utc};

use super::html::{Page, element, escaped};
use crate::screen::ACTION_PROBABILITY;

/// The logarithms of the probabilities at the bottom and at the top.
const DECADES: [f64; 2] = [-10.0, -1.0];
const MOST_DATES: i64 = 7;

pub struct Mark {
    pub time: DateTime<Utc>,
    pub probability: f64,
    pub is_grave: bool,
    pub title: String,
    pub anchor: Option<String>,
}

/// The first marks cover the later ones.
pub fn timeline(page: &mut Page, name: &str, [from, to]: [DateTime<Utc>; 2], marks: Vec<Mark>) {
    let left = |time: DateTime<Utc>| {
        100.0 * ((time - from).as_seconds_f64() / (to - from).as_seconds_f64()).clamp(0.0, 1.0)
    };
    let bottom = |probability: f64| {
        100.0 * ((probability.log10() - DECADES[0]) / (DECADES[1] - DECADES[0])).clamp(0.0, 1.0)
    };
    let mut strip = format!("<hr style=\"bottom:{:.1}%\">\n", bottom(ACTION_PROBABILITY));
    let step = TimeDelta::days(((to - from).num_days() - 1) / MOST_DATES + 1);
    let first = from.date_naive().and_time(NaiveTime::MIN).and_utc() + TimeDelta::days(1);
    for day in (0..).map(|k| first + step * k).take_while(|&day| day < to) {
        let date = element("span", &day.format("%-d %b").to_string());
        strip += &format!("<i style=\"left:{:.1}%\">{date}</i>\n", left(day));
    }
    for Mark { time, probability, is_grave, title, anchor } in marks.into_iter().rev() {
        let link = anchor.map(|anchor| format!(" href=\"#{}\"", escaped(&anchor)));
        strip += &format!(
            "<a{}{} title=\"{}\" style=\"left:{:.1}%;bottom:{:.1}%\"></a>\n",
            link.unwrap_or_default(),
            if is_grave { " class=\"grave\"" } else { "" },
            escaped(&title),
            left(time),
            bottom(probability)
        );
    }
    page.group("timeline", format!("{}<div>\n{strip}</div>\n", element("b", name)));
}
