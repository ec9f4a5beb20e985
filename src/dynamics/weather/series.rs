//! A run of days with no gap and no flare, in the terms that the regressions are linear in.
//!
//! Each day is mended from those before it alone, so a later table changes no density of the past.

/// A flare during the reading can double it, without heating the atmosphere to match. Most readings that
/// rise by more than this in a day are back the next.
const FLARE_RATIO: f64 = 1.22;
/// A reading that is this many times lower than the day before is a fault. The record has none.
const FAULT_RATIO: f64 = 1.8;
/// √ap on an ordinary day.
pub const USUAL_ACTIVITY: f64 = 3.0;
const BEFORE_RECORD: Day =
    Day { reading: 5.0, log_flux: 5.0, activity: [USUAL_ACTIVITY; 8], is_bridged: true };

/// A row of a table. What is missing from it is bridged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpaceWeatherDay {
    pub mjd: i32,
    /// F10.7 as seen at the Earth, not adjusted to 1 au.
    pub flux_sfu: Option<f64>,
    /// The eight three-hourly ap indices.
    pub ap: [Option<f64>; 8],
    /// False for the provider's daily prediction. Monthly predictions are not used.
    pub observed: bool,
}

#[derive(Clone, Debug, Default)]
pub struct WeatherSeries {
    first_mjd: i32,
    days: Vec<Day>,
}

#[derive(Clone, Copy, Debug)]
struct Day {
    /// ln F10.7 as it was read, and without flares.
    reading: f64,
    log_flux: f64,
    /// √ap
    activity: [f64; 8],
    /// Whether its flux is the day before's.
    is_bridged: bool,
}

impl WeatherSeries {
    /// With `rows`, which are in order. Where one lacks a value, what is known already stays.
    pub fn with(mut self, rows: impl Iterator<Item = SpaceWeatherDay>) -> Self {
        let mut first_changed = usize::MAX;
        for row in rows {
            if self.days.is_empty() {
                self.first_mjd = row.mjd;
            }
            let Ok(index) = usize::try_from(row.mjd - self.first_mjd) else { continue };
            first_changed = first_changed.min(index).min(self.days.len());
            self.days.resize(self.days.len().max(index + 1), BEFORE_RECORD);
            let day = &mut self.days[index];
            if let Some(flux_sfu) = row.flux_sfu {
                (day.reading, day.log_flux, day.is_bridged) = (flux_sfu.ln(), flux_sfu.ln(), false);
            }
            day.activity = std::array::from_fn(|k| row.ap[k].map_or(day.activity[k], f64::sqrt));
        }
        for index in first_changed.max(1)..self.days.len() {
            let [earlier, before] = [index.saturating_sub(2), index - 1].map(|k| self.days[k]);
            self.days[index].follow(&before, earlier.log_flux);
        }
        self
    }

    /// `rows` are not empty. If the first has no plausible flux, that of the day before stands in.
    pub fn predictions(observed: &Self, rows: &[SpaceWeatherDay]) -> Self {
        let before_sfu = observed.log_flux(rows[0].mjd - 1).exp();
        let is_plausible = |flux_sfu: &f64| (flux_sfu / before_sfu).ln().abs() < FAULT_RATIO.ln();
        let first = SpaceWeatherDay {
            flux_sfu: rows[0].flux_sfu.filter(is_plausible).or(Some(before_sfu)),
            ..rows[0]
        };
        Self::default().with([first].into_iter().chain(rows[1..].iter().copied()))
    }

    pub fn first_mjd(&self) -> i32 {
        self.first_mjd
    }

    /// The day after its last.
    pub fn end_mjd(&self) -> i32 {
        self.first_mjd + self.days.len() as i32
    }

    pub fn log_flux(&self, mjd: i32) -> f64 {
        self.day(mjd).log_flux
    }

    pub fn activity(&self, slot: i32) -> f64 {
        self.day(slot.div_euclid(8)).activity[slot.rem_euclid(8) as usize]
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.days.iter().flat_map(|day| [day.log_flux].into_iter().chain(day.activity))
    }

    fn day(&self, mjd: i32) -> &Day {
        self.days.get((mjd - self.first_mjd) as usize).unwrap_or(&BEFORE_RECORD)
    }
}

impl Day {
    /// A leap over the two days before counts only once it has lasted. After a gap it may be twice as large.
    fn follow(&mut self, before: &Self, earlier_log_flux: f64) {
        let most = before.log_flux.max(earlier_log_flux) + FLARE_RATIO.ln();
        if self.is_bridged {
            (self.reading, self.log_flux) = (before.log_flux, before.log_flux);
        } else if self.reading > most + if before.is_bridged { FLARE_RATIO.ln() } else { 0.0 } {
            self.log_flux = before.reading.clamp(before.log_flux, most);
        } else if self.reading < before.log_flux.min(before.reading) - FAULT_RATIO.ln() {
            self.log_flux = before.log_flux;
        } else {
            self.log_flux = self.reading;
        }
    }
}
