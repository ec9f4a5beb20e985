//! A burn as files, which an operator's tools read and the inbox takes back as the plan.

use chrono::{TimeDelta, Utc};

use super::roster::Roster;
use super::stored::exact_state;
use crate::astro::{Burn, ElementSet, Epoch, FlightPlan, LocalAxes, State};
use crate::engine::error::{EngineError, Result};
use crate::engine::publish::{Sampling, with_ends};
use crate::engine::sources::Sources;
use crate::forecast::Impulse;
use crate::formats::{oem, opm};
use crate::screen::ScreenedObject;

/// The OPM's state is so long before the burn, unless that is before as-of.
const LEAD_S: f64 = 60.0;

pub struct Files {
    pub oem: Vec<u8>,
    pub opm: String,
}

/// `after` is the satellite with the burn.
pub(super) fn files(
    roster: &Roster,
    sources: &Sources,
    after: &ScreenedObject,
    burn: &Impulse,
    encounter: &str,
) -> Result<Files> {
    let (view, norad_id) = (roster.view, after.norad_id);
    let failed = |cause: String| {
        EngineError::Numerics(format!("the burn cannot be written as files: {cause}"))
    };
    let (profile, almanac) =
        (&view.setup.config.profile(norad_id).ephemeris, &view.setup.environment.almanac);
    let [r, t, n] = (1e3 * burn.delta_v_rtn_km_s).map(|m_s| m_s as f32).into();
    // ephemd's usual mark and name would keep the inbox from taking them.
    let originator = match profile.oem().originator {
        name if name.eq_ignore_ascii_case(&oem::Options::default().originator) => name + "-AVOID",
        name => name,
    };
    let comments = [
        format!("Planned with ephemd {} for the encounter {encounter}", env!("CARGO_PKG_VERSION")),
        format!("NORAD catalogue number: {norad_id}"),
        format!("It has a burn at {} of {r}, {t} and {n} m/s along R, T and N", burn.time),
    ];
    let state_time = (burn.time - LEAD_S).max(Epoch::from_utc(view.as_of));
    let (state, covariance_rtn) = exact_state(sources, state_time)?.map_err(failed)?;
    let set = ElementSet::osculating(norad_id, &state);
    let set = ElementSet { designator: after.designator.clone(), ..set };
    let (object_id, options) =
        (profile.object_id(&set), oem::Options { originator, ..Default::default() });

    let sampling = Sampling::new(profile, &set, view.as_of, 0.0).map_err(failed)?;
    let points = ((roster.until - sampling.start).as_seconds_f64() / sampling.step_s) as usize + 2;
    let times = Sampling { points, ..sampling }.times();
    let parts =
        Vec::from_iter(after.forecasts().filter(|one| one.span()[1] - one.span()[0] >= 1.0));
    let states = parts.iter().map(|one| one.states(&with_ends(&times, one.span())));
    let states: Vec<_> =
        states.collect::<Result<_, _>>().map_err(|error| failed(error.to_string()))?;
    let covariances =
        Vec::from_iter(parts.iter().map(|one| move |state: &State| one.covariance_rtn(state)));
    let segments = states.iter().zip(&covariances).map(|(states, covariance_rtn)| oem::Segment {
        comments: &[],
        states,
        usable_until: None,
        covariance_rtn,
    });
    let message = oem::Message {
        object_name: after.name.as_deref(),
        object_id: Some(&object_id.unwrap_or(norad_id.to_string())),
        created: Utc::now(),
        comments: &comments,
        segments: &Vec::from_iter(segments),
    };
    let mut oem = Vec::new();
    oem::write(&mut oem, &message, &options, almanac).map_err(|error| failed(error.to_string()))?;

    let axes = Some(LocalAxes::Rtn);
    let burns = vec![Burn {
        ignition: burn.time,
        duration_s: 0.0,
        delta_v_km_s: burn.delta_v_rtn_km_s,
        axes,
    }];
    let plan = FlightPlan {
        state,
        covariance_rtn: Some(covariance_rtn),
        burns,
        drag_m2_kg: None,
        radiation_m2_kg: None,
    };
    // If both come to the inbox, the later one holds, and the OEM says more.
    let message = oem::Message { created: message.created - TimeDelta::seconds(1), ..message };
    Ok(Files { oem, opm: opm::write(&message, &options.originator, &plan, almanac) })
}
