//! Which files of a folder are input.

use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::config::{Config, Output};

const MAX_FOLDER_DEPTH: usize = 8;
/// What editors and download tools call a file that is not finished.
const UNFINISHED_ENDINGS: [&str; 6] =
    ["~", ".tmp", ".part", ".partial", ".filepart", ".crdownload"];

/// The files in and below `folder`, by name, less the hidden, the unfinished and ephemd's own.
pub fn files_in(folder: &Path, config: &Config) -> io::Result<Vec<PathBuf>> {
    let real = |path: &Path| path.canonicalize().ok();
    let root = folder.canonicalize()?;
    let as_listed = |path: PathBuf| Some(folder.join(path.strip_prefix(&root).ok()?));
    let mut own = config.table_files();
    let Output { folder: out, element_sets, manifest, .. } = &config.output;
    own.extend([out, element_sets, manifest].into_iter().flatten().cloned());
    for suffix in ["", "-wal", "-shm", "-journal", ".lock"] {
        own.extend(config.database.path.clone().map(|mut path| {
            path.as_mut_os_string().push(suffix);
            path
        }));
    }
    let own: Vec<PathBuf> = own.iter().filter_map(|path| as_listed(real(path)?)).collect();
    let mut files = Vec::new();
    list(folder, &own, MAX_FOLDER_DEPTH, &mut files)?;
    files.sort();
    Ok(files)
}

fn list(folder: &Path, own: &[PathBuf], depth: usize, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        let (name, path) = (entry.file_name(), entry.path());
        let unfinished =
            UNFINISHED_ENDINGS.iter().any(|end| name.as_bytes().ends_with(end.as_bytes()));
        if name.as_bytes().starts_with(b".") || unfinished || own.contains(&path) {
            continue;
        }
        // A link to a folder is not followed, since it could lead in a circle.
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) && depth > 0 {
            if let Err(error) = list(&path, own, depth - 1, files) {
                tracing::debug!("{}: {error}", path.display());
            }
        } else if path.is_file() {
            files.push(path);
        }
    }
    Ok(())
}
