//! Archive and journal pages.

use std::sync::LazyLock;

use serde_json::json;

use super::{Setup, faults};
use crate::drivers::archive::checksum_vote::{ChecksumVote, Verdict};
use crate::drivers::archive::reader::{Decoded, fingerprint};
use crate::drivers::archive::ring::{PageFormat, Ring};
use crate::drivers::decode::layout::{HUNDREDTHS, Layout, MINUTES, THOUSANDTHS};
use crate::drivers::decode::raw::{ByteOrder, Raw, Raw::*, is_blank, number_at};
use crate::drivers::tvk_tmk::{JOURNAL_PAGE, Journal, stamp_of};
use crate::model::Fingerprints;
use crate::model::record::{Contents, RecordFlag};
use crate::model::{
    Archive, EnergyUnit, Entry, EventKind, Page, Period, Point, PressureUnit, Units,
};
use crate::wire::checksum::{ccitt_crc, modbus_crc, verified};
use crate::wire::transcript::spaced_hex;

pub const KINDS: u8 = 5;
pub const FIRST_POINTERS: u16 = 113;
const HOURLY_PAGE: usize = 100;
const PERIOD_PART: usize = 109;
const TOTALS_PART: usize = 82;
const GIGAJOULES: u32 = 0x80;

/// Hourly pages differ from the others only in the width of their timers.
fn period_part(timer: Raw) -> Layout {
    let mut page = Layout::new(ByteOrder::Little);
    page.at_byte(4)
        .point(timer, MINUTES, Point::METER_RUN_TIME)
        .point(timer, MINUTES, Point::METER_OFF_TIME);
    page.point(I16, HUNDREDTHS, Point::COLD_WATER_TEMPERATURE)
        .point(U16, THOUSANDTHS, Point::COLD_WATER_PRESSURE);
    page.vendor(U16, 1.0, "hardware_flags")
        .vendor(U8, 1.0, "external_event_flags");
    page.points(F32, 1.0, 2, Point::energy)
        .points(F32, 1.0, 4, Point::mass)
        .points(F32, 1.0, 5, Point::volume);
    page.vendors(I16, HUNDREDTHS, 4, "pipe#_mean_temperature")
        .points(I16, HUNDREDTHS, 4, Point::temperature);
    page.points(U16, THOUSANDTHS, 4, Point::pressure)
        .vendors(U8, 1.0, 2, "scheme#")
        .each(U32, 1.0, "#_flags", "channel system");
    page.vendors(timer, 1.0, 4, "event#_minutes")
        .points(timer, MINUTES, 2, Point::run_time)
        .vendor(timer, 1.0, "pipe5_run_minutes");
    page
}

static HOURLY: LazyLock<Layout> = LazyLock::new(|| period_part(U8));
static LONGER: LazyLock<Layout> = LazyLock::new(|| period_part(U16));
static TOTALS: LazyLock<Layout> = LazyLock::new(|| {
    let mut page = Layout::new(ByteOrder::Little);
    page.point(U32, MINUTES, Point::METER_RUN_TIME)
        .point(U32, MINUTES, Point::METER_OFF_TIME);
    page.points(F32, 1.0, 2, Point::energy)
        .points(F32, 1.0, 4, Point::mass)
        .points(F32, 1.0, 5, Point::volume);
    page.vendors(U32, 1.0, 4, "event#_minutes_total")
        .points(U32, MINUTES, 2, Point::run_time);
    page.vendor(U32, 1.0, "pipe5_run_minutes_total");
    page
});

pub fn ring(kind: u8, address: u8, setup: &Setup) -> Option<Ring> {
    let ring = |archive, page_sizes, pages_per_request, format| {
        Some(Ring {
            address,
            archive,
            kind,
            pointers: FIRST_POINTERS + 3 * u16::from(kind),
            page_sizes,
            pages_per_request,
            format,
        })
    };
    let records = |archive| -> Box<dyn PageFormat> {
        // The manual does not give the pages' CRC.
        let vote = ChecksumVote::among(&[
            |part| verified(part, ccitt_crc).is_some(),
            |part| verified(part, modbus_crc).is_some(),
        ]);
        Box::new(Records {
            archive,
            setup: setup.clone(),
            period_vote: vote.clone(),
            totals_vote: vote,
        })
    };
    let longer = |archive| {
        ring(
            archive,
            vec![PERIOD_PART + TOTALS_PART, PERIOD_PART],
            2,
            records(archive),
        )
    };
    let journal = |kind, describe| {
        ring(
            Archive::Events,
            vec![JOURNAL_PAGE],
            16,
            Box::new(Journal { kind, describe }),
        )
    };
    match kind {
        0 => ring(
            Archive::Hourly,
            vec![HOURLY_PAGE],
            4,
            records(Archive::Hourly),
        ),
        1 => longer(Archive::Daily),
        2 => longer(Archive::Monthly),
        3 => journal(EventKind::Fault, |rest| change("fault word", rest)),
        4 => journal(EventKind::SettingChanged, |rest| change("parameter", rest)),
        _ => None,
    }
}

