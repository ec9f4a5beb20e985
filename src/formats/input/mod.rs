//! The front door: unpack, decode, split joined files, and detect each part's format.
//!
//! A new format needs a rule in [`detect`], and a reader that takes a [`Text`].

pub mod decode;
pub mod detect;
pub mod flat;
mod salvage;
mod split;
mod text;
mod unpack;
mod zip;

use std::io::{Read, Seek};

pub use self::text::Text;
use self::unpack::{Limited, first_bytes};
use crate::formats::FileResult;

/// Gives `take` the text of a file, or the name and the text of each member of a zip archive.
/// The file may be a pipe, which fails to seek.
pub fn each_text(
    mut file: impl Read + Seek,
    mut take: impl FnMut(Option<&str>, FileResult<Text>) -> FileResult,
) -> FileResult {
    let magic = first_bytes(&mut file)?;
    if !zip::STARTS.iter().any(|start| magic.starts_with(start)) {
        return take(None, Text::open(magic.chain(file)));
    }
    zip::members(&magic, Limited::file(file), &mut |name, content| {
        take(Some(name), content.and_then(Text::open_member))
    })
}
