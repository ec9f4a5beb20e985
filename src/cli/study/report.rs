//! `report`: a page about a running system.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;

use crate::cli::args::Query;
use crate::cli::{Result, print};
use crate::config::{Config, Flags};
use crate::engine::{AsOf, Setup, write_whole};
use crate::report;

#[derive(Args)]
pub struct Report {
    #[command(flatten)]
    query: Query,
    /// The page [default: standard output]
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// The time to report on [default: what the database was last run with]
    #[arg(long, value_name = "WHEN")]
    as_of: Option<AsOf>,
}

impl Report {
    pub fn run(self, flags: Flags) -> Result<()> {
        let flags = self.query.over(flags);
        let (store, objects) = self.query.open(flags.clone())?;
        let setup = Setup::new(Config::load(&flags)?)?;
        let as_of = AsOf::or_last_run(self.as_of, &store)?;
        let page = report::system(&store, &objects, as_of.time_in(&store)?, &setup)?;
        match self.html {
            Some(path) => Ok(write_whole(&path, page.as_bytes())?),
            None => Ok(print::stdout().get_mut().write_all(page.as_bytes())?),
        }
    }
}
