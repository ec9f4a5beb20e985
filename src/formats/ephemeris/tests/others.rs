//! OCM, OPM, Modified ITC and STK, and what all readers share.

use std::io::Write;

use nalgebra::{Matrix6, Vector3};
use proptest::prelude::*;

use super::*;
use crate::astro::tests::seeded;
use crate::astro::{Ephemeris, Frame, LocalAxes};
use crate::formats::Labels;
use crate::formats::ccsds::values::lower_triangle;

fn words(numbers: impl IntoIterator<Item = f64>) -> String {
    Vec::from_iter(numbers.into_iter().map(|number| format!("{number:.12e}"))).join(" ")
}

fn in_eme2000(state: &State, per_km: f64) -> String {
    words((ALMANAC.gcrf_to(Frame::Eme2000, state.epoch) * state.vector() * per_km).iter().copied())
}

fn rows(states: &[State], row: impl Fn(&State, f64) -> String) -> String {
    states.iter().map(|one| row(one, one.epoch - state(0.0).epoch) + "\n").collect()
}

fn itc(states: &[State]) -> String {
    let stop = states[states.len() - 1].epoch.to_utc().format("%F %T");
    let record = |one: &State, _| {
        let lines = lower_triangle(&covariance_rtn(one))
            .as_chunks::<7>()
            .0
            .iter()
            .map(|line| words(*line))
            .collect::<Vec<_>>();
        format!(
            "{} {}\n{}",
            one.epoch.to_utc().format("%Y%j%H%M%S%.6f"),
            in_eme2000(one, 1.0),
            lines.join("\n")
        )
    };
    format!(
        "created:2025-02-28 00:00:00 UTC\nephemeris_stop:{stop} UTC step_size:60\nephemeris_source:blend\nUVW\n{}",
        rows(states, record)
    )
}

fn stk(states: &[State]) -> String {
    format!(
        "stk.v.12.0\n# NORAD 7\nBEGIN Ephemeris\nNumberOfEphemerisPoints {}\nScenarioEpoch 1 Mar 2025 00:00:00.000\n\
         CentralBody Earth\nCoordinateSystem J2000\nCovarianceCoordinateSystem RIC\nBEGIN SegmentBoundaryTimes\n0\n\
         END SegmentBoundaryTimes\nEphemerisTimePosVel\n{}CovarianceTimePosVel\n{}END Ephemeris\n",
        states.len(),
        rows(states, |one, seconds| format!("{seconds} {}", in_eme2000(one, 1e3))),
        rows(states, |one, seconds| format!(
            "{seconds} {}",
            words(lower_triangle(&(covariance_rtn(one) * 1e6)))
        )),
    )
}

fn trajectory(states: &[State], basis: &str) -> String {
    let rows = rows(states, |one, seconds| format!("{seconds} {}", in_eme2000(one, 1.0)));
    format!(
        "TRAJ_START\nTRAJ_BASIS = {basis}\nTRAJ_REF_FRAME = EME2000\nTRAJ_TYPE = CARTPV\n{rows}TRAJ_STOP\n"
    )
}

const OCM_HEAD: &str = "CCSDS_OCM_VERS = 3.0\nCREATION_DATE = 2025-02-28T00:00:00\nMETA_START\nOBJECT_DESIGNATOR = 7\n\
                        EPOCH_TZERO = 2025-03-01T00:00:00\nMETA_STOP\n";

fn ocm(states: &[State]) -> String {
    let covariances = rows(states, |one, seconds| {
        format!("{seconds} {}", words(lower_triangle(&covariance_rtn(one))))
    });
    format!(
        "{OCM_HEAD}{}COV_START\nCOV_REF_FRAME = RSW_INERTIAL\n{covariances}COV_STOP\n",
        trajectory(states, "PREDICTED")
    )
}

/// The same keywords and rows as elements.
fn as_xml(kvn: &str, root: &str) -> String {
    let mut block = String::new();
    let mut element = |line: &str| match (line.split_once(" = "), line.split_once('_')) {
        (Some((key, value)), _) => {
            format!("<{key}>{}</{key}>\n", value.split(" [").next().unwrap())
        }
        (_, Some((name, end))) => {
            block = name.to_ascii_lowercase().replace("meta", "metadata");
            format!("<{}{block}>\n", if end == "STOP" { "/" } else { "" })
        }
        _ => format!("<{block}Line>{line}</{block}Line>\n"),
    };
    let body = String::from_iter(kvn.lines().skip(1).map(&mut element));
    format!(
        "<?xml version=\"1.0\"?>\n<{root} id=\"CCSDS_{}_VERS\" version=\"3.0\">\n{body}</{root}>\n",
        root.to_ascii_uppercase()
    )
}

