//! The ways in which an approach could vanish without a word, and what is said of each.

use ephemd::internals::astro::ElementSet;
use rustix::process::Signal;
use serde_json::Value;

use crate::receivers::{Receivers, SECRET};
use crate::sample::*;
use crate::support::*;

const WATCH: &str = "screening.protect = [99010]\nephemeris.step = '600s'";

/// Runs a test on a site that protects 99010, and checks that both receivers have heard all its alerts.
fn watching(keys: &str, test: impl FnOnce(&Site, &Receivers)) {
    let site = Site::new("");
    let receivers = Receivers::start(&site);
    site.configure(&format!("{WATCH}\n{METRICS}\n{}\n{keys}", receivers.keys));
    test(&site, &receivers);
    assert!(receivers.have_heard_all());
}

/// Each alert as its kind, and its other object if it has one.
fn told(site: &Site) -> Vec<String> {
    let brief = |one: &Value| match one["other_id"].as_u64() {
        Some(other_id) => format!("{} {other_id}", one["kind"].as_str().unwrap()),
        None => one["kind"].as_str().unwrap().into(),
    };
    site.json("alerts").iter().map(brief).collect()
}

fn last_alert(site: &Site) -> Value {
    site.json("alerts").pop().unwrap()
}

fn says(value: &Value, words: &str) -> bool {
    value.as_str().is_some_and(|text| text.contains(words))
}

fn with_99011(site: &Site, flags: &str) -> Option<Value> {
    site.json(&format!("screen {flags}")).into_iter().find(|one| one["other_id"] == 99_011)
}

fn wait_for_health(daemon: &Daemon, status: u16, words: &str) {
    wait_until(&format!("/health says {status} {words}"), || {
        let reply = daemon.get("/health");
        reply.starts_with(&format!("HTTP/1.1 {status}")) && reply.contains(words)
    });
}

#[test]
fn one_doubtful_set_of_either_object_leaves_the_alert_standing() {
    // Kilometres along the track, and metres of height.
    for (norad_id, ahead_km, higher_m) in
        [(99_010, 12.0, 0.0), (99_011, -40.0, 0.0), (99_011, 5.0, -200.0)]
    {
        watching("", |site, _| {
            site.process(&sample(0..8), "");
            let before = number(&with_99011(site, "").unwrap()["probability"]);
            let sound =
                sample_sets().into_iter().filter(|set| set.norad_id == norad_id).nth(8).unwrap();
            let doubtful = ElementSet {
                mean_anomaly_deg: sound.mean_anomaly_deg + f64::to_degrees(ahead_km / 7_200.0),
                mean_motion_rev_day: sound.mean_motion_rev_day * (1.0 - 1.5 * higher_m / 7.2e6),
                ..sound
            };
            site.process(&tle([doubtful]), "");
            let during = with_99011(site, "--html page.html").unwrap();
            let (probability, components) =
                (number(&during["probability"]), during["components"].as_array().unwrap());
            assert!(before > 1e-3 && probability > 0.1 * before, "{before} to {during}");
            let total = |key: &str| components.iter().map(|one| number(&one[key])).sum::<f64>();
            assert!(
                (total("weight") - 1.0).abs() < 1e-9
                    && (total("probability") / probability - 1.0).abs() < 1e-9
            );
            let reading = format!("{norad_id}: its last set is bad");
            assert!(
                says(&components[0]["reading"], &reading)
                    && site.read("page.html").contains(&reading)
            );

            site.process(&sample(9..10), "");
            assert!(number(&with_99011(site, "").unwrap()["probability"]) > 0.5 * before);
            let told = told(site);
            assert!(
                told[0] == "raised 99011" && !told.contains(&"cleared 99011".into()),
                "{told:?}"
            );
        });
    }
}

