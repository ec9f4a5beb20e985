use super::*;

#[test]
fn json_comes_in_many_shapes() {
    let array = as_json(&[sample(), sample()]);
    let bare_numbers =
        array.replace("\"90417\"", "90417").replace("\"14.81357246\"", "14.81357246");
    for text in [
        bare_numbers,
        array.replace(['[', ']'], "").replace(",\n", "\n"),
        array
            .replace(',', ",\n  ")
            .replace('}', ",\"TAGS\":[{\"a\":\"}\\\"\"}],\"CREATION_DATE\":null,}"),
        format!("// saved today\n{{\"request_metadata\":{{\"Total\":2}},\"data\":{array}}}"),
    ] {
        assert_eq!(sets(&text), [sample(), sample()], "{text}");
    }
}

#[test]
fn broken_json_costs_only_its_record() {
    let line = as_json(&[sample()]).replace(['[', ']'], "");
    assert_refused(&format!("{line}{}\n{line}", &line[..60]), 2, "never closed", 2);
    assert_refused(
        &format!("{line}{}{line}", line.replace("\"63.4321\"", "NaN")),
        2,
        "not valid JSON",
        2,
    );
}

#[test]
fn a_spreadsheets_csv_is_read() {
    let csv = as_csv(&[sample()]);
    for text in [
        format!("sep=;\nMy objects;;\n\n{};;;\n", csv.replace(',', ";").replace('.', ",")),
        csv.replace(',', "\t").replace("T08", " 08").replace("OBJECT_NAME", "Object name"),
        csv.replace(',', ", ").replace('\n', ",\n").replace("90417", "90417.0"),
        csv.replace("90417", "\"90,417\"").replace("TESTSAT 1", "\"TESTSAT\n1\""),
        csv.replace("T08:40:14.575584", "T14:10:14.575584+05:30"),
        csv.replace("2026-04-27", "2026-117").replace("584,", "584Z,"),
    ] {
        assert_eq!(sets(&text), [sample()], "{text}");
    }
    assert_eq!(sets(format!("{csv}{csv}")).len(), 2);
}

#[test]
fn what_a_spreadsheet_spoiled_is_refused() {
    let csv = as_csv(&[sample(), sample()]);
    let epoch = "2026-04-27T08:40:14.575584";
    for (from, to, cause) in [
        (epoch, "2026-04-27 08:40", "cut to minutes"),
        (epoch, "2026-04-27 08:40:15", "lost its fraction"),
        (epoch, "2026-04-27T08:40:00", "lost its fraction"),
        (epoch, "4/27/2026 8:40", "spreadsheet"),
        (epoch, "40:14.6", "spreadsheet"),
        (epoch, "46139.36128", "spreadsheet"),
        ("90417", "7.99501E+08", "whole catalogue number"),
        ("TESTSAT 1", "TESTSAT, 1", "stray separator"),
        ("TESTSAT 1", "\"TESTSAT 1", "quote"),
        ("E-5,0", "", "cut short"),
    ] {
        assert_refused(&csv.replacen(from, to, 1), 2, cause, 1);
    }
}

#[test]
fn kvn_needs_no_last_line_end_unless_the_orbit_may_have_lost_a_digit() {
    let whole = as_kvn(&[sample()]);
    let start = &whole[..whole.find("BSTAR").unwrap()];
    for (end, bstar) in [
        ("BSTAR = 0.0001\nMEAN_MOTION_DOT = .2E-4\nMEAN_MOTION_DDOT = 0", 1e-4),
        ("BSTAR = .5E-4", 0.5e-4),
        ("BSTAR = 5e-01", 0.5),
        ("BSTAR = 0.0001 [1/ER]", 1e-4),
    ] {
        let expected = ElementSet { bstar_per_earth_radius: bstar, ..sample() };
        assert_eq!(sets(format!("{start}{end}")), [expected], "{end}");
    }
    for end in ["0.0001", ".5E-0", ".5E-1"] {
        assert_refused(&format!("{start}BSTAR = {end}"), 1, "cut short", 0);
    }
}

#[test]
fn every_encoding_refuses_the_same_values() {
    for (format, line) in FORMATS[1..].iter().zip([1, 2, 1, 2]) {
        let text = format(&[sample(), sample()]);
        for (from, to, cause) in [
            ("63.4321", "NaN", "INCLINATION \"NaN\""),
            ("63.4321", "inf", "finite"),
            ("63.4321", "6x.4321", "finite"),
            ("63.4321", "1.1 [rad]", "unit"),
            ("63.4321", "", "INCLINATION is missing"),
            ("0.0012345", "1.0", "eccentricity"),
            ("90417", "1000000000", "catalogue number"),
            ("2026-04-27", "2026-02-30", "EPOCH"),
        ] {
            assert_refused(&text.replacen(from, to, 1), line, cause, 1);
        }
        assert_eq!(sets(text.replace("90417", "799501282"))[1].norad_id, 799_501_282);
    }
}

#[test]
fn metadata_must_be_that_of_sgp4() {
    let with = |extra: &str| format!("{}{extra}\n", as_kvn(&[sample()]));
    let good = with("REF_FRAME = TEME\nCOMMENT EPOCH = 1\nCREATION_DATE = 2026-04-27T10:00:00");
    let released = Some("2026-04-27T10:00:00Z".parse().unwrap());
    assert_eq!(
        sets(good.replace("63.4321", "63.4321 [deg]")),
        [ElementSet { released, ..sample() }]
    );
    for (extra, cause) in [
        ("REF_FRAME = EME2000", "not TEME"),
        ("TIME_SYSTEM = TAI", "not UTC"),
        ("CENTER_NAME = MOON", "not EARTH"),
        ("MEAN_ELEMENT_THEORY = DSST", "not SGP4"),
        ("MEAN_ELEMENT_THEORY = SGP4-XP", "SGP4-XP"),
        ("AGOM = 0.01", "SGP4-XP"),
        ("INCLINATION = 10", "contradicts"),
    ] {
        assert_refused(&with(extra), 1, cause, 0);
    }
    assert_refused(&with("").replace("TYPE = 0", "TYPE = 4"), 1, "SGP4-XP", 0);
}

#[test]
fn xml_may_have_prefixes_units_and_references() {
    let xml = as_xml(&[sample(), sample()]);
    let prefixed = xml.replace('<', "<n:").replace("<n:/", "</n:");
    let text = prefixed
        .replace("<n:INCLINATION>", "<n:INCLINATION units=\"deg\"> ")
        .replace("SAT 1", "<![CDATA[SAT]]>&#32;1");
    assert_eq!(sets(text), [sample(), sample()]);
    assert_eq!(sets(xml.replace("TESTSAT", "A&amp;B &x;"))[0].name.as_deref(), Some("A&B &x; 1"));
    assert_refused(&xml.replacen("</EPOCH>", "", 1), 2, "EPOCH element is not closed", 1);
    assert_refused(&xml.replacen("</omm>", "", 1), 2, "never closed", 1);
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
