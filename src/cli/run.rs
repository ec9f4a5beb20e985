//! `run`: the daemon.

use std::path::PathBuf;

use clap::Args;

use super::args::Publishing;
use super::{Result, configure};
use crate::config::Flags;
use crate::engine::AsOf;
use crate::service;

#[derive(Args)]
pub struct Run {
    /// The folder to watch. Its files are left as they are
    #[arg(long, value_name = "DIR")]
    inbox: Option<PathBuf>,
    #[command(flatten)]
    publishing: Publishing,
    /// Where the ephemerides start: `now`, a UTC time, or `latest`, the newest epoch read
    #[arg(long, value_name = "WHEN", default_value = "now")]
    as_of: AsOf,
}

impl Run {
    pub fn run(self, flags: Flags) -> Result<()> {
        let flags = Flags { inbox: self.inbox, ..self.publishing.over(flags) }.with_database();
        Ok(service::run(configure(&flags)?, flags, self.as_of)?)
    }
}
