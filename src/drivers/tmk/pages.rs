//! The rings, and their archive and journal pages.

use serde_json::json;

use super::faults;
use super::page_tables::{DAILY_OR_MONTHLY, HOURLY, TOTALS};
use super::schemes::Schemes;
use super::setup::{Setup, units_with};
use super::words::{MEAN_TEMPERATURES, PIPE5_RUN_MINUTES};
use crate::drivers::archive::checksum_vote::{Check, ChecksumVote, Verdict};
use crate::drivers::archive::decoded::{Decoded, fingerprint};
use crate::drivers::archive::ring::{PageFormat, Ring};
use crate::drivers::decode::channels::Origin;
use crate::drivers::decode::raw::{ByteOrder, MINUTES, is_blank, number_at};
use crate::drivers::family::Options;
use crate::drivers::tvk_tmk::journal::{Description, Journal};
use crate::drivers::tvk_tmk::pages::{PageSettings, stamp_of};
use crate::drivers::tvk_tmk::registers::input;
use crate::model::record::{Contents, RecordFlag};
use crate::model::{
    Archive, Entry, EventKind, Evidence, Fingerprints, Measurements, Page, Point, RawRecord,
};
use crate::wire::checksum::{ccitt_crc, modbus_crc, verified};
use crate::wire::transcript::spaced_hex;

const HOURLY_BYTES: usize = 100;
/// A daily or monthly page has two parts, each with its own CRC. The totals may be absent.
const CONSUMPTION_BYTES: usize = 109;
const TOTALS_BYTES: usize = 82;

const HOURLY_PAGES_PER_REQUEST: u8 = 4;
const LONGER_PAGES_PER_REQUEST: u8 = 2;
const JOURNAL_PAGES_PER_REQUEST: u8 = 16;

/// The manual does not give the pages' CRC.
const CHECKSUMS: &[Check] = &[
    |part| verified(part, ccitt_crc).is_some(),
    |part| verified(part, modbus_crc).is_some(),
];

/// Each with its type code and the register at which its pointers begin.
pub fn rings(setup: &Setup) -> Vec<Ring> {
    vec![
        PeriodPages::new(Archive::Hourly, setup).ring(0, 30114),
        PeriodPages::new(Archive::Daily, setup).ring(1, 30117),
        PeriodPages::new(Archive::Monthly, setup).ring(2, 30120),
        FAULT_JOURNAL.ring(3, 30123),
        SETTINGS_JOURNAL.ring(4, 30126),
    ]
}

pub fn decode_again(archive: Archive, evidence: &Evidence, options: &Options) -> Option<Page> {
    let raw = evidence.consumption.as_ref()?;
    let mut settings: PageSettings<Setup> = raw.settings()?;
    settings.setup.take_options(options);
    let pages = PeriodPages::new(archive, &settings.setup);
    let mut page = pages.page(&raw.bytes, settings.checksum).ok()?;
    if let Some(raw) = &evidence.totals {
        let settings: PageSettings<Setup> = raw.settings()?;
        pages.add_totals(&mut page, &raw.bytes, settings.checksum);
    }
    Some(page)
}

const FAULT_JOURNAL: Journal = Journal {
    kind: EventKind::Fault,
    describe: |bytes| change_of("fault word", bytes),
    pages_per_request: JOURNAL_PAGES_PER_REQUEST,
};

const SETTINGS_JOURNAL: Journal = Journal {
    kind: EventKind::SettingChanged,
    describe: |bytes| change_of("parameter", bytes),
    pages_per_request: JOURNAL_PAGES_PER_REQUEST,
};

/// The manual names the three fields, but not how the index or the values are coded.
fn change_of(subject: &str, bytes: &[u8]) -> Description {
    let index = number_at(bytes, 0, 2, ByteOrder::Little);
    let old = spaced_hex(bytes.get(2..6).unwrap_or_default());
    let new = spaced_hex(bytes.get(6..10).unwrap_or_default());
    Description {
        text: format!("{subject} 0x{index:04X} changed from {old} to {new}"),
        data: json!({"index": index, "old": old, "new": new}),
    }
}

struct Parts<'a> {
    consumption: &'a [u8],
    totals: Option<&'a [u8]>,
}

impl<'a> Parts<'a> {
    fn of(page: &'a [u8]) -> Self {
        let (consumption, rest) = page.split_at(page.len().min(CONSUMPTION_BYTES));
        let totals = if is_blank(rest) { None } else { Some(rest) };
        Self {
            consumption,
            totals,
        }
    }
}

/// The pages of an hourly, daily or monthly ring.
struct PeriodPages {
    archive: Archive,
    setup: Setup,
    consumption_vote: ChecksumVote,
    totals_vote: ChecksumVote,
}

impl PeriodPages {
    fn new(archive: Archive, setup: &Setup) -> Self {
        Self {
            archive,
            setup: setup.clone(),
            consumption_vote: ChecksumVote::among(CHECKSUMS),
            totals_vote: ChecksumVote::among(CHECKSUMS),
        }
    }

