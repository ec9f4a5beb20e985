//! Files that were joined.

use super::*;

#[test]
fn files_that_were_joined_with_no_line_end_are_both_read() {
    for format in FORMATS {
        let text = format(&[sample()]);
        assert_eq!(sets(format!("{}{text}", text.trim_end())), [sample(), sample()], "{text}");
    }
    let pair = lines().join("\n");
    assert_eq!(sets(format!("{pair}{pair}")).len(), 2);
}

#[test]
fn files_of_different_formats_are_both_read() {
    // The joint falls on either side of the end of the reader's first chunk.
    for (first, second) in FORMATS.into_iter().flat_map(|first| FORMATS.map(|next| (first, next))) {
        let [one, two] = [1, 2].map(|count| first(&vec![sample(); count]).len());
        let filling = (256 << 10) / (two - one);
        for count in [1, filling - 1, filling] {
            let (start, end) = (first(&vec![sample(); count]), second(&[sample()]));
            let (records, outcome) = read(start.clone() + &end);
            assert!(outcome.is_ok() && records.len() == count + 1, "{outcome:?} {end}");
            assert!(records.iter().all(|record| record.result == Ok(sample())), "{end}");
            assert_eq!(records[count].line, start.lines().count() as u64 + read(end).0[0].line);
        }
    }
}

#[test]
fn a_file_of_another_format_is_found_whatever_it_is_joined_to() {
    let [one, two] = lines();
    let ends = FORMATS.map(|format| format(&[sample()]));
    let [_, json, _, kvn, xml] = &ends;
    for start in ends.iter().map(|text| text.trim_end()) {
        for end in [json, &json.replace('{', "\n {\n"), kvn, xml] {
            assert_eq!(sets(format!("{start}{end}")), [sample(), sample()], "{start}{end}");
            assert_eq!(sets(format!("No GP data found{end}")), [sample()], "{end}");
        }
    }
    for start in [
        format!("{xml}# More\n"),
        format!("{xml}<!-- More -->\nMore sets:\n\n"),
        format!("<html><pre>TESTSAT 1\n{one}\n{two}</pre></html>\n"),
        format!("TESTSAT 1,{one},{two}\n"),
    ] {
        for end in &ends {
            assert_eq!(sets(format!("{start}{end}")), [sample(), sample()], "{start}{end}");
        }
    }
}

#[test]
fn a_header_may_be_marked_as_a_comment() {
    let (table, tle) = (format!("# {}", as_csv(&[sample()])), as_tle(&[sample()]));
    assert_eq!(sets(&table), [sample()]);
    assert_eq!(sets(format!("{tle}{table}")), [sample(), sample()]);
    assert_eq!(sets(format!("# Epoch, inclination, eccentricity\n{tle}")), [sample()]);
}

#[test]
fn a_change_of_encoding_is_told() {
    let narrow = as_tle(&[sample()]).into_bytes();
    for unit in [u16::to_le_bytes, u16::to_be_bytes] {
        let wide = Vec::from_iter(narrow.iter().flat_map(|&byte| unit(byte.into())));
        for joined in [[&narrow[..], &wide].concat(), [&wide[..], &narrow].concat()] {
            let (records, outcome) = read(joined);
            assert!(records.len() == 1 && records[0].result == Ok(sample()), "{records:?}");
            assert!(outcome.unwrap_err().to_string().starts_with("line 4: the encoding changes"));
        }
    }
}

#[test]
fn a_joined_table_is_read_by_its_own_header() {
    let table = as_csv(&[sample()]);
    let reversed = |line: &str| Vec::from_iter(line.rsplit(',')).join(",");
    let other = Vec::from_iter(table.lines().map(reversed)).join("\n");
    for text in [format!("{}{other}", table.trim_end()), format!("{other}{table}")] {
        assert_eq!(sets(&text), [sample(), sample()], "{text}");
    }
}

#[test]
fn a_title_or_a_comment_does_not_change_the_format() {
    for title in ["Satellite, owner and orbit\n", "Name;date\n", "# from CCSDS_OEM_VERS = 2.0\n"] {
        let (text, mut found) = (title.to_owned() + &as_tle(&[sample()]), Vec::new());
        let almanac = crate::astro::Almanac::embedded();
        Contents::default()
            .read(Cursor::new(&text), "", &almanac, |record| found.push(record.result))
            .unwrap();
        assert_eq!(found, [Ok(sample())], "{text}");
    }
}
