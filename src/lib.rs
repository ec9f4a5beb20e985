//! Debiased ephemerides with covariance from public two-line element sets.
//!
//! The interface is the `ephemd` command. `docs/development.md` maps the modules.

mod astro;
mod cli;
mod config;
mod dynamics;
mod engine;
mod estimate;
mod forecast;
mod formats;
mod kalman;
mod report;
mod screen;
mod service;
mod store;
mod study;
mod tuning;

pub use cli::main;

/// For this repository's own tests, examples and benchmarks. It may change in any release.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    pub mod astro {
        pub use crate::astro::*;
    }
    pub mod dynamics {
        pub use crate::dynamics::*;
    }
    pub mod estimate {
        pub use crate::estimate::*;
    }
    pub mod forecast {
        pub use crate::forecast::*;
    }
    pub mod screen {
        pub use crate::screen::*;
    }
    pub mod tuning {
        pub use crate::tuning::*;
    }
    pub mod kalman {
        pub use crate::kalman::*;
    }
    pub mod paper {
        pub use crate::study::paper::*;
    }
    pub mod formats {
        pub use crate::formats::*;
    }
}
