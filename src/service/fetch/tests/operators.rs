//! The catalogue, supplemental sets, and operators' own ephemerides.

use super::*;

const ITC: &str = include_str!(
    "../../../../tests/cases/MEME_99001_TESTSAT_1020000_Operational_1460000000_UNCLASSIFIED.txt"
);
const OEM: &str = include_str!("../../../../tests/cases/short-step.oem");

fn satcat(rows: u32) -> String {
    let row = |id| format!("MADE UP,{id},DEB,,IMP\n");
    "OBJECT_NAME,NORAD_CAT_ID,OBJECT_TYPE,RCS,ORBIT_TYPE\n".to_owned()
        + &String::from_iter((1..=rows).map(row))
}

fn file(norad_id: u32, seconds: u32) -> String {
    format!("MEME_{norad_id}_STARLINK-{norad_id}_1020000_Operational_{seconds}_UNCLASSIFIED.txt")
}

fn starlink_site(settings: &str, starlinks: &[u32]) -> Site {
    let mut site = Site::new(&format!("starlink.enabled = true\n{settings}"));
    site.config.starlink.url = format!("{}/files/", site.mock.url).try_into().unwrap();
    Site { starlinks: starlinks.into(), ..site }
}

fn tagged(mock: &Mock, body: &str) {
    mock.reply_with(200, &format!("ETag: \"1\"\r\nContent-Length: {}", body.len()), body);
}

/// Replies that are cut in transit or at their source, empty, or something else.
fn add_bad_replies(mock: &Mock, whole: &str) {
    mock.reply_with(200, &format!("Content-Length: {}", whole.len()), &whole[..whole.len() - 3]);
    mock.reply(200, &whole[..whole.len() / 2])
        .reply(200, "")
        .reply(200, "<html><title>Busy</title></html>");
}

#[tokio::test]
async fn the_catalogue_comes_daily_and_is_never_replaced_by_a_worse_one() {
    let site = Site::new("satcat = true");
    site.mock.reply(200, &satcat(200));
    assert_eq!(site.expect(0, "200 objects saved", 1).await, ["GET /pub/satcat.csv"]);
    site.expect(1_400, "not due", 0).await;
    add_bad_replies(&site.mock, &satcat(201));
    for day in 1..=4 {
        site.expect(1_441 * day, "not used", 1).await;
    }
    site.mock.reply(403, "No");
    site.expect(1_441 * 5, "--resume", 1).await;
    assert_eq!(fs::read_to_string(site.path("state/satcat.csv")).unwrap(), satcat(200));
}

#[tokio::test]
async fn supplemental_sets_follow_celestraks_rules() {
    let site = Site::new("celestrak.supplemental = ['OneWeb']");
    site.mock.reply(200, SETS).reply(200, "").reply(200, &SETS[..90]).reply(403, "Blocked");
    let asked = site.expect(0, "1 element sets", 1).await;
    assert_eq!(asked, ["GET /NORAD/elements/supplemental/sup-gp.php?FILE=oneweb&FORMAT=CSV"]);
    for (minutes, words, requests) in [
        (100, "not due", 0),
        (121, "not used", 1),
        (242, "not used", 1),
        (363, "--resume", 1),
        (900, "--resume", 0),
    ] {
        site.expect(minutes, words, requests).await;
    }
    assert_eq!(site.inbox().len(), 1);
}

#[tokio::test]
async fn an_ephemeris_at_an_address_is_kept_only_when_it_is_whole_and_new() {
    let mut site = Site::new("ephemerides.interval = '1h'");
    site.config.ephemerides.urls =
        vec![format!("{}/a/iss.txt?key=secret", site.mock.url).try_into().unwrap()];
    add_bad_replies(&site.mock, OEM);
    for hour in 0..4 {
        site.expect(61 * hour, "not used", 1).await;
    }
    tagged(&site.mock, OEM);
    site.mock.reply(304, "").reply(503, "Later").reply(404, "").reply(302, "");
    site.expect(300, "an ephemeris saved", 1).await;
    site.expect(330, "not due", 0).await;
    assert_eq!(site.expect(361, "nothing new", 1).await, ["GET /a/iss.txt?key=secret \"1\""]);
    for (minutes, words, requests) in
        [(422, "until 2026", 1), (490, "status 404", 1), (560, "--resume", 1), (700, "--resume", 0)]
    {
        site.expect(minutes, words, requests).await;
    }
    assert!(matches!(&site.inbox()[..], [name] if name.contains("-iss.txt.")));
}

