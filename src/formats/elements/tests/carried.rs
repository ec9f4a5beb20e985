//! TLE lines in other formats, joined files, and archives.

use flate2::write::DeflateEncoder;

use super::*;

fn lines() -> [String; 2] {
    tle_lines(&sample()).unwrap()
}

#[test]
fn lines_are_read_wherever_they_are_carried() {
    let [one, two] = lines();
    let spaced = |line: &str| line.replace(' ', "&nbsp;").replace('+', "&#43;");
    for text in [
        format!(
            r#"[{{"tle2":"{two}","tle0":"0 TESTSAT 1","tle1":"{one}","updated":"2026-04-27T10:00:00+0000"}}]"#
        ),
        format!(r#"{{"info":{{"satid":90417,"satname":"TESTSAT 1"}},"tle":"{one}\r\n{two}"}}"#),
        format!(
            r#"[{{"OBJECT_NAME":"TESTSAT 1","EPOCH":"2026-04-27 08:40","TLE_LINE1":"{one}","TLE_LINE2":"{two}"}}]"#
        ),
        format!(
            r#"{{"count":1,"results":[{{"name":"TESTSAT 1","lines":["{one}","{two}"]}}],"view":{{"next":null}}}}"#
        ),
        format!(r#"{{"any":{{"deep":[{{"text":"TESTSAT 1\n{one}\n{two}\n"}}]}}}}"#),
        format!("[\n\"TESTSAT 1\",\n\"{one}\",\n\"{two}\"\n]"),
        format!(
            ",OBJECT_NAME,NORAD_CAT_ID,EPOCH,TLE_LINE1,TLE_LINE2\n0,TESTSAT 1,90417,4/27/2026,{one},{two}\n"
        ),
        format!("TLE_LINE2,TLE_LINE1,OBJECT_NAME,\n{two},{one},TESTSAT 1,0\n"),
        format!(r#"[{{"tle0":" 0 TESTSAT 1 ","tle1":" {one} ","tle2":" {two} "}}]"#),
        format!("name;owner;a;b\nTESTSAT 1;Somebody;\"{one}\";\"{two}\"\n"),
        format!("name,tle\nTESTSAT 1,\"{one}\n{two}\"\n"),
        format!("90417\tTESTSAT 1\t2026-04-27T08:40:14\t{one}\t{two}\n"),
        format!(
            "<!DOCTYPE html>\n<h1>Elements</h1>\n<p>1 of 2</p><pre>TESTSAT 1\n{one}\n{two}</pre>\n<p>More</p>"
        ),
        format!(
            "<html><table><tr><td><b>TESTSAT</b> 1</td><td>{}<br/>{}</td></tr></table>",
            spaced(&one),
            spaced(&two)
        ),
        format!("TESTSAT 1 {one} {two}\n"),
        format!("name,tle\nTESTSAT 1,{one}\\r\\n{two}\n"),
        format!(r#"["TESTSAT 1","{}","{two}"]"#, one.replace('-', "\\u002D")),
        format!(r#"{{"name":"TESTSAT 1","data":["{one}","{two}"]}}"#),
        format!(r#"{{"name":"TESTSAT 1","data":[{{"a":"{one}","b":"{two}"}}]}}"#),
        format!(r#"{{"name":"TESTSAT 1","data":[{{"band":"S"}}],"a":"{one}","b":"{two}"}}"#),
        format!(r#"{{"name":"TESTSAT 1","tle":"{{\"a\":\"{one}\",\"b\":\"{two}\"}}"}}"#),
        format!(r#"{{"name":"TESTSAT 1","tle":"{one}<br>{two}"}}"#),
        format!(r#"{{"name":"TESTSAT 1","tle":"{}\n{two}"}}"#, one.replace(' ', "\\u00a0")),
        format!("name,tle\nTESTSAT 1,\"['{one}', '{two}']\"\n"),
        format!("name,extra,a,b\nTESTSAT 1,\"{{\"\"band\"\":1}}\",{one},{two}\n"),
        format!("1,<5,TESTSAT 1,{one},{two}\n"),
        format!("<html><p>When a<b\n</p><pre>TESTSAT 1\n{one}\n{two}\n</pre>"),
        format!(
            "<html><script>if (i<n) a = {{name: 'TESTSAT 1', owner: 'Somebody', a: '{one}', b: '{two}'}};\
             if (i>n) a = 0</script>"
        ),
        format!(
            "<html><pre>[{{\"OBJECT_NAME\":\"TESTSAT 1\",\"SITE\":\"X\",\"a\":\"{one}\",\"b\":\"{two}\"}}]</pre>"
        ),
    ] {
        assert_eq!(sets(&text), [sample()], "{text}");
        let (records, _) = read(text.replace("63.4321", "63.4322"));
        assert!(
            !records.is_empty() && records.iter().all(|record| record.result.is_err())
                || text.starts_with("TEST"),
            "{text}"
        );
    }
    assert_eq!(sets(format!("EPOCH,a,b\n2026-04-27T08:40:14,{one},{two}\n"))[0].name, None);
    for unclear in
        ["TESTSAT 1,active,{}", "<tr><td>TESTSAT 1</td>\n<td>active</td><td>{}</td></tr>"]
    {
        assert_eq!(sets(unclear.replace("{}", &lines().join(",")))[0].name, None);
    }
    let dated = sets(format!("CREATION_DATE,a,b\n2026-04-27T10:00:00,{one},{two}\n"));
    assert_eq!(dated[0].released, "2026-04-27T10:00:00Z".parse().ok());
    let named = sets(format!("<html><p>TEST'S 1<br>{one}<br>{two}</p></html>"));
    assert_eq!(named[0].name.as_deref(), Some("TEST'S 1"));
    assert_eq!(
        sets(format!("<html><title>Sets</title><div>{one}<br>{two}</div></html>"))[0].name,
        None
    );
}

#[test]
fn labelled_lines_are_paired() {
    let [one, two] = lines();
    let found = sets(format!("- line1: {one}\n  line2: {two}\n").repeat(2));
    assert_eq!(found, vec![ElementSet { name: None, ..sample() }; 2]);
}

#[test]
fn a_name_after_its_lines_is_not_given_to_the_next_set() {
    let [one, two] = lines();
    for record in
        [format!("{{a: '{one}', b: '{two}', name: 'A'}},"), format!("['{one}', '{two}', 'A'],")]
    {
        let found = sets(format!("<html><script>all = [{record}{record}]</script>"));
        assert!(found.len() == 2 && found[1].name.is_none(), "{found:?}");
    }
    let tables = format!("name,owner,a,b\nA,B,{one},{two}\nowner,name,a,b\nB,A,{one},{two}\n");
    assert_eq!(sets(tables), vec![ElementSet { name: Some("A".into()), ..sample() }; 2]);
}

#[test]
fn lines_stand_in_for_elements_whose_epoch_is_cut() {
    let [one, two] = lines();
    let cut = as_json(&[sample()]).replace("T08:40:14.575584", " 08:40:14");
    assert_refused(&cut, 1, "fraction of a second", 0);
    assert_eq!(sets(cut.replace('}', &format!(r#","a":"{one}","b":"{two}"}}"#))), [sample()]);
}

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
fn files_of_different_forms_are_both_read() {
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
fn a_file_of_another_form_is_found_whatever_it_is_joined_to() {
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
fn a_title_or_a_comment_does_not_change_the_form() {
    for title in ["Satellite, owner and orbit\n", "Name;date\n", "# from CCSDS_OEM_VERS = 2.0\n"] {
        let (text, mut found) = (title.to_owned() + &as_tle(&[sample()]), Vec::new());
        let almanac = crate::astro::Almanac::embedded();
        crate::formats::read_orbits(text.as_bytes(), &almanac, |record| found.push(record.result))
            .unwrap();
        assert_eq!(found, [Ok(sample())], "{text}");
    }
}

#[test]
fn json_records_are_found_under_any_key() {
    let list = as_json(&[sample(), sample()]);
    let one = as_json(&[sample()]).replace(['[', ']'], "");
    for text in [
        format!(r#"{{"name":"all","any":{list},"links":[{{"rel":"next"}}],"tags":["a"]}}"#),
        format!(r#"[{{"units":[{{"MEAN_ANOMALY":"deg"}}],"a":{{"b":{list}}},"count":2}}]"#),
        format!(r#"{{"1":{one},"note":{{}},"2":{one}}}"#),
        format!(r#"{{"low":[{one}],"high":[{one}]}}"#),
        list.replace(r#""BSTAR""#, r#""data":[{"a":1}],"results":[],"BSTAR""#),
        list.replace(r#""BSTAR""#, "\"SITE\":\"\u{83}\\\u{83}\",\"BSTAR\""),
    ] {
        assert_eq!(sets(&text), [sample(), sample()], "{text}");
    }
    let many = as_json(&vec![sample(); 15_000]);
    assert_eq!(sets(format!(r#"{{"any":{many}}}"#)).len(), 15_000);
    let [first, second] = lines();
    let pair = format!(r#""a":"{first}","b":"{second}""#);
    let keyed = Vec::from_iter((0..30_000).map(|key| format!(r#""{key}":{{{pair}}}"#)));
    assert_eq!(sets(format!(r#"{{"all":{{{}}}}}"#, keyed.join(","))).len(), 30_000);
    assert_eq!(sets(format!(r#"{{{pair},"history":{list}}}"#)).len(), 3);
    let gap = list.replacen(r#""31.4159""#, "null", 1);
    assert_refused(&format!(r#"{{"any":{gap}}}"#), 1, "MEAN_ANOMALY is missing", 1);
    let three = as_json(&[sample(), sample(), sample()]).replace('\n', "");
    assert_refused(&three.replacen("TESTSAT", "TEST\"SAT", 1), 1, "stray quote", 2);
    assert_refused(r#"{"EPOCH":{"0":"2026-04-27T08:40:14.575584"}}"#, 1, "a whole column", 0);
}

#[test]
fn days_past_either_end_of_a_year_roll_over() {
    for (day, date) in [("25366", "2026-01-01"), ("24366", "2024-12-31"), ("26000", "2025-12-31")] {
        let [one, two] = lines();
        let one = one[..68].replace("26117", day);
        let text = format!("{one}{}\n{two}", super::super::tle_line::checksum(&one));
        assert_eq!(sets(text)[0].epoch.date_naive().to_string(), date);
    }
}

#[test]
fn an_epoch_in_a_leap_second_is_that_instant() {
    let set = sets(
        as_json(&[sample()]).replace("2026-04-27T08:40:14.575584", "2016-12-31T23:59:60.500000"),
    )
    .remove(0);
    let (moved, next) =
        (set.clone().outside_leap_second(), "2017-01-01T00:00:00.5Z".parse().unwrap());
    assert_eq!((crate::astro::Epoch::from_utc(next) - set.time(), moved.epoch), (1.0, next));
    assert!((moved.mean_anomaly_deg - set.mean_anomaly_deg - 0.061_723).abs() < 1e-6);
}

#[test]
fn a_creation_date_that_cannot_be_read_is_warned_of() {
    let (records, _) = read(as_kvn(&[sample()]) + "CREATION_DATE = yesterday\n");
    assert!(
        records[0].result == Ok(sample())
            && records[0].warning.as_ref().unwrap().to_string().contains("\"yesterday\"")
    );
    let fault =
        read(as_json(&[sample()]).replace("T08:40", "T28:40")).0.remove(0).result.unwrap_err();
    assert!(!fault.to_string().contains("spreadsheet"));
}

/// Each member is its name, its content, and whether it is deflated with its sizes after it.
fn zip(members: &[(&str, &[u8], bool)]) -> Vec<u8> {
    let mut out = Vec::new();
    for &(name, content, is_streamed) in members {
        let (mut crc, mut deflated) =
            (flate2::Crc::new(), DeflateEncoder::new(Vec::new(), Compression::fast()));
        crc.update(content);
        deflated.write_all(content).unwrap();
        let data = if is_streamed { deflated.finish().unwrap() } else { content.into() };
        let sizes =
            [crc.sum(), data.len() as u32, content.len() as u32].map(u32::to_le_bytes).concat();
        let kind = 8 * u8::from(is_streamed);
        out.extend(
            [
                &b"PK\x03\x04\x14\0"[..],
                &[kind, 0, kind, 0, 0, 0, 0, 0][..],
                if is_streamed { &[0; 12] } else { &sizes },
            ]
            .concat(),
        );
        out.extend([&[name.len() as u8, 0, 0, 0], name.as_bytes(), &data].concat());
        out.extend(if is_streamed { [b"PK\x07\x08", &sizes[..]].concat() } else { Vec::new() });
    }
    [&out, &b"PK\x05\x06"[..], &[0; 18]].concat()
}

#[test]
fn each_member_of_an_archive_is_read_alone() {
    let (tle, json) = (as_tle(&[sample()]), gzip(as_json(&[sample()]).as_bytes()));
    let mut bytes = zip(&[
        ("a/", b"", false),
        ("a/one.txt", tle.as_bytes(), false),
        ("__MACOSX/._one.txt", b"\0\0\0\0", true),
        ("README", b"About these", true),
        ("two.json.gz", &json, true),
        ("three.txt", tle.as_bytes(), true),
    ]);
    let found = |bytes: &[u8]| {
        Vec::from_iter(
            read(bytes)
                .0
                .iter()
                .map(|record| (record.place("z".as_ref()), record.result == Ok(sample()))),
        )
    };
    let mut expected = [
        ("z(a/one.txt):2", true),
        ("z(README)", false),
        ("z(two.json.gz):1", true),
        ("z(three.txt):2", true),
    ]
    .map(|(place, is_read)| (place.to_owned(), is_read));
    assert!(found(&bytes) == expected && read(&bytes).1.is_ok(), "{:?}", read(&bytes));

    let name = bytes.windows(7).position(|part| part == b"TESTSAT").unwrap();
    bytes[name] = b'B';
    expected[0] = ("z(a/one.txt)".into(), false);
    assert_eq!(found(&bytes), expected);
    let (records, outcome) = read(&bytes[..bytes.len() - 60]);
    assert!(
        records[2].result.is_ok()
            && outcome.unwrap_err().to_string().contains("three.txt is cut short")
    );
    assert!(
        read(zip(&[("[Content_Types].xml", b"<a/>", true)]))
            .1
            .unwrap_err()
            .to_string()
            .contains("workbook")
    );
}

#[test]
fn joined_archives_are_both_read() {
    let archive = zip(&[("a", as_tle(&[sample()]).as_bytes(), true)]);
    let (members, end) = archive.split_at(archive.len() - 22);
    // A size in a directory may look like a member's mark.
    let listed = [members, b"PK\x01\x02 PK\x03\x04", end].concat();
    assert_eq!(sets([&listed[..], &archive, &listed].concat()).len(), 3);
}

#[test]
fn a_member_that_cannot_be_unpacked_stops_no_other() {
    let (tle, folder) = (as_tle(&[sample()]), "long ".repeat(30) + "/");
    // The flags and the method of the first member.
    for (place, value, cause) in [(6, 1, "encrypted"), (8, 12, "another method"), (8, 8, "damaged")]
    {
        let mut bytes = zip(&[
            ("a", tle.as_bytes(), false),
            (&folder, b"", false),
            ("../xl/b", tle.as_bytes(), true),
        ]);
        bytes[place] = value;
        let (records, outcome) = read(bytes);
        assert!(outcome.is_ok() && records.len() == 2, "{outcome:?} {records:?}");
        assert!(records[0].result.as_ref().unwrap_err().to_string().contains(cause), "{records:?}");
        assert_eq!(records[1].result, Ok(sample()));
    }
    assert!(read(zip(&[])).1.unwrap_err().to_string().contains("empty zip"));
}

#[test]
fn xz_is_unpacked_and_its_damage_is_told() {
    let mut writer =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(1)).unwrap();
    writer.write_all(as_csv(&[sample()]).as_bytes()).unwrap();
    let mut packed = writer.finish().unwrap();
    assert_eq!(sets(&packed), [sample()]);
    // The block's header gives the dictionary's size, and ends with its checksum.
    let (mut greedy, mut crc) = (packed.clone(), flate2::Crc::new());
    greedy[16] = 36;
    crc.update(&greedy[12..20]);
    greedy[20..24].copy_from_slice(&crc.sum().to_le_bytes());
    assert!(matches!(read(greedy).1, Err(FileError::Limit { limit: Limit::XzMemory, .. })));
    packed[100] ^= 1;
    assert!(
        matches!(read(&packed), (records, Err(FileError::Damaged { .. })) if records.is_empty())
    );
}

#[test]
fn our_own_sets_are_refused_in_every_form() {
    let hostile = ElementSet { name: Some("=1 \"A\", <b>".into()), ..sample() };
    let fitted = [sample(), hostile, ElementSet { norad_id: 400_000, ..sample() }]
        .map(|set| FittedSet { set, rms_km: 0.25, days: 3.0 });
    for name in ["a.tle", "a.JSON", "a.csv", "a.xml", "a.kvn"] {
        let format = SetsFormat::of(name.as_ref()).unwrap();
        let (text, left_out) = write_fitted_sets(&fitted, format, sample().epoch);
        assert!(text.contains("0.250") && left_out.len() == usize::from(format == SetsFormat::Tle));
        let (records, outcome) = read(&text);
        assert!(outcome.is_ok() && records.len() + left_out.len() == 3, "{text}");
        assert!(
            records.iter().all(|record| record.result == Err(RecordError::OwnSet)),
            "{records:?}"
        );
        if format != SetsFormat::Tle {
            let rounded = text.replace("3.7436e-10", "0");
            assert_eq!(read(&rounded).0[0].result, Err(RecordError::OwnSet));
            assert_eq!(
                sets(rounded.replace("EPHEMD", "OTHER"))[0],
                ElementSet { released: Some(sample().epoch), ..sample() }
            );
        }
    }
}
