//! `check-config`: everything that a start would refuse, without starting.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;

use super::{Result, configure, print};
use crate::astro::{DAY_S, Epoch};
use crate::config::{ConfigError, Flags};
use crate::engine::missing_commands;
use crate::service::check_folders;

#[derive(Args)]
pub struct CheckConfig {
    /// The same as --config
    #[arg(value_name = "FILE")]
    file: Option<PathBuf>,
}

impl CheckConfig {
    pub fn run(self, flags: Flags) -> Result<()> {
        let config = configure(&Flags { config: self.file.or(flags.config.clone()), ..flags })?;
        let environment = config.environment()?;
        match check_folders(&config) {
            // A flag may supply it.
            Ok(()) | Err(ConfigError::Missing { .. }) => {}
            Err(error) => return Err(error.into()),
        }
        if let Some(fault) = missing_commands(&config).pop() {
            return Err(ConfigError::Invalid(fault).into());
        }
        let path = |path: Option<&Path>| print::cell(path.map(Path::display));
        let date = |end: Epoch| (end + DAY_S / 2.0).to_utc().date_naive();
        let orientation_end = date(environment.almanac.orientation().end());
        let weather_end = date(environment.weather.end() - DAY_S);
        let rows = [
            ("inbox", path(config.input.inbox.as_deref())),
            ("database", path(config.database.path.as_deref())),
            ("output", path(config.output.folder.as_deref())),
            ("Earth orientation", format!("until {orientation_end}")),
            ("space weather", format!("observed until {weather_end}")),
            ("gravity", format!("to degree {}", environment.gravity.degree())),
        ];
        let (mut out, rows) = (print::stdout(), rows.map(|(key, value)| [key.into(), value]));
        print::table(&mut out, ["configuration", "ok"], rows)?;
        Ok(out.flush()?)
    }
}
