use proptest::prelude::*;

use super::*;
use crate::astro::tests::seeded;
use crate::astro::{Almanac, Epoch, Frame};
use crate::formats::ccsds::values::STATE_KEYWORDS;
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
            id: Some(id.into()),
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
    Message { id: Some("one".into()), radius_km: Some(0.012), probability: Some(1.5e-5), objects }
}

fn written(encoding: Encoding) -> String {
    let comments = ["A = B\nTCA = never".to_owned()];
    let assessment = Assessment {
        created: "2025-02-27T00:00:00Z".parse().unwrap(),
        originator: "TEST",
        method: "FOSTER-1992",
        comments: [&comments; 4],
        designators: [None; 2],
        ephemerides: [None; 2],
        has_default_covariance: [false; 2],
    };
    write(&message(), &assessment, encoding, &ALMANAC)
}

type Messages = Vec<(u64, Result<Message, RecordError>)>;

fn records(bytes: impl AsRef<[u8]>) -> (Messages, Result<(), FileError>) {
    let mut records = Vec::new();
    let outcome = read(bytes.as_ref(), &ALMANAC, |line, message| records.push((line, message)));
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
                (&found.name, found.density_shift_rtn),
                (&expected.name, expected.density_shift_rtn)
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

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_cut_file_is_never_misread(is_xml: bool, part in 0.0..1.0, is_near_end: bool) {
        let text = written(if is_xml { Encoding::Xml } else { Encoding::Kvn });
        let lost = (part * if is_near_end { 60.0 } else { text.len() as f64 }) as usize;
        let (records, outcome) = records(&text[..text.len() - lost]);
        prop_assert!(outcome.is_err() || !records.is_empty());
        prop_assert!(records.into_iter().filter_map(|record| record.1.ok()).all(|found| found == only(&text)));
    }
}
