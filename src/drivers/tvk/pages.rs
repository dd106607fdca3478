//! Archive pages (section 6).

use std::sync::LazyLock;

use serde_json::json;

use super::live::{FAULT_TIMES, PER_MPA, SUB_ENERGIES};
use super::{Setup, faults};
use crate::drivers::archive::checksum_vote::{ChecksumVote, Verdict};
use crate::drivers::archive::reader::{Decoded, fingerprint};
use crate::drivers::archive::ring::{PageFormat, Ring};
use crate::drivers::decode::layout::{HUNDREDTHS, Layout, MINUTES, SYSTEMS};
use crate::drivers::decode::raw::{ByteOrder, Raw::*};
use crate::drivers::tvk_tmk::{JOURNAL_PAGE, Journal, stamp_of};
use crate::model::Fingerprints;
use crate::model::record::{Contents, RecordFlag};
use crate::model::{Archive, EventKind, Page, Period, Point};
use crate::wire::checksum::{ccitt_crc, verified};
use crate::wire::transcript::spaced_hex;

/// The types of section 3.6.
pub const KINDS: u8 = 7;
const PAGE: usize = 256;
const FIRST_POINTERS: u16 = 28;

static CONSUMPTION: LazyLock<Layout> = LazyLock::new(|| {
    let mut page = Layout::new(ByteOrder::Little);
    page.at_byte(4)
        .points(F32, 1.0, 6, Point::volume)
        .points(F32, 1.0, 5, Point::mass)
        .point(F32, 1.0, Point::TOTAL_ENERGY);
    page.points(I16, HUNDREDTHS, 5, Point::temperature).point(
        I16,
        HUNDREDTHS,
        Point::COLD_WATER_TEMPERATURE,
    );
    page.points(I16, PER_MPA, 6, Point::pressure)
        .point(U16, PER_MPA, Point::COLD_WATER_PRESSURE);
    page.point(U16, MINUTES, Point::METER_RUN_TIME)
        .point(U16, MINUTES, Point::METER_OFF_TIME);
    page.vendors(U16, 1.0, 6, "cold_water#_run_minutes")
        .vendors(U16, 1.0, 8, "event#_minutes");
    page.vendors(U8, 1.0, 6, "pipe#_flags")
        .each(U16, 1.0, "#_flags", "hardware mode")
        .vendor(U8, 1.0, "event_flags");
    for (system, name, first) in [(1, SYSTEMS[0], 130), (2, SYSTEMS[1], 192)] {
        page.at_byte(first).point(F32, 1.0, Point::energy(system));
        page.point(F32, 1.0, Point::heating_energy(system)).point(
            F32,
            1.0,
            Point::hot_water_energy(system),
        );
        page.each(F32, 1.0, &format!("{name}_#_energy"), SUB_ENERGIES)
            .vendor(U16, 1.0, format!("{name}_counting_minutes"));
        page.point(U16, MINUTES, Point::stop_time(system)).point(
            U16,
            MINUTES,
            Point::run_time(system),
        );
        page.each(U16, 1.0, &format!("{name}_#_minutes"), FAULT_TIMES)
            .vendor(U16, 1.0, format!("{name}_flags"));
    }
    page
});

static TOTALS: LazyLock<Layout> = LazyLock::new(|| {
    let mut page = Layout::new(ByteOrder::Little);
    page.at_byte(4)
        .points(F32, 1.0, 6, Point::volume)
        .points(F32, 1.0, 5, Point::mass)
        .point(F32, 1.0, Point::TOTAL_ENERGY);
    page.point(U32, MINUTES, Point::METER_RUN_TIME)
        .point(U32, MINUTES, Point::METER_OFF_TIME);
    page.vendors(U32, 1.0, 6, "cold_water#_run_minutes_total")
        .vendors(U32, 1.0, 8, "event#_minutes_total");
    for (system, name, first) in [(1, SYSTEMS[0], 118), (2, SYSTEMS[1], 186)] {
        page.at_byte(first).point(F32, 1.0, Point::energy(system));
        page.point(F32, 1.0, Point::heating_energy(system)).point(
            F32,
            1.0,
            Point::hot_water_energy(system),
        );
        page.each(F32, 1.0, &format!("{name}_#_energy_total"), SUB_ENERGIES);
        page.vendor(U32, 1.0, format!("{name}_counting_minutes_total"));
        page.point(U32, MINUTES, Point::stop_time(system)).point(
            U32,
            MINUTES,
            Point::run_time(system),
        );
        page.each(U32, 1.0, &format!("{name}_#_minutes_total"), FAULT_TIMES);
    }
    page
});

