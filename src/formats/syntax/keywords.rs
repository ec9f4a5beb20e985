//! The names of keys, columns and XML elements that matter, however they are spelled.

use std::sync::LazyLock;

/// Those that are used, in the standard's order.
const OMM_KEYWORDS: [&[&str]; 6] = [
    &["CREATION_DATE", "ORIGINATOR", "OBJECT_NAME", "OBJECT_ID"],
    &["CENTER_NAME", "REF_FRAME", "TIME_SYSTEM", "MEAN_ELEMENT_THEORY"],
    &["EPOCH", "MEAN_MOTION", "ECCENTRICITY"],
    &["INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"],
    &["EPHEMERIS_TYPE", "CLASSIFICATION_TYPE", "NORAD_CAT_ID", "BSTAR", "MEAN_MOTION_DDOT"],
    &["REV_AT_EPOCH", "BTERM", "AGOM", "DATA_SOURCE"],
];

/// The keyword that `name` spells, in any case and with any spacing, if it is one that is used.
pub fn omm_keyword(name: &str) -> Option<&'static str> {
    static SPELLINGS: LazyLock<Vec<(Option<Letters>, &str)>> =
        LazyLock::new(|| OMM_KEYWORDS.concat().iter().map(|&word| (letters(word), word)).collect());
    let name = Some(letters(name)?);
    SPELLINGS.iter().find(|(spelling, _)| *spelling == name).map(|&(_, keyword)| keyword)
}

/// Long enough for any keyword, and quick to compare.
type Letters = [u8; 20];

fn letters(name: &str) -> Option<Letters> {
    let mut letters = Letters::default();
    for (index, byte) in name.bytes().filter(|byte| !matches!(byte, b'_' | b'-' | b' ')).enumerate()
    {
        *letters.get_mut(index)? = byte.to_ascii_uppercase();
    }
    Some(letters)
}

/// Whether a field of this name holds an object's name.
pub fn is_name_key(key: &str) -> bool {
    let key = key.replace(|c: char| !c.is_ascii_alphanumeric(), "").to_ascii_lowercase();
    matches!(key.strip_suffix("name"), Some("" | "object" | "sat" | "satellite"))
        || matches!(key.as_str(), "satellite" | "tle0" | "line0" | "tleline0")
}
