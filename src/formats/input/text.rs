//! Plain UTF-8 with `\n` line ends, as a stream with limits.

use std::io::{self, BufRead, ErrorKind, Read};

use super::decode::Decoder;
use super::detect::Format;
use super::unpack::{Limited, decompressed, file_error, foreign_packing};
use crate::formats::limits::{AHEAD_BYTES, Limit, MAX_LINE_BYTES, MAX_RECORD_BYTES};
use crate::formats::{FileError, FileResult};

const CHUNK_BYTES: u64 = 256 << 10;

/// A failure looks like the end of the text, and is kept for [`Self::finish`].
pub struct Text<'a> {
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
    /// Of the part that is being read, where files were joined.
    pub(super) format: Option<Format>,
}

pub struct Line {
    pub number: u64,
    /// False for a last line with no line end, which may have been cut.
    pub is_ended: bool,
}

impl<'a> Text<'a> {
    pub fn open(input: impl Read + 'a) -> FileResult<Self> {
        Self::open_member(Limited::file(input))
    }

    /// Of an archive, whose own errors are tagged already.
    pub(super) fn open_member(input: impl Read + 'a) -> FileResult<Self> {
        let mut text = Self {
            source: decompressed(input).map_err(|error| file_error(error, 1))?,
            decoder: Decoder::default(),
            raw: Vec::new(),
            chunk: String::new(),
            position: 0,
            line: 1,
            record_bytes: 0,
            ended: false,
            failure: None,
            format: None,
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

    /// The line of the next byte.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// Whether the text so far is in a code page, which it does not name.
    pub fn is_charset_guessed(&self) -> bool {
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

    pub fn finish(mut self) -> FileResult {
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
        let (number, mut bounded) = (self.line, self.take(MAX_LINE_BYTES as u64 + 1));
        let is_ended = bounded.read_line(line).is_ok() && line.ends_with('\n');
        if !is_ended && bounded.limit() == 0 {
            self.fail(Limit::LineLength);
        }
        line.truncate(line.len() - usize::from(is_ended));
        (is_ended || (!line.is_empty() && self.failure.is_none()))
            .then_some(Line { number, is_ended })
    }

    /// The next bytes, which stay until they are consumed. Empty at the end.
    pub fn available(&mut self) -> &[u8] {
        self.count_in_record(0);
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
            self.count_in_record(CHUNK_BYTES as usize);
        }
    }

    fn count_in_record(&mut self, bytes: usize) {
        self.record_bytes += bytes;
        if self.record_bytes > MAX_RECORD_BYTES {
            self.fail(Limit::RecordSize);
        }
    }

    fn decode(&mut self) {
        if let Some(joint) = self.decoder.other_width(&self.raw) {
            let cause = "the encoding changes here; save the joined files as UTF-8";
            self.raw.truncate(joint);
            (self.ended, self.failure) = (true, Some(FileError::damaged(self.line, cause)));
        }
        self.decoder.decode(&mut self.raw, self.ended, &mut self.chunk);
    }

    fn read_chunk(&mut self) {
        let read = self.source.by_ref().take(CHUNK_BYTES).read_to_end(&mut self.raw);
        self.ended = !matches!(read, Ok(count) if count as u64 == CHUNK_BYTES);
        // What comes before a cut is sound, but what a corrupt stream gave may have wrong digits.
        if let Err(error) = &read
            && (error.kind() == ErrorKind::InvalidData || error.to_string().starts_with("corrupt"))
        {
            self.raw.clear();
        }
        self.failure = read.err().map(|error| file_error(error, self.line));
    }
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
