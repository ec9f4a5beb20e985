//! Faults that last: each is logged when it begins or changes, and shows in the health check.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Mutex;

use crate::engine::lock;

#[derive(Default)]
pub(super) struct Troubles(Mutex<BTreeMap<&'static str, String>>);

impl Troubles {
    /// Notes how the last attempt in `area` went.
    pub fn note<T>(&self, area: &'static str, result: Result<T, impl Display>) -> Option<T> {
        match &result {
            Ok(_) => {
                if lock(&self.0).remove(area).is_some() {
                    tracing::info!("{area} works again");
                }
            }
            Err(error) => {
                let message = error.to_string();
                if lock(&self.0).insert(area, message.clone()).as_ref() != Some(&message) {
                    tracing::error!("{area}: {message}; will retry");
                }
            }
        }
        result.ok()
    }

    pub fn list(&self) -> Vec<String> {
        lock(&self.0).iter().map(|(area, message)| format!("{area}: {message}")).collect()
    }
}
