//! What a scan has found so far, which it shows as it goes.

use indicatif::ProgressBar;

use crate::cli::failure::Failure;
use crate::cli::output::progress_bar;
use crate::link::{LinkUrl, NoReplyCause};
use crate::model::command::Found;

pub struct Finding {
    /// With the line settings at which the device answered.
    pub url: LinkUrl,
    pub device: Found,
}

pub struct Findings {
    /// It counts addresses.
    pub bar: ProgressBar,
    found: Vec<Finding>,
    /// The nearest thing to a reply that any address gave, for the advice if none is found.
    most_heard: NoReplyCause,
}

impl Findings {
    pub fn new(address_count: usize) -> Self {
        let bar = progress_bar("scan");
        bar.set_length(address_count as u64);
        Self {
            bar,
            found: Vec::new(),
            most_heard: NoReplyCause::Nothing,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.found.is_empty()
    }

    pub fn add(&mut self, url: &LinkUrl, device: Found) {
        let line = format!("address {}: {}", device.address, describe(&device));
        self.bar.suspend(|| eprintln!("{line}"));
        self.found.push(Finding {
            url: url.clone(),
            device,
        });
    }

    pub fn note_no_reply(&mut self, cause: NoReplyCause) {
        self.most_heard = self.most_heard.max(cause);
    }

    /// Fails if nothing was found.
    pub fn finish(self) -> Result<Vec<Finding>, Failure> {
        self.bar.finish_and_clear();
        if self.found.is_empty() {
            let message = format!("no meter was found; {}", self.most_heard);
            return Err(Failure::Failed(message));
        }
        Ok(self.found)
    }
}

fn describe(device: &Found) -> String {
    match (&device.model, &device.serial) {
        (Some(model), Some(serial)) => format!("{model}, serial {serial}"),
        (Some(only), None) | (None, Some(only)) => only.clone(),
        (None, None) => "a Modbus device of none of the families".into(),
    }
}