#[test]
fn an_approach_whose_other_object_goes_stale_stays_open_until_its_time() {
    watching("object.99011.ephemeris.stale-after = '1d'", |site, _| {
        site.process(SAMPLE, "");
        let before = with_99011(site, "").unwrap();
        let message = format!("out/{}.cdm", before["encounter"].as_str().unwrap());
        site.process(SAMPLE, "--as-of 2025-01-12");
        let (alert, after) = (last_alert(site), with_99011(site, "--as-of 2025-01-12").unwrap());
        assert!(alert["kind"] == "unassessed" && says(&alert["reason"], "stale"), "{alert}");
        assert!(says(&after["unassessed"], "stale") && after["miss_km"] == before["miss_km"]);
        assert!(site.json("alerts 99011 --open") == [alert] && site.path(&message).exists());

        site.process(SAMPLE, "--as-of 2025-01-12T08:00:00");
        assert_eq!(told(site), ["raised 99011", "unassessed 99011", "passed 99011"]);
        assert!(
            says(&last_alert(site)["reason"], "could not be assessed")
                && !site.path(&message).exists()
        );
    });
}

#[test]
fn an_approach_whose_other_object_fails_or_is_forgotten_is_not_cleared() {
    watching("", |site, _| {
        site.process(SAMPLE, "");
        // No orbit can be made of a set whose perigee is under the ground.
        let buried = ElementSet {
            epoch: day(9) + chrono::TimeDelta::hours(7),
            eccentricity: 0.3,
            ..sample_sets().remove(19)
        };
        site.process(&tle([buried]), "");
        site.ok("restore 99011 2025-01-10T07:00:00");
        assert!(
            told(site) == ["raised 99011", "unassessed 99011"]
                && site.status(99_011)["state"] != "published"
        );
        site.ok("forget 99011");
        site.process(&tle(sample_sets().into_iter().take(10)), "");
        assert_eq!(site.json("alerts --open")[0]["kind"], "unassessed");
        site.process(SAMPLE, "");
        let alerts = site.json("alerts");
        assert!(
            alerts.len() == 3
                && alerts[2]["kind"] == "raised"
                && alerts[2]["encounter"] == alerts[0]["encounter"]
        );
    });
}

#[test]
fn old_sets_or_no_neighbours_make_the_watch_blind() {
    let alone = tle(sample_sets().into_iter().take(10));
    for (sets, as_of, cause) in
        [(SAMPLE, "2025-02-07", "days old"), (&alone, "2025-01-11", "no other object")]
    {
        watching("", |site, receivers| {
            site.write("inbox/sets.tle", sets);
            let daemon = site.start(&format!("--as-of {as_of}"));
            wait_for_health(&daemon, 503, cause);
            wait_until("it is counted", || {
                daemon.get("/metrics").contains("ephemd_blind{norad_id=\"99010\"} 1")
            });
            assert!(told(site) == ["blind"] && says(&last_alert(site)["reason"], cause));
            assert!(site.ok(&format!("screen --as-of {as_of}")).stderr.contains("is blind"));
            if sets == alone {
                site.write("inbox/rest.tle", SAMPLE);
                wait_for_health(&daemon, 200, "");
                assert!(told(site).contains(&"restored".into()));
            }
            wait_until("all is delivered", || receivers.have_heard_all());
        });
    }
}

