//! What can happen to a place within four days.

use jiff::ToSpan;

use super::life::Life;
use super::reader::Corruption;
use crate::model::{Archive, Page, Point, Values};
use Incident::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Incident {
    Nothing,
    NewMeter,
    UsedMeter,
    /// A used meter is fitted while the gateway is away.
    UsedMeterUnseen,
    Verification,
    /// For a moment, another meter answers.
    WrongAddress,
    Reset,
    PulsePreset,
    ArchivesCleared,
    /// As that, with the days before unread.
    UnreadArchivesCleared,
    PowerOff,
    /// By anything from minutes to a year, and it is put right some hours later.
    ClockWrong,
    DamagedHour,
    RefusedHour,
    SilentHour,
    UnitChanged,
    /// As that, with some hours before unread.
    UnitChangedUnread,
    ReportDayChanged,
    /// The gateway looks just after midnight, before the meter has renewed its totals.
    LateWrite,
    ZeroTotals,
    TotalsSpike,
    WrongDailyRecord,
}

impl Incident {
    pub const ALL: [Self; 21] = [
        NewMeter,
        UsedMeter,
        UsedMeterUnseen,
        Verification,
        WrongAddress,
        Reset,
        PulsePreset,
        ArchivesCleared,
        UnreadArchivesCleared,
        PowerOff,
        ClockWrong,
        DamagedHour,
        RefusedHour,
        SilentHour,
        UnitChanged,
        UnitChangedUnread,
        ReportDayChanged,
        LateWrite,
        ZeroTotals,
        TotalsSpike,
        WrongDailyRecord,
    ];

    fn can_happen_to(self, life: &Life) -> bool {
        let driver = life.meter.driver();
        match self {
            Nothing => false,
            DamagedHour => driver != "vkt-7",
            // It could hide the reset of a young counter, which no statement promises to see.
            UnreadArchivesCleared => !life.was_reset,
            PulsePreset => driver == "vhm-t",
            RefusedHour | SilentHour => ["tvk", "tmk-n130"].contains(&driver),
            UnitChanged | UnitChangedUnread | ReportDayChanged => {
                ["tvk", "tmk-n130", "vhm-t"].contains(&driver)
            }
            LateWrite => driver == "karat",
            // With one archive and no totals, nothing could show it.
            WrongDailyRecord => !keeps_only_totals(life) && life.has_two_archives(),
            _ => true,
        }
    }

    /// Whether it costs an hour's figure, or leaves open whose the records are.
    fn is_beyond_mending(self, life: &Life) -> bool {
        match self {
            UsedMeterUnseen | Verification | UnreadArchivesCleared | PulsePreset => true,
            // A TVK's pages name no unit, so these need an operator's word.
            UnitChangedUnread => life.meter.driver() == "tvk",
            // A VKT-7 does not say who it is, so a break in its totals leaves that open.
            UsedMeter | WrongAddress => life.meter.driver() == "vkt-7",
            NewMeter | Reset => keeps_only_totals(life) || life.meter.driver() == "vkt-7",
            PowerOff => {
                life.meter.driver() == "vkt-7" || life.family.contains("totals_in_page=false")
            }
            _ => false,
        }
    }

    pub async fn happen_to(self, life: &mut Life) {
        if !self.can_happen_to(life) {
            return;
        }
        life.story += &format!(" {self:?} at {}", life.now());
        life.is_undisturbed = false;
        life.is_mendable &= !self.is_beyond_mending(life);
        if self != UnreadArchivesCleared {
            life.read().await;
        }
        self.disturb(life).await;
        life.read().await;
    }

