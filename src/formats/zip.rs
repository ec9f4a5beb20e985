//! The members of a zip archive, as a stream.
//!
//! They are read by their local headers, not by the directory at the end. So input need not be a file that
//! can seek, as zip libraries want, and the members before a cut are kept.

use std::io::{self, BufRead, BufReader, Read};

use flate2::Crc;
use flate2::bufread::DeflateDecoder;

use super::elements::clean_name;
use super::text::MAX_FILE_BYTES;
use super::{FileError, Limit};

pub(super) const MAGIC: &[u8] = b"PK\x03\x04";
/// Of the last record, with which an empty archive starts.
pub(super) const END_MAGIC: &[u8] = b"PK\x05\x06";
pub(super) const MAX_MEMBERS: usize = 100_000;
const DESCRIPTOR_MAGIC: u64 = 0x0807_4b50;
const ZIP64_FIELD: u64 = 1;
/// How the members of an office file begin.
const OFFICE_NAMES: [&str; 6] =
    ["[Content_Types].xml", "mimetype", "docProps/", "xl/workbook", "xl/worksheets/", "xl/_rels/"];

struct Header {
    name: String,
    /// A folder, or a hidden file.
    is_skipped: bool,
    is_deflated: bool,
    /// Why it cannot be unpacked.
    obstacle: Option<&'static str>,
    /// `None` if a descriptor follows the data instead.
    checksum: Option<u32>,
    /// `None` if only the data shows where it ends.
    packed_bytes: Option<u64>,
    is_zip64: bool,
}

/// A member's content. It ends with an error if its checksum is wrong.
struct Member<'a, R: BufRead> {
    header: &'a Header,
    data: Data<'a, R>,
    crc: Crc,
    bytes: u64,
    /// For all the members that are left.
    bytes_left: &'a mut u64,
    /// Whether the next header comes next.
    has_ended: bool,
}

