//! What the tables share to read and check their values.

use std::fmt::Display;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, de};

/// A quantity with its unit. `what` describes it to someone who left out the quotes.
pub fn quoted<'de, D: Deserializer<'de>, T: FromStr<Err = String>>(
    from: D,
    what: &str,
) -> Result<T, D::Error> {
    let text =
        String::deserialize(from).map_err(|_| de::Error::custom(format!("expected {what}")))?;
    text.parse().map_err(de::Error::custom)
}

pub fn require(holds: bool, fault: impl Into<String>) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault.into()) }
}

/// The limits are as the file would spell them.
pub fn within<T: FromStr + PartialOrd + Display>(
    key: &str,
    value: T,
    least: impl Display,
    most: impl Display,
) -> Result<(), String> {
    let fault = format!("{key} must be from {least} to {most}, not {value}");
    let limits = least.to_string().parse().ok()..=most.to_string().parse().ok();
    require(limits.contains(&Some(value)), fault)
}
