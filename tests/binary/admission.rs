//! Element sets that are not their object's, and the operator's word on them.

use chrono::TimeDelta;
use ephemd::internals::astro::ElementSet;
use rustix::process::Signal;

use crate::support::*;

/// The sister of object 1, half an orbit away, under its number.
fn twin(on_day: i64) -> ElementSet {
    ElementSet {
        norad_id: 1,
        designator: Some("2024-999B".into()),
        name: Some("TWIN".into()),
        ..set(171, on_day)
    }
}

fn states(site: &Site, name: &str) -> Vec<String> {
    site.oem(name).0.into_iter().filter(|line| !line.starts_with("COMMENT")).collect()
}

fn verdicts(site: &Site) -> Vec<String> {
    site.json("sets 1").iter().map(|set| set["verdict"].as_str().unwrap().into()).collect()
}

#[test]
fn a_set_that_no_burn_explains_is_held_and_the_good_orbit_stays() {
    let own = set(1, 5);
    for (bad, reason) in [
        (twin(5), "designator 2024-999B"),
        (
            ElementSet { mean_anomaly_deg: own.mean_anomaly_deg + 90.0, ..own.clone() },
            "along the orbit",
        ),
        (
            ElementSet { ascending_node_deg: own.ascending_node_deg + 68.0, ..own.clone() },
            "a burn of",
        ),
        (
            ElementSet {
                mean_anomaly_deg: own.mean_anomaly_deg + 90.0,
                bstar_per_earth_radius: 3.0,
                ..own.clone()
            },
            "along the orbit",
        ),
        (ElementSet { inclination_deg: 70.0, ..own.clone() }, "a burn of"),
        (ElementSet { eccentricity: 0.2, ..own.clone() }, "a burn of"),
        (ElementSet { mean_motion_rev_day: 2.6, ..own.clone() }, "a burn of"),
    ] {
        let site = Site::new("");
        site.process(&daily(&[1], 0..5), "");
        let good = states(&site, "out/1.oem");
        assert!(site.process(&tle([bad]), "").stderr.contains(reason), "{reason}");
        assert!(
            states(&site, "out/1.oem") == good && site.read("out/1.oem").contains("Trust: poor")
        );
        let (status, events) = (site.status(1), site.json("events --kind held,manoeuvre"));
        assert_eq!(
            (&status["trust"], &status["designator"]),
            (&"poor".into(), &"2024-999A".into())
        );
        assert!(events.len() == 1 && events[0]["detail"].as_str().unwrap().contains(reason));

        site.process(&daily(&[1], [6]), "");
        assert_eq!(site.oem("out/1.oem").last_set(), day(6));
        assert_ne!(site.status(1)["trust"], "poor");
    }
}

#[test]
fn another_orbit_is_followed_once_it_persists_and_is_never_blended() {
    let (site, alone) = (Site::new(""), Site::new(""));
    site.process(&(daily(&[1], 0..5) + &tle([5, 6].map(twin))), "");
    assert_eq!(site.oem("out/1.oem").last_set(), day(4));
    for site in [&site, &alone] {
        site.process(&tle([5, 6, 7].map(twin)), "");
    }
    assert!(site.oem("out/1.oem") == alone.oem("out/1.oem"));
    assert_eq!(
        ["new-orbit", "held", "manoeuvre"].map(|kind| site.events(1, kind).len()),
        [1, 0, 0]
    );

    // While the old orbit gets sets, it does not.
    let site = Site::new("");
    site.process(&(daily(&[1], [0, 1, 2, 4, 6, 8]) + &tle([3, 5, 7, 9].map(twin))), "");
    assert_eq!((site.oem("out/1.oem").last_set(), site.events(1, "held").len()), (day(8), 4));
}

