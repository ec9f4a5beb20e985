//! Getting the stored alerts to their receivers: at least once, and in order.
//!
//! A receiver's place in the sequence is noted only after it has taken an alert. A stop in between has that
//! alert sent again.

use reqwest::header::CONTENT_TYPE;

use super::fetch::{client_for, with_causes};
use crate::config::{Config, Interval, Webhook};
use crate::engine::run_with_input;
use crate::screen::alerts::Alert;
use crate::store::{Store, StoreError};

/// An alert must not wait long behind one that hangs, whatever `output.command-timeout` allows.
const LONGEST_ATTEMPT: Interval = Interval::from_seconds(60);
const MOST_AT_ONCE: u32 = 1_000;

#[derive(Clone, Copy)]
pub enum Receiver {
    Command,
    Webhook,
}

impl Receiver {
    pub const ALL: [Self; 2] = [Self::Command, Self::Webhook];

    pub fn key(self) -> &'static str {
        match self {
            Self::Command => "alerts.command",
            Self::Webhook => "alerts.webhook",
        }
    }

    pub fn is_configured(self, config: &Config) -> bool {
        match self {
            Self::Command => !config.alerts.command.is_empty(),
            Self::Webhook => config.alerts.webhook.is_some(),
        }
    }

    /// Sends all that it has yet to hear. Returns what went wrong, if it did not take them all.
    pub fn deliver(self, store: &Store, config: &Config) -> Result<Option<String>, StoreError> {
        let mut delivered = store.enrol_receiver(self.key(), self.is_configured(config))?;
        let most = if let Self::Command = self { MOST_AT_ONCE } else { 1 };
        while self.is_configured(config)
            && let ref alerts @ [.., ref last] = store.alerts_after(delivered, most)?[..]
        {
            // A power cut must not undo an alert that has been sent, as its number would then be used again.
            store.checkpoint()?;
            let fault =
                self.send(alerts, config).err().map(|cause| format!("{}{cause}", self.key()));
            delivered = if fault.is_none() { last.sequence } else { delivered };
            store.note_delivery(self.key(), delivered, fault.as_deref())?;
            if fault.is_some() {
                return Ok(fault);
            }
        }
        Ok(None)
    }

    fn send(self, alerts: &[Alert], config: &Config) -> Result<(), String> {
        let line = |alert| serde_json::to_string(alert).expect("plain values are JSON") + "\n";
        let (lines, allowed) =
            (String::from_iter(alerts.iter().map(line)), config.output.command_timeout);
        let timeout = if allowed < LONGEST_ATTEMPT { allowed } else { LONGEST_ATTEMPT };
        match (self, &config.alerts.webhook, &config.alerts.command) {
            (Self::Webhook, Some(webhook), _) => {
                post(webhook, lines, timeout).map_err(|cause| format!(": {cause}"))
            }
            (_, _, words) => run_with_input(words, &[], lines.into(), timeout)
                .map_err(|error| format!(" {}: {error}", words[0])),
        }
    }
}

/// No error holds any of the address or of the reply, which may repeat it.
fn post(webhook: &Webhook, body: String, timeout: Interval) -> Result<(), String> {
    let url = webhook.secret_url();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(|error| error.to_string())?;
    let reply = runtime.block_on(async {
        let request = client_for(url, timeout.duration())?.post(url.clone());
        request.header(CONTENT_TYPE, "application/json").body(body).send().await
    });
    // A look-up of the host's name may still be under way.
    runtime.shutdown_background();
    match reply.map(|reply| reply.status()) {
        Ok(status) if status.is_success() => Ok(()),
        Ok(status) => Err(format!("it answered with status {}", status.as_u16())),
        Err(error) => Err(with_causes(&error.without_url())
            .replace(url.host_str().unwrap_or("://"), "(its host)")),
    }
}
