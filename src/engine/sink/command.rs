//! The operator's commands, which hear of new and withdrawn files, and of alerts.

use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rustix::fs::Access;
use rustix::process::{Pid, Signal, kill_process_group};

use super::disk;
use crate::config::{Config, Interval, Output};

/// What is wrong with each command that names no program that can be run.
pub fn missing_commands(config: &Config) -> Vec<String> {
    let commands = [("output", &config.output.command), ("alerts", &config.alerts.command)];
    let missing = |(table, words): (_, &Vec<String>)| {
        let program = words.first().filter(|program| !can_run(program))?;
        Some(format!("{table}.command: {program:?} is not a program that can be run"))
    };
    commands.into_iter().filter_map(missing).collect()
}

fn can_run(program: &str) -> bool {
    let is_program =
        |path: PathBuf| path.is_file() && rustix::fs::access(&path, Access::EXEC_OK).is_ok();
    if program.contains('/') {
        is_program(program.into())
    } else {
        let folders = std::env::var_os("PATH").unwrap_or("/usr/bin:/bin".into());
        std::env::split_paths(&folders).any(|folder| is_program(folder.join(program)))
    }
}

fn lines(files: &[PathBuf]) -> Vec<u8> {
    files.iter().flat_map(|file| [file.as_os_str().as_bytes(), b"\n"].concat()).collect()
}

/// The withdrawn paths are listed in a file, as there may be too many for the environment.
pub fn run(output: &Output, files: &[PathBuf], withdrawn: &[PathBuf]) -> io::Result<()> {
    let Some(folder) = withdrawn.first().and_then(|file| file.parent()) else {
        return run_with_list(output, files, Path::new("/dev/null"));
    };
    let list = disk::scratch_path(folder);
    let ran =
        std::fs::write(&list, lines(withdrawn)).and_then(|()| run_with_list(output, files, &list));
    disk::remove(&list).and(ran)
}

/// The new paths go to standard input, one a line.
fn run_with_list(output: &Output, files: &[PathBuf], list: &Path) -> io::Result<()> {
    let folder = output.folder.as_deref().unwrap_or(Path::new(""));
    let variables = [("EPHEMD_OUTPUT", folder), ("EPHEMD_WITHDRAWN", list)];
    run_with_input(&output.command, &variables, lines(files), output.command_timeout)
}

/// No shell is involved. It fails unless the program exits with 0 in time.
pub fn run_with_input(
    words: &[String],
    variables: &[(&str, &Path)],
    lines: Vec<u8>,
    timeout: Interval,
) -> io::Result<()> {
    let mut child = Command::new(&words[0])
        .args(&words[1..])
        .envs(variables.iter().copied())
        .env_remove("NOTIFY_SOCKET")
        .env_remove("CREDENTIALS_DIRECTORY")
        .stdin(Stdio::piped())
        .stdout(io::stderr())
        .process_group(0)
        .spawn()?;
    if let Some(mut input) = child.stdin.take() {
        // The command need not read its input, so this must not hold up the wait.
        std::thread::Builder::new().spawn(move || input.write_all(&lines))?;
    }
    let deadline = Instant::now() + timeout.duration();
    loop {
        match child.try_wait()? {
            Some(status) if status.success() => return Ok(()),
            Some(status) => return Err(io::Error::other(status.to_string())),
            None if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(20)),
            None => {
                kill_process_group(Pid::from_child(&child), Signal::KILL)?;
                child.wait()?;
                return Err(io::Error::other(format!("killed after {timeout}")));
            }
        }
    }
}
