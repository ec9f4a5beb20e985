//! The members of a zip archive with no directory to go by: one that is cut, joined or piped.
//!
//! The `zip` crate's stream reader stops at any member whose size follows its data.

use std::io::{self, BufRead, ErrorKind, Read, Take};

use flate2::Crc;
use flate2::bufread::DeflateDecoder;

use super::unpack::Limited;
use crate::formats::limits::MAX_FILE_BYTES;
use crate::formats::syntax::values::clean_name;
use crate::formats::{FileError, FileResult};

pub const MEMBER_MAGIC: &[u8] = b"PK\x03\x04";
pub const END_MAGIC: &[u8] = b"PK\x05\x06";
const DIRECTORY_MAGIC: &[u8] = b"PK\x01\x02";
const DESCRIPTOR_MAGIC: u64 = 0x0807_4b50;
/// The longest descriptor, and the mark after it.
const LONGEST_GAP_BYTES: u64 = 28;
const ZIP64_FIELD: u64 = 1;

/// Takes a member's path, and its content or why there is none.
pub type Visit<'a> = &'a mut dyn FnMut(&str, FileResult<&mut dyn Read>) -> FileResult;

pub fn obstacle(is_encrypted: bool, is_method_known: bool) -> Option<&'static str> {
    let other_method = (!is_method_known).then_some("is packed by another method than deflate");
    is_encrypted.then_some("is encrypted").or(other_method)
}

/// Reading it ends with an error if its checksum is wrong.
struct Member<R> {
    /// A stored member is read from inside it.
    decoder: DeflateDecoder<Take<R>>,
    is_deflated: bool,
    /// `None` if a descriptor follows the data instead.
    checksum: Option<u64>,
    crc: Crc,
    has_ended: bool,
}

pub fn each_member(mut input: impl BufRead, visit: Visit) -> FileResult {
    let mut bytes_left = MAX_FILE_BYTES;
    while find_member(&mut input)? {
        let mut header = [0; 26];
        input.read_exact(&mut header).map_err(cut)?;
        let [flags, method, checksum, size, name_bytes, extra_bytes] =
            [2..4, 4..6, 10..14, 14..18, 22..24, 24..26].map(|at| little_endian(&header[at]));
        let mut rest = vec![0; (name_bytes + extra_bytes) as usize];
        input.read_exact(&mut rest).map_err(cut)?;
        let (path, extra) = rest.split_at(name_bytes as usize);
        let (path, size) = (String::from_utf8_lossy(path), zip64_size(extra).unwrap_or(size));
        let name = clean_name(&path).unwrap_or_default();
        let fault = |cause: &str| FileError::Archive(format!("its member {name} {cause}"));

        let (has_descriptor, is_deflated) = (flags & 8 != 0, method == 8);
        let has_size = !has_descriptor || size > 0 || (path.ends_with('/') && !is_deflated);
        let obstacle = obstacle(flags & 1 != 0, method == 0 || is_deflated);
        if !has_size
            && let Some(cause) = obstacle.or((!is_deflated).then_some("has no stated length"))
        {
            return Err(fault(&format!("{cause}; unpack it first")));
        }
        let decoder =
            DeflateDecoder::new((&mut input).take(if has_size { size } else { u64::MAX }));
        let checksum = (!has_descriptor).then_some(checksum);
        let mut member =
            Member { decoder, is_deflated, checksum, crc: Crc::new(), has_ended: false };
        let mut content = Limited::unpacked(&mut member, &mut bytes_left);
        visit(&path, obstacle.map_or(Ok(&mut content), |cause| Err(FileError::Member(cause))))?;

        // A member of known size need not be unpacked to find its end.
        let skipped = match has_size {
            true => io::copy(member.decoder.get_mut(), &mut io::sink()),
            false => io::copy(&mut content, &mut io::sink()),
        };
        if !(member.has_ended || member.decoder.get_ref().limit() == 0) {
            let tagged = skipped.err().and_then(|error| error.downcast().ok());
            return Err(tagged.unwrap_or(fault("is cut short or damaged")));
        }
    }
    Ok(())
}

/// Goes past the next member's mark, and past a directory if another archive is joined to its end.
pub fn find_member(input: &mut impl BufRead) -> FileResult<bool> {
    let mut gap = input.by_ref().take(LONGEST_GAP_BYTES);
    match skip_past(&mut gap, &[MEMBER_MAGIC, DIRECTORY_MAGIC, END_MAGIC])? {
        Some(MEMBER_MAGIC) => Ok(true),
        Some(mark) => Ok((mark == END_MAGIC || skip_past(&mut *input, &[END_MAGIC])?.is_some())
            && skip_past(input, &[MEMBER_MAGIC])?.is_some()),
        None if gap.limit() > 0 => Err(cut(ErrorKind::UnexpectedEof.into())),
        None => Err(FileError::Archive("it is damaged between two members".into())),
    }
}

fn skip_past<'a>(input: impl BufRead, marks: &[&'a [u8]]) -> FileResult<Option<&'a [u8]>> {
    let mut last = [0; 4];
    for byte in input.bytes() {
        last = [last[1], last[2], last[3], byte.map_err(cut)?];
        if let Some(mark) = marks.iter().find(|mark| **mark == last) {
            return Ok(Some(mark));
        }
    }
    Ok(None)
}

fn zip64_size(mut extra: &[u8]) -> Option<u64> {
    while little_endian(extra.get(..2)?) != ZIP64_FIELD {
        extra = extra.get(4 + little_endian(extra.get(2..4)?) as usize..)?;
    }
    extra.get(12..20).filter(|_| extra[2] >= 16).map(little_endian)
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn cut(error: io::Error) -> FileError {
    error.downcast().unwrap_or_else(|_| FileError::Archive("it is cut short".into()))
}

impl<R: BufRead> Read for Member<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = match self.is_deflated {
            _ if out.is_empty() || self.has_ended => return Ok(0),
            true => self.decoder.read(out)?,
            false => self.decoder.get_mut().read(out)?,
        };
        self.crc.update(&out[..count]);
        let packed = self.decoder.get_mut();
        if count > 0 {
            return Ok(count);
        } else if !self.is_deflated && packed.limit() > 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        let checksum = self.checksum.map_or_else(|| descriptor_checksum(packed.get_mut()), Ok)?;
        self.has_ended = true;
        let wrong = || io::Error::other("corrupt member: its checksum is wrong");
        if checksum == u64::from(self.crc.sum()) { Ok(0) } else { Err(wrong()) }
    }
}

/// The mark before it may be left out.
fn descriptor_checksum(input: &mut impl Read) -> io::Result<u64> {
    let mut words = [0; 8];
    input.read_exact(&mut words)?;
    let (first, second) = (little_endian(&words[..4]), little_endian(&words[4..]));
    Ok(if first == DESCRIPTOR_MAGIC { second } else { first })
}
