//! Element sets that come twice, late, again or too early.

use ephemd::internals::astro::ElementSet;

use crate::support::*;

/// The ephemeris of object 1 from a database that saw only `text`.
fn fresh(text: &str, flags: &str) -> Oem {
    let site = Site::new("");
    site.process(text, flags);
    site.oem("out/1.oem")
}

#[test]
fn duplicates_change_nothing_and_write_nothing() {
    let site = Site::new("");
    site.process(&daily(&[1, 2], 0..3), "");
    let before = site.json("status");
    let omm = "NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,\
               ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n\
               1,2025-01-01T00:00:00.000300,2.13,.00200004,64.5,200,100,1,0\n";
    site.write("same.csv", omm);
    site.ok("process input.txt same.csv --out again --strict");
    assert_eq!((site.json("status"), site.list("again")), (before, vec![]));
    site.process(&(daily(&[1], 0..3) + &daily(&[2], 0..4)), "--out again");
    assert_eq!(site.list("again"), ["2.oem"]);
    assert_eq!(site.count("updates"), 7);
}

#[test]
fn late_and_back_filled_sets_give_the_result_of_the_whole_history() {
    let site = Site::new("");
    let as_of = "--as-of 2025-01-07";
    for days in [vec![2, 3, 5], vec![4], vec![0, 1]] {
        site.process(&daily(&[1], days), as_of);
    }
    assert!(site.oem("out/1.oem") == fresh(&daily(&[1], 0..6), as_of));
    assert_eq!(site.count("updates"), 6);
    assert!(site.events(1, "fit").len() <= 1);
}

#[test]
fn a_late_set_alone_keeps_the_ephemeris_current() {
    let site = Site::new("");
    site.process(&daily(&[1], [0, 1, 3, 4]), "");
    site.process(&daily(&[1], [2]), "");
    assert!(site.oem("out/1.oem") == fresh(&daily(&[1], 0..5), ""));
}

#[test]
fn an_object_comes_back_after_a_wrong_clock_made_it_stale() {
    let site = Site::new("");
    site.process(&daily(&[1], 0..2), "--as-of 2035-01-01");
    assert_eq!((site.list("out").len(), site.events(1, "stale").len()), (0, 1));
    site.process(&daily(&[1], 0..2), "--as-of 2025-01-03");
    assert_eq!((site.list("out").len(), site.events(1, "stale").len()), (1, 0));
}

#[test]
fn a_reissue_replaces_its_epoch_and_the_old_file_does_not_undo_it() {
    let site = Site::new("");
    let reissue = tle([ElementSet { eccentricity: 0.002_001, ..set(1, 2) }]);
    site.process(&daily(&[1], 0..3), "");
    let original = site.oem("out/1.oem");
    site.process(&reissue, "");
    site.process(&daily(&[1], 0..3), "");
    assert!(site.oem("out/1.oem") != original);
    assert!(site.oem("out/1.oem") == fresh(&(daily(&[1], 0..2) + &reissue), ""));
    assert_eq!(site.status(1)["element_sets"], 3);
}

#[test]
fn a_reissue_of_a_recent_set_goes_back_a_step_as_if_it_had_come_first() {
    let reissue = tle([ElementSet { eccentricity: 0.002_001, ..set(1, 5) }]);
    let life = |deliveries: &[&str]| {
        let site = Site::new("");
        site.process(&daily(&[1], 0..4), "");
        // A fit of the whole history would write these again.
        site.database().execute("DELETE FROM updates", []).unwrap();
        deliveries.iter().for_each(|text| drop(site.process(text, "--as-of 2025-01-08")));
        (site.oem("out/1.oem").0, site.json("events"), site.count("updates"))
    };
    let [fourth, fifth, sixth] = [4, 5, 6].map(|day| daily(&[1], [day]));
    assert!(life(&[&fourth, &fifth, &sixth, &reissue]) == life(&[&fourth, &reissue, &sixth]));
}