const WRITERS: [fn(&[State]) -> String; 4] = [itc, stk, ocm, |states| as_xml(&ocm(states), "ocm")];

const OPM: &str = "CCSDS_OPM_VERS = 2.0\nCREATION_DATE = 2025-02-28T00:00:00\nOBJECT_NAME = OURS\nOBJECT_ID = 7\n\
    CENTER_NAME = EARTH\nREF_FRAME = GCRF\nTIME_SYSTEM = UTC\nEPOCH = 2025-03-01T00:00:00\nX = 7000 [km]\nY = 0 [km]\n\
    Z = 0 [km]\nX_DOT = 0 [km/s]\nY_DOT = 7.5 [km/s]\nZ_DOT = 1 [km/s]\nMASS = 200 [kg]\nDRAG_AREA = 2 [m**2]\n\
    DRAG_COEFF = 2.2\nMAN_EPOCH_IGNITION = 2025-03-01T06:00:00\nMAN_DURATION = 0 [s]\nMAN_DELTA_MASS = -0.1 [kg]\n\
    MAN_REF_FRAME = TNW\nMAN_DV_1 = 0.0001 [km/s]\nMAN_DV_2 = 0 [km/s]\nMAN_DV_3 = 0 [km/s]\n\
    MAN_EPOCH_IGNITION = 2025-02-28T23:59:00\nMAN_DURATION = 240 [s]\nMAN_DELTA_MASS = -0.1 [kg]\n\
    MAN_REF_FRAME = GCRF\nMAN_DV_1 = 0 [km/s]\nMAN_DV_2 = 0 [km/s]\nMAN_DV_3 = 0.0004 [km/s]\n";

fn minutes(count: u32) -> Vec<State> {
    (0..=count).map(|k| state(60.0 * f64::from(k))).collect()
}

#[track_caller]
fn only(text: impl AsRef<[u8]>) -> Received {
    let mut found = received(text).unwrap();
    assert_eq!(found.len(), 1);
    found.remove(0)
}

#[test]
fn each_format_gives_the_same_states_and_covariances() {
    for write in WRITERS {
        let Received { labels, segments, warnings, .. } = only(write(&minutes(10)));
        let [Ephemeris { states, covariances_rtn, .. }] = &segments[..] else {
            panic!("{segments:?}")
        };
        assert_eq!((labels.norad_id, covariances_rtn.len(), warnings), (Some(7), 11, Vec::new()));
        for ((found, (_, covariance)), expected) in
            states.iter().zip(covariances_rtn).zip(minutes(10))
        {
            assert!(
                found.epoch == expected.epoch && (found.vector() - expected.vector()).amax() < 1e-8
            );
            assert!((covariance - covariance_rtn(&expected)).amax() < 1e-9);
        }
    }
}

