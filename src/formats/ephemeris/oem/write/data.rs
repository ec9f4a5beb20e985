//! States and covariances, which are nearly all of a message, and so are written without `format!`.

use nalgebra::{Matrix6, Vector6};

use super::digits::{STATE_DECIMALS, append, fixed, scientific};
use crate::formats::ccsds::values::{STATE_KEYWORDS, XYZ_COVARIANCE_ROWS, lower_triangle};
use crate::formats::ccsds::write::{Encoding, Writer};

pub fn state(Writer { encoding, bytes: out }: &mut Writer, time: &[u8], state: &Vector6<f64>) {
    let values: [_; 6] = std::array::from_fn(|axis| (state[axis], STATE_DECIMALS[axis]));
    if *encoding == Encoding::Kvn {
        extend(out, [time, b" "]);
        return append(out, values, b"     \n", fixed);
    }
    extend(out, [b"<stateVector><EPOCH>", time, b"</EPOCH>"]);
    for (tag, value) in STATE_KEYWORDS.into_iter().zip(values) {
        element(out, tag, |out| append(out, [value], &[0], fixed));
    }
    extend(out, [b"</stateVector>\n"]);
}

pub fn covariance(out: &mut Writer, time: &[u8], frame: &str, matrix: &Matrix6<f64>) {
    let (Writer { encoding, bytes: out }, frame) = (out, frame.as_bytes());
    if *encoding == Encoding::Kvn {
        extend(out, [b"EPOCH = ", time, b"\nCOV_REF_FRAME = ", frame, b"\n"]);
        return append(out, lower_triangle(matrix), b"\n \n  \n   \n    \n     \n", scientific);
    }
    extend(out, [b"<covarianceMatrix><EPOCH>", time, b"</EPOCH>"]);
    element(out, "COV_REF_FRAME", |out| extend(out, [frame]));
    for (row, tags) in XYZ_COVARIANCE_ROWS.into_iter().enumerate() {
        for (column, tag) in tags.iter().enumerate() {
            // One break in each long row keeps the lines under 254 characters.
            out.extend((column % 3 == 0).then_some(b'\n'));
            element(out, tag, |out| append(out, [matrix[(row, column)]], &[0], scientific));
        }
    }
    extend(out, [b"</covarianceMatrix>\n"]);
}

fn element(out: &mut Vec<u8>, tag: &str, content: impl FnOnce(&mut Vec<u8>)) {
    extend(out, [b"<", tag.as_bytes(), b">"]);
    content(out);
    extend(out, [b"</", tag.as_bytes(), b">"]);
}

#[inline(always)]
fn extend<const N: usize>(out: &mut Vec<u8>, parts: [&[u8]; N]) {
    parts.iter().for_each(|part| out.extend_from_slice(part));
}
