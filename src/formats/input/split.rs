//! Files that were joined. Each part of one format goes to its reader, which asks here where to stop.

use std::io::BufRead;

use super::detect::{Format, joint};
use super::text::{Line, Text};
use crate::formats::FileResult;

impl Text<'_> {
    pub fn each_part(
        mut self,
        mut read: impl FnMut(Format, &mut Text) -> FileResult,
    ) -> FileResult {
        let (mut next, mut outcome) = (Format::of(self.head()), Ok(()));
        while let Some(format) = next.filter(|_| outcome.is_ok()) {
            self.format = next;
            outcome = read(format, &mut self);
            next = format.followed_by(self.ahead());
        }
        self.finish().and(outcome)
    }

    /// Whether a file of another format comes next. Ask between records.
    pub fn is_part_over(&mut self) -> bool {
        self.format.is_some_and(|format| format.followed_by(self.ahead()).is_some())
    }

    /// [`Self::next_line`], but a line also ends where another file was joined to it.
    pub fn next_line_to_joint(&mut self, content: &mut String) -> Option<Line> {
        let (number, ahead) = (self.line(), self.ahead());
        let Some(end) = joint(ahead) else { return self.next_line(content) };
        ahead[..end].clone_into(content);
        self.consume(end);
        Some(Line { number, is_ended: true })
    }
}