enum Data<'a, R: BufRead> {
    Stored(io::Take<&'a mut R>),
    Deflated(DeflateDecoder<io::Take<&'a mut R>>),
}

/// Gives `take` the name of each member that is neither a folder nor hidden, and its content if it can.
pub(super) fn members(
    input: impl Read,
    mut take: impl FnMut(&str, Result<&mut dyn Read, FileError>) -> Result<(), FileError>,
) -> Result<(), FileError> {
    let (mut input, mut bytes_left) = (BufReader::with_capacity(1 << 16, input), MAX_FILE_BYTES);
    for _ in 0..=MAX_MEMBERS {
        let Some(header) = Header::read(&mut input)? else { return Ok(()) };
        let mut member = Member::new(&header, &mut input, &mut bytes_left);
        match header.obstacle {
            _ if header.is_skipped => {}
            Some(obstacle) => take(&header.name, Err(FileError::Member(obstacle)))?,
            None => take(&header.name, Ok(&mut member))?,
        }
        member.skip().map_err(|error| {
            let cause = format!("its member {} is cut short or damaged", header.name);
            error.downcast().unwrap_or(FileError::Archive(cause))
        })?;
    }
    Err(FileError::Limit { line: 1, limit: Limit::Members })
}

/// A little-endian number of so many bytes.
fn number(input: &mut impl Read, bytes: usize) -> io::Result<u64> {
    let mut buffer = [0; 8];
    input.read_exact(&mut buffer[..bytes]).map(|()| u64::from_le_bytes(buffer))
}

/// Returns whether it was found.
fn skip_past(input: &mut impl BufRead, magic: &[u8]) -> Result<bool, FileError> {
    let mut last = [0; 4];
    for byte in input.bytes() {
        last = [last[1], last[2], last[3], byte.map_err(cut)?];
        if last == magic {
            return Ok(true);
        }
    }
    Ok(false)
}

impl Header {
    /// `None` after the last member.
    fn read(input: &mut impl BufRead) -> Result<Option<Self>, FileError> {
        match (number(input, 4).map_err(cut)? as u32).to_le_bytes() {
            magic if magic == MAGIC => {}
            // The directory. Another archive may be joined to its end.
            magic @ [b'P', b'K', ..] => {
                let has_end = magic == END_MAGIC || skip_past(input, END_MAGIC)?;
                if !(has_end && skip_past(input, MAGIC)?) {
                    return Ok(None);
                }
            }
            _ => return Err(FileError::Archive("it is damaged between two members".into())),
        }
        let mut fields = |sizes: &[usize]| -> Result<Vec<u64>, FileError> {
            sizes.iter().map(|&size| number(input, size)).collect::<io::Result<_>>().map_err(cut)
        };
        let [_, flags, method, _, checksum, mut packed_bytes, _, name_bytes, extra_bytes] =
            fields(&[2, 2, 2, 4, 4, 4, 4, 2, 2])?.try_into().expect("there are nine");
        let mut rest = vec![0; (name_bytes + extra_bytes) as usize];
        input.read_exact(&mut rest).map_err(cut)?;
        let (name, mut extra) = rest.split_at(name_bytes as usize);
        let (path, mut is_zip64) = (String::from_utf8_lossy(name), false);
        while let (Ok(kind), Ok(length)) = (number(&mut extra, 2), number(&mut extra, 2)) {
            let field;
            (field, extra) = extra.split_at(extra.len().min(length as usize));
            if let Some(mut packed) = field.get(8..16).filter(|_| kind == ZIP64_FIELD) {
                (packed_bytes, is_zip64) = (number(&mut packed, 8)?, true);
            }
        }
        if OFFICE_NAMES.iter().any(|start| path.starts_with(start)) {
            let cause = "it is a workbook or a document; save it as CSV or text";
            return Err(FileError::NotElementSets(cause.into()));
        }
        let (is_encrypted, has_descriptor) = (flags & 1 != 0, flags & 8 != 0);
        let (is_folder, is_deflated) = (path.ends_with('/'), method == 8);
        let has_length = !has_descriptor || packed_bytes > 0 || (is_folder && !is_deflated);
        let obstacle = match method {
            _ if is_encrypted => Some("is encrypted"),
            0 if !has_length => Some("has no stated length"),
            0 | 8 => None,
            _ => Some("is packed by another method than deflate"),
        };
        let name = clean_name(&path).unwrap_or_default();
        if let Some(obstacle) = obstacle.filter(|_| !has_length) {
            return Err(FileError::Archive(format!(
                "its member {name} {obstacle}; unpack it first"
            )));
        }
        let is_hidden = |part: &str| {
            part == "__MACOSX" || (part.starts_with('.') && ![".", ".."].contains(&part))
        };
        Ok(Some(Self {
            name,
            is_skipped: is_folder || path.split('/').any(is_hidden),
            is_deflated,
            obstacle,
            checksum: (!has_descriptor).then_some(checksum as u32),
            packed_bytes: has_length.then_some(packed_bytes),
            is_zip64,
        }))
    }
}

fn cut(error: io::Error) -> FileError {
    error.downcast().unwrap_or_else(|_| FileError::Archive("it is cut short".into()))
}

impl<'a, R: BufRead> Member<'a, R> {
    fn new(header: &'a Header, input: &'a mut R, bytes_left: &'a mut u64) -> Self {
        let packed = input.take(header.packed_bytes.unwrap_or(u64::MAX));
        let data = match header.is_deflated {
            true => Data::Deflated(DeflateDecoder::new(packed)),
            false => Data::Stored(packed),
        };
        Self { header, data, crc: Crc::new(), bytes: 0, bytes_left, has_ended: false }
    }

    /// Goes to the next header. A member of known length need not be unpacked for that.
    fn skip(mut self) -> io::Result<()> {
        let skipped = match self.header.packed_bytes {
            _ if self.has_ended => Ok(()),
            Some(_) => self.end().map(drop),
            None => io::copy(&mut self, &mut io::sink()).map(drop),
        };
        if self.has_ended { Ok(()) } else { skipped }
    }

    /// Reads what follows the content, and returns the checksum.
    fn end(&mut self) -> io::Result<u32> {
        let packed = match &mut self.data {
            Data::Stored(packed) => packed,
            Data::Deflated(decoder) => decoder.get_mut(),
        };
        if self.header.packed_bytes.is_some() {
            io::copy(packed, &mut io::sink())?;
            if packed.limit() > 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        let is_zip64 = self.header.is_zip64 || self.bytes >= 1 << 32;
        let checksum =
            self.header.checksum.map_or_else(|| descriptor(packed.get_mut(), is_zip64), Ok)?;
        self.has_ended = true;
        Ok(checksum)
    }
}

impl<R: BufRead> Read for Member<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = match &mut self.data {
            _ if out.is_empty() || self.has_ended => return Ok(0),
            Data::Stored(data) => data.read(out)?,
            Data::Deflated(data) => data.read(out)?,
        };
        self.crc.update(&out[..count]);
        self.bytes += count as u64;
        let passed = || io::Error::other(FileError::Limit { line: 1, limit: Limit::FileSize });
        *self.bytes_left = self.bytes_left.checked_sub(count as u64).ok_or_else(passed)?;
        if count == 0 && self.end()? != self.crc.sum() {
            let cause = "corrupt member: its checksum is wrong";
            return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
        }
        Ok(count)
    }
}

/// Its checksum. The mark before that may be left out.
fn descriptor(input: &mut impl Read, is_zip64: bool) -> io::Result<u32> {
    let first = number(input, 4)?;
    let checksum = if first == DESCRIPTOR_MAGIC { number(input, 4)? } else { first };
    let size_bytes = if is_zip64 { 8 } else { 4 };
    number(input, size_bytes).and_then(|_| number(input, size_bytes)).map(|_| checksum as u32)
}
