//! The values here are made up.

use crate::astro::tests::seeded;
use proptest::prelude::*;

use super::*;
use crate::astro::EarthOrientationDay;
use crate::dynamics::SpaceWeatherDay;

const EOP_CSV: &str =
    "DATE,MJD,X,Y,UT1-UTC,LOD,DATA_TYPE\n2026-01-01,61041,0.111111,-0.222222,0.0333333,0.001,O\n";
const EOP_TEXT: &str = "VERSION 1.1\nBEGIN NGA_COEFFICIENTS\n 1 2\nEND NGA_COEFFICIENTS\nBEGIN OBSERVED\n\
    2026 01 01 61041  0.111111 -0.222222  0.0333333  0.0010000  0.1  0.1  0.0  0.0  37\nEND OBSERVED\n";
const EOP_FINALS: &str = "26 1 1 61041.00 I  0.111111 0.000010 -0.222222 0.000010  I 0.0333333 0.0000100\n26 1 2 61042.00    \n";
const WEATHER_CSV: &str = "DATE,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE\n\
    2026-01-01,2,3,4,5,6,7,9,400,155.5,150.0,OBS\n2026-01-02,2,3,4,5,6,7,9,400,155.5,150.0,PRD\n\
    2026-02-01,,,,,,,,,140.0,135.0,PRM\n";
const LEAP_DAT: &str = "# MJD day month year\n 57204.0  1  7 2015  36\n 57754.0  1  1 2017  37\n";
const ICGEM: &str = "The radius of\nearth_gravity_constant 0.3986004415E+15\nradius 6378136.3\nmax_degree 2\n\
    tide_system zero tide\nend_of_head ===\ngfc 0 0 1.0d0 0.0d0\ngfc 2 0 -0.48417D-03 0\n\
    gfct 2 2 2.4e-6 -1.4e-6 0 0 20050101\ntrnd 2 2 1e-12 1e-12\n";

fn weather_text() -> String {
    let row = "2624 10 10 10 10 10 10 10 10 10  80   2   3   4   5   6   7   9 400  55 0.1 1 100 150.0 0 150.0 150.0 155.5 150.0 150.0";
    format!(
        "VERSION 1.2\nBEGIN OBSERVED\n2026 01 01 {row}\nEND OBSERVED\nBEGIN DAILY_PREDICTED\n2026 01 02 {row}\nEND DAILY_PREDICTED\n\
         BEGIN MONTHLY_PREDICTED\n{:130}\nEND MONTHLY_PREDICTED\n",
        "2026 02 01"
    )
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, TableError>, line: u64, cause: &str) {
    let error = result.unwrap_err();
    assert!(error.line == line && error.cause.contains(cause), "{error}");
}

#[test]
fn earth_orientation_is_the_same_in_each_format() {
    let day = EarthOrientationDay {
        mjd: 61_041,
        pole_x_arcsec: 0.111_111,
        pole_y_arcsec: -0.222_222,
        ut1_minus_utc_s: 0.033_333_3,
    };
    for text in [EOP_CSV, EOP_TEXT, EOP_FINALS, &format!("\u{feff}{}", EOP_CSV.replace('\n', "\r"))]
    {
        assert_eq!(read_earth_orientation(text).unwrap(), [day]);
    }
    assert_refused(read_earth_orientation(&EOP_CSV.replace("0.111111", "111.111")), 2, "pole x");
    assert_refused(read_earth_orientation(&EOP_CSV.replace("333,0.001,O", "")), 2, "cells");
    assert_refused(read_earth_orientation(&EOP_TEXT.replace("END OBSERVED\n", "")), 6, "cut short");
    assert_refused(read_earth_orientation(&EOP_FINALS.repeat(2)), 3, "does not come after");
    assert_refused(read_earth_orientation("<html>"), 1, "<html>");
}

const WEATHER: SpaceWeatherDay = SpaceWeatherDay {
    mjd: 61_041,
    flux_sfu: Some(155.5),
    ap: [Some(2.0), Some(3.0), Some(4.0), Some(5.0), Some(6.0), Some(7.0), Some(9.0), Some(400.0)],
    observed: true,
};