pub fn ring(kind: u8, address: u8, setup: &Setup) -> Option<Ring> {
    let ring = |archive, page_size, pages_per_request, format| {
        let pointers = FIRST_POINTERS + 3 * u16::from(kind);
        Some(Ring {
            address,
            archive,
            kind,
            pointers,
            page_sizes: vec![page_size],
            pages_per_request,
            format,
        })
    };
    let records = |archive, totals| {
        // Section 3.11 gives the CRC, but not which of its bytes comes first.
        let high_first =
            |page: &[u8]| verified(page, |body| ccitt_crc(body).swap_bytes()).is_some();
        let vote = ChecksumVote::among(&[high_first, |page| verified(page, ccitt_crc).is_some()]);
        ring(
            archive,
            PAGE,
            4,
            Box::new(Records {
                archive,
                totals,
                setup: setup.clone(),
                vote,
            }) as Box<dyn PageFormat>,
        )
    };
    let journal = |kind, describe| {
        ring(
            Archive::Events,
            JOURNAL_PAGE,
            15,
            Box::new(Journal { kind, describe }),
        )
    };
    match kind {
        0 => records(Archive::Hourly, false),
        1 => records(Archive::Daily, false),
        2 => records(Archive::Monthly, false),
        3 => records(Archive::Daily, true),
        4 => records(Archive::Monthly, true),
        5 => journal(EventKind::Fault, |rest| undocumented("fault archive", rest)),
        6 => journal(EventKind::SettingChanged, |rest| {
            undocumented("operator journal", rest)
        }),
        _ => None,
    }
}

/// The manual gives no layout for journal pages.
fn undocumented(journal: &str, rest: &[u8]) -> (String, serde_json::Value) {
    (
        format!("entry in the {journal}: {}", spaced_hex(rest)),
        json!({"raw": spaced_hex(rest)}),
    )
}

struct Records {
    archive: Archive,
    totals: bool,
    setup: Setup,
    vote: ChecksumVote,
}

impl PageFormat for Records {
    fn observe(&mut self, page: &[u8]) {
        self.vote.observe(page);
    }

    fn decode(&self, page: &[u8]) -> Decoded {
        let verdict = self.vote.judge(page);
        let stamp = match stamp_of(page, &verdict) {
            Ok(stamp) => stamp,
            Err(unusable) => return *unusable,
        };
        let Self {
            archive, ref setup, ..
        } = *self;
        let mut measurements = if self.totals {
            TOTALS.read(0, page)
        } else {
            CONSUMPTION.read(0, page)
        };
        setup.apply_units(&mut measurements);
        faults::drop_unused(&mut measurements, setup, true);
        faults::decode(&mut measurements);
        measurements.compute_differences();
        // Vendor values are never converted, so the record must say what its sub-counters count.
        measurements
            .vendor
            .push("energy_unit", setup.units.energy.name());
        let substituted = SYSTEMS.iter().any(|system| {
            faults::flags_of(&measurements, system) >> faults::CONTRACT_POWER & 1 == 1
        });
        let (mut contents, fingerprints) = match self.totals {
            true => (
                Contents::of_totals(measurements),
                Fingerprints::of_totals(fingerprint(page)),
            ),
            false => (
                Contents::of_consumption(measurements),
                Fingerprints::of_consumption(fingerprint(page)),
            ),
        };
        let idle = [
            Point::METER_OFF_TIME,
            Point::stop_time(1),
            Point::stop_time(2),
        ];
        let partial = idle
            .iter()
            .any(|point| contents.consumption.good(*point) > Some(0.0));
        contents.flags.set_if(RecordFlag::Partial, partial);
        contents.flags.set_if(RecordFlag::Substituted, substituted);
        contents.flags.set_if(
            RecordFlag::Unverified,
            matches!(verdict, Verdict::Unverified),
        );
        let period = Period::of(archive, stamp, setup.rule, setup.report_day);
        Decoded::page(Page {
            archive,
            stamp,
            rule: setup.rule,
            period,
            fingerprints,
            contents,
        })
    }
}
