use std::io::Write;

use super::*;

const DAY: i64 = 1_441;
const TWO_QUERIES: &str = "celestrak.groups = ['geo', 'GEO']\ncelestrak.objects = [100001]";

#[tokio::test]
async fn each_query_is_sent_at_most_every_two_hours() {
    let site = Site::new(TWO_QUERIES);
    site.mock.reply(200, SETS).reply(200, SETS);
    assert_eq!(
        site.expect(0, "celestrak group-geo: 1 element sets", 2).await,
        [
            "GET /NORAD/elements/gp.php?GROUP=geo&FORMAT=CSV",
            "GET /NORAD/elements/gp.php?CATNR=100001&FORMAT=CSV"
        ]
    );
    let names = site.inbox();
    assert!(names.len() == 2 && names[0].ends_with("Z-celestrak-group-geo.json.gz"), "{names:?}");
    let mut ids = Vec::new();
    let file = fs::File::open(site.path("inbox").join(&names[0])).unwrap();
    crate::formats::read_element_sets(file, |record| ids.push(record.result.unwrap().norad_id))
        .unwrap();
    assert_eq!(ids, [90_417]);

    site.expect(119, "not due", 0).await;
    site.mock.reply(200, SETS).reply(200, SETS);
    site.expect(121, "saved", 2).await;
    assert_eq!(site.inbox().len(), 4);
}

#[tokio::test]
async fn benign_replies_stop_nothing_and_a_query_with_no_data_is_not_repeated() {
    let site = Site::new(TWO_QUERIES);
    site.mock
        .reply(403, "GP data has not updated since your last successful download")
        .reply(404, "No GP data found");
    site.expect(0, "geo: nothing new\ncelestrak object-100001: the provider has no data", 2).await;
    site.mock.reply(200, "Invalid query: \"GROUP=geo\" (GROUP=geo not found)");
    site.expect(121, "object-100001: not asked", 1).await;
    site.expect(9 * DAY, "geo: not asked", 0).await;
    site.fetcher().resume(at(9 * DAY)).unwrap();
    site.mock.reply(200, "No GP data found").reply(200, "[]");
    site.expect(
        9 * DAY,
        "geo: the provider has no data for this\ncelestrak object-100001: the provider has no",
        2,
    )
    .await;
    assert!(site.inbox().is_empty());
}

#[tokio::test]
async fn any_other_status_stops_every_query_until_the_operator_resumes() {
    for status in [301, 302, 403, 404, 429] {
        let site = Site::new(TWO_QUERIES);
        site.mock.reply_with(status, "Location: /elsewhere", "Blocked\x1b");
        site.expect(0, &format!("status {status}, \"Blocked\\u{{1b}}\""), 1).await;
        site.expect(
            30 * DAY,
            "(for group-geo); no more requests until you run `ephemd fetch --config FILE --resume`",
            0,
        )
        .await;
        site.fetcher().resume(at(1)).unwrap();
        site.mock.reply(200, SETS);
        site.expect(2, "geo: not due", 1).await;
    }
}

#[tokio::test]
async fn a_server_error_stops_every_query_for_a_day() {
    let site = Site::new(TWO_QUERIES);
    site.mock.reply(503, "").reply(200, SETS).reply(200, SETS);
    site.expect(0, "status 503", 1).await;
    site.expect(DAY - 2, "status 503", 0).await;
    site.expect(DAY, "saved", 2).await;
}

#[tokio::test]
async fn a_bad_download_never_reaches_the_inbox() {
    let site = Site::new(GEO);
    site.mock
        .reply(200, "Invalid query: \"FORMAT=\"")
        .reply(200, "<html>Sign in to this network</html>")
        .reply(200, "");
    site.mock
        .reply(200, &SETS[..SETS.len() - 1])
        .reply(200, &SETS.replace("63.4", "634"))
        .reply_with(200, "Content-Length: 9999", SETS);
    for (turn, cause) in
        (0..).zip(["Invalid query", "web page", "empty", "cut short", "inclination", "broke off"])
    {
        site.expect(turn * 121, cause, 1).await;
        assert!(site.inbox().is_empty());
    }
}

#[tokio::test]
async fn only_old_downloads_are_removed() {
    let site = Site::new(GEO);
    site.mock.reply(200, SETS).reply(200, SETS).reply(200, SETS);
    site.poll(0).await;
    for name in ["fetched-by-hand.json.gz", "history-20200101T000000Z-space-track-5.json.gz"] {
        fs::write(site.path("inbox").join(name), "").unwrap();
    }
    site.poll(13 * DAY).await;
    assert_eq!(site.inbox().len(), 4);
    site.poll(15 * DAY).await;
    let starts: Vec<_> = site.inbox().iter().map(|name| name[..16].to_owned()).collect();
    assert_eq!(
        starts,
        ["fetched-20260425", "fetched-20260427", "fetched-by-hand.", "history-20200101"]
    );
}

