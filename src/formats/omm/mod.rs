//! Orbit mean-elements messages (CCSDS 502.0), in JSON, CSV, KVN and XML.

pub mod csv;
pub mod json;
pub mod kvn;
mod message;
pub mod write;
pub mod xml;
