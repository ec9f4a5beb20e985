//! Reading a state and its burns.

use nalgebra::Vector3;

use super::DELTA_V_KEYWORDS;
use crate::astro::{Almanac, Burn, DAY_S, Epoch, FlightPlan};
use crate::formats::ccsds::frames::{Axes, StatedFrame, check_time_system, time_on};
use crate::formats::ccsds::read::{Item, items};
use crate::formats::ccsds::section::{Located, Section};
use crate::formats::ccsds::values::{self, STATE_KEYWORDS, XYZ_COVARIANCE_ROWS};
use crate::formats::ephemeris::labels::Labels;
use crate::formats::ephemeris::received::Received;
use crate::formats::limits::{Limit, MAX_BLOCKS, MAX_PLAN_DAYS};
use crate::formats::{FileError, FileResult, RecordError, Text, bad_value};

/// More than takes a low orbit to the Moon.
const MOST_DELTA_V_KM_S: f64 = 4.0;
/// Ten times a balloon's.
const MOST_AREA_M2_KG: f64 = 1_000.0;

struct Message {
    received: Received,
    keys: Section,
    burns: Vec<Section>,
}

pub fn read(text: &mut Text, almanac: &Almanac) -> FileResult<Vec<Received>> {
    let (mut messages, mut blocks, mut is_unended) = (Vec::<Message>::new(), 0, false);
    items(text, "OPM", &mut |line, item| {
        blocks += usize::from(matches!(item, Item::Version | Item::Pair("MAN_EPOCH_IGNITION", _)));
        match (item, messages.last_mut()) {
            _ if blocks > MAX_BLOCKS => {
                return Err(FileError::Limit { line, limit: Limit::Blocks });
            }
            (Item::Version, _) => {
                let received = Received { line, ..Received::default() };
                messages.push(Message { received, keys: Section::new(line), burns: Vec::new() });
            }
            (Item::Unended, _) => is_unended = true,
            (Item::Comment(text), Some(message)) => message.received.note_comment(text),
            (Item::Pair(key, value), Some(message)) => message.set(line, key, value, is_unended)?,
            _ => {}
        }
        Ok(matches!(item, Item::Version))
    })?;
    if messages.is_empty() {
        return Err(FileError::damaged(1, RecordError::Missing("CCSDS_OPM_VERS")));
    }
    messages.into_iter().map(|message| Ok(message.finish(almanac)?)).collect()
}

impl Message {
    fn set(&mut self, line: u64, key: &str, value: &str, is_unended: bool) -> Located<()> {
        if is_unended && !values::is_whole(value) {
            let warning =
                "the last line has no line end; if the file was cut, digits or burns are missing";
            self.received.warnings.push((line, warning.into()));
        }
        match key {
            "CREATION_DATE" => self.received.set_created(line, value),
            "MAN_EPOCH_IGNITION" => self.burns.push(Section::new(line)),
            _ => {}
        }
        let section = match key.starts_with("MAN_") {
            true => {
                self.burns.last_mut().ok_or((line, RecordError::Missing("MAN_EPOCH_IGNITION")))?
            }
            false => &mut self.keys,
        };
        match section.set(line, key, value) && !key.starts_with("USER_DEFINED") {
            true => {
                Err((line, RecordError::value("the keyword", key, "comes twice, with two values")))
            }
            false => Ok(()),
        }
    }

    fn time(&self, keyword: &'static str, section: &Section, almanac: &Almanac) -> Located<Epoch> {
        let system = self.keys.text("TIME_SYSTEM").unwrap_or_default();
        section.parsed(keyword, |text| time_on(system, keyword, text, almanac))
    }

