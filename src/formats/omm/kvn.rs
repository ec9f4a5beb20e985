//! OMM as `KEYWORD = value` lines. Each message starts with its version line.

use super::message::Omm;
use crate::formats::ccsds::values::{UNENDED, is_whole};
use crate::formats::syntax::keywords::omm_keyword;
use crate::formats::{Collector, FileResult, Text};

pub fn read(text: &mut Text, out: &mut Collector) -> FileResult {
    let (mut message, mut content) = (None, String::new());
    while !text.is_part_over()
        && let Some(line) = text.next_line_to_joint(&mut content)
    {
        let Some((name, value)) = content.split_once('=') else { continue };
        if name.trim().eq_ignore_ascii_case("CCSDS_OMM_VERS") {
            if let Some(omm) = message.replace(Omm::new(line.number)) {
                omm.deliver(text, out, Vec::new);
            }
        } else if let Some(keyword) = omm_keyword(name.trim()) {
            let omm = message.get_or_insert_with(|| Omm::new(line.number));
            omm.set(keyword, value);
            // CelesTrak's last line is one that SGP4 does not use.
            if !line.is_ended && keyword != "MEAN_MOTION_DDOT" && !is_whole(value) {
                omm.refuse(UNENDED);
            }
        }
    }
    message.iter().for_each(|omm| omm.deliver(text, out, Vec::new));
    Ok(())
}
