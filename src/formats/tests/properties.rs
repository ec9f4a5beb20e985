use super::*;

prop_compose! {
    /// Any set that a TLE holds exactly.
    fn any_set()(
        norad_id in 1..340_000u32,
        name in "[A-Z][A-Z0-9()/-]{0,12}( [A-Z0-9]{1,8})?",
        steps in 0..3_000_000_000_000i64,
        motion in 10_000_000..1_700_000_000u32,
        eccentricity in prop_oneof![Just(0), 0..10_000_000u32],
        inclination in prop_oneof![Just(0), 0..=1_800_000u32],
        angles in [0..3_600_000u32, 0..3_600_000u32, 0..3_600_000u32],
        bstar in (-99_999..99_999i32, -9..-4i32),
    ) -> ElementSet {
        ElementSet {
            norad_id,
            name: Some(name),
            epoch: DateTime::UNIX_EPOCH + TimeDelta::microseconds(steps * 864),
            mean_motion_rev_day: f64::from(motion) / 1e8,
            eccentricity: f64::from(eccentricity) / 1e7,
            inclination_deg: f64::from(inclination) / 1e4,
            ascending_node_deg: f64::from(angles[0]) / 1e4,
            argument_of_perigee_deg: f64::from(angles[1]) / 1e4,
            mean_anomaly_deg: f64::from(angles[2]) / 1e4,
            bstar_per_earth_radius: format!("{}e{}", bstar.0, bstar.1).parse().unwrap(),
            ..sample()
        }
    }
}

fn orbit(set: &ElementSet) -> ElementSet {
    ElementSet { name: None, designator: None, revolution: None, ..set.clone() }
}

proptest! {
    #![proptest_config(seeded(1_000))]

    #[test]
    fn every_format_gives_back_what_was_written(written in prop::collection::vec(any_set(), 1..4)) {
        for format in FORMATS {
            prop_assert_eq!(&sets(format(&written)), &written);
        }
    }

    #[test]
    fn a_cut_never_makes_another_orbit(written in [any_set(), any_set()], cut: prop::sample::Index) {
        for format in FORMATS {
            let text = format(&written);
            for set in read(&text[..cut.index(text.len())]).0.iter().flat_map(|record| &record.result) {
                prop_assert!(written.contains(set));
            }
        }
    }

    #[test]
    fn one_lost_or_changed_digit_never_makes_another_tle(
        written in any_set(),
        at in 0..139usize,
        digit in prop::option::of(0..10u8),
    ) {
        let mut text = tle_lines(&written).unwrap().join("\n");
        if text.as_bytes()[at].is_ascii_digit() {
            text.replace_range(at..=at, &digit.map(|digit| digit.to_string()).unwrap_or_default());
        }
        for set in read(&text).0.iter().flat_map(|record| &record.result) {
            prop_assert_eq!(orbit(set), orbit(&written), "{}", text);
        }
    }

    #[test]
    fn damage_to_one_record_spares_the_one_before(
        written in [any_set(), any_set()],
        edits in prop::collection::vec((10..80usize, any::<u8>()), 1..6),
    ) {
        for format in FORMATS {
            let mut bytes = format(&written).into_bytes();
            for &(from_end, byte) in &edits {
                *bytes.iter_mut().nth_back(from_end).unwrap() = byte;
            }
            prop_assert_eq!(&read(&bytes).0[0].result, &Ok(written[0].clone()));
        }
    }
}
