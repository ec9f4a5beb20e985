mod oem;
mod others;

use std::io::Cursor;
use std::sync::LazyLock;

use nalgebra::{Matrix3, Matrix6, Vector6};

use crate::astro::{Almanac, Epoch, Equinoctial, State};
use crate::formats::{Contents, FileError, Received};

static ALMANAC: LazyLock<Almanac> = LazyLock::new(Almanac::embedded);

/// A made-up Kepler orbit.
fn state(seconds: f64) -> State {
    let mut elements = Equinoctial(Vector6::new(1.0, 7_000.0, 0.01, 0.0, 0.3, 0.2));
    elements.0[0] += elements.mean_motion_rad_s() * seconds;
    elements.to_state(Epoch::from_utc("2025-03-01T00:00:00Z".parse().unwrap()) + seconds)
}

fn covariance_rtn(state: &State) -> Matrix6<f64> {
    state.with_velocity_errors(&Matrix3::from_diagonal(&[0.01, 4.0, 0.0025].into()))
}

fn received(bytes: impl AsRef<[u8]>) -> Result<Vec<Received>, FileError> {
    let mut contents = Contents::default();
    contents.read(
        Cursor::new(bytes),
        "MEME_7_A_B_0600000_oper__unclassified.txt",
        &ALMANAC,
        drop,
    )?;
    Ok(contents.ephemerides)
}