#[test]
fn a_receiver_that_fails_is_tried_until_it_succeeds_and_a_restart_hides_nothing() {
    watching(
        "output.command = ['sh', '-c', 'test ! -e down && cat >> files']",
        |site, receivers| {
            receivers.set_down(true);
            site.write("inbox/sets.tle", SAMPLE);
            let mut logs = String::new();
            for _ in 0..2 {
                let daemon = site.start("--as-of 2025-01-11 --log-level debug");
                for receiver in ["alerts.command", "alerts.webhook", "output.command"] {
                    wait_for_health(&daemon, 503, receiver);
                    let failing = format!("ephemd_delivery_failing{{receiver=\"{receiver}\"}} 1");
                    wait_until("it is counted", || daemon.get("/metrics").contains(&failing));
                }
                logs += &(daemon.log() + &daemon.get("/health") + &daemon.get("/metrics"));
            }
            let status = site.ok("status 99010");
            assert!((status.stdout + &status.stderr).contains("status 503"));
            assert!(
                site.status(99_010)["undelivered_alerts"] == 1
                    && receivers.heard().concat().is_empty()
            );

            let mut daemon = site.start("--as-of 2025-01-11");
            wait_for_health(&daemon, 503, "alerts.webhook");
            receivers.set_down(false);
            wait_for_health(&daemon, 200, "");
            daemon.stop(Signal::TERM);
            assert!(site.read("files").contains("/99010_99011_") && told(site) == ["raised 99011"]);
            assert!(says(
                &last_alert(site)["text"],
                "RAISED for 99010 (SIMULATED 99010) and 99011"
            ));
            let stored = String::from_utf8_lossy(&std::fs::read(site.path("state.db")).unwrap())
                .into_owned();
            assert!(![logs, stored, site.ok("check-config").stdout].concat().contains(SECRET));
        },
    );
}

#[test]
fn a_command_that_hangs_is_told_again_by_the_next_run() {
    let site = Site::new(&format!(
        "{WATCH}\noutput.command-timeout = '1s'\n\
         alerts.command = ['sh', '-c', 'test -e up || sleep 600; cat >> told']"
    ));
    assert!(site.process(SAMPLE, "").stderr.contains("alerts.command"));
    site.write("up", "");
    for _ in 0..2 {
        site.process(SAMPLE, "");
        assert_eq!(site.read("told").lines().count(), 1);
    }
    site.configure(&format!("alerts.webhok = 'https://chat.example/{SECRET}'"));
    let ran = site.run("check-config");
    assert!(ran.code == Some(78) && ran.stderr.contains("webhok") && !ran.stderr.contains(SECRET));
}

#[test]
fn the_forecast_goes_on_from_the_end_of_a_plan_with_a_burn() {
    watching("", |site, _| {
        site.process(SAMPLE, "");
        let before = site.json("screen");
        let from_day_10 = |norad_id, span| {
            operators_oem(site, norad_id, &format!("--as-of 2025-01-11 --step 60s --span {span}"))
        };
        let [short, whole] =
            ["2d", "7d"].map(|span| burnt(&from_day_10(99_010, span), day(10), 0.05));
        // A newcomer flies as 99013 does, but as late as the burn makes the protected object.
        let late = lag(0.05, time(&before[2]["tca"]) - day(10));
        let newcomer = delayed(&from_day_10(99_013, "7d"), |_| late)
            .replace("UNKNOWN", "70001")
            .replace("SIMULATED", "NEW");
        site.process(&newcomer, "--as-of 2025-01-11");
        site.process(&short, "--as-of 2025-01-11");
        let continued = site.json("screen --within 4km");
        assert!(
            others(&continued) == [70_001] && continued[0]["source"] == "filter",
            "{continued:?}"
        );
        assert_eq!(told(site), ["raised 99011", "cleared 99011"]);

        site.process(&whole, "--as-of 2025-01-11");
        let planned = site.json("screen --within 4km");
        let apart_km = |k: usize| {
            (number(&planned[0]["miss_rtn_km"][k]) - number(&continued[0]["miss_rtn_km"][k])).abs()
        };
        assert!(
            planned[0]["source"] == "operator" && (0..3).all(|k| apart_km(k) < 0.5),
            "{planned:?} {continued:?}"
        );
    });
}

