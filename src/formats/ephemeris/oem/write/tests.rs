use nalgebra::{Vector3, Vector6};
use proptest::prelude::*;

use super::*;
use crate::astro::tests::seeded;
use crate::formats::oem::Version;

struct EphemerisPoint {
    state: State,
    covariance_rtn: Matrix6<f64>,
}

/// A circular orbit whose errors are nearly all one along-track error of 100 km.
fn ephemeris(start: &str, points: usize) -> Vec<EphemerisPoint> {
    let start = Epoch::from_utc(start.parse().unwrap());
    let drift = Vector6::new(0.01, 100.0, 0.0, -0.11, -1e-5, 0.0);
    let rest = Vector6::new(1e-5, 1e-6, 1e-2, 1e-9, 1e-8, 1e-5).map(|sigma| sigma * sigma);
    let point = |index| {
        let (sin, cos) = (0.065 * index as f64).sin_cos();
        let state = State {
            epoch: start + 60.0 * index as f64,
            position_km: 7_000.0 * Vector3::new(cos, 0.6 * sin, 0.8 * sin),
            velocity_km_s: 7.5 * Vector3::new(-sin, 0.6 * cos, 0.8 * cos),
        };
        EphemerisPoint {
            state,
            covariance_rtn: drift * drift.transpose() + Matrix6::from_diagonal(&rest),
        }
    };
    (0..points).map(point).collect()
}

fn written(ephemeris: &[EphemerisPoint], options: &Options, text: &str) -> io::Result<String> {
    let created = "2026-04-12T01:02:03Z".parse().unwrap();
    let segment = Segment {
        usable_until: None,
        comments: &[],
        states: &Vec::from_iter(ephemeris.iter().map(|point| point.state)),
        covariance_rtn: &|state| {
            ephemeris.iter().find(|point| point.state.epoch == state.epoch).unwrap().covariance_rtn
        },
    };
    let (comments, segments) = (&[text.into()], &[segment]);
    let message = Message { object_name: Some(text), object_id: None, created, comments, segments };
    let mut out = Vec::new();
    write(&mut out, &message, options, &Almanac::embedded())?;
    Ok(String::from_utf8(out).unwrap())
}

fn kvn(points: usize, options: &Options) -> String {
    written(&ephemeris("2026-04-12T00:00:00Z", points), options, "TESTSAT").unwrap()
}

fn covariances(kvn: &str) -> Vec<Matrix6<f64>> {
    let matrix = |block: &str| {
        let values: Vec<f64> =
            block.split_whitespace().skip(1).take(21).map(|word| word.parse().unwrap()).collect();
        Matrix6::from_fn(|i, j| values[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)])
    };
    kvn.split("COV_REF_FRAME =").skip(1).map(matrix).collect()
}

#[test]
fn the_layout_is_the_standards() {
    let mut points = ephemeris("2026-04-12T00:00:00Z", 2);
    points.iter_mut().for_each(|point| point.covariance_rtn = Matrix6::identity() / 4.0);
    let text = written(
        &points,
        &Options { frame: Frame::Gcrf, version: Version::V3, ..Options::default() },
        "TESTSAT",
    )
    .unwrap();
    let expected = "CCSDS_OEM_VERS = 3.0\nCOMMENT TESTSAT\nCREATION_DATE = 2026-04-12T01:02:03\n\
        ORIGINATOR = EPHEMD\n\n\
        META_START\nOBJECT_NAME = TESTSAT\nOBJECT_ID = UNKNOWN\nCENTER_NAME = EARTH\nREF_FRAME = GCRF\n\
        TIME_SYSTEM = UTC\nSTART_TIME = 2026-04-12T00:00:00.000000\nSTOP_TIME = 2026-04-12T00:01:00.000000\n\
        INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = 1\nMETA_STOP\n\n\
        2026-04-12T00:00:00.000000 7000.000000 0.000000 0.000000 0.000000000 4.500000000 6.000000000\n";
    assert_eq!(&text[..expected.len()], expected);
    assert!(text.contains(
        "\nCOVARIANCE_START\nEPOCH = 2026-04-12T00:00:00.000000\nCOV_REF_FRAME = RTN\n\
         2.500000000000000e-01\n0.000000000000000e+00 2.500000000000000e-01\n"
    ));
    assert!(text.ends_with("e-01\nCOVARIANCE_STOP\n"));
}

#[test]
fn options_decide_which_covariances_appear() {
    let count = |options| covariances(&kvn(12, &options)).len();
    assert_eq!(count(Options::default()), 12);
    assert_eq!(count(Options { covariance_step_s: Some(300.0), ..Options::default() }), 4);
    assert_eq!(count(Options { covariance: Covariance::None, ..Options::default() }), 0);
    assert_eq!(count(Options { version: Version::V1, ..Options::default() }), 0);
    assert!(kvn(12, &Options::default()).contains("INTERPOLATION_DEGREE = 7\n"));
    assert!(!kvn(1, &Options::default()).contains("INTERPOLATION"));
}

