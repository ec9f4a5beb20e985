//! Why a command failed, and the exit code from `sysexits.h` that says so.

use crate::config::ConfigError;
use crate::engine::EngineError;
use crate::service::ServiceError;
use crate::store::StoreError;

pub type Result<T> = std::result::Result<T, CliError>;

#[derive(Debug, thiserror::Error)]
pub enum CliError {
    #[error("{0}")]
    Input(String),
    #[error("{0}")]
    Fetch(String),
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Engine(#[from] EngineError),
    #[error(transparent)]
    Service(#[from] ServiceError),
    #[error("{0} objects were not finished: {1}")]
    Unfinished(usize, String),
    #[error("cannot write the result: {0}")]
    Io(#[from] std::io::Error),
}

impl From<StoreError> for CliError {
    fn from(error: StoreError) -> Self {
        Self::Engine(error.into())
    }
}

impl CliError {
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Input(_) | Self::Engine(EngineError::Request(_)) => 65,
            Self::Fetch(_) => 69,
            Self::Config(_) | Self::Service(ServiceError::Config(_)) => 78,
            Self::Service(ServiceError::Crashed(..)) => 70,
            Self::Engine(EngineError::Store(error))
            | Self::Service(ServiceError::Engine(EngineError::Store(error))) => match error {
                StoreError::Missing(_) => 66,
                StoreError::InUse(_) | StoreError::Locked(_) => 75,
                _ => 74,
            },
            _ => 74,
        }
    }

    /// The verdict on a command's input, once each fault in it has been logged.
    pub fn judge_input(usable: u64, refused: u64, strict: bool) -> Result<()> {
        match (usable, refused) {
            (0, _) => Err(Self::Input("no usable element set was found".into())),
            (_, 1..) if strict => {
                Err(Self::Input(format!("{refused} records or files were refused")))
            }
            _ => Ok(()),
        }
    }
}
