//! The members of a zip archive, by its directory wherever that can be used.

use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

use zip::CompressionMethod::{Deflated, Stored};
use zip::read::{Config, ZipFileEntry, ZipReadOptions};
use zip::result::ZipError;
use zip::unstable::read::ZipIterable;

use super::salvage::{self, END_MAGIC, MEMBER_MAGIC, Visit, obstacle};
use super::unpack::{Limited, file_error};
use crate::formats::limits::{Limit, MAX_FILE_BYTES, MAX_MEMBERS};
use crate::formats::syntax::values::clean_name;
use crate::formats::{FileError, FileResult};

/// A member, the end of an empty archive, or either mark of a split archive.
pub const STARTS: [&[u8]; 4] = [MEMBER_MAGIC, END_MAGIC, b"PK\x07\x08PK", b"PK00PK"];
const SPLIT_MARK_BYTES: u64 = 4;
/// How the members of an office file begin.
const OFFICE_NAMES: [&str; 6] =
    ["[Content_Types].xml", "mimetype", "docProps/", "xl/workbook", "xl/worksheets/", "xl/_rels/"];

/// Gives `take` each member that is neither a folder nor hidden. `magic` has been read from `file`.
pub fn members(magic: &[u8], file: impl Read + Seek, take: Visit) -> FileResult {
    let is_hidden =
        |part: &str| part == "__MACOSX" || (part.starts_with('.') && ![".", ".."].contains(&part));
    let (mut count, mut any) = (0, false);
    each_member(magic, BufReader::new(file), &mut |path, content| {
        count += 1;
        if count > MAX_MEMBERS {
            Err(FileError::Limit { line: 1, limit: Limit::Members })
        } else if OFFICE_NAMES.iter().any(|start| path.starts_with(start)) {
            let cause = "it is a workbook or a document; save it as CSV or text";
            Err(FileError::NotElementSets(cause.into()))
        } else if path.ends_with('/') || path.split('/').any(is_hidden) {
            Ok(())
        } else {
            any = true;
            take(&clean_name(path).unwrap_or_default(), content)
        }
    })?;
    if any { Ok(()) } else { Err(FileError::NotElementSets("it is an empty zip archive".into())) }
}

fn each_member(magic: &[u8], mut file: BufReader<impl Read + Seek>, visit: Visit) -> FileResult {
    let Ok(after_magic) = file.stream_position() else {
        return salvage::each_member(magic.chain(file), visit);
    };
    let start = if magic.starts_with(MEMBER_MAGIC) { 0 } else { SPLIT_MARK_BYTES };
    let Some(entries) = directory(&mut file, start) else {
        file.seek(SeekFrom::Start(after_magic))?;
        return salvage::each_member(magic.chain(file), visit);
    };
    let mut bytes_left = MAX_FILE_BYTES;
    for entry in entries {
        let path = String::from_utf8_lossy(entry.name_raw()).into_owned();
        let is_method_known = matches!(entry.compression(), Stored | Deflated);
        let obstacle = obstacle(entry.encrypted(), is_method_known);
        match (obstacle, entry.with_reader(&mut file, ZipReadOptions::new())) {
            (Some(obstacle), _) => visit(&path, Err(FileError::Member(obstacle)))?,
            (_, Ok(content)) => visit(&path, Ok(&mut Limited::unpacked(content, &mut bytes_left)))?,
            (_, Err(ZipError::Io(error))) => visit(&path, Err(file_error(error, 1)))?,
            (_, Err(_)) => visit(&path, Err(FileError::Member("has a damaged header")))?,
        }
    }
    Ok(())
}

/// `None` if it is cut or damaged, or is that of only one of several joined archives.
/// The first member must be at `start`.
fn directory(file: &mut (impl BufRead + Seek), start: u64) -> Option<Vec<ZipFileEntry<'static>>> {
    let mut archive = ZipIterable::try_new(&mut *file, Config::default()).ok()?;
    let entries: Vec<_> =
        archive.files().ok()?.take(MAX_MEMBERS + 1).collect::<Result<_, _>>().ok()?;
    file.seek(SeekFrom::Start(entries.last()?.central_header_start())).ok()?;
    let is_first = entries.iter().any(|entry| entry.header_start() == start);
    (is_first && !salvage::find_member(file).ok()?).then_some(entries)
}
