//! `manuals`: man pages and shell completions, made from the definition of the command line.

use std::fs;
use std::path::PathBuf;

use clap::{Args, Command};
use clap_complete::Shell;

use super::Result;

#[derive(Args)]
pub struct Manuals {
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Manuals {
    pub fn run(self, mut command: Command) -> Result<()> {
        fs::create_dir_all(&self.folder)?;
        clap_mangen::generate_to(command.clone(), &self.folder)?;
        for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
            clap_complete::generate_to(shell, &mut command, "ephemd", &self.folder)?;
        }
        Ok(())
    }
}