    fn finish(self, almanac: &Almanac) -> Located<Received> {
        let keys = &self.keys;
        keys.check_centre("CENTER_NAME")?;
        keys.parsed("TIME_SYSTEM", |system| check_time_system(system, almanac))?;
        let date = keys
            .get("REF_FRAME_EPOCH")
            .map(|_| self.time("REF_FRAME_EPOCH", keys, almanac))
            .transpose()?;
        let frame = keys.parsed("REF_FRAME", |name| StatedFrame::named("REF_FRAME", name, date))?;
        let (epoch, numbers) = (self.time("EPOCH", keys, almanac)?, keys.numbers(&STATE_KEYWORDS)?);
        let state = keys.parsed("X", |_| frame.state(epoch, &numbers, almanac))?;

        let triangle = XYZ_COVARIANCE_ROWS.concat();
        let axes =
            keys.optional("COV_REF_FRAME", |name| Axes::named("COV_REF_FRAME", name, date))?;
        let mut covariance_rtn = None;
        if axes.is_some() || triangle.iter().any(|key| keys.get(key).is_some()) {
            let matrix = values::symmetric(&keys.numbers(&triangle)?);
            covariance_rtn = keys.parsed("CX_X", |_| {
                axes.unwrap_or(Axes::Of(frame)).in_rtn(&state, &matrix, almanac)
            })?;
        }
        let burns = self.burns.iter().map(|section| self.burn(section, epoch, date, almanac));
        let mut burns: Vec<_> = burns.filter_map(Result::transpose).collect::<Located<_>>()?;
        burns.sort_by_key(|burn| burn.ignition.to_utc());
        let (drag_m2_kg, radiation_m2_kg) = (
            self.area_m2_kg("DRAG_AREA", "DRAG_COEFF")?,
            self.area_m2_kg("SOLAR_RAD_AREA", "SOLAR_RAD_COEFF")?,
        );
        let labels = Labels::of(
            &[keys.text("OBJECT_ID")],
            keys.text("OBJECT_NAME"),
            self.received.labels.norad_id,
        );
        let flight_plan =
            Some(FlightPlan { state, covariance_rtn, burns, drag_m2_kg, radiation_m2_kg });
        Ok(Received { labels, flight_plan, ..self.received })
    }

    /// The part of it that is not yet in the state of `epoch`.
    fn burn(
        &self,
        keys: &Section,
        epoch: Epoch,
        date: Option<Epoch>,
        almanac: &Almanac,
    ) -> Located<Option<Burn>> {
        let (ignition, duration_s) =
            (self.time("MAN_EPOCH_IGNITION", keys, almanac)?, keys.number("MAN_DURATION", "s")?);
        let parts = DELTA_V_KEYWORDS.iter().map(|keyword| keys.number(keyword, "km/s"));
        let stated_km_s = Vector3::from_vec(parts.collect::<Located<_>>()?);
        let (delta_v_km_s, axes) =
            keys.parsed("MAN_REF_FRAME", |name| match Axes::named("MAN_REF_FRAME", name, date)? {
                Axes::Local { axes, .. } => Ok((stated_km_s, Some(axes))),
                Axes::Of(frame) => Ok((
                    frame.to_gcrf(ignition, almanac)?.fixed_view::<3, 3>(0, 0) * stated_km_s,
                    None,
                )),
            })?;
        let burn = Burn { ignition, duration_s, delta_v_km_s, axes };
        let fault = match (burn.end() - epoch) / DAY_S {
            _ if duration_s < 0.0 => "a burn cannot last less than no time".into(),
            _ if stated_km_s.norm() > MOST_DELTA_V_KM_S => {
                format!("a burn of over {MOST_DELTA_V_KM_S} km/s is too large; is it in m/s?")
            }
            days if days > MAX_PLAN_DAYS => {
                format!("a burn must end within {MAX_PLAN_DAYS} days of the state")
            }
            _ if ignition >= epoch => return Ok(Some(burn)),
            _ => {
                let left_s = burn.end() - epoch;
                let delta_v_km_s = delta_v_km_s * (left_s / duration_s);
                return Ok((left_s > 0.0).then_some(Burn {
                    ignition: epoch,
                    duration_s: left_s,
                    delta_v_km_s,
                    axes,
                }));
            }
        };
        Err((keys.line, RecordError::Syntax(fault)))
    }

    /// If the area, its coefficient and the mass are all given. By the standard, a zero means no such force.
    fn area_m2_kg(&self, area: &'static str, coefficient: &'static str) -> Located<Option<f64>> {
        let number =
            |keyword, unit| self.keys.optional(keyword, |text| values::number(keyword, text, unit));
        let (Some(area_m2), Some(factor), Some(mass_kg)) =
            (number(area, "m**2")?, number(coefficient, "")?, number("MASS", "kg")?)
        else {
            return Ok(None);
        };
        self.keys.parsed(area, |text| match area_m2 * factor / mass_kg {
            m2_kg if (0.0..MOST_AREA_M2_KG).contains(&m2_kg) => Ok(Some(m2_kg)),
            _ => bad_value(area, text, "is not plausible for this MASS"),
        })
    }
}