    fn ring(self, type_code: u8, pointers: u16) -> Ring {
        let page_sizes = match self.archive {
            Archive::Hourly => vec![HOURLY_BYTES],
            _ => vec![CONSUMPTION_BYTES + TOTALS_BYTES, CONSUMPTION_BYTES],
        };
        let pages_per_request = match self.archive {
            Archive::Hourly => HOURLY_PAGES_PER_REQUEST,
            _ => LONGER_PAGES_PER_REQUEST,
        };
        Ring {
            archive: self.archive,
            type_code,
            pointers: input(pointers),
            page_sizes,
            pages_per_request,
            format: Box::new(self),
        }
    }

    /// Of the first part of a page, or else what to make of one that cannot be used.
    fn page(&self, part: &[u8], verdict: Verdict) -> Result<Page, Box<Decoded>> {
        let stamp = stamp_of(self.archive, part, verdict)?;
        let contents = self.consumption(part, verdict);
        let fingerprints = Fingerprints::of_consumption(fingerprint(part));
        let evidence = Evidence::of_consumption(self.raw_record(part, verdict));
        let dating = self.setup.dating;
        Ok(dating.page(self.archive, stamp, fingerprints, evidence, contents))
    }

    fn add_totals(&self, page: &mut Page, part: &[u8], verdict: Verdict) {
        let mut half = Contents::of_totals(TOTALS.read(part));
        half.units = page.contents.units;
        // A pipe that stood idle for this period looks unused, and still has its total.
        let all_totals = half.totals.clone();
        half.totals.retain(|point| {
            let has_counted = all_totals.good(point).is_some_and(|total| total > 0.0);
            has_counted || page.contents.consumption.has(point)
        });
        let is_unverified = verdict == Verdict::Unverified;
        half.flags.set_if(RecordFlag::Unverified, is_unverified);
        page.contents.add_totals(&half);
        page.fingerprints.totals = Some(fingerprint(part));
        page.evidence.totals = Some(self.raw_record(part, verdict));
    }

    fn raw_record(&self, part: &[u8], checksum: Verdict) -> RawRecord {
        let setup = &self.setup;
        RawRecord::new(part, &PageSettings { checksum, setup })
    }

    fn consumption(&self, part: &[u8], verdict: Verdict) -> Contents {
        let mut measurements = match self.archive {
            Archive::Hourly => HOURLY.read(part),
            _ => DAILY_OR_MONTHLY.read(part),
        };
        let schemes = Schemes::of(&measurements);
        let given_unit = self.setup.given_energy_unit;
        measurements.units = units_with(given_unit.unwrap_or(schemes.energy_unit()));
        schemes.drop_unused(&mut measurements, Origin::Archive);
        faults::decode(&mut measurements);
        use_plain_means_without_mass(&mut measurements);
        measurements.compute_differences();
        let is_substituted = faults::used_contract_values(&measurements, &self.setup.reactions);
        let is_partial = stood_idle(&measurements);

        let mut contents = Contents::of_consumption(measurements);
        let flags = &mut contents.flags;
        flags.set_if(RecordFlag::Partial, is_partial);
        flags.set_if(RecordFlag::Substituted, is_substituted);
        flags.set_if(RecordFlag::Unverified, verdict == Verdict::Unverified);
        contents
    }
}

impl PageFormat for PeriodPages {
    fn observe(&mut self, page: &[u8]) {
        let parts = Parts::of(page);
        self.consumption_vote.observe(parts.consumption);
        if let Some(totals) = parts.totals {
            self.totals_vote.observe(totals);
        }
    }

    fn lacks_checksum(&self) -> bool {
        self.consumption_vote.is_undecided() || self.totals_vote.is_undecided()
    }

    fn decode(&self, page: &[u8]) -> Decoded {
        let parts = Parts::of(page);
        let verdict = self.consumption_vote.judge(parts.consumption);
        let mut page = match self.page(parts.consumption, verdict) {
            Ok(page) => page,
            Err(unusable) => return *unusable,
        };
        if let Some(totals) = parts.totals {
            let verdict = self.totals_vote.judge(totals);
            if verdict == Verdict::Corrupt {
                return Decoded::Damaged {
                    cause: "its totals fail their CRC".into(),
                    sound_part: Some(Entry::Page(Box::new(page))),
                };
            }
            self.add_totals(&mut page, totals, verdict);
        }
        Decoded::page(page)
    }
}

/// A mean that is weighted by no mass means nothing.
fn use_plain_means_without_mass(page: &mut Measurements) {
    for (pipe, mean) in (1..).zip(MEAN_TEMPERATURES) {
        if page.values.good(Point::mass(pipe)) == Some(0.0) {
            let plain = mean.number_in(page).unwrap_or(f64::NAN);
            page.values.set(Point::temperature(pipe), plain);
        }
    }
}

/// Whether the meter was off, or a system or pipe 5 ran for less time than the meter.
fn stood_idle(page: &Measurements) -> bool {
    let values = &page.values;
    let off_time = values.good(Point::METER_OFF_TIME);
    if off_time.is_some_and(|hours| hours > 0.0) {
        return true;
    }
    let Some(meter_hours) = values.good(Point::METER_RUN_TIME) else {
        return false;
    };
    let mut run_hours = vec![
        values.good(Point::run_time(1)),
        values.good(Point::run_time(2)),
    ];
    if values.has(Point::volume(5)) {
        run_hours.push(
            PIPE5_RUN_MINUTES
                .number_in(page)
                .map(|minutes| minutes / MINUTES),
        );
    }
    run_hours
        .into_iter()
        .flatten()
        .any(|hours| hours < meter_hours)
}
