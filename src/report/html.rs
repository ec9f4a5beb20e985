//! The page itself. All text passes through [`escaped`].

use std::borrow::Borrow;

use base64::prelude::{BASE64_STANDARD, Engine};
use chrono::{DateTime, Utc};
use sha2::{Digest, Sha256};

use super::MOST_ROWS;
use super::columns::Columns;
use super::plot::Plot;

/// A name or a fault that is longer is cut.
const MOST_CELL_CHARS: usize = 300;
const SCRIPT: &str = include_str!("page.js");

pub struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        Self::allowing(title, "")
    }

    /// With the one script that a browser may run on it. A page that was `written` at some time is one that is
    /// kept current: it reloads itself, and shows its age.
    pub fn interactive(title: &str, written: Option<DateTime<Utc>>) -> Self {
        let digest = BASE64_STANDARD.encode(Sha256::digest(SCRIPT));
        let mut page = Self::allowing(title, &format!("; script-src 'sha256-{digest}'"));
        page.0 += &format!("<script type=\"module\">{SCRIPT}</script>\n");
        if let Some(time) = written {
            let (milliseconds, time) = (time.timestamp_millis(), time.format("%Y-%m-%d %H:%M:%S"));
            page.0 += &format!(
                "<p id=\"age\" data-written=\"{milliseconds}\">Written at {time} UTC.</p>\n"
            );
        }
        page
    }

    fn allowing(title: &str, policy: &str) -> Self {
        let (title, style) = (escaped(title), include_str!("style.css"));
        Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'{policy}\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n<main>\n<h1>{title}</h1>\n"
        ))
    }

    pub fn heading(&mut self, text: &str) {
        self.0 += &element("h2", text);
    }

    pub fn object_heading(&mut self, norad_id: u32, name: Option<&str>) {
        self.heading(format!("{norad_id} {}", cut(name.unwrap_or_default())).trim_end());
    }

    pub fn text(&mut self, text: &str) {
        self.0 += &element("p", text);
    }

    /// What needs attention, perhaps with a link to a place on the page.
    pub fn notice(&mut self, text: &str, anchor: Option<String>) {
        let link = anchor.map(|anchor| format!(" <a href=\"#{}\">Details</a>", escaped(&anchor)));
        self.0 +=
            &format!("<p class=\"notice\">{}{}</p>\n", escaped(text), link.unwrap_or_default());
    }

    /// Folded until it is opened, or a link leads to it.
    pub fn details(&mut self, anchor: &str, summary: &str, content: impl FnOnce(&mut Self)) {
        self.0 +=
            &format!("<details id=\"{}\">\n{}", escaped(anchor), element("summary", &cut(summary)));
        content(self);
        self.0 += "</details>\n";
    }

    /// Large figures, each above its meaning.
    pub fn tiles(&mut self, tiles: impl IntoIterator<Item = (String, impl ToString)>) {
        let tiles = tiles.into_iter().map(|(value, meaning)| {
            format!("<div>{}{}</div>\n", element("b", &value), escaped(&meaning.to_string()))
        });
        self.group("tiles", tiles.collect());
    }

    /// Plots with nothing in them are left out.
    pub fn figures(&mut self, plots: impl IntoIterator<Item = Plot>) {
        let figure = |plot: Plot| {
            let class = if plot.is_wide() { " class=\"wide\"" } else { "" };
            let caption = element("figcaption", &plot.caption);
            Some(format!("<figure{class}>\n{}{caption}</figure>\n", plot.svg()?))
        };
        self.group("figures", plots.into_iter().filter_map(figure).collect());
    }

    /// Rows past the limit are only counted.
    pub fn table<Row, const N: usize>(
        &mut self,
        columns: &Columns<Row, N>,
        rows: impl IntoIterator<Item = impl Borrow<Row>>,
        is_troubled: impl Fn(&Row) -> bool,
    ) {
        self.table_of("table", columns, rows, is_troubled, |_| None);
    }

    /// On an interactive page, its rows sort and filter. Each one's first cell is a link.
    pub fn sortable_table<Row, const N: usize>(
        &mut self,
        columns: &Columns<Row, N>,
        rows: &[Row],
        is_troubled: impl Fn(&Row) -> bool,
        anchor: impl Fn(&Row) -> String,
    ) {
        self.table_of("table sortable", columns, rows, is_troubled, |row| Some(anchor(row)));
    }

    fn table_of<Row, const N: usize>(
        &mut self,
        class: &str,
        columns: &Columns<Row, N>,
        rows: impl IntoIterator<Item = impl Borrow<Row>>,
        is_troubled: impl Fn(&Row) -> bool,
        anchor: impl Fn(&Row) -> Option<String>,
    ) {
        let header = columns.header().map(|heading| element("th", heading)).concat();
        let mut rows = rows.into_iter();
        let mut table = format!("<table>\n<thead><tr>{header}</tr></thead>\n<tbody>");
        for row in rows.by_ref().take(MOST_ROWS) {
            let class = if is_troubled(row.borrow()) { " class=\"troubled\"" } else { "" };
            let mut cells = columns.cells(row.borrow()).map(|cell| escaped(&cut(&cell)));
            if let Some(anchor) = anchor(row.borrow()) {
                cells[0] = format!("<a href=\"#{}\">{}</a>", escaped(&anchor), cells[0]);
            }
            let cells = cells.map(|cell| format!("<td>{cell}</td>\n")).concat();
            table += &format!("<tr{class}>{cells}</tr>");
        }
        self.group(class, table + "</tbody></table>\n");
        if let more @ 1.. = rows.count() {
            self.text(&format!("{more} more rows are not shown."));
        }
    }

    /// `content` is markup.
    pub(super) fn group(&mut self, class: &str, content: String) {
        self.0 += &format!("<div class=\"{class}\">\n{content}</div>\n");
    }

    pub fn finish(self) -> String {
        let credit = element("footer", concat!("Made by ephemd ", env!("CARGO_PKG_VERSION")));
        format!("{}{credit}</main>\n</html>\n", self.0)
    }
}

pub(super) fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escaped(text))
}

fn cut(text: &str) -> String {
    text.chars().take(MOST_CELL_CHARS).collect()
}

pub(super) fn escaped(text: &str) -> String {
    quick_xml::escape::escape(text.replace(char::is_control, "?")).into_owned()
}
