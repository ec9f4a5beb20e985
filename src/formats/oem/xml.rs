//! The XML encoding, in its unqualified form: some readers refuse a default namespace.

use nalgebra::{Matrix6, Vector6};
use quick_xml::escape::partial_escape;

use super::{Block, Syntax, Version, digits};

pub(super) const AXES: [&str; 6] = ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"];
pub(super) const COVARIANCE_ROWS: [&[&str]; 6] = [
    &["CX_X"],
    &["CY_X", "CY_Y"],
    &["CZ_X", "CZ_Y", "CZ_Z"],
    &["CX_DOT_X", "CX_DOT_Y", "CX_DOT_Z", "CX_DOT_X_DOT"],
    &["CY_DOT_X", "CY_DOT_Y", "CY_DOT_Z", "CY_DOT_X_DOT", "CY_DOT_Y_DOT"],
    &["CZ_DOT_X", "CZ_DOT_Y", "CZ_DOT_Z", "CZ_DOT_X_DOT", "CZ_DOT_Y_DOT", "CZ_DOT_Z_DOT"],
];

pub(super) struct Xml;

impl Syntax for Xml {
    const COVARIANCE_START: &str = "";
    const COVARIANCE_STOP: &str = "";
    const SEGMENT_END: &str = "</data>\n</segment>\n";
    const END: &str = "</body>\n</oem>\n";

    fn header(out: &mut Vec<u8>, version: Version, header: &Block) {
        let text = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
             <oem xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\" id=\"CCSDS_OEM_VERS\" version=\"{}\">\n\
             <header>\n{}</header>\n<body>\n",
            version.name(),
            lines(header)
        );
        out.extend(text.bytes());
    }

    fn metadata(out: &mut Vec<u8>, metadata: &Block) {
        out.extend(
            format!("<segment>\n<metadata>\n{}</metadata>\n<data>\n", lines(metadata)).bytes(),
        );
    }

    fn state(out: &mut Vec<u8>, time: &[u8], state: &Vector6<f64>) {
        element(out, "stateVector", |out| {
            element(out, "EPOCH", |out| out.extend_from_slice(time));
            for (axis, tag) in AXES.into_iter().enumerate() {
                element(out, tag, |out| {
                    digits::append(
                        out,
                        [(state[axis], digits::STATE_DECIMALS[axis])],
                        &[0],
                        digits::fixed,
                    )
                });
            }
        });
        out.push(b'\n');
    }

    fn covariance(out: &mut Vec<u8>, time: &[u8], frame: &str, matrix: &Matrix6<f64>) {
        element(out, "covarianceMatrix", |out| {
            element(out, "EPOCH", |out| out.extend_from_slice(time));
            element(out, "COV_REF_FRAME", |out| out.extend_from_slice(frame.as_bytes()));
            for (row, tags) in COVARIANCE_ROWS.into_iter().enumerate() {
                for (column, tag) in tags.iter().enumerate() {
                    // One break in each long row keeps the lines under 254 characters.
                    if column % 3 == 0 {
                        out.push(b'\n');
                    }
                    element(out, tag, |out| {
                        digits::append(out, [matrix[(row, column)]], &[0], digits::scientific)
                    });
                }
            }
        });
        out.push(b'\n');
    }
}

fn lines(block: &Block) -> String {
    block.iter().map(|(tag, text)| format!("<{tag}>{}</{tag}>\n", partial_escape(text))).collect()
}

fn element(out: &mut Vec<u8>, tag: &str, content: impl FnOnce(&mut Vec<u8>)) {
    ["<", tag, ">"].iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
    content(out);
    ["</", tag, ">"].iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
}
