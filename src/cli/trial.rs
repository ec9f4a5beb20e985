//! The flags that put a burn or a candidate ephemeris into a screening.

use std::path::PathBuf;

use clap::Args;
use nalgebra::Vector3;

use super::Result;
use crate::astro::Epoch;
use crate::engine::{AsOf, Engine, Trial, read_candidates};
use crate::forecast::Impulse;

/// More than takes a low orbit to the Moon.
const MOST_DELTA_V_M_S: f64 = 4_000.0;

#[derive(Args)]
pub struct TrialFlags {
    /// Try an impulse, in m/s along R, T and N, and store nothing. It may be repeated
    #[arg(long, value_name = "ID,WHEN,R,T,N", value_parser = parse_burn)]
    burn: Vec<(u32, Impulse)>,
    /// Try an ephemeris or an OPM, and store nothing. It may be repeated
    #[arg(long, value_name = "FILE")]
    plan: Vec<PathBuf>,
}

impl TrialFlags {
    pub fn is_given(&self) -> bool {
        !self.burn.is_empty() || !self.plan.is_empty()
    }

    pub fn read(&self, engine: &Engine) -> Result<Trial> {
        let mut trial = Trial::new();
        for path in &self.plan {
            for (norad_id, plan) in read_candidates(&engine.view(), path)? {
                trial.entry(norad_id).or_default().plans.push(plan);
            }
        }
        for &(norad_id, burn) in &self.burn {
            trial.entry(norad_id).or_default().burns.push(burn);
        }
        Ok(trial)
    }
}

fn parse_burn(text: &str) -> std::result::Result<(u32, Impulse), String> {
    let [id, time, r, t, n] = Vec::from_iter(text.split(',').map(str::trim))[..] else {
        return Err("give five parts, such as 25544,2026-04-12T06:00:00Z,0,0.05,0".into());
    };
    let m_s = |text: &str| {
        let m_s = text.parse::<f64>().ok().filter(|m_s| m_s.abs() <= MOST_DELTA_V_M_S);
        m_s.ok_or(format!("{text:?} is not a number of m/s, of up to {MOST_DELTA_V_M_S}"))
    };
    let norad_id = id.parse().map_err(|_| format!("{id:?} is not a catalogue number"))?;
    let time = Epoch::from_utc(AsOf::parse_time(time)?);
    Ok((
        norad_id,
        Impulse { time, delta_v_rtn_km_s: Vector3::new(m_s(r)?, m_s(t)?, m_s(n)?) / 1e3 },
    ))
}