#[test]
fn a_nearly_singular_covariance_is_positive_definite_as_printed() {
    for frame in [Frame::Eme2000, Frame::Gcrf, Frame::Itrf, Frame::Teme] {
        for covariance in [Covariance::Rtn, Covariance::StateFrame] {
            let matrices =
                covariances(&kvn(300, &Options { frame, covariance, ..Options::default() }));
            assert_eq!(matrices.len(), 300);
            for matrix in matrices {
                assert!(matrix.cholesky().is_some());
                assert!((matrix.fixed_view::<3, 3>(0, 0).trace() - 10_000.000_2).abs() < 1e-4);
            }
        }
    }
    // At the first state the track points along (0, 0.6, 0.8).
    let options =
        Options { frame: Frame::Gcrf, covariance: Covariance::StateFrame, ..Options::default() };
    assert!((covariances(&kvn(1, &options))[0][(2, 1)] - 4_800.0).abs() < 1e-3);
}

#[test]
fn nonsense_is_not_written() {
    let spoilers: [fn(&mut Vec<EphemerisPoint>); 5] = [
        Vec::clear,
        |points| points.reverse(),
        |points| points[1].state.position_km.x = f64::NAN,
        |points| points[1].covariance_rtn[(3, 0)] = f64::NAN,
        |points| points[1].covariance_rtn[(1, 0)] *= 2.0,
    ];
    for spoil in spoilers {
        let mut points = ephemeris("2026-04-12T00:00:00Z", 3);
        spoil(&mut points);
        assert_eq!(
            written(&points, &Options::default(), "").unwrap_err().kind(),
            io::ErrorKind::InvalidInput
        );
    }
}

#[test]
fn a_leap_second_has_its_own_label() {
    let text = written(&ephemeris("2016-12-31T23:59:00Z", 3), &Options::default(), "").unwrap();
    assert!(
        text.contains("\n2016-12-31T23:59:60.000000 ")
            && text.contains("\n2017-01-01T00:00:59.000000 ")
    );
}

#[test]
fn user_text_stays_text() {
    let hostile = format!("é\t</COMMENT>\nMETA_STOP {} {}", "&".repeat(300), "x".repeat(300));
    for encoding in [Encoding::Kvn, Encoding::Xml] {
        let text = written(
            &ephemeris("2026-04-12T00:00:00Z", 9),
            &Options { encoding, ..Options::default() },
            &hostile,
        )
        .unwrap();
        assert!(text.lines().all(|line| line.len() <= 254 && line.bytes().all(|byte| (32..127).contains(&byte))));
        let stops = text.lines().filter(|line| line.starts_with("META_STOP")).count();
        assert_eq!(stops, usize::from(encoding == Encoding::Kvn));
        assert_eq!(text.contains("? &lt;/COMMENT&gt; META_STOP"), encoding == Encoding::Xml);
    }
}

#[test]
fn a_name_cannot_be_taken_for_a_unit() {
    let text = written(&ephemeris("2026-04-12T00:00:00Z", 1), &Options::default(), "A=1 [DTC]");
    assert!(text.unwrap().contains("\nOBJECT_NAME = A-1 (DTC)\n"));
}

#[test]
fn the_size_estimate_is_close() {
    for encoding in [Encoding::Kvn, Encoding::Xml] {
        for covariance in [Covariance::StateFrame, Covariance::None] {
            let options = Options { encoding, covariance, ..Options::default() };
            let ratio = estimated_bytes(500, &options) as f64 / kvn(500, &options).len() as f64;
            assert!((1.0..1.15).contains(&ratio), "{options:?} {ratio}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn numbers_read_back(mantissa in prop_oneof![-10.0..10.0f64, Just(1.0), Just(1.0 - f64::EPSILON)], exponent in -60..60) {
        let (value, mut text) = (mantissa * 10f64.powi(exponent), Vec::new());
        digits::append(&mut text, [value], &[0], digits::scientific);
        let read: f64 = str::from_utf8(&text).unwrap().parse().unwrap();
        prop_assert!((read - value).abs() <= 1e-15 * value.abs(), "{value:e} {read:e}");

        text.clear();
        digits::append(&mut text, [(mantissa * 1e4, 6)], &[0], digits::fixed);
        let read: f64 = str::from_utf8(&text).unwrap().parse().unwrap();
        prop_assert!((read - mantissa * 1e4).abs() < 0.501e-6);
    }
}
