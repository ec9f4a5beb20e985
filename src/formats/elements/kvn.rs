//! OMM as `KEYWORD = value` lines. Each message starts with its version line.

use super::omm::{Omm, keyword};
use super::{FileError, Form, RecordError, Records, Text, form};
use crate::formats::ccsds;

fn is_version(name: &str) -> bool {
    name.trim().eq_ignore_ascii_case("CCSDS_OMM_VERS")
}

/// Other CCSDS messages share many keywords, but not these.
pub(super) fn starts(line: &str) -> bool {
    line.split_once('=')
        .is_some_and(|(name, _)| is_version(name) || keyword(name) == Some("MEAN_MOTION"))
}

pub(super) fn read(text: &mut Text, records: &mut Records) -> Result<(), FileError> {
    let mut message: Option<(u64, Omm)> = None;
    let mut content = String::new();
    while Form::Kvn.gives_way(text).is_none()
        && let Some(line) = form::next_line(text, &mut content)
    {
        let Some((name, value)) = content.split_once('=') else { continue };
        if is_version(name) {
            if let Some((start, omm)) = message.replace((line.number, Omm::default())) {
                records.deliver_omm(text, start, omm);
            }
        } else if let Some(keyword) = keyword(name.trim()).filter(|_| !super::is_comment(name)) {
            let (_, omm) = message.get_or_insert_with(|| (line.number, Omm::default()));
            omm.set(keyword, value);
            // CelesTrak's last line is one that SGP4 does not use.
            if !line.ended && keyword != "MEAN_MOTION_DDOT" && !ccsds::is_whole(value) {
                omm.refuse(RecordError::Cut(
                    "the file ends in one of its values, with no line end",
                ));
            }
        }
    }
    if let Some((start, omm)) = message {
        records.deliver_omm(text, start, omm);
    }
    Ok(())
}
