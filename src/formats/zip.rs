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
pub(super) const MAX_MEMBERS: usize = 100_000;
const DESCRIPTOR_MAGIC: u64 = 0x0807_4b50;
const ZIP64_FIELD: u64 = 1;

struct Header {
    name: String,
    is_deflated: bool,
    /// `None` if a descriptor follows the data instead.
    checksum: Option<u32>,
    packed_bytes: u64,
    is_zip64: bool,
}

/// A member's content. It ends with an error if its checksum is wrong.
struct Member<'a, R: BufRead> {
    header: &'a Header,
    /// `None` once it has ended.
    data: Option<Data<'a, R>>,
    crc: Crc,
    bytes: u64,
    /// For all the members that are left.
    bytes_left: &'a mut u64,
    /// Whether the next header can be found.
    is_whole: bool,
}

enum Data<'a, R: BufRead> {
    Stored(io::Take<&'a mut R>),
    Deflated(DeflateDecoder<&'a mut R>),
}

/// Gives `take` each member that is neither a folder nor hidden, with its name.
pub(super) fn members(
    input: impl Read,
    mut take: impl FnMut(&str, &mut dyn Read) -> Result<(), FileError>,
) -> Result<(), FileError> {
    let (mut input, mut bytes_left) = (BufReader::with_capacity(1 << 16, input), MAX_FILE_BYTES);
    for _ in 0..=MAX_MEMBERS {
        let Some(header) = Header::read(&mut input)? else { return Ok(()) };
        let data = match header.is_deflated {
            true => Data::Deflated(DeflateDecoder::new(&mut input)),
            false => Data::Stored((&mut input).take(header.packed_bytes)),
        };
        let (data, bytes_left) = (Some(data), &mut bytes_left);
        let mut member = Member {
            header: &header,
            data,
            crc: Crc::new(),
            bytes: 0,
            bytes_left,
            is_whole: false,
        };
        let is_hidden = |part: &str| (part.starts_with('.') && part != ".") || part == "__MACOSX";
        if !header.name.ends_with('/') && !header.name.split('/').any(is_hidden) {
            take(&header.name, &mut member)?;
        }
        let skipped = io::copy(&mut member, &mut io::sink());
        if !member.is_whole {
            let cause = format!("its member {} is cut short or damaged", header.name);
            return Err(skipped
                .err()
                .and_then(|error| error.downcast().ok())
                .unwrap_or(FileError::Archive(cause)));
        }
    }
    Err(FileError::Limit { line: 1, limit: Limit::Members })
}

/// A little-endian number of so many bytes.
fn number(input: &mut impl Read, bytes: usize) -> io::Result<u64> {
    let mut buffer = [0; 8];
    input.read_exact(&mut buffer[..bytes]).map(|()| u64::from_le_bytes(buffer))
}

impl Header {
    /// `None` where the directory begins.
    fn read(input: &mut impl Read) -> Result<Option<Self>, FileError> {
        let mut fields = |sizes: &[usize]| -> Result<Vec<u64>, FileError> {
            sizes.iter().map(|&size| number(input, size)).collect::<io::Result<_>>().map_err(cut)
        };
        match (fields(&[4])?[0] as u32).to_le_bytes() {
            magic if magic == MAGIC => {}
            [b'P', b'K', ..] => return Ok(None),
            _ => return Err(FileError::Archive("it is damaged between two members".into())),
        }
        let [_, flags, method, _, checksum, mut packed_bytes, _, name_bytes, extra_bytes] =
            fields(&[2, 2, 2, 4, 4, 4, 4, 2, 2])?.try_into().expect("there are nine");
        let mut rest = vec![0; (name_bytes + extra_bytes) as usize];
        input.read_exact(&mut rest).map_err(cut)?;
        let (name, mut extra) = rest.split_at(name_bytes as usize);
        let (name, mut is_zip64) =
            (clean_name(&String::from_utf8_lossy(name)).unwrap_or_default(), false);
        while let (Ok(kind), Ok(length)) = (number(&mut extra, 2), number(&mut extra, 2)) {
            let field;
            (field, extra) = extra.split_at(extra.len().min(length as usize));
            if let Some(mut packed) = field.get(8..16).filter(|_| kind == ZIP64_FIELD) {
                (packed_bytes, is_zip64) = (number(&mut packed, 8)?, true);
            }
        }
        let (is_encrypted, has_descriptor) = (flags & 1 != 0, flags & 8 != 0);
        let cause = match method {
            _ if ["[Content_Types].xml", "mimetype"].contains(&name.as_str())
                || name.starts_with("xl/")
                || name.starts_with("docProps/") =>
            {
                return Err(FileError::NotElementSets(
                    "it is a workbook or a document; save it as CSV or text".into(),
                ));
            }
            _ if is_encrypted => "is encrypted",
            0 if has_descriptor && packed_bytes == 0 && !name.ends_with('/') => {
                "has no stated length"
            }
            0 | 8 => {
                let checksum = (!has_descriptor).then_some(checksum as u32);
                return Ok(Some(Self {
                    name,
                    is_deflated: method == 8,
                    checksum,
                    packed_bytes,
                    is_zip64,
                }));
            }
            _ => "is packed by another method than deflate",
        };
        Err(FileError::Archive(format!("its member {name} {cause}; unpack it first")))
    }
}

fn cut(error: io::Error) -> FileError {
    error.downcast().unwrap_or_else(|_| FileError::Archive("it is cut short".into()))
}

impl<R: BufRead> Read for Member<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = match &mut self.data {
            _ if out.is_empty() => return Ok(0),
            None => return Ok(0),
            Some(Data::Stored(data)) => data.read(out)?,
            Some(Data::Deflated(data)) => data.read(out)?,
        };
        self.crc.update(&out[..count]);
        self.bytes += count as u64;
        let passed = || io::Error::other(FileError::Limit { line: 1, limit: Limit::FileSize });
        *self.bytes_left = self.bytes_left.checked_sub(count as u64).ok_or_else(passed)?;
        let input = match self.data.take_if(|_| count == 0) {
            None => return Ok(count),
            Some(Data::Stored(data)) if data.limit() > 0 => {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            Some(Data::Stored(data)) => data.into_inner(),
            Some(Data::Deflated(data)) => data.into_inner(),
        };
        let checksum = self
            .header
            .checksum
            .map_or_else(|| descriptor(input, self.header.is_zip64 || self.bytes >= 1 << 32), Ok)?;
        self.is_whole = true;
        match checksum == self.crc.sum() {
            true => Ok(0),
            false => Err(io::Error::new(
                io::ErrorKind::InvalidData,
                "corrupt member: its checksum is wrong",
            )),
        }
    }
}

/// Its checksum. The mark before that may be left out.
fn descriptor(input: &mut impl Read, is_zip64: bool) -> io::Result<u32> {
    let first = number(input, 4)?;
    let checksum = if first == DESCRIPTOR_MAGIC { number(input, 4)? } else { first };
    let size_bytes = if is_zip64 { 8 } else { 4 };
    number(input, size_bytes).and_then(|_| number(input, size_bytes)).map(|_| checksum as u32)
}