#[test]
fn a_wrong_date_changes_nothing() {
    for (days, reason) in
        [(36_500 / 4, "far ahead"), (365, "365 days earlier"), (10, "10 days earlier")]
    {
        let site = Site::new("");
        site.process(&daily(&[1, 2], 0..4), "");
        let before = (site.read("out/1.oem"), site.read("out/2.oem"));
        let log = site.process(&tle([ElementSet { epoch: day(4 + days), ..set(1, 4) }]), "").stderr;
        assert!(log.contains(reason), "{log}");
        assert!((site.read("out/1.oem"), site.read("out/2.oem")) == before);
        site.ok("rebuild");
        assert!(
            [1, 2].iter().all(|id| site.oem(&format!("out/{id}.oem")).time("START_TIME") == day(3))
        );
        assert_eq!(site.status(1)["newest_epoch"], "2025-01-04T00:00:00Z");
    }
}

#[test]
fn a_set_dated_ahead_is_published_and_moves_no_other_object() {
    let high = ElementSet { mean_motion_rev_day: 0.09, eccentricity: 0.2, ..set(3, 9) };
    let site = Site::new("");
    site.process(&(daily(&[1, 2], [0]) + &tle([high])), "");
    site.process(&daily(&[4], [179]), "");
    site.process(&daily(&[4], [180]), "");
    for (norad_id, start) in [(1, 0), (2, 0), (3, 0), (4, 180)] {
        assert_eq!(site.oem(&format!("out/{norad_id}.oem")).time("START_TIME"), day(start));
    }
    let daemon = site.start("--as-of latest");
    site.write("inbox/later.tle", daily(&[5], [300]));
    site.wait_for(5, 1);
    assert_eq!(site.list("out").len(), 5, "{}", daemon.log());
}

#[test]
fn objects_that_share_a_number_and_an_epoch_are_named_and_not_blended() {
    let (site, alone) = (Site::new(""), Site::new(""));
    let log = site.process(&tle([set(1, 0), twin(0)]), "").stderr;
    assert!(log.contains("TWIN (2024-999B) is set aside, as TEST 1 (2024-999A)"), "{log}");
    alone.process(&daily(&[1], [0]), "");
    assert!(site.oem("out/1.oem") == alone.oem("out/1.oem"));
    assert_eq!(verdicts(&site), ["held", "fitted"]);
    assert!(
        site.ok("restore 1 2025-01-01").stdout.contains("TWIN") && site.status(1)["name"] == "TWIN"
    );

    let unlaunched =
        [set(1, 0), set(4, 0)].map(|set| ElementSet { norad_id: 1, designator: None, ..set });
    assert!(Site::new("").process(&tle(unlaunched), "").stderr.contains("TEST 4 is set aside"));
}

#[test]
fn a_set_released_after_as_of_does_not_shape_a_replay() {
    let omm = |set: ElementSet, released_day: i64| {
        let ElementSet {
            eccentricity: e,
            ascending_node_deg: node,
            argument_of_perigee_deg: perigee,
            ..
        } = set;
        let [epoch, released] = [set.epoch, day(released_day)].map(|time| time.format("%FT%T%.6f"));
        format!("1,{epoch},{released},2.13,{e},64.5,{node},{perigee},{},0\n", set.mean_anomaly_deg)
    };
    let header = "NORAD_CAT_ID,EPOCH,CREATION_DATE,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,\
                  ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n";
    let known: String = (0..3).map(|k| omm(set(1, k), k)).collect();
    let later = omm(ElementSet { eccentricity: 0.002_01, ..set(1, 2) }, 5) + &omm(set(1, 3), 4);
    let (site, alone, past) = (Site::new(""), Site::new(""), "--as-of 2025-01-04T12:00");
    alone.process(&format!("{header}{known}"), past);
    site.process(&format!("{header}{known}{later}"), past);
    assert!(site.oem("out/1.oem") == alone.oem("out/1.oem"));
    site.ok("process input.txt --as-of 2025-01-06");
    assert_eq!(site.oem("out/1.oem").last_set(), day(3));
    site.ok(&format!("export {past}"));
    assert!(site.oem("out/1.oem") == alone.oem("out/1.oem"));
}

