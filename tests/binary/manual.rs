//! The README and the guides work as they are written, and the manual's links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::*;

const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

fn page(name: impl AsRef<Path>) -> String {
    fs::read_to_string(Path::new(CHECKOUT).join(name)).unwrap()
}

fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

/// The words of a line, with each run of digits as one `0`, and no minus signs. Rounding can decide between a burn
/// forward and one backward.
fn shape(line: &str) -> String {
    let words = Vec::from_iter(line.split_whitespace()).join(" ").replace('-', "");
    let mut shape = Vec::from_iter(words.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }));
    shape.dedup_by(|a, b| a == b && *a == '0');
    String::from_iter(shape)
}

/// Runs the pages' `sh` blocks in one shell, and then `last`. Each line of their `text` blocks must start a line that was
/// printed, but for its digits. The package's folders move into the site, and the sample's satellite stands for the ISS.
fn follow(names: &[&str], last: &str) -> Site {
    let (site, text) = (Site::new(""), String::from_iter(names.iter().map(page)));
    fs::remove_dir(site.path("inbox")).unwrap();
    std::os::unix::fs::symlink(Path::new(CHECKOUT).join("samples"), site.path("samples")).unwrap();
    let root = site.path(".").display().to_string();
    let commands = String::from_iter(blocks(&text, "sh"))
        .replace("/etc/ephemd", &format!("{root}/etc/ephemd"))
        .replace("/var/lib/ephemd", &format!("{root}/var/lib/ephemd"))
        .replace("[25544]", "[99010]")
        .replace(" 25544", " 99010");
    site.write("page.sh", format!("{}\n{commands}\n{last}\n", page("tests/binary/manual.sh")));

    let mut shell = Command::new("bash");
    shell.arg("page.sh").current_dir(&root).env_remove("NOTIFY_SOCKET");
    shell.env("EPHEMD", env!("CARGO_BIN_EXE_ephemd")).env("CHECKOUT", CHECKOUT).env("ROOT", &root);
    let output = shell.output().unwrap();
    let [printed, log] = [&output.stdout, &output.stderr].map(|out| String::from_utf8_lossy(out));
    assert!(output.status.success(), "{printed}\n{log}\n{}", site.read("daemon.log"));
    let shapes = Vec::from_iter(printed.lines().map(shape));
    for shown in blocks(&text, "text").flat_map(str::lines) {
        let is_printed = shapes.iter().any(|line| line.starts_with(&shape(shown)));
        assert!(is_printed, "{shown}\nis not among\n{printed}");
    }
    site
}

#[test]
fn the_readme_works_as_written() {
    let site = follow(&["README.md"], "");
    assert_eq!(site.list("demo"), ["99010.oem", "99011.oem", "99012.oem", "99013.oem"]);
    assert_eq!(site.list("burn").len(), 2);
    assert!(site.read("avoid.html").contains("recommended"));
    assert_eq!(site.read("improved.tle").lines().count(), 12);
}

#[test]
fn a_first_alert_works_as_written() {
    let site = follow(&["docs/first-alert.md"], "");
    assert!(site.read("var/lib/ephemd/alerts.jsonl").contains("RAISED"));
    assert!(site.read("var/lib/ephemd/screening.html").contains("99011"));
    assert!(site.read("approaches.html").contains("99011"));
}

#[test]
fn answering_an_alert_works_as_written() {
    let site = follow(&["docs/avoidance.md"], "");
    assert_eq!(site.list("burn").len(), 2);
    assert!(site.read("encounter.html").contains("99011"));
    assert!(site.read("demo/99010.oem").contains("with its operator's ephemeris"));
}

/// It goes on from the first guide, and ends with a daemon of its own.
#[test]
fn running_the_service_works_as_written() {
    let last = "eventually test -e oem/99003.oem";
    let site = follow(&["docs/first-alert.md", "docs/operating.md"], last);
    assert!(site.read("var/lib/ephemd/alerts.jsonl").contains("within 1 km is at least 0.5"));
    site.oem("oem/99003.oem");
}

/// As GitHub makes them.
fn anchors(page: &str) -> Vec<String> {
    let headings = page.split("```").step_by(2).flat_map(str::lines);
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !(c.is_alphanumeric() || "-_".contains(c)), "")
    };
    headings.filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let docs = Path::new(CHECKOUT).join("docs").read_dir().unwrap().map(|one| one.unwrap().path());
    let readmes = ["", "data", "samples"].map(|up| PathBuf::from_iter([CHECKOUT, up, "README.md"]));
    let (mut links, mut broken) = (0, Vec::new());
    for path in docs.filter(|path| path.is_file()).chain(readmes) {
        let text = page(&path);
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for target in targets.filter(|target| !target.starts_with("https:")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_heading = || anchors(&page(&file)).iter().any(|one| one == anchor);
            if !(file.exists() && (anchor.is_empty() || has_heading())) {
                broken.push(format!("{}: {target}", path.display()));
            }
            links += 1;
        }
    }
    assert!(links > 50 && broken.is_empty(), "of {links} links: {broken:#?}");
}
