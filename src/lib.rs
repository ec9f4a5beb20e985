//! Debiased ephemerides with covariance from public two-line element sets.
//!
//! The interface is the `ephemd` command. `docs/development.md` maps the modules.

/// An enum without fields is shown by the name that it has in JSON.
macro_rules! display_as_in_json {
    ($kind:ty) => {
        impl std::fmt::Display for $kind {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.serialize(f)
            }
        }
    };
}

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
    macro_rules! open {
        ($($module:ident),*) => { $(pub mod $module { pub use crate::$module::*; })* };
    }
    open!(astro, dynamics, estimate, forecast, formats, kalman, screen, study, tuning);
}
