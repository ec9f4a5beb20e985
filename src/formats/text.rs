//! Bytes as they were saved, to plain UTF-8 with `\n` line ends, as a stream with limits.

use std::io::ErrorKind::{Interrupted, InvalidData, InvalidInput, OutOfMemory, UnexpectedEof};
use std::io::{self, BufRead, Cursor, Read};

use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;

use super::decoder::Decoder;
use super::{FileError, Limit};

/// Holds before and after decompression. A year of the whole catalogue is 27 million sets: 32 GB
/// as Space-Track's JSON, and 86 GB as indented XML.
pub const MAX_FILE_BYTES: u64 = 128 << 30;
/// JSON and XML, which often come as one line, are exempt.
pub(super) const MAX_LINE_BYTES: usize = 64 << 10;
/// From the end of one record to the end of the next.
pub(super) const MAX_RECORD_BYTES: usize = 4 << 20;
/// Enough for `xz -9`.
pub(super) const XZ_MEMORY_KIB: u32 = 128 << 10;
const CHUNK_BYTES: u64 = 256 << 10;
pub(super) const AHEAD_BYTES: usize = 2 << 10;

/// A failure looks like the end of the text, and is kept for [`Self::finish`].
pub(super) struct Text<'a> {
    source: Box<dyn Read + 'a>,
    decoder: Decoder,
    /// Bytes that are not yet decoded: at most part of one character between chunks.
    raw: Vec<u8>,
    chunk: String,
    position: usize,
    line: u64,
    record_bytes: usize,
    ended: bool,
    failure: Option<FileError>,
}

pub(super) struct Line {
    pub number: u64,
    /// False for a last line with no line end, which may have been cut.
    pub ended: bool,
}

impl<'a> Text<'a> {
    pub fn open(input: impl Read + 'a) -> Result<Self, FileError> {
        Self::open_member(Limited::file(input))
    }

    /// Of an archive, whose own errors are tagged already.
    pub fn open_member(input: impl Read + 'a) -> Result<Self, FileError> {
        let (magic, input) = peek(input).map_err(|error| damage(error, 1))?;
        let unpacked = |input: Box<dyn Read + 'a>| {
            Box::new(Limited { input, bytes_left: MAX_FILE_BYTES, is_file: false })
        };
        let source: Box<dyn Read> = if magic.starts_with(b"\x1f\x8b") {
            unpacked(Box::new(MultiGzDecoder::new(input)))
        } else if magic.starts_with(XZ_MAGIC) {
            unpacked(Box::new(XzReader::new_mem_limit(
                io::BufReader::new(input),
                true,
                XZ_MEMORY_KIB,
            )))
        } else {
            Box::new(input)
        };
        let mut text = Self {
            source,
            decoder: Decoder::default(),
            raw: Vec::new(),
            chunk: String::new(),
            position: 0,
            line: 1,
            record_bytes: 0,
            ended: false,
            failure: None,
        };
        text.read_chunk();
        if let Some(kind) = foreign_packing(&text.raw) {
            return Err(FileError::NotElementSets(format!("it is {kind}; unpack it first")));
        }
        text.decoder = Decoder::for_start(&text.raw);
        text.decode();
        Ok(text)
    }

    /// The first chunk. Ask before reading.
    pub fn head(&self) -> &str {
        &self.chunk
    }

    /// The next few lines, or the start of a long one.
    pub fn ahead(&mut self) -> &str {
        if self.chunk.len() - self.position < AHEAD_BYTES && !self.ended {
            self.refill();
        }
        let rest = self.chunk.get(self.position..).unwrap_or_default();
        &rest[..rest.floor_char_boundary(AHEAD_BYTES)]
    }

    pub fn skip_spaces(&mut self) {
        let count = self.ahead().bytes().take_while(u8::is_ascii_whitespace).count();
        self.consume(count);
    }

    /// The line of the next byte.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// Whether the text so far is in a code page, which it does not name.
    pub fn is_encoding_guessed(&self) -> bool {
        self.decoder.has_guessed
    }

    pub fn end_record(&mut self) {
        self.record_bytes = 0;
    }

    /// Ends the text here.
    pub fn fail(&mut self, limit: Limit) {
        self.failure = Some(FileError::Limit { line: self.line, limit });
        (self.position, self.ended) = (self.chunk.len(), true);
    }

    /// Whether the text has been read up to a failure.
    pub fn has_failed(&self) -> bool {
        self.failure.is_some() && self.position == self.chunk.len()
    }

    pub fn finish(mut self) -> Result<(), FileError> {
        if let Some(FileError::Damaged { line, .. } | FileError::Limit { line, .. }) =
            &mut self.failure
        {
            *line = self.line;
        }
        self.failure.map_or(Ok(()), Err)
    }

    /// Puts the next line in `line`, without its end.
    pub fn next_line(&mut self, line: &mut String) -> Option<Line> {
        line.clear();
        let number = self.line;
        while !self.available().is_empty() {
            let rest = &self.chunk[self.position..];
            let end = rest.find('\n');
            let part = &rest[..end.unwrap_or(rest.len())];
            if line.len() + part.len() > MAX_LINE_BYTES {
                self.fail(Limit::LineLength);
                return None;
            }
            line.push_str(part);
            self.consume(part.len() + usize::from(end.is_some()));
            if end.is_some() {
                return Some(Line { number, ended: true });
            }
        }
        (!line.is_empty() && self.failure.is_none()).then_some(Line { number, ended: false })
    }

    /// The next bytes, which stay until they are consumed. Empty at the end.
    pub fn available(&mut self) -> &[u8] {
        if self.record_bytes > MAX_RECORD_BYTES {
            self.fail(Limit::RecordSize);
        }
        while self.position == self.chunk.len() && !self.ended {
            self.refill();
        }
        &self.chunk.as_bytes()[self.position..]
    }

    /// Drops what has been consumed, and adds a chunk.
    fn refill(&mut self) {
        let consumed = self.chunk.floor_char_boundary(self.position);
        self.chunk.drain(..consumed);
        self.position -= consumed;
        let kept = self.chunk.len();
        self.read_chunk();
        self.decode();
        if self.chunk.len() == kept && !self.ended {
            // Characters that decode to nothing must not escape the limits.
            self.record_bytes += CHUNK_BYTES as usize;
            if self.record_bytes > MAX_RECORD_BYTES {
                self.fail(Limit::RecordSize);
            }
        }
    }

    fn decode(&mut self) {
        if let Some(joint) = self.decoder.other_width(&self.raw) {
            let cause = "the encoding changes here; save the joined files as UTF-8".into();
            self.raw.truncate(joint);
            (self.ended, self.failure) =
                (true, Some(FileError::Damaged { line: self.line, cause }));
        }
        self.decoder.decode(&mut self.raw, self.ended, &mut self.chunk);
    }

    fn read_chunk(&mut self) {
        let read = self.source.by_ref().take(CHUNK_BYTES).read_to_end(&mut self.raw);
        self.ended = !matches!(read, Ok(count) if count as u64 == CHUNK_BYTES);
        // What comes before a cut is sound, but what a corrupt stream gave may have wrong digits.
        if read.as_ref().is_err_and(|error| {
            error.kind() == InvalidData || error.to_string().starts_with("corrupt")
        }) {
            self.raw.clear();
        }
        self.failure = read.err().map(|error| damage(error, self.line));
    }
}

