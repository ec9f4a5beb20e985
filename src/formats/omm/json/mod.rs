//! OMM as JSON: an array, one object, or an object a line, bare or under any keys.
//!
//! Each object is found by its braces and parsed alone. That bounds memory, gives line numbers,
//! and keeps a syntax error within its record.

mod finder;
mod object;

use std::io::BufRead;

use self::finder::{Found, ObjectFinder};
use super::message::FindEmbedded;
use crate::formats::{Collector, FileError, FileResult, Limit, Text};

pub fn read(text: &mut Text, out: &mut Collector, find: FindEmbedded) -> FileResult {
    let mut finder = ObjectFinder::new(text.line());
    while let bytes @ [_, ..] = text.available() {
        let mut taken = 0;
        let found = bytes.iter().inspect(|_| taken += 1).find_map(|&byte| finder.take(byte));
        text.consume(taken);
        let (json, line) = (&finder.object, finder.object_line);
        match found {
            Some(Found::Object) => match object::parse(json, line) {
                Ok(omm) => omm.deliver(text, out, || {
                    serde_json::from_slice(json).map_or(Vec::new(), |it| object::sets_in(&it, find))
                }),
                Err(fault) => out.deliver(text, line, Err(fault)),
            },
            Some(Found::Fault(line, fault)) => out.deliver(text, line, Err(fault)),
            Some(Found::TooDeep) => text.fail(Limit::Nesting),
            Some(Found::Outside) => {}
            None => continue,
        }
        if finder.is_outside() && text.is_part_over() {
            break;
        }
    }
    if finder.is_in_object() {
        out.deliver(text, finder.object_line, Err(finder::UNCLOSED));
    }
    let cause = "the file is cut short: its JSON array is never closed";
    if finder.is_in_array() { Err(FileError::damaged(text.line(), cause)) } else { Ok(()) }
}
