//! Orbit comprehensive messages (CCSDS 502.0-B-3), in KVN and XML. Their trajectories and covariances are read.
//! A trajectory holds its own burns, so the other blocks are passed over.

use nalgebra::Matrix6;

use super::labels::Labels;
use super::received::Received;
use super::table::{Counts, StatedSpan, Table, numbers, state_numbers};
use crate::astro::{Almanac, Epoch};
use crate::formats::ccsds::frames::{Axes, StatedFrame, check_time_system, time_on};
use crate::formats::ccsds::read::{Item, items};
use crate::formats::ccsds::section::{Located, Section};
use crate::formats::ccsds::values;
use crate::formats::limits::{Limit, MAX_BLOCKS};
use crate::formats::{FileError, FileResult, Parsed, RecordError, Text, bad_value, malformed};

/// A block of any other basis is a study, and not what the satellite does or will do.
const FLOWN_BASES: [&str; 6] =
    ["PREDICTED", "DETERMINED", "TELEMETRY", "PLANNED", "EMPIRICAL", "ANTICIPATED"];
const RELATIVE_TIMES_S: f64 = 4e9;

struct Trajectory<'a> {
    keys: Section,
    table: Table<'a>,
    start: Epoch,
}

#[derive(Default)]
struct Message<'a> {
    received: Received,
    metadata: Section,
    /// The keywords since the last block ended.
    block: Section,
    /// The kind of block that is open, in KVN.
    open: Option<String>,
    /// Of that block, once it has a row.
    table: Option<(StatedFrame, Table<'a>, Epoch)>,
    trajectories: Vec<Trajectory<'a>>,
    has_candidate_burn: bool,
}

pub fn read(text: &mut Text, almanac: &Almanac) -> FileResult<Vec<Received>> {
    let (mut done, mut message, mut counts, mut last_line) =
        (Vec::new(), None::<Message>, Counts::default(), 1);
    items(text, "OCM", &mut |line, item| {
        let before = counts.states + counts.covariances;
        last_line = line;
        if matches!(item, Item::Version) {
            let (received, metadata) =
                (Received { line, ..Received::default() }, Section::new(line));
            let previous = message.replace(Message { received, metadata, ..Message::default() });
            done.extend(
                previous.map(|one| one.finish(line, almanac)).transpose()?.into_iter().flatten(),
            );
        } else if let Some(message) = &mut message {
            message.take(line, item, &mut counts, almanac)?;
            if message.trajectories.len() > MAX_BLOCKS {
                return Err(FileError::Limit { line, limit: Limit::Blocks });
            }
        }
        counts.check(line).map(|()| counts.states + counts.covariances > before)
    })?;
    done.extend(message.unwrap_or_default().finish(last_line, almanac)?);
    Ok(done)
}

fn is_flown(block: &Section, key: &str) -> bool {
    let is_known =
        |basis: &str| FLOWN_BASES.iter().any(|known| basis.to_ascii_uppercase().starts_with(known));
    block.text(key).is_none_or(is_known)
}

impl<'a> Message<'a> {
    fn take(
        &mut self,
        line: u64,
        item: Item,
        counts: &mut Counts,
        almanac: &'a Almanac,
    ) -> Located<()> {
        let (kind, row) = match item {
            Item::Pair("TRAJLINE", row) => ("TRAJ", row),
            Item::Pair("COVLINE", row) => ("COV", row),
            Item::Other(row) if row.contains([' ', '\t']) => {
                (self.open.as_deref().unwrap_or_default(), row)
            }
            Item::Other(marker) => return self.take_marker(line, &marker.to_ascii_uppercase()),
            Item::Pair(key, text) => {
                if key == "CREATION_DATE" {
                    self.received.set_created(line, text);
                }
                self.block.set(line, key, text);
                return Ok(());
            }
            Item::Comment(text) => {
                self.received.note_comment(text);
                return Ok(());
            }
            Item::Version | Item::Unended => return Ok(()),
        };
        match kind {
            "TRAJ" => {
                counts.states += 1;
                self.add_state(line, row, almanac)
            }
            "COV" => {
                counts.covariances += 1;
                self.add_covariance(line, row, almanac)
            }
            _ => Ok(()),
        }
    }

