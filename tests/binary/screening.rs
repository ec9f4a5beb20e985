//! `screen`, `probability`, and the standing screening of `process` and `run`.

use rustix::process::Signal;

use crate::sample::*;
use crate::support::*;

const STANDING: &str =
    "screening.protect = [99010]\nscreening.within = '2km'\nephemeris.step = '300s'";

fn messages(site: &Site, folder: &str) -> Vec<String> {
    site.list(folder).into_iter().filter(|name| name.contains(".cdm")).collect()
}

#[test]
fn screen_finds_the_approaches_of_unpublished_objects_and_again_from_what_it_stored() {
    let site = Site::new("objects.publish = []");
    site.process(SAMPLE, "");
    let found = site.json("screen --protect 99010");
    assert_eq!((others(&found), site.count("forecasts")), (vec![99_011, 99_012, 99_013], 4));
    assert!(found[0]["tca"].as_str().unwrap().starts_with("2025-01-12T07:1"));
    assert!(number(&found[0]["probability"]) > 1e-4 && number(&found[2]["probability"]) < 1e-12);
    assert!(
        (number(&found[2]["miss_rtn_km"][0]) - 3.0).abs() < 0.05
            && found[0]["other_trust"] == "good"
    );

    site.database().execute("UPDATE tracks SET json_gzip = x''", []).unwrap();
    assert_eq!(site.json("screen --protect 99010"), found);
    assert_eq!(site.count("encounter_updates"), 3);
    for (flags, expected) in [
        ("--protect 99010 --span 3d", &[99_011][..]),
        ("--protect 99010 --within 1m", &[]),
        ("--protect 99010 --within 1m --probability 1e-5", &[99_011]),
        ("--protect 99010 --box 1km,25km,25km", &[99_011, 99_012]),
        ("--protect 99013", &[99_010]),
        ("", &[99_011, 99_012, 99_013]),
    ] {
        assert_eq!(others(&site.json(&format!("screen {flags}"))), expected, "{flags}");
    }
    assert_eq!(site.json("screen input.txt --protect 99010")[0]["miss_km"], found[0]["miss_km"]);
}

#[test]
fn an_object_that_was_not_screened_is_no_all_clear() {
    let site = Site::new("objects.publish = []");
    site.process(SAMPLE, "");
    for (flags, cause) in [
        ("--protect 5", "not in the database"),
        ("--protect 99010 --as-of 2025-06-01", "it is stale"),
        ("--as-of 2025-06-01", "every object is stale"),
        ("input.txt mistyped.txt --strict", "mistyped.txt"),
    ] {
        let ran = site.run(&format!("screen {flags}"));
        assert!(ran.code == Some(65) && ran.stderr.contains(cause), "{}", ran.stderr);
    }
    assert_eq!(site.run("screen --within 10").code, Some(2));
    assert_eq!(site.run("screen --span 90d").code, Some(78));
}

