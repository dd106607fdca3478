//! What sets a reread apart from any other download of a range.

use crate::collector::settings::MeterSettings;
use crate::drivers::Options;
use crate::model::Entry;
use crate::store::{Purpose, Range, Reread};

pub struct RereadTerms {
    range: Range,
    /// `None` for those of the configuration.
    options: Option<Options>,
}

impl RereadTerms {
    pub fn of(request: &Reread, settings: &MeterSettings) -> Result<Self, String> {
        let mut options = settings.target.options.clone();
        for (key, value) in &request.options {
            options.set_decoding(settings.family, key, value)?;
        }
        Ok(Self {
            range: request.range,
            options: (!request.options.is_empty()).then_some(options),
        })
    }

    pub fn purpose(&self) -> Purpose {
        Purpose::Reread {
            range: self.range,
            has_own_options: self.options.is_some(),
        }
    }

    /// The driver has read `entries` by the options of the configuration.
    pub fn apply_options(&self, entries: &mut [Entry], settings: &MeterSettings) {
        let (Some(options), Some(decode)) = (&self.options, settings.family.decode_again) else {
            return;
        };
        for entry in entries {
            if let Entry::Page(page) = entry
                && let Some(decoded) = decode(page.archive, &page.evidence, options)
            {
                **page = decoded;
            }
        }
    }
}
