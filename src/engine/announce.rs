//! The operator's command, which hears of each batch of new files.

use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};

use super::{Engine, Mode, Result, lock};
use crate::config::Output;

impl Engine {
    /// Runs `output.command`, if files were written since it last ran. Its failure is only logged.
    pub fn announce(&self) -> Result<()> {
        let output = &self.setup().config.output;
        if output.command.is_empty() {
            return Ok(());
        }
        let mut files = match self.mode {
            Mode::Export => std::mem::take(&mut lock(&self.tally).exported),
            _ => self.store.begin_announcement()?,
        };
        files.retain(|file| file.parent() == output.folder.as_deref() && file.exists());
        if !files.is_empty() {
            match run(output, &files) {
                Ok(()) => tracing::info!(files = files.len(), "ran {}", output.command[0]),
                Err(error) => {
                    lock(&self.tally).commands_failed += 1;
                    tracing::error!("output.command {}: {error}", output.command[0]);
                }
            }
        }
        if self.mode != Mode::Export {
            self.store.finish_announcement()?;
        }
        Ok(())
    }
}

/// No shell is involved. The paths go to standard input, one a line.
fn run(output: &Output, files: &[PathBuf]) -> io::Result<()> {
    let mut child = Command::new(&output.command[0])
        .args(&output.command[1..])
        .env("EPHEMD_OUTPUT", output.folder.clone().unwrap_or_default())
        .env_remove("NOTIFY_SOCKET")
        .env_remove("CREDENTIALS_DIRECTORY")
        .stdin(Stdio::piped())
        .stdout(io::stderr())
        .process_group(0)
        .spawn()?;
    let lines: Vec<u8> =
        files.iter().flat_map(|f| [f.as_os_str().as_bytes(), b"\n"].concat()).collect();
    if let Some(mut input) = child.stdin.take() {
        // The command need not read its input, so this must not hold up the wait.
        std::thread::Builder::new().spawn(move || input.write_all(&lines))?;
    }
    let deadline = Instant::now() + output.command_timeout.duration();
    loop {
        match child.try_wait()? {
            Some(status) if status.success() => return Ok(()),
            Some(status) => return Err(io::Error::other(status.to_string())),
            None if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(20)),
            None => {
                kill_process_group(Pid::from_child(&child), Signal::KILL)?;
                child.wait()?;
                return Err(io::Error::other(format!("killed after {}", output.command_timeout)));
            }
        }
    }
}
