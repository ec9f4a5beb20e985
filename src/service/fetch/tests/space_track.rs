use super::*;

const LOGIN: &str = "POST /ajaxauth/login identity=tester&password=made-up%26secret";
const NO_HISTORY: &str = "space-track.objects = [90417, 5]\nspace-track.history-days = 0";
const RATE_LIMIT: &str = r#"[{"error":"You've violated your query rate limit."}]"#;

impl Mock {
    fn login(&self, cookie: &str) -> &Self {
        self.reply_with(200, &format!("Set-Cookie: session={cookie}; path=/"), "\"\"")
    }
}

#[track_caller]
fn assert_query(request: &str, start: &str, cookie: &str) {
    let (start, end) = (
        format!("GET /basicspacedata/query/class/{start}"),
        format!("/format/json session={cookie}"),
    );
    assert!(request.starts_with(&start) && request.ends_with(&end), "{request}");
}

#[tokio::test]
async fn history_is_asked_for_once_and_then_only_what_is_new() {
    let mut site = Site::new("space-track.objects = [90417, 5]");
    site.mock.login("a").reply(200, SETS).reply(200, SETS);
    let requests = site.expect(0, "gp_history: 1 element sets", 3).await;
    assert_eq!(requests[0], LOGIN);
    assert_query(&requests[1], "gp_history/NORAD_CAT_ID/5,90417/EPOCH/%3E2025-12-13%2000:10:", "a");
    assert_query(&requests[2], "gp/NORAD_CAT_ID/5,90417/format", "a");
    assert_eq!(site.inbox().len(), 2);

    site.expect(59, "not due", 0).await;
    site.mock.login("b").reply(200, &SETS[..100]).login("c").reply(200, "[]");
    site.expect(61, "cut short", 2).await;
    let requests = site.expect(122, "nothing new", 2).await;
    assert_query(&requests[1], "gp/NORAD_CAT_ID/5,90417/CREATION_DATE/%3E2026-04-11%2018:10:", "c");

    site.config.space_track.objects.insert(7);
    site.mock.login("d").reply(200, "[ ]").reply(204, "");
    let requests = site.expect(183, "gp_history: the provider has no data", 3).await;
    assert_query(&requests[1], "gp_history/NORAD_CAT_ID/7/", "d");
    assert_query(&requests[2], "gp/NORAD_CAT_ID/5,7,90417/format", "d");
}

#[tokio::test]
async fn the_longest_list_is_split_over_queries_and_visits() {
    let site = Site::new(&format!(
        "space-track.catalogue = true\nspace-track.objects = {:?}",
        Vec::from_iter(1..=500)
    ));
    (0..9).fold(site.mock.login("a"), |mock, _| mock.reply(200, SETS));
    let requests = site.expect(0, "saved", 10).await;
    assert!(requests[1].contains(",50/EPOCH") && requests[8].contains(",400/EPOCH"));
    assert_query(&requests[9], "gp/DECAY_DATE/null-val/EPOCH/%3Enow-30/format", "a");
    assert_eq!(site.inbox().len(), 9);
    (0..3).fold(site.mock.login("b"), |mock, _| mock.reply(200, SETS));
    assert!(site.expect(61, "saved", 4).await[2].contains(",500/EPOCH"));
}

#[tokio::test]
async fn a_history_that_never_arrives_holds_up_nothing_and_is_given_up() {
    let site = Site::new("space-track.objects = [5]");
    for hour in 0..3 {
        site.mock.login("a").reply(429, "");
        site.expect(hour * 181 - 543, "rate limit", 2).await;
    }
    site.mock.login("a").reply(500, "");
    site.expect(0, "gp_history: ERROR", 2).await;
    for hour in 1..3 {
        site.mock.login("a").reply(200, SETS).reply(500, "");
        site.expect(hour * 61, "gp: 1 element sets", 3).await;
    }
    site.mock.login("a").reply(200, "[]");
    site.expect(183, "gp_history: given up for 1 of the objects", 2).await;
}

