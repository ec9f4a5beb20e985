use super::*;
use crate::formats::syntax::tle_line::checksum;

const FIRST: &str = "1 90417U 19044AB  26117.36127981  .00000000  00000+0 -27182-4 0  999";
const SECOND: &str = "2 90417  63.4321   7.6543 0012345 271.8281  31.4159 14.81357246    1";

/// The sample's lines after `edits`, with checksums that hold.
fn edited(edits: &[(&str, &str)]) -> String {
    let line = |line: &str| {
        let line = edits.iter().fold(line.to_owned(), |line, (from, to)| line.replace(from, to));
        format!("{line}{}\n", checksum(&line))
    };
    line(FIRST) + &line(SECOND)
}

fn unnamed() -> ElementSet {
    ElementSet { name: None, ..sample() }
}

#[test]
fn lines_are_written_and_read_by_their_columns() {
    assert_eq!(tle_lines(&sample()).unwrap(), [format!("{FIRST}7"), format!("{SECOND}6")]);
    assert_eq!(sets(edited(&[])), [unnamed()]);
    assert_eq!(tle_lines(&ElementSet { norad_id: 340_000, ..sample() }), None);
}

#[test]
fn names_titles_and_comments_are_told_apart() {
    let pair = edited(&[]);
    let text = format!(
        "My list\n\n{pair}# note\n0 ONE\n{pair}{pair}\n1 KUNS-PF   \n{pair}Fetched today:\n{pair}"
    );
    let names: Vec<_> = sets(text).into_iter().map(|set| set.name).collect();
    assert_eq!(names, [None, Some("ONE".into()), None, Some("1 KUNS-PF".into()), None]);
    assert_eq!(sets(format!("TESTSAT 1\n{pair}").replace('\n', "\n\n")), [sample()]);
    assert_eq!(sets(format!("0 TESTSAT\u{1b}\u{202e}\t1\n{pair}")), [sample()]);
}

#[test]
fn catalogue_numbers_may_be_padded_or_alpha5() {
    for (text, id) in
        [("   22", 22), ("00022", 22), ("A0000", 100_000), ("E8493", 148_493), ("Z9999", 339_999)]
    {
        assert_eq!(sets(edited(&[("90417", text)]))[0].norad_id, id);
    }
    assert_refused(&edited(&[("90417", "I0000")]), 1, "catalogue number", 0);
}

#[test]
fn other_spellings_give_the_same_set() {
    let pair = edited(&[]);
    let collapse = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n";
    for text in [
        edited(&[
            ("  .00000000  00000+0", " +.00000000 +00000-0"),
            (" 63.4321   7.", "063.4321 007."),
        ]),
        edited(&[("7U", "7S"), ("-4 0", "-4  ")]),
        edited(&[(" 00000+0", "87000-10")]),
        edited(&[("0012345", "00123450")]),
        format!("{FIRST}\n{SECOND}"),
        pair.replace('\n', " \\\n"),
        pair.replace(' ', "\u{a0}"),
        pair.lines().map(|line| format!("  \"{line}\",,\n")).collect(),
        pair.lines().map(collapse).collect(),
        edited(&[(" 63.4321   7.", "063.4321 007."), (" 31.", "031."), ("    1", "00001")]),
    ] {
        assert_eq!(sets(&text), [unnamed()], "{text}");
    }
    let run_on: String = edited(&[("    1", "54321")]).lines().map(collapse).collect();
    assert_eq!(sets(run_on), [ElementSet { revolution: Some(54_321), ..unnamed() }]);
    assert_eq!(sets(edited(&[("7U", "7C")])), [ElementSet { is_supplemental: true, ..unnamed() }]);
    let blank = edited(&[("19044AB", "       ")]);
    for text in [blank.lines().map(collapse).collect(), blank] {
        assert_eq!(sets(text), [ElementSet { designator: None, ..unnamed() }]);
    }
    assert_eq!(sets(edited(&[("0012345", "00123456")]))[0].eccentricity, 0.001_234_56);
}

#[test]
fn a_bad_record_is_refused_alone() {
    let pair = edited(&[]);
    for (bad, line, cause) in [
        (pair.replace("63.4321", "63.4322"), 4, "checksum"),
        (pair.replace("26117", "26118"), 3, "checksum"),
        (pair.replace("0012345", "O012345"), 4, "eccentricity"),
        (pair.replace(" 00000+0", " 0O000+0"), 3, "second derivative"),
        (edited(&[("2 90417", "2 90418")]), 4, "two objects"),
        (edited(&[("-4 0", "-4 4")]), 3, "SGP4-XP"),
        (edited(&[("26117", "26401")]), 3, "epoch"),
        (edited(&[(" 63.4321", "263.4321")]), 3, "inclination"),
        (edited(&[("14.81357246", " 0.00000000")]), 3, "mean motion"),
        (edited(&[(" 63.4321", "     NaN")]), 4, "inclination"),
        (pair.replace("14.81357246", "14.8135246"), 4, "has none"),
        (format!("{}\n", &pair[..110]), 4, "cut short"),
        (pair[..70].into(), 3, "line 2 is missing"),
        (pair[70..].into(), 3, "line 1 is missing"),
        (format!("3{}", &pair[1..70]), 3, "does not start with"),
        (edited(&[("-4 0", "-4 H")]), 3, "type \"H\""),
    ] {
        assert_refused(&format!("{pair}{bad}{pair}"), line, cause, 2);
    }
}

#[test]
fn days_past_either_end_of_a_year_roll_over() {
    for (day, date) in [("25366", "2026-01-01"), ("24366", "2024-12-31"), ("26000", "2025-12-31")] {
        let [one, two] = lines();
        let one = one[..68].replace("26117", day);
        let text = format!("{one}{}\n{two}", checksum(&one));
        assert_eq!(sets(text)[0].epoch.date_naive().to_string(), date);
    }
}
