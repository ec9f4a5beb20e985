use proptest::prelude::*;

use super::*;
use crate::astro::tests::seeded;
use crate::astro::{Almanac, Epoch, Frame};
use crate::formats::ccsds::values::{self, STATE_KEYWORDS};
use crate::formats::oem::Encoding;
use crate::formats::{FileError, RecordError};

static ALMANAC: std::sync::LazyLock<Almanac> = std::sync::LazyLock::new(Almanac::embedded);

/// Made up.
fn message() -> Message {
    let object = |id: &str, state: [f64; 6]| {
        let state = State::from_vector(
            Epoch::from_utc("2025-03-01T12:00:00.25Z".parse().unwrap()),
            &state.into(),
        );
        let position_km2 = nalgebra::Matrix3::from_diagonal(&[0.01, 4.0, 0.0025].into());
        Object {
            norad_id: id.parse().ok(),
            object_type: Some(crate::astro::ObjectType::RocketBody),
            size: None,
            has_placeholder: false,
            name: Some(format!("A <B> & {id}")),
            state,
            covariance_rtn: state.with_velocity_errors(&position_km2),
            density_shift_rtn: Some(Vector6::new(0.0, 1.0, 0.0, -0.001, 0.0, 0.0)),
        }
    };
    let objects = [
        object("1", [7e3, 0.0, 0.0, 0.0, 7.5, 0.0]),
        object("2", [7_000.1, 0.0, 0.0, 0.0, 0.0, 7.5]),
    ];
    Message {
        originator: Some("TEST".into()),
        created: "2025-02-27T00:00:00Z".parse().ok(),
        is_own: false,
        id: Some("ONE".into()),
        radius_km: Some(0.012),
        probability: Some(1.5e-5),
        objects,
    }
}

fn written(encoding: Encoding) -> String {
    let comments = ["A = B\nTCA = never".to_owned()];
    let assessment = Assessment {
        method: "FOSTER-1992",
        comments: [&comments; 4],
        designators: [None; 2],
        ephemerides: [None; 2],
        manoeuvres: [None; 2],
        has_default_covariance: [false; 2],
    };
    write(&message(), &assessment, encoding, &ALMANAC)
}

type Messages = Vec<(u64, Result<Message, RecordError>)>;

fn records(bytes: impl AsRef<[u8]>) -> (Messages, Result<(), FileError>) {
    let mut records = Vec::new();
    let outcome = read(bytes.as_ref(), &ALMANAC, |entry| records.push((entry.line, entry.message)));
    (records, outcome)
}

#[track_caller]
fn only(bytes: impl AsRef<[u8]>) -> Message {
    let (mut records, outcome) = records(bytes);
    assert!(outcome.is_ok() && records.len() == 1, "{outcome:?} {records:?}");
    records.remove(0).1.unwrap()
}

fn with_value(text: &str, keyword: &str, value: &str) -> (u64, String) {
    let line = text.lines().position(|line| line.starts_with(&format!("{keyword} ="))).unwrap();
    let mut lines: Vec<_> = text.lines().map(String::from).collect();
    lines[line] = format!("{keyword} = {value}");
    (line as u64 + 1, lines.join("\n") + "\n")
}

#[test]
fn what_is_written_is_read_back_from_either_encoding() {
    for encoding in [Encoding::Kvn, Encoding::Xml] {
        let (found, expected) = (only(written(encoding)), message());
        assert_eq!(
            (&found.id, found.radius_km, found.probability),
            (&expected.id, expected.radius_km, expected.probability)
        );
        for (found, expected) in found.objects.iter().zip(&expected.objects) {
            assert_eq!(
                (&found.name, found.object_type, found.density_shift_rtn),
                (&expected.name, expected.object_type, expected.density_shift_rtn)
            );
            assert!((found.state.vector() - expected.state.vector()).amax() < 1e-6);
            assert!((found.covariance_rtn - expected.covariance_rtn).amax() < 1e-12);
        }
    }
}

