//! The thresholds and noise levels of the estimator, its forecasts, the grades, the alerts and the search for a burn.
//!
//! A name carries its unit; one with none is a pure number. Each comment ends with the origin:
//!
//! - *Orbits*: fitted to the precise orbits and later sets of the accuracy benchmark.
//! - *Logs*: fitted to the operators' manoeuvre logs.
//! - *Census*: fitted to the census's samples of satellites that thrust, and of cubesats under drag.
//! - *Corpus*: chosen on satellites of the training corpus that the model had not been trained on.
//! - *Sets*: read from histories of public element sets.
//! - *Judged*: chosen for the reason given, and not fitted.
//!
//! `docs/accuracy.md` describes those data. Some calibrated numbers stand elsewhere. The weights of the model of
//! control, of the weather's regression and of the density's response are tables in `data/`. Those that clean the
//! weather are in `dynamics/weather`, and those of the predictors and the training labels in `forecast/control`.

pub mod admission;
pub mod alerts;
pub mod along_track;
pub mod avoidance;
pub mod burns;
pub mod control;
pub mod debiasing;
pub mod fitting;
pub mod forecast;
pub mod hypotheses;
pub mod noise;
pub mod regimes;
pub mod sizes;
pub mod thrust;
pub mod trust;

/// Stored tracks of another version are fitted again. Raise it with any change here, and with any
/// change of the estimator that makes them wrong.
pub const VERSION: u32 = 5;

/// A value for each kind of orbit.
pub struct ByClass<T> {
    pub low: T,
    pub medium: T,
    pub high: T,
    pub eccentric: T,
}

/// A value for each way in which an orbit's size, shape and tilt can change.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct OrbitChange {
    pub semi_major_axis: f64,
    pub eccentricity: f64,
    pub plane: f64,
}

/// A value for each way in which an element set can be wrong. Eccentricity and plane are multiplied
/// by the semi-major axis, and each stands for two axes.
#[derive(Clone, Copy, Debug)]
pub struct SetError {
    pub along_track: f64,
    pub semi_major_axis: f64,
    pub eccentricity: f64,
    pub plane: f64,
}

#[cfg(test)]
mod tests {
    use sha2::{Digest, Sha256};

    #[test]
    fn the_version_changes_with_the_numbers() {
        let files = [
            include_str!("admission.rs"),
            include_str!("along_track.rs"),
            include_str!("burns.rs"),
            include_str!("control.rs"),
            include_str!("debiasing.rs"),
            include_str!("fitting.rs"),
            include_str!("forecast.rs"),
            include_str!("hypotheses.rs"),
            include_str!("noise.rs"),
            include_str!("regimes.rs"),
            include_str!("thrust.rs"),
        ];
        let code = files.iter().flat_map(|file| file.lines()).filter(|line| !line.contains("//"));
        let words = code.flat_map(|line| line.split([' ', ',', ';', '(', ')', '[', ']']));
        let mut digest = Sha256::new();
        for number in words.filter_map(|word| word.replace('_', "").parse::<f64>().ok()) {
            digest.update(number.to_le_bytes());
        }
        digest.update(include_bytes!("../../data/flux-regression.f32"));
        digest.update(include_bytes!("../../data/ap-regression.f32"));
        digest.update(include_bytes!("../../data/density-response.f32"));
        digest.update(include_bytes!("../../data/control-low.i16"));
        digest.update(include_bytes!("../../data/control-high.i16"));
        let found = (super::VERSION, digest.finalize()[..4].to_vec());
        assert_eq!(
            found,
            (5, vec![157, 150, 199, 213]),
            "raise VERSION, and note both values here"
        );
    }
}