#[test]
fn an_encounter_keeps_its_identity_and_its_message_gives_its_probability() {
    let site = Site::new("objects.publish = []\nscreening.radii = { 99010 = '15m' }");
    let hostile = |days| sample(days).replace("SIMULATED 99011", "<script>&=[x]");
    let [before, after] = [0..8, 8..10].map(|days| {
        site.process(&hostile(days), "");
        site.json("screen --protect 99010 --out cdm --html page.html").remove(0)
    });
    let id = after["encounter"].as_str().unwrap();
    assert!(
        before["encounter"] == id
            && before["tca"] != after["tca"]
            && messages(&site, "cdm").len() == 3
    );
    assert!(site.read(&format!("cdm/{id}.cdm")).contains(&format!("MESSAGE_ID = {id}_2\n")));

    let read = site.json(&format!("probability cdm/{id}.cdm")).remove(0);
    assert!(
        (number(&read["shared_density_probability"]) / number(&after["probability"]) - 1.0).abs()
            < 1e-3
    );
    assert!(read["radius_m"] == 20.0 && read["tca"] == after["tca"]);
    let smaller = site.json(&format!("probability cdm/{id}.cdm --radius 2m")).remove(0);
    assert!(number(&smaller["probability"]) < 0.02 * number(&read["probability"]));
    site.write("cdm/cut.cdm", &site.read(&format!("cdm/{id}.cdm"))[..900]);
    let ran = site.run("probability cdm --strict");
    assert!(
        ran.code == Some(65)
            && ran.stderr.contains("cut.cdm:1: ")
            && ran.stdout.lines().count() == 4
    );

    // A replay adds nothing to the history, and what no longer counts is withdrawn.
    let updates = site.count("encounter_updates");
    site.ok("screen --protect 99010 --as-of 2025-01-08 --span 5d --within 1km");
    site.ok("screen --protect 99010 --within 0.1km --out cdm");
    assert!(
        site.count("encounter_updates") == updates
            && messages(&site, "cdm") == [format!("{id}.cdm"), "cut.cdm".into()]
    );

    let page = site.read("page.html");
    assert!(
        !page.contains("<script>") && page.contains("&lt;script&gt;") && page.contains("AS OF")
    );
    assert_eq!(page.matches("<svg").count(), 6);
}

#[test]
fn process_publishes_only_the_protected_and_their_neighbours() {
    let site = Site::new(&format!("{STANDING}\nscreening.encoding = 'xml'"));
    site.process(SAMPLE, "");
    let ephemerides =
        || Vec::from_iter(site.list("out").into_iter().filter(|name| name.ends_with(".oem")));
    assert_eq!(ephemerides(), ["99010.oem", "99011.oem", "99012.oem"]);
    assert_eq!(
        site.json(&format!("probability out/{}", messages(&site, "out")[0]))[0]["other_id"],
        99_011
    );

    // A screening by hand, with other radii, leaves their histories alone, and tidies only its own folder.
    site.configure("screening.radius = '50m'");
    site.ok("screen --protect 99010 --within 2km --out cdm");
    site.ok("screen --protect 99010 --within 0.1km --out cdm");
    site.ok("screen --protect 99010 --within 1m --out out");
    assert_eq!((messages(&site, "cdm").len(), messages(&site, "out").len()), (1, 2));
    site.configure(&format!("{STANDING}\nscreening.encoding = 'xml'"));

    // Neither one object nor a late set undoes the rest.
    site.process(SAMPLE, "--object 99013");
    site.process(&daily(&[7], [0]), "");
    assert_eq!((messages(&site, "out").len(), site.count("encounter_updates")), (2, 2));

    site.configure(&format!("{STANDING}\nscreening.span = '1h'"));
    site.process(SAMPLE, "");
    assert!(messages(&site, "out").is_empty());
    site.configure(STANDING);

    // The first encounter is over by then.
    site.process(SAMPLE, "--as-of 2025-01-13");
    assert!(ephemerides() == ["99010.oem", "99012.oem"] && messages(&site, "out").len() == 1);
    site.configure("");
    site.process(SAMPLE, "--as-of 2025-01-13");
    assert!(messages(&site, "out").is_empty() && site.count("encounters") == 2);
}