#[test]
fn however_it_was_saved_it_is_the_same() {
    let text = written(Encoding::Kvn);
    let utf16: Vec<_> =
        [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let bare: String =
        text.lines().flat_map(|line| [line.split(" [").next().unwrap(), "\r\n\r\n"]).collect();
    let forms = [
        utf16,
        bare.into(),
        format!("From the provider\n{}", text.replace(" = ", "\t=")).into(),
        text.trim_end().into(),
        text.replace("HBR = 12.000 [m]", "HBR: 12 m").into(),
    ];
    forms.into_iter().for_each(|form| assert_eq!(only(form), only(&text)));
    let (records, _) = records(text.clone() + text.split_once('\n').unwrap().1);
    assert!(records.len() == 2 && records.iter().all(|record| record.1.is_ok()));
}

#[test]
fn states_that_turn_with_the_earth_are_made_inertial() {
    let (mut text, expected) =
        (with_value(&written(Encoding::Kvn), "REF_FRAME", "ITRF").1, message().objects[0].state);
    for (keyword, value) in STATE_KEYWORDS
        .into_iter()
        .zip(&(ALMANAC.gcrf_to(Frame::Itrf, expected.epoch) * expected.vector()))
    {
        text = with_value(&text, keyword, &value.to_string()).1;
    }
    assert!((only(text).objects[0].state.vector() - expected.vector()).amax() < 1e-9);
}

#[test]
fn a_bad_message_names_its_line_and_spares_the_others() {
    let text = written(Encoding::Kvn);
    for (keyword, value, cause) in [
        ("X", "7000000 [m]", "not in the standard's unit"),
        ("X", "7000000", "no orbit about the Earth"),
        ("CT_T", "NaN", "not a finite number"),
        ("CR_R", "-1", "not positive definite"),
        ("TCA", "01/03/2025 12:00", "is not a time"),
        ("REF_FRAME", "MOON", "is not EME2000"),
        ("COMMENT HBR", "-3 [m]", "is not from"),
    ] {
        let (line, bad) = with_value(&text, keyword, value);
        let (records, outcome) = records(bad + &text);
        let fault = records[0].1.clone().unwrap_err().to_string();
        assert!(
            outcome.is_ok() && records[0].0 == line && fault.contains(cause),
            "{keyword}: {fault}"
        );
        assert_eq!(records[1].1, Ok(only(&text)));
    }
    assert!(records("1 25544U").1.unwrap_err().to_string().contains("no conjunction messages"));
}

const KVN: &str = include_str!("../../../tests/cases/radius-space-track.cdm");
const JSON: &str = include_str!("../../../tests/cases/cdm-space-track.json");
const CSV: &str = include_str!("../../../tests/cases/cdm-space-track.csv");

#[test]
fn a_flat_record_is_the_same_message_however_it_was_saved() {
    let older = JSON.replace(
        "2026-04-12T06:00:00.000\"",
        "2026-04-12 06:00:00\", \"TCA_FRACTION\": \"0\", \"SAT1_SEDR\": null",
    );
    let forms = [
        JSON.into(),
        older.replace('\n', ""),
        format!(
            "{{\"request\": {{\"total\": 1}}, \"data\": {}}}",
            JSON.replace("\"100\"", "100").replace("SAT1_", "sat1_")
        ),
        JSON.replace("Exclusion Volume Radius = ", "").replace('\n', "\r\n"),
        CSV.into(),
        format!("\u{feff}sep=;\r\n{}", CSV.replace("\",\"", ";").replace('"', "").trim_end()),
        CSV.replace("\",\"", "\t").replace('"', "").replace("6577.8", "6577,8"),
    ];
    forms.iter().for_each(|form| assert_eq!(only(form), only(KVN), "{form}"));
    let later = older.replace("FRACTION\": \"0", "FRACTION\": \"50");
    assert!(
        (only(later).objects[0].state.epoch - only(KVN).objects[0].state.epoch - 0.05).abs() < 1e-6
    );
}

#[test]
fn a_bad_flat_record_spares_the_others() {
    let (header, row) = CSV.split_once('\n').unwrap();
    let public = r#"{"CDM_ID":"1","TCA":"2026-04-12T06:00:00.0","PC":"0.001","SAT_1_ID":"5","SAT_2_ID":"6"}"#;
    for (text, line, cause) in [
        (format!("{header}\n{}\n{row}", &row[..99]), 2, "cut short"),
        (
            format!("{header}\n{}{row}", row.replace("2026-04-12T06:00:00.000", "4/12/2026 6:00")),
            2,
            "is not a time",
        ),
        (JSON.replace("\"km\"", "\"m\"") + JSON, 2, "standard's unit"),
        (JSON.replacen(',', "", 1) + JSON, 2, "not valid JSON"),
        (format!("{public}\n{JSON}"), 1, "no probability to compute"),
    ] {
        let (records, outcome) = records(text);
        let fault = records[0].1.clone().unwrap_err().to_string();
        assert!(outcome.is_ok() && records[0].0 == line && fault.contains(cause), "{fault}");
        assert_eq!(records[1].1, Ok(only(KVN)));
    }
}

#[test]
fn the_best_radius_that_a_message_states_is_taken() {
    let radii_m = |text: String| only(text).sizes().map(|size| size.unwrap().radius_m);
    let before_area = |line: &str| KVN.replacen("AREA_PC", &format!("{line}\nAREA_PC"), 1);
    assert_eq!(radii_m(before_area("COMMENT Operator Hard Body Radius = 7.00 [m]")), [7.0, 5.0]);
    assert_eq!(radii_m(before_area("COMMENT Operator Hard Body Radius = 0.00 [m]")), [5.0, 5.0]);
    assert_eq!(
        radii_m(before_area("HBR = 15").replace("TCA", "COMMENT HBR = 40 [m]\nTCA")),
        [30.0, 10.0]
    );
    assert_eq!(
        radii_m(before_area("COMMENT HBR = 20 [m]").replace("Exclusion", "Other")),
        [10.0, 10.0]
    );
}

#[test]
fn version_2_may_give_its_covariance_in_the_states_frame() {
    let (expected, mut text) = (only(KVN), KVN.to_owned());
    for (k, object) in expected.objects.iter().enumerate() {
        let map = ALMANAC.gcrf_to(Frame::Eme2000, object.state.epoch)
            * object.state.gcrf_to_rtn6().transpose();
        let triangle = values::lower_triangle(&(map * object.covariance_rtn * map.transpose()));
        let lines = values::XYZ_COVARIANCE_ROWS
            .concat()
            .into_iter()
            .zip(triangle)
            .map(|(key, km2)| format!("{key} = {:e}\n", 1e6 * km2));
        let (start, end) =
            (text.find("CR_R").unwrap(), [text.find("OBJECT = OBJECT2").unwrap(), text.len()][k]);
        text.replace_range(
            start..end,
            &format!(
                "ALT_COV_TYPE = XYZ\nALT_COV_REF_FRAME = EME2000\n{}",
                String::from_iter(lines)
            ),
        );
    }
    for (found, expected) in only(text).objects.iter().zip(&expected.objects) {
        assert!((found.covariance_rtn - expected.covariance_rtn).amax() < 1e-12);
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_cut_flat_file_is_never_misread(is_json: bool, part in 0.0..1.0, is_near_end: bool) {
        let text = if is_json { JSON.into() } else { CSV.replace('"', "") };
        let lost = (part * if is_near_end { 40.0 } else { text.len() as f64 }) as usize;
        let (records, outcome) = records(&text[..text.len() - lost]);
        prop_assert!(outcome.is_err() || !records.is_empty());
        prop_assert!(records.into_iter().filter_map(|record| record.1.ok()).all(|found| found == only(KVN)));
    }

    #[test]
    fn a_cut_file_is_never_misread(is_xml: bool, part in 0.0..1.0, is_near_end: bool) {
        let text = written(if is_xml { Encoding::Xml } else { Encoding::Kvn });
        let lost = (part * if is_near_end { 60.0 } else { text.len() as f64 }) as usize;
        let (records, outcome) = records(&text[..text.len() - lost]);
        prop_assert!(outcome.is_err() || !records.is_empty());
        prop_assert!(records.into_iter().filter_map(|record| record.1.ok()).all(|found| found == only(&text)));
    }
}
