//! The Space-Track account. No error quotes the file, and the type cannot be printed.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{FetchError, Result};

const SYSTEMD_CREDENTIAL: &str = "space-track";
const MAX_FILE_BYTES: u64 = 64 << 10;

/// Both the TOML file and the login form.
#[derive(Serialize, Deserialize)]
pub(super) struct Credentials {
    identity: String,
    password: String,
}

impl Credentials {
    pub fn read(configured: Option<&Path>, systemd_folder: Option<PathBuf>) -> Result<Self> {
        let from_systemd = || Some(systemd_folder?.join(SYSTEMD_CREDENTIAL));
        let path =
            configured.map(PathBuf::from).or_else(from_systemd).ok_or(FetchError::NoCredentials)?;
        let mut bytes = Vec::new();
        File::open(&path)
            .and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes))
            .map_err(FetchError::file(&path))?;
        let credentials = toml::from_str::<Self>(&crate::formats::decoded(&bytes)).ok();
        let form = "TOML with two lines, identity = '...' and password = '...'";
        credentials
            .filter(|it| !it.identity.is_empty() && !it.password.is_empty())
            .ok_or_else(|| FetchError::Credentials(format!("{} must be {form}", path.display())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn systemds_credential_serves_unless_a_file_is_named() {
        let folder = tempfile::tempdir().unwrap();
        let (named, systemd) = (folder.path().join("named"), || Some(folder.path().to_owned()));
        std::fs::write(&named, "identity = 'named'\npassword = 'x'").unwrap();
        std::fs::write(folder.path().join("space-track"), "identity = 'unit'\npassword = 'x'")
            .unwrap();
        assert_eq!(Credentials::read(None, systemd()).unwrap().identity, "unit");
        assert_eq!(Credentials::read(Some(&named), systemd()).unwrap().identity, "named");
        assert!(matches!(Credentials::read(None, None), Err(FetchError::NoCredentials)));
    }
}
