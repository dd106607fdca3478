//! The rings (section 3.6) and their pages (section 6).

use serde_json::json;

use super::page_tables::{CONSUMPTION, TOTALS};
use super::setup::Setup;
use super::{faults, quality};
use crate::drivers::archive::checksum_vote::{ChecksumVote, Verdict};
use crate::drivers::archive::decoded::{Decoded, fingerprint, joined};
use crate::drivers::archive::ring::{PageFormat, Ring};
use crate::drivers::decode::channels::Origin;
use crate::drivers::family::Options;
use crate::drivers::tvk_tmk::journal::{Description, Journal};
use crate::drivers::tvk_tmk::pages::{PageSettings, stamp_of};
use crate::drivers::tvk_tmk::registers::input;
use crate::model::record::{Contents, RecordFlag};
use crate::model::{
    Archive, EventKind, Evidence, Fingerprints, Measurements, Page, Point, RawRecord,
};
use crate::wire::checksum::{ccitt_crc, verified};
use crate::wire::transcript::spaced_hex;

const PAGE_BYTES: usize = 256;
const PAGES_PER_REQUEST: u8 = 4;
const JOURNAL_PAGES_PER_REQUEST: u8 = 15;

/// Each with its type code and the register at which its pointers begin.
pub fn rings(setup: &Setup) -> Vec<Ring> {
    let pages = |archive, half| PeriodPages::new(archive, half, setup);
    vec![
        pages(Archive::Hourly, Half::Consumption).ring(0, 30029),
        pages(Archive::Daily, Half::Consumption).ring(1, 30032),
        pages(Archive::Monthly, Half::Consumption).ring(2, 30035),
        pages(Archive::Daily, Half::Totals).ring(3, 30038),
        pages(Archive::Monthly, Half::Totals).ring(4, 30041),
        FAULT_ARCHIVE.ring(5, 30044),
        OPERATOR_JOURNAL.ring(6, 30047),
    ]
}

pub fn decode_again(archive: Archive, evidence: &Evidence, options: &Options) -> Option<Page> {
    let decode = |raw: &Option<RawRecord>, half| {
        let raw = raw.as_ref()?;
        let mut settings: PageSettings<Setup> = raw.settings()?;
        settings.setup.take_options(options);
        settings.setup.check_pages_can_be_read().ok()?;
        let pages = PeriodPages::new(archive, half, &settings.setup);
        pages.decode_as(&raw.bytes, settings.checksum).into_page()
    };
    joined(
        decode(&evidence.consumption, Half::Consumption),
        decode(&evidence.totals, Half::Totals),
    )
}

const FAULT_ARCHIVE: Journal = Journal {
    kind: EventKind::Fault,
    describe: |bytes| undocumented("fault archive", bytes),
    pages_per_request: JOURNAL_PAGES_PER_REQUEST,
};

const OPERATOR_JOURNAL: Journal = Journal {
    kind: EventKind::SettingChanged,
    describe: |bytes| undocumented("operator journal", bytes),
    pages_per_request: JOURNAL_PAGES_PER_REQUEST,
};

/// The manual gives no layout for journal pages.
fn undocumented(journal: &str, bytes: &[u8]) -> Description {
    let raw = spaced_hex(bytes);
    Description {
        text: format!("entry in the {journal}: {raw}"),
        data: json!({"raw": raw}),
    }
}

/// Which half of a period's record a ring holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Half {
    Consumption,
    Totals,
}

/// The pages of an hourly, daily or monthly ring.
struct PeriodPages {
    archive: Archive,
    half: Half,
    setup: Setup,
    vote: ChecksumVote,
}

impl PeriodPages {
    fn new(archive: Archive, half: Half, setup: &Setup) -> Self {
        // Section 3.11 gives the CRC, but not which of its bytes comes first.
        let vote = ChecksumVote::among(&[
            |page| verified(page, |body| ccitt_crc(body).swap_bytes()).is_some(),
            |page| verified(page, ccitt_crc).is_some(),
        ]);
        Self {
            archive,
            half,
            setup: setup.clone(),
            vote,
        }
    }

    fn ring(self, type_code: u8, pointers: u16) -> Ring {
        Ring {
            archive: self.archive,
            type_code,
            pointers: input(pointers),
            page_sizes: vec![PAGE_BYTES],
            pages_per_request: PAGES_PER_REQUEST,
            format: Box::new(self),
        }
    }

    fn decode_as(&self, page: &[u8], checksum: Verdict) -> Decoded {
        let stamp = match stamp_of(self.archive, page, checksum) {
            Ok(stamp) => stamp,
            Err(unusable) => return *unusable,
        };
        let contents = self.contents(page, checksum);
        let fingerprints = match self.half {
            Half::Consumption => Fingerprints::of_consumption(fingerprint(page)),
            Half::Totals => Fingerprints::of_totals(fingerprint(page)),
        };
        let setup = &self.setup;
        let raw = RawRecord::new(page, &PageSettings { checksum, setup });
        let evidence = match self.half {
            Half::Consumption => Evidence::of_consumption(raw),
            Half::Totals => Evidence::of_totals(raw),
        };
        let dating = setup.dating;
        Decoded::page(dating.page(self.archive, stamp, fingerprints, evidence, contents))
    }

    fn measurements(&self, page: &[u8]) -> Measurements {
        let mut measurements = match self.half {
            Half::Consumption => CONSUMPTION.read(page),
            Half::Totals => TOTALS.read(page),
        };
        self.setup.apply_units(&mut measurements);
        self.setup.drop_unused(&mut measurements, Origin::Archive);
        faults::decode(&mut measurements);
        measurements.compute_differences();
        // Vendor values are never converted, so the record must say what its sub-counters count.
        let energy_unit = self.setup.units().energy.name();
        measurements.vendor.push("energy_unit", energy_unit);
        measurements
    }

    fn contents(&self, page: &[u8], verdict: Verdict) -> Contents {
        let measurements = self.measurements(page);
        let is_substituted =
            self.half == Half::Consumption && quality::has_unmeasured_heat(&measurements);
        let mut contents = match self.half {
            Half::Consumption => Contents::of_consumption(measurements),
            Half::Totals => Contents::of_totals(measurements),
        };
        let is_partial = stood_idle(&contents);
        let flags = &mut contents.flags;
        flags.set_if(RecordFlag::Partial, is_partial);
        flags.set_if(RecordFlag::Substituted, is_substituted);
        flags.set_if(RecordFlag::Unverified, verdict == Verdict::Unverified);
        contents
    }
}

impl PageFormat for PeriodPages {
    fn observe(&mut self, page: &[u8]) {
        self.vote.observe(page);
    }

    fn lacks_checksum(&self) -> bool {
        self.vote.is_undecided()
    }

    fn decode(&self, page: &[u8]) -> Decoded {
        self.decode_as(page, self.vote.judge(page))
    }
}

/// Whether the meter was off, or a system stopped, for a part of the period.
fn stood_idle(contents: &Contents) -> bool {
    let idle_times = [
        Point::METER_OFF_TIME,
        Point::stop_time(1),
        Point::stop_time(2),
    ];
    idle_times
        .iter()
        .filter_map(|point| contents.consumption.good(*point))
        .any(|hours| hours > 0.0)
}