#[test]
fn space_weather_is_the_same_in_each_format() {
    let text = weather_text();
    // Columns that are shifted from the start, in the middle or only at the flux, and a blank quality.
    let shifted = [
        ("2026 01", " 2026 01"),
        (" 2624", "  2624"),
        (" 100 150.0", "100 150.0"),
        (" 0 150.0", "  0 150.0"),
        (" 0 150.0", "   150.0"),
    ];
    let shifted = shifted.map(|(from, to)| text.replace("1.2", "1.3").replace(from, to));
    for text in [WEATHER_CSV.into(), text].into_iter().chain(shifted) {
        let table = read_space_weather(&text).unwrap();
        assert_eq!(
            table.days,
            [WEATHER, SpaceWeatherDay { mjd: 61_042, observed: false, ..WEATHER }]
        );
        assert!(table.gaps.is_empty());
    }
    assert_refused(read_space_weather(EOP_CSV), 1, "no space weather");
}

#[test]
fn a_missing_value_of_space_weather_is_a_gap_in_its_row_alone() {
    let (no_flux, no_ap) = (
        SpaceWeatherDay { flux_sfu: None, ..WEATHER },
        SpaceWeatherDay { ap: [None; 8], ..WEATHER },
    );
    let (csv_aps, text_aps) = ("2,3,4,5,6,7,9,400", "   2   3   4   5   6   7   9 400");
    for (text, from, to, line, day) in [
        (WEATHER_CSV, "155.5", "0", 2, no_flux),
        (WEATHER_CSV, "155.5", "NaN", 2, no_flux),
        (WEATHER_CSV, csv_aps, ",,,,,,,", 2, no_ap),
        (
            WEATHER_CSV,
            "2,3,4,5,6,7,9,400,155.5",
            "0,0,0,0,0,0,0,0,0",
            2,
            SpaceWeatherDay { flux_sfu: None, ..no_ap },
        ),
        (&weather_text(), "155.5", "     ", 3, no_flux),
        (&weather_text(), text_aps, &" ".repeat(32), 3, no_ap),
    ] {
        let table = read_space_weather(&text.replacen(from, to, 1)).unwrap();
        assert_eq!((table.days[0], table.days[1].flux_sfu), (day, WEATHER.flux_sfu), "{to:?}");
        assert_eq!(Vec::from_iter(table.gaps.iter().map(|gap| gap.line)), [line]);
    }
    assert_refused(read_space_weather(&WEATHER_CSV.replace("400", "-1")), 2, "ap");
}

#[test]
fn leap_seconds_are_the_same_in_each_format() {
    for text in [LEAP_DAT, "#$ 3676924800\n3644697600\t36\t# 1 Jul 2015\n3692217600\t37\n"] {
        assert_eq!(read_leap_seconds(text).unwrap(), [(57_204, 36.0), (57_754, 37.0)]);
    }
    assert_refused(read_leap_seconds(&LEAP_DAT.replace(" 37", " 73")), 3, "not one second");
}

#[test]
fn a_gravity_field_is_made_tide_free() {
    let field = read_icgem(ICGEM).unwrap();
    assert_eq!(field.degree(), 2);
    assert!((field.term(2, 0)[0] - -4.841_658_264e-4).abs() < 1e-15);
    assert!((field.term(2, 2)[1] - -1.4e-6).abs() < 1e-18);
    assert_refused(
        read_icgem(&ICGEM.replace("max_degree 2", "max_degree 3")),
        10,
        "degree 3, order 0",
    );
    assert_refused(read_icgem(&ICGEM.replace("6378136.3", "1738000")), 3, "radius");
    assert_refused(read_icgem(&ICGEM.replace("-0.48417D-03", "-1.08e-3")), 8, "C ");
}

proptest! {
    #![proptest_config(seeded(2_000))]

    #[test]
    fn damage_gives_an_error_or_plausible_values(at: prop::sample::Index, with in "[-0-9eé,. \n]{0,3}") {
        let damaged = |text: &str| {
            let (start, rest) = text.split_at(at.index(text.len()));
            format!("{start}{with}{}", &rest[1..])
        };
        for text in [EOP_CSV, EOP_TEXT, EOP_FINALS] {
            let days = read_earth_orientation(&damaged(text)).unwrap_or_default();
            prop_assert!(days.iter().all(|day| day.ut1_minus_utc_s.abs() <= 1.0));
        }
        for text in [WEATHER_CSV, &weather_text()] {
            let days = read_space_weather(&damaged(text)).unwrap_or_default().days;
            prop_assert!(days.is_sorted_by_key(|day| day.mjd) && days.iter().all(|day| day.flux_sfu.is_none_or(|flux| flux >= 40.0)));
        }
        prop_assert!(read_leap_seconds(&damaged(LEAP_DAT)).unwrap_or_default().is_sorted());
        prop_assert!(read_icgem(&damaged(ICGEM)).ok().is_none_or(|field| field.term(2, 0)[0] < -4e-4));
    }
}
