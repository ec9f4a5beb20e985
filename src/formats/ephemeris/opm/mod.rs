//! Orbit parameter messages (CCSDS 502.0-B-1 to B-3), in KVN and XML: one state, and the burns after it.

mod read;
mod write;

pub use self::read::read;
pub use self::write::write;

const DELTA_V_KEYWORDS: [&str; 3] = ["MAN_DV_1", "MAN_DV_2", "MAN_DV_3"];