#[tokio::test]
async fn only_the_starlinks_that_are_wanted_are_fetched_and_each_file_once() {
    starlink_site("", &[]).expect(0, "", 0).await;
    let site = starlink_site("", &[3, 1, 9]);
    tagged(&site.mock, &[file(1, 20), file(1, 9), file(2, 20), file(3, 20)].join("\r\n"));
    site.mock.reply(200, ITC).reply(200, ITC).reply(304, "");
    let asked = site.expect(0, "no ephemeris for 1 of", 3).await;
    assert_eq!(
        asked,
        ["MANIFEST.txt".into(), file(3, 20), file(1, 20)].map(|name| format!("GET /files/{name}"))
    );
    site.expect(30, "not due", 0).await;
    assert_eq!(site.expect(61, "nothing new", 1).await, ["GET /files/MANIFEST.txt \"1\""]);
    site.mock
        .reply(200, &[file(1, 30), file(3, 20), file(9, 20)].join("\n"))
        .reply(200, ITC)
        .reply(200, ITC);
    site.expect(122, "an ephemeris saved", 3).await;
    let owners = site
        .inbox()
        .into_iter()
        .map(|name| crate::formats::Labels::in_file_name(&name).norad_id.unwrap());
    assert_eq!(Vec::from_iter(owners), [1, 3, 1, 9]);
}

#[tokio::test]
async fn a_name_in_the_manifest_chooses_no_path_and_no_host() {
    let site = starlink_site("", &[1]);
    let names = [
        "../MEME_1_A_1020000_.txt",
        "MEME_1_A/../../b.txt",
        "MEME_1_A\\b.txt",
        "MEME_1_A%2f.txt",
        "MEME_1_A?b=.txt",
    ];
    site.mock.reply(
        200,
        &format!("{}\n{}/MEME_1_A.txt\n{}", names.join("\n"), site.mock.url, file(2, 20)),
    );
    site.expect(0, "no ephemeris for 1 of", 1).await;
}

#[tokio::test]
async fn a_day_has_its_limit_of_files_and_of_bytes() {
    let manifest = [1, 2, 3].map(|id| file(id, 20)).join("\n");
    let site = starlink_site("starlink.files-a-day = 2", &[1, 2, 3]);
    site.mock
        .reply(200, &manifest)
        .reply(200, ITC)
        .reply(200, ITC)
        .reply(304, "")
        .reply(304, "")
        .reply(200, ITC);
    site.expect(0, "1 ephemerides must wait, as the last day's downloads have reached fetch.starlink.files-a-day", 3).await;
    site.expect(1_300, "must wait", 1).await;
    site.expect(1_450, "an ephemeris saved", 2).await;

    let (site, large) = (
        starlink_site("starlink.megabytes-a-day = 1", &[1, 2, 3]),
        ITC.to_owned() + &"\n".repeat(400_000),
    );
    site.mock.reply(200, &manifest).reply(200, &large).reply(200, &large);
    site.expect(0, "megabytes-a-day", 3).await;
}

#[tokio::test]
async fn a_bad_reply_from_starlink_costs_only_itself_and_a_refusal_stops_all() {
    let site = starlink_site("", &[1, 2, 3, 4, 5, 6]);
    site.mock.reply(200, "").reply(200, &[1, 2, 3, 4, 5, 6].map(|id| file(id, 20)).join("\n"));
    site.expect(0, "lists no ephemeris", 1).await;
    add_bad_replies(&site.mock, ITC);
    site.mock.reply(404, "").reply(200, ITC).reply(304, "").reply(403, "No");
    site.expect(61, "not used", 7).await;
    site.expect(90, "not due", 0).await;
    site.expect(125, "--resume", 2).await;
    site.expect(500, "--resume", 0).await;
    assert_eq!(site.inbox().len(), 1);
}