#[test]
fn nothing_after_as_of_shapes_an_ephemeris() {
    let site = Site::new("");
    let past = "--as-of 2025-01-03T12:00:00Z";
    let expected = fresh(&daily(&[1], 0..3), past);
    site.process(&(daily(&[1], 0..6) + &daily(&[2], [5])), past);
    assert!(site.oem("out/1.oem") == expected);
    assert_eq!((site.list("out").len(), &site.status(2)["state"]), (1, &"waiting".into()));

    // The stored sets are used once their time has come.
    site.ok("process input.txt");
    assert_eq!([1, 2].map(|id| site.oem(&format!("out/{id}.oem")).last_set()), [day(5); 2]);

    site.ok(&format!("export --out exported {past}"));
    assert!(site.oem("exported/1.oem") == expected);
    site.process(&daily(&[1], [6]), &format!("--out replayed {past}"));
    assert!(site.oem("replayed/1.oem") == expected);
    assert_eq!(site.status(1)["epoch"], "2025-01-06T00:00:00Z");
}

#[test]
fn export_repeats_the_stored_state_and_rebuild_fits_it_afresh() {
    let site = Site::new("");
    site.process(&daily(&[1], 0..3), "");
    site.process(&daily(&[1], 3..5), "");
    let database = std::fs::read(site.path("state.db")).unwrap();
    site.ok("export --out exported");
    assert!(site.oem("exported/1.oem") == site.oem("out/1.oem"));
    assert!(std::fs::read(site.path("state.db")).unwrap() == database);

    site.database().execute("DELETE FROM updates", []).unwrap();
    site.ok("rebuild --out rebuilt");
    assert!(site.oem("rebuilt/1.oem") == fresh(&daily(&[1], 0..5), ""));
    assert_eq!(site.count("updates"), 5);
}

#[test]
fn an_unreadable_track_or_new_settings_lead_to_a_refit() {
    let site = Site::new("");
    site.process(&daily(&[1], 0..3), "");
    site.database()
        .execute("UPDATE tracks SET json_gzip = '[\"of another version\"]'", [])
        .unwrap();
    site.process(&daily(&[1], [3]), "");
    assert!(site.oem("out/1.oem") == fresh(&daily(&[1], 0..4), ""));

    site.database().execute("DELETE FROM updates", []).unwrap();
    site.configure("filter.bias = 'none'");
    site.ok("process input.txt --out again");
    assert_eq!((site.count("updates"), site.list("again").len()), (4, 1));
}

#[test]
fn a_refit_of_a_long_history_leaves_its_early_record_alone() {
    let site = Site::new("");
    site.process(&daily(&[1], (0..=150).step_by(10)), "");
    let fits = site.events(1, "fit");
    assert_eq!(fits.len(), 1);
    site.database().execute("UPDATE updates SET chi_square = -1", []).unwrap();
    site.configure("filter.gravity-degree = 6");
    site.ok("process input.txt");
    assert_eq!((site.events(1, "fit"), site.count("updates")), (fits, 16));
    assert!((13..=15).contains(&site.count("updates WHERE chi_square = -1")));
}

#[test]
fn a_manoeuvre_is_one_event_however_often_its_sets_are_filtered() {
    let site = Site::new("objects.include = [99003]");
    let lines: Vec<_> = include_str!("../../samples/simulated.tle").lines().collect();
    let records = lines.chunks(3).filter(|record| record[0].ends_with("99003"));
    let days: Vec<_> = records.map(|record| record.join("\n") + "\n").collect();
    let without = |day: usize| days[..day].concat() + &days[day + 1..].concat();
    let is_one_event = || {
        let events = site.events(99003, "manoeuvre");
        assert_eq!(events.len(), 1, "{events:?}");
        assert!(("2025-01-24".."2025-01-29").contains(&events[0]["time"].as_str().unwrap()));
        assert!((0.05..0.45).contains(&events[0]["delta_v_m_s"].as_f64().unwrap()));
    };
    site.process(&days[..20].concat(), "");
    site.process(&without(22), "");
    is_one_event();
    site.process(&days.concat(), "");
    is_one_event();
    site.ok("rebuild");
    is_one_event();
}

#[test]
fn retention_keeps_what_the_filter_needs() {
    let site = Site::new("database.retention = '1d'");
    let history = daily(&[1], (0..=120).step_by(20));
    for _ in 0..2 {
        site.process(&history, "");
        assert_eq!(site.status(1)["element_sets"], 5);
        assert_eq!((site.count("element_sets"), site.count("updates")), (5, 5));
    }
}