/// The manual names the three fields, but not how the index or the values are coded.
fn change(subject: &str, rest: &[u8]) -> (String, serde_json::Value) {
    let index = number_at(rest, 0, 2, ByteOrder::Little);
    let [old, new] = [2..6, 6..10].map(|place| spaced_hex(rest.get(place).unwrap_or_default()));
    (
        format!("{subject} 0x{index:04X} changed from {old} to {new}"),
        json!({"index": index, "old": old, "new": new}),
    )
}

struct Records {
    archive: Archive,
    setup: Setup,
    period_vote: ChecksumVote,
    totals_vote: ChecksumVote,
}

fn parts(page: &[u8]) -> (&[u8], Option<&[u8]>) {
    let (period, totals) = page.split_at(page.len().min(PERIOD_PART));
    (period, Some(totals).filter(|totals| !is_blank(totals)))
}

impl PageFormat for Records {
    fn observe(&mut self, page: &[u8]) {
        let (period, totals) = parts(page);
        self.period_vote.observe(period);
        totals
            .into_iter()
            .for_each(|totals| self.totals_vote.observe(totals));
    }

    fn decode(&self, page: &[u8]) -> Decoded {
        let Self {
            archive, ref setup, ..
        } = *self;
        let (bytes, totals) = parts(page);
        let verdict = self.period_vote.judge(bytes);
        let stamp = match stamp_of(bytes, &verdict) {
            Ok(stamp) => stamp,
            Err(unusable) => return *unusable,
        };
        let mut measurements = if archive == Archive::Hourly {
            HOURLY.read(0, bytes)
        } else {
            LONGER.read(0, bytes)
        };
        let energy = if faults::schemes(&measurements)[0] & GIGAJOULES == 0 {
            EnergyUnit::Gcal
        } else {
            EnergyUnit::Gj
        };
        measurements.units = Units {
            energy,
            pressure: PressureUnit::KgfPerCm2,
        };
        faults::drop_unused(&mut measurements, true);
        faults::decode(&mut measurements);
        measurements.compute_differences();
        let substituted = faults::used_contract_values(&measurements, &setup.reactions);

        let mut contents = Contents::of_consumption(measurements);
        let time = |point| contents.consumption.good(point);
        let fell_short = |system| {
            time(Point::run_time(system)).is_some_and(|ran| Some(ran) < time(Point::METER_RUN_TIME))
        };
        let partial = time(Point::METER_OFF_TIME) > Some(0.0) || fell_short(1) || fell_short(2);
        contents.flags.set_if(RecordFlag::Partial, partial);
        contents.flags.set_if(RecordFlag::Substituted, substituted);
        contents.flags.set_if(
            RecordFlag::Unverified,
            matches!(verdict, Verdict::Unverified),
        );
        let mut fingerprints = Fingerprints::of_consumption(fingerprint(bytes));
        let totals_verdict = totals.map(|totals| self.totals_vote.judge(totals));
        if let (Some(bytes), Some(Verdict::Sound | Verdict::Unverified)) = (totals, &totals_verdict)
        {
            let mut totals = Contents {
                units: contents.units,
                ..Contents::of_totals(TOTALS.read(0, bytes))
            };
            // A pipe that stood idle for this period looks unused, and still has its total.
            let all = totals.totals.clone();
            totals
                .totals
                .retain(|point| contents.consumption.has(point) || all.good(point) > Some(0.0));
            totals.flags.set_if(
                RecordFlag::Unverified,
                matches!(totals_verdict, Some(Verdict::Unverified)),
            );
            contents.add_totals(&totals);
            fingerprints.totals = Some(fingerprint(bytes));
        }
        let period = Period::of(archive, stamp, setup.rule, setup.report_day);
        let entry = Entry::Page(Box::new(Page {
            archive,
            stamp,
            rule: setup.rule,
            period,
            fingerprints,
            contents,
        }));
        match totals_verdict {
            Some(Verdict::Corrupt) => Decoded::Damaged {
                cause: "its totals fail their CRC".into(),
                sound_part: Some(entry),
            },
            _ => Decoded::Entry(entry),
        }
    }
}
