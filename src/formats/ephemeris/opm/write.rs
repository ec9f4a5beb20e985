//! Writing a state and its burns, as version 2.0 in KVN.

use super::DELTA_V_KEYWORDS;
use crate::astro::{Almanac, Epoch, FlightPlan, Frame};
use crate::formats::ccsds::values::{STATE_KEYWORDS, XYZ_COVARIANCE_ROWS};
use crate::formats::ccsds::write::{Encoding, Writer};
use crate::formats::ephemeris::oem;

const NO_MASS: &str =
    "The mass is not known. MASS and MAN_DELTA_MASS are placeholders, which the standard requires.";

/// With the names, date and comments of the OEM of the same plan. The burns must be in RTN axes.
pub fn write(
    like: &oem::Message,
    originator: &str,
    plan: &FlightPlan,
    almanac: &Almanac,
) -> String {
    let time = |epoch: Epoch| epoch.to_utc().format("%Y-%m-%dT%H:%M:%S%.6f").to_string();
    let mut out = Writer::new(Encoding::Kvn);
    out.version("OPM", "2.0");
    out.comments(like.comments);
    out.pair("CREATION_DATE", &like.created.format("%Y-%m-%dT%H:%M:%S").to_string());
    out.name("ORIGINATOR", Some(originator));
    out.name("OBJECT_NAME", like.object_name);
    out.name("OBJECT_ID", like.object_id);
    for (keyword, value) in
        [("CENTER_NAME", "EARTH"), ("REF_FRAME", "EME2000"), ("TIME_SYSTEM", "UTC")]
    {
        out.pair(keyword, value);
    }
    out.pair("EPOCH", &time(plan.state.epoch));
    let vector = almanac.gcrf_to(Frame::Eme2000, plan.state.epoch) * plan.state.vector();
    for (k, keyword) in STATE_KEYWORDS.into_iter().enumerate() {
        out.quantity(keyword, &format!("{:.10}", vector[k]), if k < 3 { "km" } else { "km/s" });
    }
    out.comments(&[NO_MASS.into()]);
    out.quantity("MASS", "1.0", "kg");
    if let Some(covariance) = plan.covariance_rtn {
        out.pair("COV_REF_FRAME", "RTN");
        for (i, row) in XYZ_COVARIANCE_ROWS.into_iter().enumerate() {
            for (j, keyword) in row.iter().enumerate() {
                out.pair(keyword, &format!("{:.15e}", covariance[(i, j)]));
            }
        }
    }
    for burn in &plan.burns {
        out.pair("MAN_EPOCH_IGNITION", &time(burn.ignition));
        out.quantity("MAN_DURATION", &format!("{:.1}", burn.duration_s), "s");
        out.quantity("MAN_DELTA_MASS", "-0.000001", "kg");
        out.pair("MAN_REF_FRAME", "RTN");
        for (keyword, km_s) in DELTA_V_KEYWORDS.into_iter().zip(&burn.delta_v_km_s) {
            out.quantity(keyword, &format!("{:.12}", km_s + 0.0), "km/s");
        }
    }
    out.into_text()
}
