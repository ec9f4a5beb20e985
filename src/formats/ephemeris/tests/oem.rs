use proptest::prelude::*;

use super::*;
use crate::astro::Frame;
use crate::astro::tests::seeded;
use crate::formats::oem::*;

/// Two segments of twenty minutes.
fn written(options: Options) -> String {
    let states = [0, 10]
        .map(|first| Vec::from_iter((first..=first + 10).map(|k| state(120.0 * f64::from(k)))));
    let segments = states.each_ref().map(|states| Segment {
        comments: &[],
        states,
        usable_until: None,
        covariance_rtn: &covariance_rtn,
    });
    let created = "2025-02-28T00:00:00Z".parse().unwrap();
    let message = Message {
        object_name: Some("OURS"),
        object_id: Some("2024-999A"),
        created,
        comments: &[],
        segments: &segments,
    };
    let mut out = Vec::new();
    write(&mut out, &message, &Options { originator: "OPERATOR".into(), ..options }, &ALMANAC)
        .unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn every_form_gives_the_orbit_between_its_states() {
    for encoding in [Encoding::Kvn, Encoding::Xml] {
        for frame in [Frame::Eme2000, Frame::Gcrf, Frame::Itrf, Frame::Teme] {
            for covariance in [Covariance::Rtn, Covariance::StateFrame, Covariance::None] {
                let found = received(written(Options {
                    encoding,
                    frame,
                    covariance,
                    ..Options::default()
                }))
                .unwrap();
                let [Received { labels, segments, .. }] = &found[..] else { panic!("{found:?}") };
                assert_eq!((labels.designator.as_deref(), segments.len()), (Some("2024-999A"), 2));
                for seconds in [1_230.0, 1_777.0] {
                    let error =
                        segments[1].state(state(seconds).epoch).vector() - state(seconds).vector();
                    assert!(error.amax() < 5e-6, "{error}");
                }
                let given = &segments[0].covariances_rtn;
                assert_eq!(given.len(), if covariance == Covariance::None { 0 } else { 11 });
                assert!(
                    given
                        .iter()
                        .all(|(_, matrix)| (matrix - covariance_rtn(&state(0.0))).amax() < 1e-3)
                );
            }
        }
    }
}

#[test]
fn the_number_and_the_time_scale_are_as_the_file_says() {
    let text = written(Options::default());
    let one = |text: String| received(&text).unwrap().remove(0);
    assert_eq!(one(text.replace("2024-999A", "25544")).labels.norad_id, Some(25_544));
    assert_eq!(
        one(text.replace("CREATION", "COMMENT NORAD ID: 7\nCREATION")).labels.norad_id,
        Some(7)
    );
    for (system, behind_s) in [("UTC", 0.0), ("GPS", 18.0), ("TAI", 37.0), ("TT", 69.184)] {
        let start = one(text.replace("= UTC", &format!("= {system}"))).segments[0].span[0];
        assert!((state(0.0).epoch - start - behind_s).abs() < 1e-6);
    }
}

#[test]
fn a_fault_refuses_the_file_and_names_its_line() {
    let text = written(Options::default());
    let (index, line) =
        text.lines().enumerate().find(|(_, line)| line.starts_with("2025-03-01T00:06")).unwrap();
    let x = line.split(' ').nth(1).unwrap();
    let at_line = |cause: &str| format!("line {}: {cause}", index + 1);
    for (from, to, cause) in [
        (x, "oops", at_line("the state \"oops\" is not a finite number")),
        (x, &format!("{:.6}", x.parse::<f64>().unwrap() + 10.0), at_line("this state is 10.0")),
        (
            "2025-03-01T00:06:00.000000 ",
            "2025-03-01T00:03:00.000000 ",
            at_line("the states are not in order"),
        ),
        ("EME2000", "B1950", "is not EME2000".into()),
        ("EARTH", "MOON", "is not EARTH".into()),
        ("= UTC", "= MET", "is not UTC".into()),
        ("OPERATOR", "EPHEMD", "own output".into()),
        ("CREATION", "COMMENT Made by ephemd 0.1.0\nCREATION", "own output".into()),
    ] {
        let fault = received(text.replace(from, to)).unwrap_err().to_string();
        assert!(fault.contains(&cause), "{fault}");
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_cut_file_gives_no_wrong_state(is_xml: bool, has_covariance: bool, part in 0.0..1.0) {
        let encoding = if is_xml { Encoding::Xml } else { Encoding::Kvn };
        let covariance = if has_covariance { Covariance::Rtn } else { Covariance::None };
        let text = written(Options { encoding, covariance, ..Options::default() });
        for segment in received(&text[..(part * text.len() as f64) as usize]).into_iter().flatten().flat_map(|one| one.segments) {
            prop_assert!(segment.states.len() >= 10);
            for own in &segment.states {
                prop_assert!((own.vector() - state(own.epoch - state(0.0).epoch).vector()).amax() < 2e-3);
            }
        }
    }
}

#[test]
fn a_creation_date_that_cannot_be_read_is_only_warned_of() {
    let text = written(Options::default()).replace("2025-02-28T00:00:00", "yesterday");
    let found = received(&text).unwrap().remove(0);
    let (line, warning) = found.warnings[0].clone();
    assert!(text.lines().nth(line as usize - 1).unwrap().starts_with("CREATION_DATE"));
    assert!(found.created.is_none() && warning.contains("yesterday"));
}