    async fn disturb(self, life: &mut Life) {
        let hours = life.random.i64(1..72);
        match self {
            Nothing => {}
            NewMeter => {
                let serial = life.another_meter().serial();
                set(life, "serial", serial);
                // Its records cannot tell a new VKT-7 from the old one after a reset.
                life.was_reset |= life.meter.driver() == "vkt-7";
            }
            UsedMeter => life.meter = life.another_meter(),
            UsedMeterUnseen => {
                life.meter = life.another_meter();
                life.hours_pass(hours);
            }
            Verification => {
                let own = life.meter.clone();
                life.meter = life.another_meter();
                life.read().await;
                life.hours_pass(hours);
                life.read().await;
                life.meter = own;
            }
            WrongAddress => {
                let neighbour = life.another_meter();
                life.reader.read(&neighbour, life.now()).await;
            }
            Reset => {
                set(life, "reset_counters", true);
                life.was_reset = true;
            }
            ArchivesCleared | UnreadArchivesCleared => set(life, "clear_archives", true),
            PowerOff => {
                set(life, "power_off", hours);
                life.hours_pass(hours);
            }
            ClockWrong => {
                let minutes = life
                    .random
                    .choice([7, 60, 180, 30 * 60, 365 * 24 * 60])
                    .unwrap();
                let offset = 60 * minutes * life.random.choice([-1, 1]).unwrap();
                life.story += &format!(" by {offset} s for {hours} h");
                set(life, "clock_offset", offset);
                life.hours_pass(hours);
                life.read().await;
                set(life, "clock_offset", 0);
            }
            DamagedHour | RefusedHour | SilentHour => {
                life.hours_pass(4);
                let key = match self {
                    DamagedHour => "damage",
                    RefusedHour => "refuse_page",
                    _ => "ignore_page",
                };
                set(life, key, "hourly:2");
            }
            UnitChanged | UnitChangedUnread => {
                if self == UnitChangedUnread {
                    life.hours_pass(hours);
                }
                let unit = life.random.choice(["gcal", "gj"]).unwrap();
                life.story += &format!(" to {unit} after {hours} h");
                set(life, "energy_unit", unit);
            }
            ReportDayChanged => {
                let day = life.random.u8(1..=28);
                life.story += &format!(" to {day}");
                set(life, "report_day", day);
            }
            LateWrite => life.hours_pass(24 - i64::from(life.now().hour())),
            PulsePreset | ZeroTotals | TotalsSpike | WrongDailyRecord => {
                let corruption = self.corruption(life);
                life.reader.corruptions.push(corruption);
            }
        }
    }

    fn corruption(self, life: &mut Life) -> Corruption {
        let fitted = life.reader.serial.clone().unwrap();
        let now = life.now();
        let midnight = now.start_of_day() + 1.day();
        let archive = match self {
            WrongDailyRecord => Archive::Daily,
            _ => life
                .random
                .choice([Archive::Hourly, Archive::Daily])
                .unwrap(),
        };
        Box::new(move |serial: &str, page: &mut Page| {
            let is_struck = page.archive == archive && page.period.end == midnight;
            let contents = &mut page.contents;
            match self {
                _ if serial != fitted => {}
                PulsePreset if page.period.end > now => {
                    change(&mut contents.totals, Point::is_pulse_input, |total| {
                        total + 1200.0
                    });
                }
                ZeroTotals if is_struck => change(&mut contents.totals, |_| true, |_| 0.0),
                TotalsSpike if is_struck => {
                    change(&mut contents.totals, |_| true, |total| total + 999.0)
                }
                WrongDailyRecord if is_struck => change(
                    &mut contents.consumption,
                    |point| point.quantity().is_billed(),
                    |used| 3.0 * used,
                ),
                _ => {}
            }
        })
    }
}

fn keeps_only_totals(life: &Life) -> bool {
    ["vhm-t", "piterflow"].contains(&life.meter.driver())
}

fn set(life: &Life, key: &str, value: impl ToString) {
    life.meter.set(key, &value.to_string()).unwrap();
}

fn change(values: &mut Values, is_meant: fn(Point) -> bool, changed: fn(f64) -> f64) {
    for (point, value) in values.clone().good_values() {
        if is_meant(point) {
            values.set(point, changed(value));
        }
    }
}
