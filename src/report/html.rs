//! The page itself. All text passes through [`escaped`].

use std::borrow::Borrow;

use super::MOST_ROWS;
use super::columns::Columns;
use super::plot::Plot;

/// A name or a fault that is longer is cut.
const MOST_CELL_CHARS: usize = 300;

pub struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        let (title, style) = (escaped(title), include_str!("style.css"));
        Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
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
        let header = columns.header().map(|heading| element("th", heading)).concat();
        let mut rows = rows.into_iter();
        let mut table = format!("<table>\n<tr>{header}</tr>");
        for row in rows.by_ref().take(MOST_ROWS) {
            let class = if is_troubled(row.borrow()) { " class=\"troubled\"" } else { "" };
            let cells = columns.cells(row.borrow()).map(|cell| element("td", &cut(&cell))).concat();
            table += &format!("<tr{class}>{cells}</tr>");
        }
        self.group("table", table + "</table>\n");
        if let more @ 1.. = rows.count() {
            self.text(&format!("{more} more rows are not shown."));
        }
    }

    fn group(&mut self, class: &str, content: String) {
        self.0 += &format!("<div class=\"{class}\">\n{content}</div>\n");
    }

    pub fn finish(self) -> String {
        let credit = element("footer", concat!("Made by ephemd ", env!("CARGO_PKG_VERSION")));
        format!("{}{credit}</main>\n</html>\n", self.0)
    }
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escaped(text))
}

fn cut(text: &str) -> String {
    text.chars().take(MOST_CELL_CHARS).collect()
}

fn escaped(text: &str) -> String {
    quick_xml::escape::escape(text.replace(char::is_control, "?")).into_owned()
}
