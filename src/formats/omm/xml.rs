//! OMM as XML: `omm` elements, alone or inside an `ndm`.

use std::io::BufRead;

use super::message::Omm;
use crate::formats::ccsds::xml::{NEVER_CLOSED, Token, Tokenizer};
use crate::formats::limits::{Limit, MAX_NESTING};
use crate::formats::syntax::keywords::omm_keyword;
use crate::formats::{Collector, FileError, FileResult, RecordError, Text};

const NO_START: RecordError = RecordError::Cut("its omm element has no start");
const NO_END: RecordError = RecordError::Cut("its omm element is never closed");

pub fn read(text: &mut Text, out: &mut Collector) -> FileResult {
    // Tags are matched here, so that a wrong one costs only its own record.
    let mut xml = Tokenizer::new(text, false);
    let unended = |keyword| RecordError::Syntax(format!("the {keyword} element is not closed"));
    let (mut outer_depth, mut inner_depth, mut has_closed) = (0usize, 0usize, false);
    let (mut message, mut open_keyword) = (None::<Omm>, None);
    let outcome = loop {
        if has_closed && outer_depth == 0 && message.is_none() && is_part_over(xml.text()) {
            break Ok(());
        }
        let (line, token) = (xml.text().line(), xml.advance());
        let is_omm = xml.name.eq_ignore_ascii_case("omm");
        let is_too_deep = outer_depth + inner_depth >= MAX_NESTING;
        has_closed |= token == Ok(Token::End);
        match (token, &mut message) {
            (Ok(Token::Start), _) if is_omm => {
                (inner_depth, open_keyword) = (0, None);
                if let Some(earlier) = message.replace(Omm::new(line)) {
                    out.deliver(xml.text(), earlier.line, Err(NO_END));
                }
            }
            (Ok(Token::Start), _) if is_too_deep => xml.text().fail(Limit::Nesting),
            (Ok(Token::Start), None) => outer_depth += 1,
            (Ok(Token::Start), Some(omm)) => {
                inner_depth += 1;
                open_keyword.into_iter().for_each(|keyword| omm.refuse(unended(keyword)));
                open_keyword = omm_keyword(&xml.name);
            }
            (Ok(Token::End), None) => {
                outer_depth = outer_depth.saturating_sub(1);
                if is_omm {
                    out.deliver(xml.text(), line, Err(NO_START));
                }
            }
            (Ok(Token::End), Some(omm)) => {
                inner_depth = inner_depth.saturating_sub(1);
                match open_keyword.take() {
                    Some(open) if omm_keyword(&xml.name) != Some(open) => omm.refuse(unended(open)),
                    Some(open) => omm.set(open, xml.value().unwrap_or_default()),
                    None => {}
                }
                if is_omm {
                    omm.deliver(xml.text(), out, Vec::new);
                    (inner_depth, message) = (0, None);
                }
            }
            (Ok(Token::Other), _) => {}
            (Ok(Token::Eof), _) if outer_depth > 0 => break Err(NEVER_CLOSED.into()),
            (token, _) => break token.map(drop),
        }
    };
    message.iter().for_each(|omm| out.deliver(xml.text(), omm.line, Err(NO_END)));
    outcome.map_err(|cause| FileError::damaged(xml.text().line(), cause))
}

/// Passes over titles and comments after a document. Returns whether another format follows.
fn is_part_over(text: &mut Text) -> bool {
    loop {
        let spaces = text.ahead().bytes().take_while(u8::is_ascii_whitespace).count();
        text.consume(spaces);
        if text.is_part_over() {
            return true;
        }
        let has_tag = text.ahead().lines().next().is_some_and(|line| line.contains('<'));
        if has_tag || text.next_line_to_joint(&mut String::new()).is_none() {
            return false;
        }
    }
}
