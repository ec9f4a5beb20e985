//! Files that extend or replace the embedded tables.

use std::fs::File;
use std::path::{Path, PathBuf};

use tracing::warn;

use super::{Bodies, Config, ConfigError, Distance, Screening, read_bytes};
use crate::astro::{Almanac, EarthOrientation, SunMoon, install_leap_seconds};
use crate::dynamics::{Environment, GravityField, SpaceWeather};
use crate::formats::{self, ObjectTable, TableError};

/// Downloads, which are read from the database's folder when they are there.
pub const EARTH_ORIENTATION_FILE: &str = "earth-orientation.csv";
pub const SPACE_WEATHER_FILE: &str = "space-weather.csv";
pub const SATCAT_FILE: &str = "satcat.csv";
/// EGM2008 to its full degree takes 240 MiB.
const MAX_TABLE_MIB: u64 = 512;
const MAX_REPORTED_GAPS: usize = 5;

type Parser<T> = fn(&str) -> Result<T, TableError>;

impl Config {
    /// The embedded tables, then any downloads over them, then the configured files over those.
    pub fn environment(&self) -> Result<Environment, ConfigError> {
        let tables = &self.tables;
        let (file, parse) = (&tables.earth_orientation, formats::read_earth_orientation);
        let layers = self.layers(EARTH_ORIENTATION_FILE, file, parse)?;
        let orientation =
            layers.iter().fold(EarthOrientation::embedded(), |all, (_, days)| all.with(days));
        let mut weather = SpaceWeather::embedded();
        let (file, parse) = (&tables.space_weather, formats::read_space_weather);
        for (path, table) in self.layers(SPACE_WEATHER_FILE, file, parse)? {
            let path = path.display();
            for gap in table.gaps.iter().take(MAX_REPORTED_GAPS) {
                warn!("{path}:{}: {}; the gap is bridged", gap.line, gap.cause);
            }
            if table.gaps.len() > MAX_REPORTED_GAPS {
                warn!("{path}: {} rows have gaps in all", table.gaps.len());
            }
            let end_mjd = weather.end().utc_mjd() as i32;
            if let Some(days @ 1..) = table.days.first().map(|first| first.mjd - end_mjd) {
                warn!("{path}: the {days} days before its first are not known; the gap is bridged");
            }
            weather = weather.with(&table.days);
        }
        let gravity = read(&tables.gravity, formats::read_icgem)?;
        let sun_moon = tables.sun_moon.as_deref().map(read_sun_moon).transpose()?;
        // Last, because it changes the whole process and must not if another file is refused.
        let leap_seconds = read(&tables.leap_seconds, formats::read_leap_seconds)?;
        install_leap_seconds(&leap_seconds.unwrap_or_default());
        Ok(Environment {
            almanac: Almanac::new(orientation, sun_moon.unwrap_or_else(SunMoon::embedded)),
            gravity: gravity.unwrap_or_else(GravityField::embedded),
            weather,
        })
    }

    /// The downloaded catalogue, then the configured tables over it, and the configured radii.
    pub fn bodies(&self) -> Result<Bodies, ConfigError> {
        let mut table = ObjectTable::default();
        let mut add = |path: &Path| {
            let file =
                File::open(path).map_err(|error| ConfigError::Unreadable(path.into(), error))?;
            let faults = table
                .add(file)
                .map_err(|error| ConfigError::File(path.into(), error.to_string()))?;
            for (line, fault) in faults.iter().take(MAX_REPORTED_GAPS) {
                warn!("{}:{line}: {fault}; the row is passed over", path.display());
            }
            if faults.len() > MAX_REPORTED_GAPS {
                warn!("{}: {} rows are passed over in all", path.display(), faults.len());
            }
            Ok::<_, ConfigError>(())
        };
        if let Some(Err(error)) =
            self.download(SATCAT_FILE).filter(|path| path.exists()).map(|path| add(&path))
        {
            warn!("{error}; this download is not used");
        }
        self.tables.objects.iter().try_for_each(|path| add(path))?;
        let (Screening { radius, radii, .. }, metres) =
            (&self.screening, |radius: Distance| 1e3 * radius.km());
        let radii_m = radii.iter().map(|(&norad_id, &radius)| (norad_id, metres(radius))).collect();
        Ok(Bodies { table, radii_m, radius_m: radius.map(metres) })
    }

    /// Every file that [`Self::environment`] and [`Self::bodies`] would read, whether or not it exists.
    pub fn table_files(&self) -> Vec<PathBuf> {
        let downloads = [EARTH_ORIENTATION_FILE, SPACE_WEATHER_FILE, SATCAT_FILE]
            .map(|name| self.download(name));
        downloads
            .into_iter()
            .flatten()
            .chain(self.tables.clone().paths_mut().map(|path| path.clone()))
            .collect()
    }

    fn download(&self, name: &str) -> Option<PathBuf> {
        Some(self.database.path.as_ref()?.with_file_name(name))
    }

    /// A damaged download is passed over: the next one replaces it, and nobody configured it.
    fn layers<T>(
        &self,
        download: &str,
        configured: &Option<PathBuf>,
        parse: Parser<T>,
    ) -> Result<Vec<(PathBuf, T)>, ConfigError> {
        let download = self.download(download).filter(|path| path.exists());
        let downloaded = read(&download, parse).unwrap_or_else(|error| {
            warn!("{error}; this download is not used");
            None
        });
        let layers = [download.zip(downloaded), configured.clone().zip(read(configured, parse)?)];
        Ok(layers.into_iter().flatten().collect())
    }
}

fn read<T>(path: &Option<PathBuf>, parse: Parser<T>) -> Result<Option<T>, ConfigError> {
    let read = |path: &Path| {
        parse(&crate::formats::decoded(&read_bytes(path, MAX_TABLE_MIB)?))
            .map_err(|error| ConfigError::File(path.into(), error.to_string()))
    };
    path.as_deref().map(read).transpose()
}

fn read_sun_moon(path: &Path) -> Result<SunMoon, ConfigError> {
    SunMoon::from_bytes(&read_bytes(path, MAX_TABLE_MIB)?)
        .ok_or_else(|| ConfigError::File(path.into(), "not a Sun and Moon table".into()))
}