    /// In XML, only a block's end shows.
    fn take_marker(&mut self, line: u64, marker: &str) -> Located<()> {
        if let Some(kind) = marker.strip_suffix("_START") {
            self.block = Section::new(line);
            let unended = self.open.replace(kind.into());
            return unended.map_or(Ok(()), |_| Err((line, RecordError::Cut("a block has no end"))));
        }
        let keys = std::mem::replace(&mut self.block, Section::new(line));
        match marker.strip_suffix("_STOP").unwrap_or(marker) {
            "META" | "METADATA" => self.metadata = keys,
            "TRAJ" => {
                let (_, table, start) = self
                    .table
                    .take()
                    .ok_or((line, RecordError::Cut("a trajectory has no states")))?;
                self.trajectories.push(Trajectory { keys, table, start });
            }
            "MAN" if !is_flown(&keys, "MAN_BASIS") => self.has_candidate_burn = true,
            "COV" | "MAN" | "PHYS" | "PERT" | "OD" | "USER" | "HEADER" | "DATA" | "SEGMENT"
            | "BODY" | "OCM" | "NDM" => {}
            _ if self.open.is_none() => {}
            _ => return Err((line, RecordError::Cut("a row has only one word"))),
        }
        self.open = None;
        Ok(())
    }

    /// A date, or seconds from `EPOCH_TZERO`.
    fn time(&self, keyword: &'static str, text: &str, almanac: &Almanac) -> Parsed<Epoch> {
        let system = self.metadata.text("TIME_SYSTEM").unwrap_or("UTC");
        let Ok(seconds) = values::number(keyword, text, "") else {
            return time_on(system, keyword, text, almanac);
        };
        let zero = self.metadata.text("EPOCH_TZERO").ok_or(RecordError::Missing("EPOCH_TZERO"))?;
        match seconds.abs() < RELATIVE_TIMES_S {
            true => Ok(time_on(system, "EPOCH_TZERO", zero, almanac)? + seconds),
            false => bad_value(keyword, text, "is too far from EPOCH_TZERO"),
        }
    }

    fn stated(
        &self,
        keys: &Section,
        keyword: &'static str,
        almanac: &Almanac,
    ) -> Located<Option<Epoch>> {
        keys.optional(keyword, |text| self.time(keyword, text, almanac))
    }

    fn add_state(&mut self, line: u64, row: &str, almanac: &'a Almanac) -> Located<()> {
        let frame = match &self.table {
            Some((frame, ..)) => *frame,
            None => self.frame(almanac)?,
        };
        let (mut words, here) = (row.split_ascii_whitespace(), |fault| (line, fault));
        let epoch = self
            .time("the state's epoch", words.next().unwrap_or_default(), almanac)
            .map_err(here)?;
        let (_, table, _) = self.table.get_or_insert_with(|| (frame, Table::new(almanac), epoch));
        table.add_state(line, (frame, epoch, &state_numbers(words).map_err(here)?), false)
    }

    /// Of the open trajectory, whose other keywords must suit too.
    fn frame(&self, almanac: &Almanac) -> Located<StatedFrame> {
        let keys = &self.block;
        self.metadata.optional("TIME_SYSTEM", |system| check_time_system(system, almanac))?;
        keys.check_centre("CENTER_NAME")?;
        keys.optional("TRAJ_TYPE", |kind| match kind.to_ascii_uppercase().as_str() {
            "CARTPV" | "CARTPVA" => Ok(()),
            _ => bad_value("TRAJ_TYPE", kind, "is not CARTPV or CARTPVA"),
        })?;
        check_units(keys, "TRAJ_UNITS")?;
        let date = self.stated(keys, "TRAJ_FRAME_EPOCH", almanac)?;
        let named = |name: &str| StatedFrame::named("TRAJ_REF_FRAME", name, date);
        keys.optional("TRAJ_REF_FRAME", named)?
            .map_or_else(|| named("ICRF3").map_err(|fault| (keys.line, fault)), Ok)
    }