/// Made-up days of April 2026.
fn weather(days: impl IntoIterator<Item = u32>) -> String {
    let rows: String = days
        .into_iter()
        .map(|day| format!("2026-04-{day:02},2,3,4,5,6,7,9,12,155.5,OBS\n"))
        .collect();
    format!(
        "DATE,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,F10.7_OBS,F10.7_DATA_TYPE\n{rows}2026-06-01,,,,,,,,,140.0,PRM\n"
    )
}

#[tokio::test]
async fn orientation_is_fetched_daily_and_weather_every_three_hours() {
    let site = Site::new("earth-orientation = true\nspace-weather = true");
    let orientation = "DATE,MJD,X,Y,UT1-UTC\n2026-10-01,61314,0.1,0.2,0.03\n";
    site.mock.reply(200, orientation).reply(200, &weather(1..12));
    assert_eq!(
        site.expect(0, "11 days saved", 2).await,
        ["GET /SpaceData/EOP-Last5Years.csv", "GET /SpaceData/SW-Last5Years.csv"]
    );
    site.expect(DAY / 8 - 2, "not due", 0).await;
    site.mock.reply(200, &weather(1..12));
    assert_eq!(site.expect(DAY / 8 + 1, "saved", 1).await, ["GET /SpaceData/SW-Last5Years.csv"]);
    site.mock.reply(200, &orientation.replace("61314", "61313")).reply(200, &weather(1..13));
    site.expect(DAY, "ends before the one held", 2).await;
    assert_eq!(fs::read_to_string(site.path("state/earth-orientation.csv")).unwrap(), orientation);
    assert_eq!(fs::read_to_string(site.path("state/space-weather.csv")).unwrap(), weather(1..13));
}

#[tokio::test]
async fn a_worse_table_never_replaces_the_one_held() {
    let site = Site::new("space-weather = true");
    let good = weather(1..12);
    site.mock.reply(200, &good);
    site.expect(0, "saved", 1).await;
    let downloads = [
        ("<html>".into(), "no space weather"),
        (good[..200].into(), "cells"),
        (good.replace("155.5", "0"), "F10.7"),
        (weather(1..11), "ends before"),
        (weather(10..13), "shorter"),
        (weather(1..30), "future"),
        (weather([1, 12]), "gap"),
        (good.clone() + &"\n".repeat(17 << 20), "limit of 16 MiB"),
    ];
    for (turn, (body, cause)) in (1..).zip(downloads) {
        site.mock.reply(200, &body);
        site.expect(turn * DAY, cause, 1).await;
        assert_eq!(fs::read_to_string(site.path("state/space-weather.csv")).unwrap(), good);
    }
}

#[tokio::test]
async fn a_refused_table_stops_only_itself() {
    let site = Site::new(&format!("earth-orientation = true\n{GEO}"));
    site.mock.reply(200, SETS).reply(404, "");
    site.expect(0, "status 404", 2).await;
    site.mock.reply(200, SETS);
    assert!(site.expect(2 * DAY, "1 element sets", 1).await[0].contains("GROUP=geo"));
    site.expect(2 * DAY, "status 404", 0).await;
}

/// A reply of one made-up set and so many bytes of blank lines.
fn packed_csv(padding_bytes: usize) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    let text = "NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,\
                MEAN_ANOMALY,BSTAR\n90417,2026-04-11T08:40:14.575584,2.1,.001,63.4,7.6,271.8,31.4,0\n";
    packed.write_all((text.to_owned() + &"\n".repeat(padding_bytes)).as_bytes()).unwrap();
    packed.finish().unwrap()
}

#[tokio::test]
async fn csv_comes_packed_and_its_bytes_are_counted_against_the_day() {
    let (site, body) = (Site::new(GEO), packed_csv(1_500_000));
    let mut ledger = Ledger::open(&site.path("state"), at(0)).unwrap();
    ledger.note_download("celestrak another", at(0), 77_500_000).unwrap();
    drop(ledger);
    site.mock.reply_with(200, "Content-Encoding: gzip", &body);
    site.expect(0, "1 element sets", 1).await;
    assert!(site.mock.took_gzip() && site.inbox()[0].ends_with("geo.csv.gz"));
    site.expect(121, "79 MB have come from CelesTrak", 0).await;
    site.mock.reply_with(200, "Content-Encoding: gzip", &body[..body.len() - 4]);
    site.expect(DAY, "gzip is cut", 1).await;
    assert_eq!(site.inbox().len(), 1);
}

#[tokio::test]
async fn a_download_is_broken_off_at_the_daily_limit() {
    let site = Site::new(GEO);
    let mut ledger = Ledger::open(&site.path("state"), at(0)).unwrap();
    ledger.note_download("celestrak another", at(0), 79_000_000).unwrap();
    drop(ledger);
    site.mock.reply_with(200, "Content-Encoding: gzip", packed_csv(25_000_000));
    site.expect(0, "broken off to stay under the provider's daily limit", 1).await;
    assert!(site.inbox().is_empty());
}
