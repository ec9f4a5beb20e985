//! What CCSDS messages share: the two encodings, in and out, and their values.

pub mod frames;
pub mod read;
pub mod section;
pub mod values;
pub mod write;
pub mod xml;