    fn add_covariance(&mut self, line: u64, row: &str, almanac: &Almanac) -> Located<()> {
        let (keys, here) = (&self.block, |fault| (line, fault));
        let size = keys.optional("COV_TYPE", |kind| match kind.to_ascii_uppercase().as_str() {
            "CARTP" => Ok(3),
            "CARTPV" => Ok(6),
            "CARTPVA" => Ok(9),
            _ => bad_value("COV_TYPE", kind, "is not CARTP, CARTPV or CARTPVA"),
        })?;
        check_units(keys, "COV_UNITS")?;
        let date = self.stated(keys, "COV_FRAME_EPOCH", almanac)?;
        let axes = Axes::named(
            "COV_REF_FRAME",
            keys.text("COV_REF_FRAME").unwrap_or("TNW_INERTIAL"),
            date,
        )
        .map_err(here)?;
        let mut words = row.split_ascii_whitespace();
        let epoch = self
            .time("the covariance's epoch", words.next().unwrap_or_default(), almanac)
            .map_err(here)?;
        let numbers = numbers("the covariance", words).map_err(here)?;
        let matrix =
            matrix(&numbers, size.unwrap_or(6), keys.text("COV_ORDERING").unwrap_or("LTM"))
                .map_err(here)?;
        let is_its = |one: &&mut Trajectory| match (
            keys.text("COV_BASIS_ID"),
            one.keys.text("TRAJ_BASIS_ID"),
        ) {
            (Some(own), Some(other)) if own != other => false,
            _ => is_flown(keys, "COV_BASIS") || !is_flown(&one.keys, "TRAJ_BASIS"),
        };
        let mut own = self.trajectories.iter_mut().filter(is_its);
        own.try_for_each(|one| one.table.add_covariance(axes, epoch, &matrix)).map_err(here)
    }

    /// The trajectories that are flown make one ephemeris. Each other is a candidate by itself.
    fn finish(mut self, line: u64, almanac: &Almanac) -> Located<Vec<Received>> {
        if self.open.is_some() {
            return Err((line, RecordError::Cut("a block has no end")));
        } else if self.trajectories.is_empty() {
            return Err((line, RecordError::Missing("the trajectory")));
        }
        let ids =
            ["OBJECT_DESIGNATOR", "INTERNATIONAL_DESIGNATOR"].map(|key| self.metadata.text(key));
        let labels =
            Labels::of(&ids, self.metadata.text("OBJECT_NAME"), self.received.labels.norad_id);
        let heading = Received { labels, ..self.received.clone() };
        let (mut flown, mut all) = (heading.clone(), Vec::new());
        let mut trajectories = std::mem::take(&mut self.trajectories);
        trajectories.sort_by_key(|one| one.start.to_utc());
        for Trajectory { keys, table, .. } in trajectories {
            let usable = [
                self.stated(&keys, "USEABLE_START_TIME", almanac)?,
                self.stated(&keys, "USEABLE_STOP_TIME", almanac)?,
            ];
            let stated = StatedSpan { stop: None, usable };
            // One that does not give its basis may hold that burn.
            let may_hold_candidate = self.has_candidate_burn && keys.get("TRAJ_BASIS").is_none();
            if is_flown(&keys, "TRAJ_BASIS") && !may_hold_candidate {
                table.finish(keys.line, &stated, &mut flown)?;
            } else {
                let mut candidate =
                    Received { line: keys.line, is_candidate: true, ..heading.clone() };
                table.finish(keys.line, &stated, &mut candidate)?;
                all.push(candidate);
            }
        }
        all.splice(..0, (!flown.segments.is_empty()).then_some(flown));
        all.into_iter().map(|one| one.finished().map_err(|fault| (line, fault))).collect()
    }
}

/// The standard fixes them, and this keyword only repeats them.
fn check_units(keys: &Section, keyword: &'static str) -> Located<()> {
    let check = |units: &str| {
        let mut each = units.trim_matches(['[', ']']).split(',');
        match each.all(|unit| unit.trim().to_ascii_lowercase().starts_with("km")) {
            true => Ok(()),
            false => bad_value(keyword, units, "is not in km and km/s"),
        }
    };
    keys.optional(keyword, check).map(drop)
}

/// The position's and velocity's part of a matrix of this size.
fn matrix(numbers: &[f64], size: usize, ordering: &str) -> Parsed<Matrix6<f64>> {
    let upper = ordering.to_ascii_uppercase();
    let is_triangle = matches!(upper.as_str(), "LTM" | "UTM");
    let count = if is_triangle { size * (size + 1) / 2 } else { size * size };
    if numbers.len() != count {
        return malformed(format!(
            "this covariance has {} numbers, and needs {count}",
            numbers.len()
        ));
    }
    // The other triangle of the last two holds correlations.
    let place: fn(usize, usize, usize) -> usize = match upper.as_str() {
        "LTM" => |low, high, _| high * (high + 1) / 2 + low,
        "UTM" => values::upper_place,
        "FULL" | "LTMWCC" => |low, high, size| high * size + low,
        "UTMWCC" => |low, high, size| low * size + high,
        _ => return bad_value("COV_ORDERING", ordering, "is not LTM, UTM, FULL, LTMWCC or UTMWCC"),
    };
    Ok(Matrix6::from_fn(|i, j| {
        if i.max(j) < size { numbers[place(i.min(j), i.max(j), size)] } else { 0.0 }
    }))
}
