//! The `[fetch]` table. Nothing is fetched unless it is asked for here.

use std::collections::BTreeSet;
use std::fmt;
use std::net::IpAddr;
use std::path::PathBuf;

use reqwest::Url;
use serde::Deserialize;

use super::Interval;
use super::check::{require, within};

/// CelesTrak blocks an address at 50 errors in two hours, and any query can end in a 404.
const MAX_CELESTRAK_QUERIES: usize = 40;
/// They all go in one URL.
const MAX_SPACE_TRACK_OBJECTS: usize = 500;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct FetchConfig {
    pub earth_orientation: bool,
    pub space_weather: bool,
    /// How long a download stays in the inbox. Histories stay for good.
    pub keep: Interval,
    /// For one request, from connecting to its last byte.
    pub timeout: Interval,
    pub celestrak: CelestrakConfig,
    pub space_track: SpaceTrackConfig,
}

impl Default for FetchConfig {
    fn default() -> Self {
        Self {
            earth_orientation: false,
            space_weather: false,
            keep: Interval::from_days(14),
            timeout: Interval::from_seconds(600),
            celestrak: CelestrakConfig::default(),
            space_track: SpaceTrackConfig::default(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct CelestrakConfig {
    pub groups: BTreeSet<String>,
    pub objects: BTreeSet<u32>,
    pub interval: Interval,
    pub url: BaseUrl,
    /// Names in the `SpaceData` folder.
    pub earth_orientation_file: String,
    pub space_weather_file: String,
}

impl Default for CelestrakConfig {
    fn default() -> Self {
        Self {
            groups: BTreeSet::new(),
            objects: BTreeSet::new(),
            interval: Interval::from_seconds(2 * 3_600),
            url: BaseUrl::known("https://celestrak.org"),
            earth_orientation_file: "EOP-Last5Years.csv".into(),
            space_weather_file: "SW-Last5Years.csv".into(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct SpaceTrackConfig {
    /// Each also gets its history, once.
    pub objects: BTreeSet<u32>,
    /// Whether to follow every object in orbit.
    pub catalogue: bool,
    /// How far back a history goes. Zero asks for none.
    pub history_days: u16,
    pub interval: Interval,
    /// `None` is the systemd credential `space-track`.
    pub credentials: Option<PathBuf>,
    pub url: BaseUrl,
}

impl Default for SpaceTrackConfig {
    fn default() -> Self {
        Self {
            objects: BTreeSet::new(),
            catalogue: false,
            history_days: 120,
            interval: Interval::from_seconds(3_600),
            credentials: None,
            url: BaseUrl::known("https://www.space-track.org"),
        }
    }
}

impl SpaceTrackConfig {
    pub fn is_on(&self) -> bool {
        self.catalogue || !self.objects.is_empty()
    }
}

impl FetchConfig {
    pub fn is_on(&self) -> bool {
        self.earth_orientation || self.space_weather || self.wants_element_sets()
    }

    pub fn wants_element_sets(&self) -> bool {
        !self.celestrak.groups.is_empty()
            || !self.celestrak.objects.is_empty()
            || self.space_track.is_on()
    }

    pub fn validate(&self) -> Result<(), String> {
        let Self { celestrak, space_track, .. } = self;
        within("fetch.keep", self.keep, "1d", "36500d")?;
        within("fetch.timeout", self.timeout, "100ms", "1h")?;
        within("fetch.celestrak.interval", celestrak.interval, "2h", "30d")?;
        within("fetch.space-track.interval", space_track.interval, "1h", "30d")?;
        let files = [&celestrak.earth_orientation_file, &celestrak.space_weather_file];
        if let Some(name) = celestrak.groups.iter().chain(files).find(|name| !is_plain_name(name)) {
            let plain = "a name of letters, digits, '-', '_' and '.'";
            return Err(format!("fetch.celestrak: {name:?} is not {plain}"));
        }
        let mut ids = celestrak.objects.union(&space_track.objects);
        if let Some(id) = ids.find(|id| !(1..1_000_000_000).contains(*id)) {
            return Err(format!("fetch: {id} is not a catalogue number"));
        }
        let queries = celestrak.groups.len() + celestrak.objects.len();
        let most =
            format!("fetch.celestrak takes at most {MAX_CELESTRAK_QUERIES} groups and objects");
        require(queries <= MAX_CELESTRAK_QUERIES, most + "; name a group that holds them")?;
        let objects = space_track.objects.len();
        let most = format!("fetch.space-track.objects takes at most {MAX_SPACE_TRACK_OBJECTS}");
        require(objects <= MAX_SPACE_TRACK_OBJECTS, most + "; set catalogue = true for more")?;
        within("fetch.space-track.history-days", space_track.history_days, 0, 730)?;
        let is_private = space_track.url.is_encrypted() || space_track.url.is_loopback();
        require(is_private, "fetch.space-track.url must be https, since the password is sent to it")
    }
}

/// Safe in a URL and in a file name.
fn is_plain_name(name: &str) -> bool {
    name.len() <= 64
        && name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
}

/// An http or https address that a path can be added to. It is shown without a final slash.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct BaseUrl(Url);

impl BaseUrl {
    fn known(text: &str) -> Self {
        Self(text.parse().expect("the default addresses are URLs"))
    }

    pub fn is_encrypted(&self) -> bool {
        self.0.scheme() == "https"
    }

    pub fn is_loopback(&self) -> bool {
        is_loopback(&self.0)
    }

    pub fn url(&self) -> &Url {
        &self.0
    }
}

pub fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

impl TryFrom<String> for BaseUrl {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let is_base = |url: &Url| {
            matches!(url.scheme(), "http" | "https")
                && url.username().is_empty()
                && url.password().or(url.query()).or(url.fragment()).is_none()
        };
        let url = text.parse().ok().filter(is_base);
        url.map(Self).ok_or("expected an http or https URL with no user, password or query")
    }
}

impl fmt::Display for BaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.as_str().trim_end_matches('/'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn checked(text: &str) -> Result<FetchConfig, String> {
        let config: FetchConfig = toml::from_str(text).map_err(|error| error.to_string())?;
        config.validate().map(|()| config)
    }

    #[test]
    fn fetching_is_off_until_something_is_named() {
        assert!(!checked("").unwrap().is_on());
        for text in
            ["space-weather = true", "celestrak.groups = ['geo']", "space-track.catalogue = true"]
        {
            assert!(checked(text).unwrap().is_on());
        }
    }

    #[test]
    fn what_would_break_a_providers_rules_or_leak_a_password_is_refused() {
        assert!(checked("space-track.url = 'http://[::1]:8080/mirror/'").is_ok());
        for (text, cause) in [
            ("celestrak.interval = '119m'", "from 2h"),
            ("space-track.interval = '59m'", "from 1h"),
            ("celestrak.groups = ['geo&FORMAT=tle']", "not a name"),
            ("celestrak.space-weather-file = '../x'", "not a name"),
            (&format!("celestrak.objects = {:?}", Vec::from_iter(1..42)), "at most 40"),
            ("space-track.objects = [0]", "catalogue number"),
            ("space-track.url = 'http://127.0.0.1.example'", "must be https"),
            ("space-track.url = 'https://me@mirror.example'", "no user"),
            ("space-track.identity = 'me'", "unknown field"),
        ] {
            assert!(checked(text).unwrap_err().contains(cause), "{text}");
        }
    }
}
