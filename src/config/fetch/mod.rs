//! The `[fetch]` table. Nothing is fetched unless it is asked for here.

mod address;

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde::Deserialize;

pub use self::address::{BaseUrl, FileUrl, is_loopback, is_plain_name};
use super::Interval;
use super::check::{require, within};

/// CelesTrak blocks an address at 50 errors in two hours, and any query can end in a 404.
const MAX_CELESTRAK_QUERIES: usize = 40;
const MAX_ADDRESSES: usize = 100;
/// They all go in one URL.
const MAX_SPACE_TRACK_OBJECTS: usize = 500;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct FetchConfig {
    pub earth_orientation: bool,
    pub space_weather: bool,
    /// CelesTrak's catalogue of types and statuses.
    pub satcat: bool,
    /// How long a download stays in the inbox. Histories stay for good.
    pub keep: Interval,
    /// For one request, from connecting to its last byte.
    pub timeout: Interval,
    pub celestrak: CelestrakConfig,
    pub space_track: SpaceTrackConfig,
    pub ephemerides: EphemeridesConfig,
    pub starlink: StarlinkConfig,
}

impl Default for FetchConfig {
    fn default() -> Self {
        Self {
            earth_orientation: false,
            space_weather: false,
            satcat: false,
            keep: Interval::from_days(14),
            timeout: Interval::from_seconds(600),
            celestrak: CelestrakConfig::default(),
            space_track: SpaceTrackConfig::default(),
            ephemerides: EphemeridesConfig::default(),
            starlink: StarlinkConfig::default(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct CelestrakConfig {
    pub groups: BTreeSet<String>,
    /// Operators whose supplemental sets are wanted, by CelesTrak's names for their files.
    pub supplemental: BTreeSet<String>,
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
            supplemental: BTreeSet::new(),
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

/// Operators' ephemerides that are kept at fixed addresses.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct EphemeridesConfig {
    pub urls: Vec<FileUrl>,
    pub interval: Interval,
}

impl Default for EphemeridesConfig {
    fn default() -> Self {
        Self { urls: Vec::new(), interval: Interval::from_seconds(6 * 3_600) }
    }
}

/// SpaceX's ephemerides, of just those Starlinks that have an open encounter.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct StarlinkConfig {
    pub enabled: bool,
    pub files_a_day: u32,
    /// The manifest counts too.
    pub megabytes_a_day: u32,
    /// Between looks at the manifest.
    pub interval: Interval,
    pub url: BaseUrl,
}

impl Default for StarlinkConfig {
    fn default() -> Self {
        Self {
            enabled: false,
            files_a_day: 100,
            megabytes_a_day: 250,
            interval: Interval::from_seconds(3_600),
            url: BaseUrl::known("https://api.starlink.com/public-files/ephemerides"),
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
        self.earth_orientation || self.space_weather || self.satcat || self.needs_inbox()
    }

    pub fn needs_inbox(&self) -> bool {
        !self.celestrak.groups.is_empty()
            || !self.celestrak.objects.is_empty()
            || !self.celestrak.supplemental.is_empty()
            || self.space_track.is_on()
            || !self.ephemerides.urls.is_empty()
            || self.starlink.enabled
    }

    pub fn validate(&self) -> Result<(), String> {
        let Self { celestrak, space_track, .. } = self;
        within("fetch.keep", self.keep, "1d", "36500d")?;
        within("fetch.timeout", self.timeout, "100ms", "1h")?;
        within("fetch.celestrak.interval", celestrak.interval, "2h", "30d")?;
        within("fetch.space-track.interval", space_track.interval, "1h", "30d")?;
        within("fetch.ephemerides.interval", self.ephemerides.interval, "10m", "30d")?;
        require(
            self.ephemerides.urls.len() <= MAX_ADDRESSES,
            format!("fetch.ephemerides.urls takes at most {MAX_ADDRESSES}"),
        )?;
        within("fetch.starlink.interval", self.starlink.interval, "10m", "1d")?;
        within("fetch.starlink.files-a-day", self.starlink.files_a_day, 1, 2_000)?;
        within("fetch.starlink.megabytes-a-day", self.starlink.megabytes_a_day, 1, 5_000)?;
        let files = [&celestrak.earth_orientation_file, &celestrak.space_weather_file];
        if let Some(name) = celestrak
            .groups
            .iter()
            .chain(&celestrak.supplemental)
            .chain(files)
            .find(|name| !is_plain_name(name))
        {
            let plain = "a name of letters, digits, '-', '_' and '.'";
            return Err(format!("fetch.celestrak: {name:?} is not {plain}"));
        }
        let mut ids = celestrak.objects.union(&space_track.objects);
        if let Some(id) = ids.find(|id| !(1..1_000_000_000).contains(*id)) {
            return Err(format!("fetch: {id} is not a catalogue number"));
        }
        let queries =
            celestrak.groups.len() + celestrak.supplemental.len() + celestrak.objects.len();
        let most = format!(
            "fetch.celestrak takes at most {MAX_CELESTRAK_QUERIES} groups, operators and objects"
        );
        require(queries <= MAX_CELESTRAK_QUERIES, most + "; name a group that holds them")?;
        let objects = space_track.objects.len();
        let most = format!("fetch.space-track.objects takes at most {MAX_SPACE_TRACK_OBJECTS}");
        require(objects <= MAX_SPACE_TRACK_OBJECTS, most + "; set catalogue = true for more")?;
        within("fetch.space-track.history-days", space_track.history_days, 0, 730)?;
        let is_private = space_track.url.is_encrypted() || space_track.url.is_loopback();
        require(is_private, "fetch.space-track.url must be https, since the password is sent to it")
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