fn damage(error: io::Error, line: u64) -> FileError {
    error.downcast().unwrap_or_else(|error| match error.kind() {
        OutOfMemory => FileError::Limit { line, limit: Limit::XzMemory },
        _ => FileError::Damaged {
            line,
            cause: format!("the compressed data is cut short or damaged ({error})"),
        },
    })
}

impl Read for Text<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.available().read(out)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Text<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.available())
    }

    fn consume(&mut self, count: usize) {
        let taken = &self.chunk.as_bytes()[self.position..];
        let taken = &taken[..count.min(taken.len())];
        self.line += taken.iter().filter(|&&byte| byte == b'\n').count() as u64;
        self.position += taken.len();
        self.record_bytes += taken.len();
    }
}

/// A line in two, if `marker` shows where a second file was joined to it with no line end.
pub(super) fn unjoined<'a>(line: &'a str, marker: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    let is_joint =
        |at: &usize| line[..*at].contains('=') && !line.trim_start().starts_with("COMMENT");
    let (first, second) = line.split_at(line.find(marker).filter(is_joint).unwrap_or(0));
    [first, second].into_iter().filter(|part| !part.is_empty())
}

/// The first bytes of `input`, and all of it.
pub(super) fn peek(mut input: impl Read) -> io::Result<(Vec<u8>, impl Read)> {
    let mut magic = Vec::new();
    input.by_ref().take(8).read_to_end(&mut magic)?;
    Ok((magic.clone(), Cursor::new(magic).chain(input)))
}

const XZ_MAGIC: &[u8] = b"\xfd7zXZ\0";

fn foreign_packing(start: &[u8]) -> Option<&'static str> {
    let kinds: [(usize, &[u8], &str); 8] = [
        (0, XZ_MAGIC, "compressed twice"),
        (0, b"PK\x03\x04", "a zip archive"),
        (0, b"7z\xbc\xaf", "a 7z archive"),
        (0, b"\x28\xb5\x2f\xfd", "compressed with zstd"),
        (0, b"\x1f\x9d", "compressed with Unix compress"),
        (0, b"\x1f\x8b", "compressed twice"),
        (4, b"1AY&SY", "compressed with bzip2"),
        (257, b"ustar", "a tar archive"),
    ];
    let is_at =
        |offset, magic| start.get(offset..).is_some_and(|rest: &[u8]| rest.starts_with(magic));
    kinds.iter().find(|&&(offset, magic, _)| is_at(offset, magic)).map(|kind| kind.2)
}

/// Counts bytes, and tags the file's own errors to tell them from a decompressor's.
pub(super) struct Limited<R> {
    input: R,
    bytes_left: u64,
    is_file: bool,
}

impl<R> Limited<R> {
    pub fn file(input: R) -> Self {
        Self { input, bytes_left: MAX_FILE_BYTES, is_file: true }
    }
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(out).map_err(|error| match error.kind() {
            // A decompressor outside this one is no trouble with the file.
            InvalidData | InvalidInput | UnexpectedEof | Interrupted => error,
            _ if self.is_file => io::Error::other(FileError::Io(error)),
            _ => error,
        })?;
        let passed = || io::Error::other(FileError::Limit { line: 0, limit: Limit::FileSize });
        self.bytes_left = self.bytes_left.checked_sub(count as u64).ok_or_else(passed)?;
        Ok(count)
    }
}