#[test]
fn however_it_was_saved_it_is_the_same() {
    let texts = WRITERS.map(|write| write(&minutes(5)));
    for text in texts.into_iter().chain([OPM.into(), as_xml(OPM, "opm")]) {
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        packed.write_all(text.as_bytes()).unwrap();
        let forms = [
            [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect(),
            format!("\u{feff}\r\n{}", text.replace('\n', " \r\n\r\n")).into(),
            text.replace('\n', "\r").replace(' ', "\t").into(),
            text.replace(' ', "\u{a0}").into(),
            text.trim_end().into(),
            packed.finish().unwrap(),
        ];
        let content = |one: Received| (one.labels, one.created, one.segments, one.flight_plan);
        for form in forms {
            let shown = String::from_utf8_lossy(&form).into_owned();
            assert!(
                received(&form)
                    .is_ok_and(|mut found| content(found.remove(0)) == content(only(&text))),
                "{shown}"
            );
        }
    }
}

#[test]
fn a_candidate_is_kept_apart_from_what_is_flown() {
    let moved = Vec::from_iter(
        minutes(10).into_iter().zip(1..).map(|(one, _)| State { epoch: one.epoch + 1.0, ..one }),
    );
    let kinds = |text: String| {
        Vec::from_iter(
            received(text)
                .unwrap()
                .iter()
                .map(|one| (one.is_candidate, one.start() - state(0.0).epoch)),
        )
    };
    let (flown, weighed) = (trajectory(&minutes(10), "PREDICTED"), trajectory(&moved, "CANDIDATE"));
    assert_eq!(kinds(format!("{OCM_HEAD}{weighed}{flown}")), [(false, 0.0), (true, 1.0)]);
    assert_eq!(kinds(format!("{OCM_HEAD}{}", trajectory(&moved, "simulated"))), [(true, 1.0)]);
    let burn = "MAN_START\nMAN_BASIS = CANDIDATE\n60 1 0 0\nMAN_STOP\n";
    assert_eq!(kinds(format!("{OCM_HEAD}{flown}{burn}")), [(false, 0.0)]);
    assert_eq!(
        kinds(format!("{OCM_HEAD}{}{burn}", flown.replace("TRAJ_BASIS = PREDICTED\n", ""))),
        [(true, 0.0)]
    );
}

#[test]
fn each_ordering_of_a_covariance_gives_one_matrix() {
    let (matrix, head) =
        (covariance_rtn(&state(0.0)), OCM_HEAD.to_owned() + &trajectory(&minutes(2), "PREDICTED"));
    let cells = |keeps: fn(usize, usize) -> Option<bool>| {
        let all = (0..36)
            .filter_map(|k| Some(if keeps(k / 6, k % 6)? { matrix[(k / 6, k % 6)] } else { 0.5 }));
        words(all)
    };
    for (ordering, row) in [
        ("UTM", cells(|i, j| (i <= j).then_some(true))),
        ("FULL", cells(|_, _| Some(true))),
        ("LTMWCC", cells(|i, j| Some(i >= j))),
        ("UTMWCC", cells(|i, j| Some(i <= j))),
    ] {
        let found = only(format!(
            "{head}COV_START\nCOV_REF_FRAME = RTN\nCOV_ORDERING = {ordering}\n0 {row}\nCOV_STOP\n"
        ));
        assert!((found.segments[0].covariances_rtn[0].1 - matrix).amax() < 1e-9, "{ordering}");
    }
}

/// The same error is stated by differences between two orbits in each kind of axes.
#[test]
fn local_axes_that_rotate_have_their_own_velocities() {
    let other = |seconds: f64| State { epoch: state(seconds).epoch, ..state(seconds + 0.001) };
    for axes in [LocalAxes::Rtn, LocalAxes::Tnw, LocalAxes::Ntw, LocalAxes::Vnc, LocalAxes::Lvlh] {
        let offset = |seconds: f64| {
            axes.to_rtn(&state(seconds)).tr_mul(&state(seconds).offset_rtn_km(&other(seconds)))
        };
        let stated = Vector6::from_iterator(
            offset(0.0).iter().chain(&((offset(1.0) - offset(-1.0)) / 2.0)).copied(),
        );
        let expected = state(0.0).gcrf_to_rtn6() * (other(0.0).vector() - state(0.0).vector());
        let error = axes.to_rtn6(&state(0.0), true) * stated - expected;
        assert!(
            error.amax() < 1e-9 && (axes.to_rtn(&state(0.0)).determinant() - 1.0).abs() < 1e-12,
            "{axes:?} {error}"
        );
    }
    assert_eq!(LocalAxes::Rtn.to_rtn6(&state(0.0), false), Matrix6::identity());
}

#[test]
fn an_opm_has_the_burns_that_are_still_to_come() {
    for text in [OPM.into(), as_xml(OPM, "opm")] {
        let plan = only(text).flight_plan.unwrap();
        let burns = Vec::from_iter(
            plan.burns
                .iter()
                .map(|burn| (burn.ignition - plan.state.epoch, burn.duration_s, burn.axes)),
        );
        assert_eq!(burns, [(0.0, 180.0, None), (21_600.0, 0.0, Some(LocalAxes::Tnw))]);
        assert!(
            (plan.burns[0].delta_v_km_s.z - 3e-4).abs() < 1e-12
                && (plan.drag_m2_kg.unwrap() - 0.022).abs() < 1e-12
        );
    }
}

#[test]
fn a_fault_refuses_the_file_and_names_its_line() {
    let [itc, stk, ocm, _] = WRITERS.map(|write| write(&minutes(5)));
    for (text, from, to, cause) in [
        (&*itc, "UVW", "XYZ", "is not RTN"),
        (&itc, "2025060000200.000000 ", "2025060000200.000000 x", "not a finite number"),
        (&stk, "J2000", "B1950", "is not EME2000"),
        (&stk, "Earth", "Mars", "is not EARTH"),
        (&stk, "EphemerisTimePosVel", "EphemerisLLATimePos", "give EphemerisTimePosVel"),
        (&stk, "1 Mar", "31 Feb", "is not a time"),
        (&ocm, "= CARTPV", "= KEPLERIAN", "is not CARTPV"),
        (&ocm, "TRAJ_TYPE = CARTPV", "TRAJ_UNITS = [m,m,m,m/s,m/s,m/s]", "is not in km"),
        (OPM, "0.0001 [km/s]", "0.1 [m/s]", "not in the standard's unit"),
        (OPM, "= TNW", "= BODY", "is not RTN"),
        (OPM, "2025-03-01T06", "2025-05-01T06", "within 30 days"),
    ] {
        let line = text[..text.find(from).unwrap()].matches('\n').count() + 1;
        let fault = received(text.replacen(from, to, 1)).unwrap_err().to_string();
        assert!(
            fault.starts_with(&format!("line {line}: ")) && fault.contains(cause),
            "{from}: {fault}"
        );
    }
}

#[test]
fn what_passes_a_limit_is_refused() {
    let burn = &OPM[OPM.rfind("MAN_EPOCH").unwrap()..];
    for text in [
        OPM.to_owned() + &burn.repeat(1_000),
        OCM_HEAD.to_owned() + &trajectory(&minutes(1), "PREDICTED").repeat(1_001),
    ] {
        assert!(received(text).unwrap_err().to_string().contains("limit of 1000"));
    }
    let endless = itc(&minutes(1)).replace("e-3", "e-03")
        + &format!("2025060000100.000000 {}\n", in_eme2000(&state(60.0), 1.0)).repeat(700_000);
    assert!(received(endless).unwrap_err().to_string().contains("limit of 700000 states"));
}

#[test]
fn a_jump_or_a_burn_starts_a_segment_and_a_wrong_digit_does_not() {
    let later = |k: usize, one: State| {
        if k < 5 { one } else { State { epoch: one.epoch, ..state(60.0 * k as f64 + 1.0) } }
    };
    let jumped = Vec::from_iter(minutes(10).into_iter().enumerate().map(|(k, one)| later(k, one)));
    let Received { segments, warnings, .. } = only(itc(&jumped));
    assert!(
        segments.len() == 2
            && segments[0].span[1] == segments[1].span[0]
            && warnings[0].1.contains("new segment")
    );
    assert!(
        (segments[0].state(state(270.0).epoch).position_km - state(270.0).position_km).norm()
            < 0.01
    );

    let burnt = State { velocity_km_s: state(300.0).velocity_km_s * 1.02, ..state(300.0) };
    let states = [minutes(5), vec![burnt, burnt.coasted(burnt.epoch + 60.0)]].concat();
    let segments = only(stk(&states)).segments;
    assert_eq!(
        Vec::from_iter(segments.iter().map(|one| (one.states.len(), one.covariances_rtn.len()))),
        [(6, 6), (2, 2)]
    );

    for wrong in [0, 5, 10] {
        let mut states = minutes(10);
        states[wrong].position_km.x += 10.0;
        assert!(
            received(itc(&states)).unwrap_err().to_string().contains("km from where"),
            "{wrong}"
        );
    }
}

#[test]
fn a_files_name_may_tell_its_object() {
    for (file, norad_id, name) in [
        (
            "in/MEME_48430_STARLINK-2729_0291124_Operational_1359285900_UNCLASSIFIED.txt.xz",
            Some(48_430),
            Some("STARLINK-2729"),
        ),
        (
            "fetched-20260412T001000Z-MEME_5_A_B_1020000_oper__unclassified.txt.eph.gz",
            Some(5),
            Some("A_B"),
        ),
        ("fetched-20260412T001000Z-900.e.0badcafe.eph.gz", Some(900), None),
        ("ISS_25544_20260412.e", Some(25_544), None),
        ("SENTINEL-3.e", None, Some("SENTINEL-3")),
    ] {
        assert_eq!(
            Labels::in_file_name(file),
            Labels { norad_id, designator: None, name: name.map(Into::into) }
        );
    }
}

#[test]
fn a_format_that_is_not_read_is_named() {
    for (start, name) in [
        ("H1 CPF  2  SGF 2026  4 12  2  102 1 lageos1\n", "CPF"),
        ("#dP2026  4 12\n", "SP3"),
        ("CCSDS_TDM_VERS = 2.0\n", "TDM"),
    ] {
        assert!(
            received(start)
                .unwrap_err()
                .to_string()
                .contains(&format!("({name}), which ephemd does not read"))
        );
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_cut_file_gives_no_wrong_state(writer in 0..WRITERS.len(), part in 0.0..1.0) {
        let text = WRITERS[writer](&minutes(8));
        for segment in received(&text[..(part * text.len() as f64) as usize]).into_iter().flatten().flat_map(|one| one.segments) {
            prop_assert!(segment.states.len() >= 8);
            for own in &segment.states {
                prop_assert!((own.vector() - state(own.epoch - state(0.0).epoch).vector()).amax() < 2e-3);
            }
            prop_assert!(segment.covariances_rtn.iter().all(|(_, matrix)| (matrix[(1, 1)] - 4.0).abs() < 1e-6));
        }
    }

    #[test]
    fn a_changed_byte_gives_an_orbit_or_an_error(writer in 0..=WRITERS.len(), part in 0.0..1.0, byte: u8) {
        let mut bytes = WRITERS.get(writer).map_or(OPM.into(), |write| write(&minutes(4))).into_bytes();
        let place = (part * bytes.len() as f64) as usize;
        bytes[place] = byte;
        for segment in received(&bytes).into_iter().flatten().flat_map(|one| one.segments) {
            prop_assert!(segment.span[0] < segment.span[1]);
            prop_assert!(segment.state(segment.span[0] + (segment.span[1] - segment.span[0]) / 3.0).vector().sum().is_finite());
        }
    }

    /// The steps are from a millisecond to ten minutes, and the states are rounded as files round them.
    #[test]
    fn any_spacing_is_interpolated_to_centimetres(steps in prop::collection::vec(-3.0..2.78, 1..8), part in 0.0..1.0) {
        let mut times_s = vec![0.0];
        steps.iter().for_each(|power: &f64| times_s.push(times_s[times_s.len() - 1] + 10_f64.powf(*power)));
        let rounded = |&seconds: &f64| State { position_km: state(seconds).position_km.map(|km| (km * 1e6).round() / 1e6), ..state(seconds) };
        let (states, seconds) = (Vec::from_iter(times_s.iter().map(rounded)), part * times_s[steps.len()]);
        let error = State::between(&states, state(seconds).epoch).vector() - state(seconds).vector();
        prop_assert!(error.xyz().norm() < 5e-5 && error.fixed_rows::<3>(3).norm() < 1e-5, "{}", error);
    }

    /// No state tells how long a burn within one step lasted, so that step alone may be off, by up to Δv h / 8.
    #[test]
    fn a_burn_stays_within_its_step(burn_s in prop::sample::select(vec![240.0, 250.0, 360.0, 479.0]), seconds in 0.0..960.0) {
        let burnt = state(0.0).coasted(state(burn_s).epoch);
        let burnt = State { velocity_km_s: burnt.velocity_km_s + Vector3::new(6e-4, 0.0, 8e-4), ..burnt };
        let truth = |seconds: f64| if seconds < burn_s { state(0.0) } else { burnt }.coasted(state(seconds).epoch);
        let states = [0.0, 240.0, 480.0, 720.0, 960.0].map(truth);
        let error_m = 1e3 * (State::between(&states, state(seconds).epoch).position_km - truth(seconds).position_km).norm();
        let most_m = if (240.0..480.0).contains(&seconds) { (burn_s - 240.0).min(480.0 - burn_s) / 4.0 } else { 0.0 };
        prop_assert!(error_m < most_m + 1.0, "{} m", error_m);
    }
}
