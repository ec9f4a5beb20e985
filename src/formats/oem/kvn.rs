//! The keyword = value encoding.

use nalgebra::{Matrix6, Vector6};

use super::{Block, Syntax, Version, digits};

pub(super) struct Kvn;

impl Syntax for Kvn {
    const COVARIANCE_START: &str = "\nCOVARIANCE_START\n";
    const COVARIANCE_STOP: &str = "COVARIANCE_STOP\n";
    const SEGMENT_END: &str = "";
    const END: &str = "";

    fn header(out: &mut Vec<u8>, version: Version, header: &Block) {
        out.extend(format!("CCSDS_OEM_VERS = {}\n{}", version.name(), lines(header)).bytes());
    }

    fn metadata(out: &mut Vec<u8>, metadata: &Block) {
        out.extend(format!("\nMETA_START\n{}META_STOP\n\n", lines(metadata)).bytes());
    }

    fn state(out: &mut Vec<u8>, time: &[u8], state: &Vector6<f64>) {
        out.extend_from_slice(time);
        out.push(b' ');
        let values = std::array::from_fn(|axis| (state[axis], digits::STATE_DECIMALS[axis]));
        digits::append(out, values, b"     \n", digits::fixed);
    }

    fn covariance(out: &mut Vec<u8>, time: &[u8], frame: &str, matrix: &Matrix6<f64>) {
        out.extend_from_slice(b"EPOCH = ");
        out.extend_from_slice(time);
        out.extend_from_slice(b"\nCOV_REF_FRAME = ");
        out.extend_from_slice(frame.as_bytes());
        out.push(b'\n');
        let mut triangle = [0.0; 21];
        for row in 0..6 {
            (0..=row)
                .for_each(|column| triangle[row * (row + 1) / 2 + column] = matrix[(row, column)]);
        }
        digits::append(out, triangle, b"\n \n  \n   \n    \n     \n", digits::scientific);
    }
}

fn lines(block: &Block) -> String {
    let sign = |keyword: &str| if keyword == "COMMENT" { "" } else { " =" };
    block.iter().map(|(keyword, value)| format!("{keyword}{} {value}\n", sign(keyword))).collect()
}
