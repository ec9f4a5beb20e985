//! What CCSDS messages share: the two encodings, in and out, and their values.

pub mod read;
pub mod values;
pub mod write;
pub mod xml;