#[test]
fn the_daemon_screens_a_new_set_and_tells_of_each_change() {
    let command =
        "output.command = ['sh', '-c', 'cat >> heard; cat \"$EPHEMD_WITHDRAWN\" >> gone']";
    let site = Site::new(&format!("{STANDING}\n{METRICS}\n{command}"));
    let mut daemon = site.start("--as-of latest");
    wait_until("it says that nothing is screened", || {
        daemon.get("/health").contains("protected object 99010")
    });
    let heard =
        |file: &str, other: u32| site.read(file).matches(&format!("/99010_{other}_")).count();

    site.write("inbox/first.tle", sample(0..9));
    wait_until("both are announced", || heard("heard", 99_011) > 0 && heard("heard", 99_012) > 0);
    site.wait_for(99_011, 9);
    let first = messages(&site, "out");
    // An ephemeris that cannot be written holds up no screening.
    std::fs::remove_file(site.path("out/99010.oem")).unwrap();
    std::fs::create_dir(site.path("out/99010.oem")).unwrap();
    site.write("inbox/second.tle", sample(9..10));
    wait_until("it is updated", || {
        site.read(&format!("out/{}", first[0])).contains("update 2") && heard("heard", 99_011) > 1
    });
    std::fs::remove_dir(site.path("out/99010.oem")).unwrap();
    wait_until("it is well again", || daemon.get("/health").contains("200 OK"));
    let metric = |name: &str| {
        let metrics = daemon.get("/metrics");
        let line = metrics
            .split_once(&format!("ephemd_{name}{{norad_id=\"99010\",kind=\"passing\"}} "))?
            .1;
        line.lines().next()?.parse::<f64>().ok()
    };
    wait_until("the metrics have it", || {
        metric("highest_probability") > Some(1e-4) && metric("approaches") == Some(2.0)
    });
    assert!(
        metric("nearest_approach_km").unwrap() < 0.5 && daemon.get("/health").contains("200 OK")
    );
    assert!(messages(&site, "out") == first && site.status(99_013)["state"] == "unpublished");

    std::fs::remove_file(site.path(&format!("out/{}", first[0]))).unwrap();
    daemon.stop(Signal::TERM);
    site.ok("forget 99012");
    assert!(messages(&site, "out").is_empty());
    let _daemon = site.start("--as-of latest");
    wait_until("one is back and the other withdrawn", || {
        messages(&site, "out") == first[..1] && heard("gone", 99_012) > 0
    });
}

#[test]
fn a_copy_of_the_database_leaves_the_originals_folder_alone() {
    let site = Site::new(STANDING);
    site.process(SAMPLE, "");
    let live = site.list("out");
    assert_eq!(messages(&site, "out").len(), 2);
    let copy =
        |name: &str| site.database().execute("VACUUM INTO ?", [site.path(name).to_str()]).unwrap();

    copy("copy.db");
    site.process(SAMPLE, "--db copy.db --out other");
    assert_eq!(messages(&site, "other"), messages(&site, "out"));
    site.process(SAMPLE, "--db copy.db --out other --as-of 2025-03-01");
    assert_eq!((site.list("other"), site.list("out")), (vec![], live.clone()));

    // With no configuration, only the original knows the folder as its own.
    copy("second.db");
    assert_eq!(site.run_bare("forget 99011 --db second.db").code, Some(0));
    assert_eq!(site.list("out"), live);
    assert_eq!(site.run_bare("forget 99011 --db state.db").code, Some(0));
    assert!(site.list("out").iter().all(|name| !name.contains("99011")));
}

#[test]
fn a_summary_counts_each_object_once() {
    let site = Site::new(STANDING);
    let log = site.process(SAMPLE, "").stderr;
    assert!(
        log.contains("4 objects as of") && log.contains(", 3 published, 1 unpublished\n"),
        "{log}"
    );

    let site = Site::new("ephemeris.stale-after = '5d'");
    site.process(&daily(&[1, 2, 3], [9]), "");
    let log = site.process(&daily(&[4], [0]), "--as-of 2025-01-10").stderr;
    assert!(log.contains(", 1 stale") && !log.contains("every object"), "{log}");
    assert!(!site.ok("status 4").stdout.contains("every object"));
    assert!(
        site.process(&daily(&[4], [1]), "--as-of 2025-02-10")
            .stderr
            .contains("every object is stale")
    );
}

#[test]
fn an_approach_is_the_same_whatever_the_span() {
    let site = Site::new("");
    site.write("sample.tle", SAMPLE);
    let [short, long] = ["3d", "20d"].map(|span| {
        site.json(&format!("screen sample.tle --protect 99010 --span {span}")).remove(0)
    });
    assert_eq!((&short["tca"], &short["miss_km"]), (&long["tca"], &long["miss_km"]));
    assert!((number(&short["probability"]) / number(&long["probability"]) - 1.0).abs() < 1e-9);
}