#[test]
fn a_rejected_reissue_gives_the_first_result_back_and_can_be_restored() {
    let site = Site::new("");
    site.process(&daily(&[1], 0..5), "");
    let first = site.oem("out/1.oem");
    let reissue =
        tle([ElementSet { mean_anomaly_deg: set(1, 4).mean_anomaly_deg + 0.3, ..set(1, 4) }]);
    site.process(&reissue, "");
    let spoilt = site.oem("out/1.oem");
    site.ok("reject 1 2025-01-05T00:00:00Z");
    site.process(&reissue, "");
    assert!(site.oem("out/1.oem") == first && first != spoilt);
    assert_eq!(verdicts(&site)[4], "rejected");
    site.ok("restore 1 2025-01-05");
    assert!(site.oem("out/1.oem") == spoilt);
    assert_eq!(verdicts(&site)[4], "superseded");
    assert_eq!(site.run("reject 1 2025-02-05").code, Some(65));
}

#[test]
fn the_operator_overrules_beside_the_daemon() {
    let site = Site::new(
        "output.refresh = '8s'\noutput.command = ['sh', '-c', 'cat \"$EPHEMD_WITHDRAWN\" >> gone']",
    );
    site.write("inbox/a.tle", daily(&[1, 2], 0..4) + &tle([twin(4)]));
    let mut daemon = site.start("--as-of 2025-01-06");
    site.wait_for(1, 5);
    for (line, last_day) in
        [("reject 1 2025-01-04", 2), ("restore 1 2025-01-04", 3), ("restore 1 2025-01-05", 4)]
    {
        site.ok(line);
        wait_until(line, || site.oem("out/1.oem").last_set() == day(last_day));
    }
    assert_eq!((&site.status(1)["name"], site.count("element_sets")), (&"TWIN".into(), 9));
    site.ok("forget 1");
    wait_until("the command hears of it", || site.read("gone").ends_with("/out/1.oem\n"));
    daemon.stop(Signal::TERM);
    assert_eq!((site.list("out"), site.count("element_sets")), (vec!["2.oem".into()], 4));
    assert_eq!(site.run("forget 1").code, Some(65));
}

#[test]
fn status_and_events_filter_and_sort() {
    let site = Site::new(&format!("objects.withhold = [3]\n{METRICS}"));
    site.process(
        &(daily(&[2, 3], 0..5) + &tle([ElementSet { norad_id: 2, ..twin(5) }]) + &daily(&[1], [4])),
        "",
    );
    let numbers = |line: &str| {
        Vec::from_iter(site.json(line).iter().map(|one| one["norad_id"].as_i64().unwrap()))
    };
    assert_eq!(numbers("status --sort trust --state published"), [2, 1]);
    assert_eq!(numbers("status --state unpublished"), [3]);
    assert_eq!(numbers("events --from 2025-01-05"), [1, 2]);
    assert_eq!(numbers("events --kind fit --to 2025-01-04T23:00"), [2, 3]);
    assert_eq!(site.run("events --kind nonsense").code, Some(2));
    assert!(site.ok("report 2").stdout.contains("Trust: poor"));
    let daemon = site.start(&format!("--as-of {}", (day(4) + TimeDelta::hours(1)).format("%FT%T")));
    wait_until("the grades are counted", || {
        daemon.get("/metrics").contains("ephemd_trust{grade=\"poor\"} 1")
    });
}

#[test]
fn a_wrong_date_is_found_after_a_burn_or_once_later_arrivals_show_it() {
    let site = Site::new("");
    site.process(&daily(&[1], 0..4), "");
    let burnt = ElementSet { epoch: day(369), mean_motion_rev_day: 2.129, ..set(1, 4) };
    assert!(site.process(&tle([burnt]), "").stderr.contains("its date is wrong"));
    // Nothing tells this one from a set after a long silence, until the silence ends.
    site.process(&tle([ElementSet { epoch: day(77) + TimeDelta::hours(5), ..set(1, 4) }]), "");
    site.process(&daily(&[1], [5]), "");
    assert_eq!(site.oem("out/1.oem").time("START_TIME"), day(5));
    assert_eq!((site.events(1, "held").len(), site.events(1, "gap").len()), (2, 0));
}