#[tokio::test]
async fn the_hour_and_half_hour_are_avoided() {
    let site = Site::new(NO_HISTORY);
    for (minutes, until) in
        [(-14, "00:05"), (-10, "00:05"), (-6, "00:05"), (16, "00:35"), (24, "00:35")]
    {
        site.expect(minutes, &format!("not due until 2026-04-12 {until}"), 0).await;
    }
    site.mock.login("a").reply(200, SETS);
    site.expect(25, "saved", 2).await;
}

#[tokio::test]
async fn the_cookie_is_reused_and_renewed_once_on_401() {
    let site = Site::new(NO_HISTORY);
    let mut fetcher = site.fetcher();
    site.mock.login("a").reply(200, SETS).reply(401, "").login("b").reply(200, SETS);
    for minutes in [0, 61] {
        assert!(matches!(
            fetcher.poll(at(minutes), &[]).await[0].result,
            Ok(FetchStatus::Sets { .. })
        ));
    }
    let requests = site.mock.requests();
    assert_query(&requests[2], "gp/", "a");
    assert_eq!(requests[3], LOGIN);
    assert_query(&requests[4], "gp/", "b");

    site.mock.login("c").reply(401, "").login("d").reply(401, "");
    site.expect(122, "--resume", 4).await;
}

#[tokio::test]
async fn a_failed_login_is_not_repeated_or_quoted() {
    for (status, body) in
        [(200, r#"{"Login":"Failed"}"#), (401, "wrong: made-up&secret"), (307, "")]
    {
        let site = Site::new("space-track.objects = [5]");
        site.mock.reply_with(status, "Location: /elsewhere", body);
        site.expect(0, "the login", 1).await;
        site.expect(6_000, "--resume", 0).await;
        assert!(
            !fs::read_to_string(site.path("state/.fetch-ledger.json")).unwrap().contains("secret")
        );
    }
}

#[tokio::test]
async fn the_rate_limit_message_is_heeded_under_any_status() {
    for status in [200, 500] {
        let site = Site::new("space-track.objects = [5]");
        site.mock.login("a").reply(status, RATE_LIMIT);
        site.expect(0, "rate limit", 2).await;
        site.expect(179, "rate limit", 0).await;
        assert!(site.inbox().is_empty());
        site.mock.login("b").reply(200, SETS).reply(200, SETS);
        site.expect(181, "gp_history: 1 element sets", 3).await;
    }
}

#[tokio::test]
async fn a_bad_credentials_file_is_named_but_not_quoted() {
    let site = Site::new("space-track.objects = [5]");
    fs::write(site.path("account.toml"), "identity = 'tester'\npassword = secret").unwrap();
    site.expect(0, "account.toml must be TOML", 0).await;
    fs::remove_file(site.path("account.toml")).unwrap();
    site.expect(0, "account.toml: No such file", 0).await;
}

#[tokio::test]
async fn under_systemd_a_refused_password_is_not_sent_again_before_a_restart() {
    let mut site = Site::new(NO_HISTORY);
    fs::rename(site.config.space_track.credentials.take().unwrap(), site.path("space-track"))
        .unwrap();
    let start = || Fetcher {
        account: crate::service::fetch::space_track::Account::new(Some(site.path(""))),
        ..site.fetcher()
    };
    let mut service = start();
    site.mock.reply(200, r#"{"Login":"Failed"}"#);
    for (minutes, requests) in [(0, 1), (61, 0)] {
        let said = service.poll(at(minutes), &[]).await.remove(0).result.unwrap_err().to_string();
        assert!(said.contains("systemctl restart ephemd"), "{said}");
        assert_eq!(site.mock.requests().len(), requests);
        site.fetcher().resume(at(minutes)).unwrap();
    }
    site.mock.login("a").reply(200, SETS);
    assert!(matches!(start().poll(at(122), &[]).await[0].result, Ok(FetchStatus::Sets { .. })));
}
