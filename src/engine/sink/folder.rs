//! The output folder, kept in step with the database's list of its files. No file outside it is touched.

use std::io::ErrorKind::InvalidInput;
use std::path::{Path, PathBuf};

use chrono::Utc;
use tracing::{info, warn};

use super::disk::{self, Draft, write_whole};
use super::{command, manifest};
use crate::config::Output;
use crate::engine::action::Content;
use crate::engine::error::{EngineError, Result};
use crate::formats::{SetsFormat, write_fitted_sets};
use crate::store::{OutputFile, Store};

pub struct Folder<'a> {
    pub store: &'a Store,
    pub output: &'a Output,
}

impl Folder<'_> {
    pub fn write(
        &self,
        file: &OutputFile,
        Content { gzip, needed_bytes, write }: Content,
    ) -> Result<()> {
        let draft = Draft::create(file.path.parent().unwrap_or(Path::new(".")), needed_bytes)?;
        self.store.claim_file(file)?;
        draft.finish(&file.path, gzip, write).map_err(|error| match error.raw_os_error() {
            None if error.kind() == InvalidInput => EngineError::Numerics(error.to_string()),
            _ => EngineError::Output(file.path.clone(), error),
        })?;
        Ok(self.store.note_file(file)?)
    }

    /// Removes those of `files` that are in this folder, but for `kept`. Those of another folder are only forgotten.
    pub fn withdraw(&self, files: Vec<OutputFile>, kept: Option<&Path>) -> Result<()> {
        // Whoever next has a folder will do it.
        let Some(folder) = &self.output.folder else { return Ok(()) };
        let real = |path: &Path| path.canonicalize().unwrap_or(path.into());
        for file in files.into_iter().filter(|file| Some(&*file.path) != kept) {
            let is_kept = kept.is_some_and(|kept| kept.file_name() == file.path.file_name());
            if is_kept || file.path.parent().map(real) != Some(real(folder)) {
                self.store.forget_file(&file.path)?;
                continue;
            }
            // It is noted as withdrawn only once it is gone, so that no announcement finds it still there.
            self.store.claim_file(&file)?;
            disk::remove(&file.path)
                .map_err(|error| EngineError::Output(file.path.clone(), error))?;
            let gone = OutputFile {
                listing: None,
                encounter_update: None,
                withdrawn: Some(Utc::now()),
                ..file
            };
            self.store.note_file(&gone)?;
            if !self.output.is_announced() {
                self.store.forget_file(&gone.path)?;
            }
        }
        Ok(())
    }

    fn holds(&self, file: &OutputFile) -> bool {
        file.path.parent() == self.output.folder.as_deref()
    }

    /// Its files, and the fitted sets, that have changed since the operator's command last succeeded.
    pub fn unannounced(&self) -> Result<Vec<OutputFile>> {
        let mut files =
            if self.output.is_announced() { self.store.unannounced_files()? } else { Vec::new() };
        files.retain(|file| {
            self.holds(file) || Some(&file.path) == self.output.element_sets.as_ref()
        });
        files.sort_by_key(|file| (file.norad_id == 0, file.encounter.is_some()));
        Ok(files)
    }

    /// Writes the fitted sets, if they are wanted and have changed.
    pub fn write_element_sets(&self) -> Result<()> {
        let Some((path, Ok(format))) =
            self.output.element_sets.as_ref().map(|path| (path, SetsFormat::of(path)))
        else {
            return Ok(());
        };
        let sets = self.store.fitted_sets()?;
        // With the newest epoch as its date, the file changes only when a set does.
        let created = sets.iter().map(|fitted| fitted.set.epoch).max().unwrap_or_default();
        let (text, left_out) =
            write_fitted_sets(&sets, format, self.output.element_sets_names, created);
        // The daemon's file must lose its last set too, but no one wants an empty one in the place of none.
        let is_wanted = !sets.is_empty() || (self.store.is_writable() && path.exists());
        if !is_wanted
            || (path.is_file() && std::fs::read(path).is_ok_and(|held| held == text.as_bytes()))
        {
            return Ok(());
        }
        let file = OutputFile { path: path.clone(), ..OutputFile::default() };
        // It is noted first, since an unchanged file is not written again after a stop.
        self.store.claim_file(&file).and_then(|()| self.store.note_file(&file))?;
        write_whole(path, text.as_bytes())?;
        info!("wrote {} element sets to {}", sets.len() - left_out.len(), path.display());
        if let Some(first) = left_out.first() {
            warn!(
                "{} objects, such as {first}, do not fit in a TLE; use an OMM file for them",
                left_out.len()
            );
        }
        Ok(())
    }

    pub fn write_manifest(&self) -> Result<()> {
        let Some((path, folder)) = self.output.manifest.as_ref().zip(self.output.folder.as_ref())
        else {
            return Ok(());
        };
        let mut files = self.store.output_files()?;
        files.retain(|file| self.holds(file));
        write_whole(path, &manifest::manifest(path, folder, self.output, &files))
    }

    /// Runs the operator's command, if it has one and any of `changed` is news.
    pub fn announce(&self, changed: &[OutputFile]) -> Result<()> {
        let paths = |is_wanted: fn(&&OutputFile) -> bool| -> Vec<PathBuf> {
            changed.iter().filter(is_wanted).map(|file| file.path.clone()).collect()
        };
        let written = paths(|file| file.withdrawn.is_none() && file.path.exists());
        let withdrawn = paths(|file| {
            file.listing.is_none()
                && (file.norad_id > 0 || file.withdrawn.is_some())
                && !file.path.exists()
        });
        if let Some(program) =
            self.output.command.first().filter(|_| written.len() + withdrawn.len() > 0)
        {
            command::run(self.output, &written, &withdrawn).map_err(|error| {
                EngineError::Command(format!("output.command {program}: {error}"))
            })?;
            info!(files = written.len(), withdrawn = withdrawn.len(), "ran {program}");
        }
        if changed.is_empty() {
            return Ok(());
        }
        Ok(self.store.atomically(|| {
            changed.iter().try_for_each(|file| self.store.note_announced(file))?;
            self.store.prune_files(Utc::now() - manifest::LATELY)
        })?)
    }
}
