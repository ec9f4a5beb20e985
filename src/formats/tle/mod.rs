//! Two-line element sets: in a file of their own, or embedded in other text.

pub mod embedded;
mod fields;
pub mod read;
pub mod write;