#[test]
fn a_burn_that_is_never_flown_has_both_orbits_screened() {
    watching("", |site, receivers| {
        site.process(&sample(0..6), "");
        let coasting = operators_oem(site, 99_010, "--as-of 2025-01-07 --step 60s --span 10d");
        site.process(&burnt(&coasting, day(6), 0.05), "--as-of 2025-01-07");
        assert!(
            with_99011(site, "--as-of 2025-01-07").is_none()
                && !told(site).contains(&"doubt".into())
        );

        site.process(&sample(6..10), "");
        let (found, open) = (site.json("screen"), site.json("alerts --open"));
        assert!(
            others(&found)[..2] == [99_011, 99_012] && number(&found[0]["probability"]) > 4e-3,
            "{found:?}"
        );
        assert!(open[0]["kind"] == "doubt" && says(&open[0]["reason"], "both orbits are screened"));
        assert!(open[1]["kind"] == "raised" && open[1]["other_id"] == 99_011, "{open:?}");

        let daemon = site.start("--as-of latest");
        wait_for_health(&daemon, 503, "is in doubt");
        // A plan that the sets agree with is no cause for doubt.
        site.write("inbox/coasting.oem", coasting);
        wait_for_health(&daemon, 200, "");
        assert!(told(site).contains(&"restored".into()));
        wait_until("all is delivered", || receivers.have_heard_all());
    });
}

#[test]
fn a_plan_that_is_refused_or_fits_no_object_is_an_alert_until_a_good_one_comes() {
    watching("", |site, receivers| {
        site.process(SAMPLE, "");
        let good = operators_oem(site, 99_010, "--as-of 2025-01-11 --step 60s --span 1d");
        let daemon = site.start("--as-of 2025-01-11");
        let faults = [
            ("EARTH", "MOON", "MOON"),
            ("SIMULATED 99010", "OURSAT", "fits no one object"),
            ("UNKNOWN", "99001", "99001"),
        ];
        for (k, (right, wrong, cause)) in faults.into_iter().enumerate() {
            wait_for_health(&daemon, 200, "");
            site.write(&format!("inbox/bad-{k}.oem"), good.replace(right, wrong));
            wait_for_health(&daemon, 503, cause);
            let alert =
                site.json("alerts --open").into_iter().find(|one| one["kind"] == "doubt").unwrap();
            assert!(alert["norad_id"] == 99_010 && says(&alert["reason"], cause), "{alert}");
            site.write(
                &format!("inbox/good-{k}.oem"),
                good.replace("UNKNOWN", "99010")
                    .replace("-10T00:00:00", &format!("-10T00:00:0{k}")),
            );
        }
        wait_for_health(&daemon, 200, "");
        assert_eq!(told(site).iter().filter(|kind| *kind == "restored").count(), 3);
        wait_until("all is delivered", || receivers.have_heard_all());
    });
}

#[test]
fn a_folder_that_is_read_again_neither_ends_a_doubt_nor_renews_it() {
    watching("", |site, _| {
        site.process(SAMPLE, "");
        let good = operators_oem(site, 99_010, "--as-of 2025-01-11 --step 60s --span 1d")
            .replace("UNKNOWN", "99010");
        let bad =
            good.replace("EARTH", "MOON").replace("= 99010", "= 99001").replace("SIMULATED", "OUR");
        let fixed = good.replace("-10T00:00:00", "-10T01:00:00");
        for (age_s, name, text, last) in [
            (30, "z", &good, "raised 99011"),
            (20, "99010", &bad, "doubt"),
            (10, "0", &fixed, "restored"),
        ] {
            site.write(&format!("inbox/{name}.oem"), text);
            let file = std::fs::File::open(site.path(&format!("inbox/{name}.oem"))).unwrap();
            file.set_modified(std::time::SystemTime::now() - std::time::Duration::from_secs(age_s))
                .unwrap();
            for _ in 0..2 {
                site.ok("process inbox");
                assert_eq!(told(site).last().unwrap(), last);
            }
        }
        assert_eq!(told(site).len(), 3);
    });
}

