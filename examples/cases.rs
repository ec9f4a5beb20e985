//! Draws the cases that `data/fit_control.py` trains on: `cases OUTPUT_FOLDER FILE...`
//!
//! For low and for geostationary orbits it writes rows of 32-bit floats, and their layout as JSON.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use ephemd::internals::astro::{DAY_S, ElementSet};
use ephemd::internals::forecast::History;
use ephemd::internals::formats::read_element_sets;
use ephemd::internals::tuning::control::{ByHeight, LEADS_DAYS};

/// Cases for each object and day, before the thinning below.
const CASES_A_DAY: ByHeight<f64> = ByHeight { low: 1.0, high: 1.5 };
/// Objects of one inclination are mostly one fleet. A larger one than this gives fewer cases an object.
const LARGE_FLEET: f64 = 100.0;
/// The part that know only their last days, as on a new installation, and the most days that they know.
const YOUNG_PART: f64 = 0.35;
const YOUNG_DAYS: f64 = 25.0;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let paths = Vec::from_iter(std::env::args_os().skip(1).map(PathBuf::from));
    let (folder, files) = paths.split_first().ok_or("usage: cases OUTPUT_FOLDER FILE...")?;
    let mut outputs = [Output::new(folder, "high")?, Output::new(folder, "low")?];
    let mut random = Random(1);
    for path in files {
        let histories = read(path).map_err(|cause| format!("{}: {cause}", path.display()))?;
        let mut fleets = BTreeMap::new();
        histories.iter().for_each(|sets| *fleets.entry(fleet(&sets[0])).or_insert(0.0) += 1.0);
        for sets in &histories {
            let is_low = !sets[0].is_deep_space();
            let thinning = if is_low { LARGE_FLEET / fleets[&fleet(&sets[0])] } else { 1.0 };
            let days = (sets[sets.len() - 1].time() - sets[0].time()) / DAY_S;
            let count = CASES_A_DAY.of(is_low) * thinning.sqrt().clamp(0.4, 1.0) * days;
            outputs[usize::from(is_low)].draw(&History::new(sets), count as usize, &mut random)?;
        }
    }
    outputs.into_iter().try_for_each(Output::finish)
}

/// Each object's public sets, and its supplemental ones, in order and one for each epoch.
fn read(path: &Path) -> Result<Vec<Vec<ElementSet>>> {
    let mut series = BTreeMap::<_, Vec<ElementSet>>::new();
    read_element_sets(File::open(path)?, |record| match record.result {
        Ok(set) => series.entry((set.norad_id, set.is_supplemental)).or_default().push(set),
        Err(cause) => eprintln!("{}:{}: {cause}", path.display(), record.line),
    })?;
    for sets in series.values_mut() {
        sets.sort_by_key(|set| set.epoch);
        sets.dedup_by_key(|set| set.epoch);
    }
    Ok(series.into_values().collect())
}

fn fleet(set: &ElementSet) -> i64 {
    set.inclination_deg.round() as i64
}

struct Output {
    rows: BufWriter<File>,
    layout_path: PathBuf,
    layout: Vec<(&'static str, usize)>,
}

impl Output {
    fn new(folder: &Path, name: &str) -> Result<Self> {
        let rows = BufWriter::new(File::create(folder.join(name).with_extension("f32"))?);
        Ok(Self { rows, layout_path: folder.join(name).with_extension("json"), layout: Vec::new() })
    }

    fn draw(&mut self, history: &History, count: usize, random: &mut Random) -> Result<()> {
        let sets = Vec::from_iter(history.sets());
        for _ in 0..count {
            let index = (random.uniform() * sets.len() as f64) as usize;
            let is_young = random.uniform() < YOUNG_PART;
            let memory_days =
                if is_young { YOUNG_DAYS * random.uniform().powi(2) } else { f64::MAX };
            let Some(case) = history.case(index, memory_days) else { continue };
            // The date only sorts the cases into seasons.
            let date = ("mjd", vec![sets[index].time().tt_mjd() as f32]);
            let arrays = Vec::from_iter([date].into_iter().chain(case));
            self.layout = arrays.iter().map(|(name, values)| (*name, values.len())).collect();
            for value in arrays.iter().flat_map(|(_, values)| values) {
                self.rows.write_all(&value.to_le_bytes())?;
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        let layout = serde_json::json!({ "leads_days": LEADS_DAYS, "arrays": self.layout });
        std::fs::write(self.layout_path, layout.to_string())?;
        Ok(self.rows.flush()?)
    }
}

/// SplitMix64.
struct Random(u64);

impl Random {
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) >> 11) as f64 / (1_u64 << 53) as f64
    }
}
