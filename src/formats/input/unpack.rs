//! gzip and xz, the limit on size, and whose fault an error is: the disk's or the data's.

use std::borrow::BorrowMut;
use std::io::ErrorKind::{Interrupted, InvalidData, InvalidInput, OutOfMemory, UnexpectedEof};
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};

use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;

use crate::formats::FileError;
use crate::formats::limits::{Limit, MAX_FILE_BYTES, XZ_MEMORY_KIB};

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
const XZ_MAGIC: &[u8] = b"\xfd7zXZ\0";

pub fn first_bytes(input: impl Read) -> io::Result<Vec<u8>> {
    let mut magic = Vec::new();
    input.take(8).read_to_end(&mut magic).map(|_| magic)
}

pub fn decompressed<'a>(mut input: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let magic = first_bytes(&mut input)?;
    let input = Cursor::new(magic.clone()).chain(input);
    Ok(if magic.starts_with(GZIP_MAGIC) {
        Box::new(Limited::unpacked(MultiGzDecoder::new(input), MAX_FILE_BYTES))
    } else if magic.starts_with(XZ_MAGIC) {
        let xz = XzReader::new_mem_limit(BufReader::new(input), true, XZ_MEMORY_KIB);
        Box::new(Limited::unpacked(xz, MAX_FILE_BYTES))
    } else {
        Box::new(input)
    })
}

/// How text that starts so is still packed.
pub fn foreign_packing(start: &[u8]) -> Option<&'static str> {
    let kinds: [(usize, &[u8], &str); 8] = [
        (0, XZ_MAGIC, "compressed twice"),
        (0, b"PK\x03\x04", "a zip archive"),
        (0, b"7z\xbc\xaf", "a 7z archive"),
        (0, b"\x28\xb5\x2f\xfd", "compressed with zstd"),
        (0, b"\x1f\x9d", "compressed with Unix compress"),
        (0, GZIP_MAGIC, "compressed twice"),
        (4, b"1AY&SY", "compressed with bzip2"),
        (257, b"ustar", "a tar archive"),
    ];
    let is_at =
        |offset, magic| start.get(offset..).is_some_and(|rest: &[u8]| rest.starts_with(magic));
    kinds.iter().find(|&&(offset, magic, _)| is_at(offset, magic)).map(|kind| kind.2)
}

pub fn file_error(error: io::Error, line: u64) -> FileError {
    error.downcast().unwrap_or_else(|error| match error.kind() {
        OutOfMemory => FileError::Limit { line, limit: Limit::XzMemory },
        _ => FileError::damaged(
            line,
            format!("the compressed data is cut short or damaged ({error})"),
        ),
    })
}

/// Counts bytes, and tags the file's own errors to tell them from a decompressor's.
pub struct Limited<R, B = u64> {
    input: R,
    /// The members of an archive borrow one count.
    bytes_left: B,
    is_file: bool,
}

impl<R> Limited<R> {
    pub fn file(input: R) -> Self {
        Self { input, bytes_left: MAX_FILE_BYTES, is_file: true }
    }

    pub fn unpacked<B>(input: R, bytes_left: B) -> Limited<R, B> {
        Limited { input, bytes_left, is_file: false }
    }
}

impl<R: Read, B: BorrowMut<u64>> Read for Limited<R, B> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(out).map_err(|error| match error.kind() {
            // A decompressor outside this one is no trouble with the file.
            InvalidData | InvalidInput | UnexpectedEof | Interrupted => error,
            _ if self.is_file => io::Error::other(FileError::Io(error)),
            _ => error,
        })?;
        let passed = || io::Error::other(FileError::Limit { line: 1, limit: Limit::FileSize });
        let bytes_left: &mut u64 = self.bytes_left.borrow_mut();
        *bytes_left = bytes_left.checked_sub(count as u64).ok_or_else(passed)?;
        Ok(count)
    }
}

impl<R: Seek> Seek for Limited<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.input.seek(to)
    }
}
