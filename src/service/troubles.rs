//! Faults that last: each is logged when it begins or changes, and shows in the health check.

use std::collections::BTreeMap;
use std::fmt::Display;

use parking_lot::Mutex;

#[derive(Default)]
pub struct Troubles(Mutex<BTreeMap<&'static str, String>>);

impl Troubles {
    /// Notes how the last attempt in `area` went.
    pub fn note<T>(&self, area: &'static str, result: Result<T, impl Display>) -> Option<T> {
        match &result {
            Ok(_) => {
                if self.0.lock().remove(area).is_some() {
                    tracing::info!("{area} works again");
                }
            }
            Err(error) => {
                let message = error.to_string();
                if self.0.lock().insert(area, message.clone()).as_ref() != Some(&message) {
                    tracing::error!("{area}: {message}; will retry");
                }
            }
        }
        result.ok()
    }

    pub fn list(&self) -> Vec<String> {
        self.0.lock().iter().map(|(area, message)| format!("{area}: {message}")).collect()
    }
}
