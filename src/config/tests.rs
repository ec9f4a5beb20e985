use crate::astro::tests::seeded;
use proptest::prelude::*;

use super::*;
use crate::astro::{ElementSet, Frame};
use crate::estimate::{BiasModel, Settings};
use crate::store::tests::set;

const EXAMPLE: &str = include_str!("../../config/ephemd.toml");

fn checked(text: &str) -> Result<Config, String> {
    let config = Config::parse(text)?;
    config.check().map(|()| config)
}

#[test]
fn every_commented_line_of_the_example_is_valid() {
    let lines = EXAMPLE.lines().map(|line| match line.strip_prefix('#') {
        Some(key) if !key.is_empty() && !key.starts_with(' ') => key,
        _ => line,
    });
    let config = checked(&lines.collect::<Vec<_>>().join("\n")).unwrap();
    assert_eq!(config.profile(25544).ephemeris.span, Some(Interval::from_days(3)));
    let defaults = Config::default();
    assert_eq!(config.input.settle, defaults.input.settle);
    assert_eq!(config.input.rescan, defaults.input.rescan);
    assert_eq!(config.output.refresh, defaults.output.refresh);
    assert_eq!(config.ephemeris.stale_after, defaults.ephemeris.stale_after);
    assert_eq!(config.service.listen, defaults.service.listen);
    assert!(defaults.service.listen.ip().is_loopback());
    assert_eq!(checked(EXAMPLE).unwrap().profile(1).filter.settings(), Settings::default());
}

#[test]
fn an_object_inherits_what_it_does_not_override_and_a_flag_beats_both() {
    let mut config = checked(
        "ephemeris = { frame = 'ITRF', span = '2d' }
         filter.moon-anomaly = { amplitude-rad = 1e-5, phase-rad = 1 }
         [object.7]
         ephemeris = { span = '3d', step = '2m' }
         filter.bias = 'moon-anomaly'",
    )
    .unwrap();
    config.apply(&Flags { step: "5m".parse().ok(), ..Flags::default() });
    let (own, other) = (config.profile(7), config.profile(8));
    assert_eq!((own.ephemeris.frame, own.ephemeris.span), (Frame::Itrf, "3d".parse().ok()));
    assert_eq!((other.ephemeris.span, own.ephemeris.step), ("2d".parse().ok(), "5m".parse().ok()));
    assert!(matches!(own.filter.settings().bias, BiasModel::MoonAnomaly(Some(_))));
    assert_eq!(other.filter.settings().bias, BiasModel::Refit);
}

#[test]
fn mistakes_are_named() {
    for (text, expected) in [
        ("[output]\nfolde = 'x'", "line 2"),
        ("\n[object.5.ephemeris]\nspam = '1d'", "line 3"),
        ("[object.ISS.filter]", "not a catalogue number"),
        ("[object.5]\n[object.05]", "two tables"),
        ("ephemeris.span = 7", "such as"),
        ("ephemeris.span = '7 weeks'", "a unit"),
        ("ephemeris.step = '0s'", "from 1ms"),
        ("ephemeris = { span = '300d', step = '1s' }", "points"),
        ("ephemeris.file-name = 'all.oem'", "needs {norad}"),
        ("ephemeris.file-name = '../{norad}'", "slash"),
        ("ephemeris.file-name = '{norad}{id}'", "unknown placeholder {id}"),
        ("object.5.filter.half-span = '31d'", "object 5: filter.half-span"),
        ("filter.gravity-degree = 999", "gravity-degree"),
        ("filter.moon-anomaly = { amplitude-rad = nan, phase-rad = 0 }", "amplitude-rad"),
        ("filter.behaviour = 'idle'", "`manoeuvring`, `auto`"),
        ("screening.probability = 0", "from 1e-9 to 1, not 0"),
        ("screening.radius = 5", "a distance in quotes"),
        ("service.threads = 2000", "from 1 to 1024"),
        ("service.threads = 0", "nonzero"),
        ("output.command = ['']", "output.command"),
    ] {
        let error = checked(text).unwrap_err();
        assert!(error.contains(expected), "{text}: {error}");
    }
}

#[test]
fn relative_paths_start_from_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ephemd.toml");
    std::fs::write(&path, "\u{feff}database.path = 'state.db'\r\noutput.folder = '/srv/oem'")
        .unwrap();
    let config = Config::load(&Flags { config: Some(path), ..Flags::default() }).unwrap();
    assert_eq!(config.database_path().unwrap(), folder.path().join("state.db"));
    assert_eq!(config.output_folder().unwrap(), Path::new("/srv/oem"));
}

#[test]
fn the_space_track_name_has_the_day_of_year_hour_and_minute() {
    let iss = ElementSet { norad_id: 25544, name: Some("ISS".into()), ..set(0) };
    let options = checked("ephemeris.file-name = 'space-track'").unwrap().ephemeris;
    assert_eq!(
        options.file_name(&iss, "2026-06-14T12:00:30Z".parse().unwrap()),
        "MEME_25544_ISS_1651200_oper__unclassified.txt"
    );
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn an_interval_reads_back_as_it_prints(text in r"-?[0-9]{0,7}(\.[0-9]{1,4})? ?(ms|s|m|min|h|d|\PC)") {
        if let Ok(interval) = text.parse::<Interval>() {
            prop_assert!(interval.seconds() > 0.0);
            prop_assert_eq!(interval.to_string().parse(), Ok(interval));
        }
    }

    #[test]
    fn no_object_name_leaves_the_folder_or_hides_the_file(name in r"(\.\./|/|\.|\n|\PC){0,300}") {
        let set = ElementSet { name: Some(name), ..set(0) };
        let file = file_name::filled("{name}_{norad}", &set, set.epoch);
        prop_assert!(file.len() < 60 && file.starts_with(|c: char| c.is_ascii_alphanumeric()));
        prop_assert!(file.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c)));
    }
}
