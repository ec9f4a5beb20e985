//! The keyword = value encoding.

use nalgebra::{Matrix6, Vector6};

use super::{Preamble, Syntax, digits};

pub(super) struct Kvn;

impl Syntax for Kvn {
    const COVARIANCE_START: &str = "\nCOVARIANCE_START\n";
    const COVARIANCE_STOP: &str = "COVARIANCE_STOP\n";
    const END: &str = "";

    fn preamble(out: &mut Vec<u8>, preamble: &Preamble) {
        let lines = |pairs: &[(&str, String)]| -> String {
            pairs.iter().map(|(keyword, value)| format!("{keyword} = {value}\n")).collect()
        };
        let comments: String =
            preamble.comments.iter().map(|text| format!("COMMENT {text}\n")).collect();
        let (version, header, metadata) =
            (preamble.version.name(), lines(&preamble.header), lines(&preamble.metadata));
        out.extend(format!("CCSDS_OEM_VERS = {version}\n{comments}{header}\nMETA_START\n{metadata}META_STOP\n\n").bytes());
    }

    fn state(out: &mut Vec<u8>, time: &[u8], state: &Vector6<f64>) {
        out.extend_from_slice(time);
        for (&value, decimals) in state.iter().zip(digits::STATE_DECIMALS) {
            out.push(b' ');
            digits::fixed(out, value, decimals);
        }
        out.push(b'\n');
    }

    fn covariance(out: &mut Vec<u8>, time: &[u8], frame: &str, matrix: &Matrix6<f64>) {
        for part in [b"EPOCH = ", time, b"\nCOV_REF_FRAME = ", frame.as_bytes(), b"\n"] {
            out.extend_from_slice(part);
        }
        for row in 0..6 {
            for column in 0..=row {
                digits::scientific(out, matrix[(row, column)]);
                out.push(if column < row { b' ' } else { b'\n' });
            }
        }
    }
}