#[test]
fn a_pair_that_was_left_out_for_a_while_is_found_again() {
    let site = Site::new(WATCH);
    site.process(SAMPLE, "");
    for keys in [
        String::new(),
        format!("{WATCH}\nobjects.exclude = [99010]"),
        format!("{WATCH}\nobjects.exclude = [99011]"),
    ] {
        for (keys, expected) in [(&*keys, "unassessed"), (WATCH, "raised")] {
            site.configure(keys);
            site.process(SAMPLE, "");
            assert_eq!(site.json("alerts 99011 --open")[0]["kind"], expected, "{keys}");
        }
    }
    // A command with no configuration leaves the watch as it is.
    let before = (told(&site), site.list("out"));
    assert_eq!(site.run_bare("process input.txt --db state.db --out out").code, Some(0));
    assert_eq!((told(&site), site.list("out")), before);
}

#[test]
fn a_feed_that_has_died_still_ends_alerts_and_makes_the_watch_blind() {
    // An alert does not depend on what is listed, either.
    watching("screening.within = '1m'\nscreening.probability = 1", |site, _| {
        site.process(SAMPLE, "");
        site.write("feed.tle", "<html>503</html>");
        assert_eq!(site.run("process feed.tle --as-of 2025-02-20").code, Some(65));
        assert_eq!(told(site), ["raised 99011", "blind", "passed 99011"]);
    });
}

#[test]
fn a_neighbour_with_an_hour_of_ephemeris_does_not_end_blindness() {
    let source = Site::new("");
    source.process(SAMPLE, "");
    let short =
        operators_oem(&source, 99_013, "--as-of 2025-01-11 --span 1h").replace("UNKNOWN", "70001");
    watching("", |site, _| {
        for text in [&tle(sample_sets().into_iter().take(10)), &short, &short, &short] {
            site.process(text, "--as-of 2025-01-11");
            assert_eq!(told(site), ["blind"]);
        }
    });
}

#[test]
fn the_chance_of_a_near_pass_can_raise_an_alert() {
    watching("alerts.near-probability = 0.5\nscreening.near = '2km'", |site, _| {
        site.process(SAMPLE, "");
        let near =
            Vec::from_iter(site.json("screen").iter().map(|one| number(&one["near_probability"])));
        assert!(near[0] > 0.9 && near[1] > 0.5 && near[2] < 1e-6, "{near:?}");
        assert_eq!(told(site), ["raised 99011", "raised 99012"]);
        assert!(says(&last_alert(site)["reason"], "passing within 2 km"));
    });
}

#[test]
fn coverage_is_in_the_table_the_page_and_the_metrics() {
    watching("object.99013.ephemeris.stale-after = '1h'", |site, _| {
        site.process(SAMPLE, "--as-of 2025-01-11");
        let table = site.ok("screen --as-of 2025-01-11 --html page.html").stdout;
        assert!(
            table.contains("grade is good: of its neighbours, 2 could be screened and 1 could not"),
            "{table}"
        );
        assert!(site.read("page.html").contains("NEIGHBOURS SCREENED"));
        let daemon = site.start("--as-of 2025-01-11");
        wait_for_health(&daemon, 200, "");
        let metrics = daemon.get("/metrics");
        for (name, value) in [
            ("neighbours_screened", 2),
            ("neighbours_unscreened", 1),
            ("protected_grade", 0),
            ("diluted_approaches", 0),
        ] {
            assert!(
                metrics.contains(&format!("ephemd_{name}{{norad_id=\"99010\"}} {value}\n")),
                "{metrics}"
            );
        }
    });
}

#[test]
fn a_command_with_no_database_finds_one_through_the_environment() {
    let site = Site::new(WATCH);
    site.process(SAMPLE, "");
    for line in ["status 99011", "alerts", "events 99011", "screen"] {
        let mut command = site.command(line);
        let output = command
            .current_dir("/")
            .env("EPHEMD_CONFIG", site.path("ephemd.toml"))
            .output()
            .unwrap();
        assert!(
            output.status.success() && String::from_utf8_lossy(&output.stdout).contains("99011"),
            "{output:?}"
        );
    }
}
