//! Orbit ephemeris messages (CCSDS 502.0-B-1 to B-3), in KVN and XML.

mod options;
mod read;
mod write;

pub use self::options::{Covariance, Options, Version};
pub(in crate::formats) use self::read::read;
pub use self::write::{Message, Segment, estimated_bytes, write};
pub use crate::formats::ccsds::write::Encoding;
pub use crate::formats::own::OWN_MARK;
