//! Searches a line that this process opens itself, over its addresses and its line settings.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::args::Args;
use super::findings::Findings;
use crate::cli::failure::Failure;
use crate::collector::scan;
use crate::link::{Line, LinkError, LinkSettings, LinkUrl, NoReplyCause, Tracer};
use crate::model::command::Found;

/// Whoever is on the bus answers at this address.
const ANYONE: u8 = 0;

pub struct Search<'a> {
    args: &'a Args,
    tracer: Option<Tracer>,
    findings: &'a mut Findings,
    /// At the settings that were tried last.
    line: Option<Line>,
}

impl<'a> Search<'a> {
    pub fn new(args: &'a Args, tracer: Option<Tracer>, findings: &'a mut Findings) -> Self {
        Self {
            args,
            tracer,
            findings,
            line: None,
        }
    }

    /// Tries the likely settings on every address, and the others only if that finds nothing.
    pub async fn run(mut self, candidates: &[LinkUrl]) -> Result<(), Failure> {
        let likely = if candidates.len() > 1 && !self.args.exhaustive {
            self.likely_settings(candidates).await?
        } else {
            Vec::new()
        };
        self.sweep(likely.clone()).await?;

        if self.findings.is_empty() {
            let others = candidates.iter().filter(|url| !likely.contains(url));
            self.sweep(others.cloned().collect()).await?;
        }

        // A TMK-N130 on RS-232 answers only at address 0.
        if self.findings.is_empty()
            && let Some(url) = likely.first().or(candidates.first())
            && url.is_serial()
            && let Some(device) = self.probe(url, ANYONE).await?
        {
            self.findings.add(url, device);
        }
        Ok(())
    }

    /// Asks everyone at once. A meter ignores what it cannot read, so any answer at all, even
    /// several colliding, points to the right setting.
    async fn likely_settings(&mut self, candidates: &[LinkUrl]) -> Result<Vec<LinkUrl>, Failure> {
        let mut likely = Vec::new();
        for url in candidates {
            self.findings.bar.set_message(format!("listening on {url}"));
            let cause = match scan::knock(self.line_at(url), ANYONE).await {
                Ok(_) => return Ok(vec![url.clone()]),
                Err(LinkError::NoReply(cause)) => cause,
                Err(down) => return Err(Failure::failed(down)),
            };
            match cause {
                NoReplyCause::Nothing | NoReplyCause::Echo => {}
                // Replies that collide look like this.
                NoReplyCause::Damaged => likely.insert(0, url.clone()),
                _ => likely.push(url.clone()),
            }
        }
        Ok(likely)
    }

    /// Goes through the addresses once.
    async fn sweep(&mut self, mut candidates: Vec<LinkUrl>) -> Result<(), Failure> {
        self.findings.bar.set_position(0);
        for address in self.args.addresses.iter() {
            let answered_at = self.try_address(address, &candidates).await?;
            // All the meters of a bus share its settings.
            if let Some(answered_at) = answered_at
                && !self.args.exhaustive
            {
                candidates.retain(|url| *url == answered_at);
            }
            self.findings.bar.inc(1);
        }
        Ok(())
    }

    /// Gives the first of the settings at which a device answers, and notes that device.
    async fn try_address(
        &mut self,
        address: u8,
        candidates: &[LinkUrl],
    ) -> Result<Option<LinkUrl>, Failure> {
        for url in candidates {
            if let Some(device) = self.probe(url, address).await? {
                self.findings.add(url, device);
                return Ok(Some(url.clone()));
            }
        }
        Ok(None)
    }

    async fn probe(&mut self, url: &LinkUrl, address: u8) -> Result<Option<Found>, Failure> {
        let progress = format!("address {address} on {url}");
        self.findings.bar.set_message(progress);
        let now = TimeZone::UTC.to_datetime(Timestamp::now());
        match scan::probe(self.line_at(url), address, now).await {
            Ok(device) => Ok(Some(device)),
            Err(LinkError::NoReply(cause)) => {
                self.findings.note_no_reply(cause);
                Ok(None)
            }
            Err(down) => Err(Failure::failed(down)),
        }
    }

    /// A line at other settings is closed first, since a serial port opens only once.
    fn line_at(&mut self, url: &LinkUrl) -> &mut Line {
        if let Some(line) = &self.line
            && line.settings().url != *url
        {
            self.line = None;
        }
        self.line.get_or_insert_with(|| {
            let mut settings = LinkSettings::new("scan", url.clone());
            settings.timeout = self.args.timeout.as_ref().map(|timeout| timeout.0);
            Line::new(settings, Arc::default(), self.tracer.clone())
        })
    }
}
