//! One place through one month, and what was really used there.

use fastrand::Rng;
use jiff::civil::{Date, DateTime, date};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::incidents::Incident;
use super::reader::{NAME, Reader};
use crate::billing::{Check, Month, Statement};
use crate::model::{Archive, Point, Units};
use crate::simulator::meter::Points;
use crate::simulator::{Clock, Meter};
use crate::tests::rig::Site;

const FIRST_DAY: Date = date(2026, 2, 1);
const HOURS_IN_THE_MONTH: i64 = 28 * 24;
const HOURS_BEFORE: u32 = 30;
const HOURS_AFTER: i64 = 27;
/// A lost hour is three times this.
const ALLOWED_SHARE: f64 = 0.0005;
const ALLOWED_ROUNDING: f64 = 0.02;

/// Each with the simulator's options.
const FAMILIES: [&str; 9] = [
    "tvk systems=1",
    "tmk-n130",
    "tmk-n130 totals_in_page=false report_day=25",
    "tmk-n130 page_crc=other energy_unit=gj",
    "karat totals_renewal=60",
    "vhm-t",
    "vhm-t energy_unit=gj report_day=20",
    "piterflow",
    "vkt-7 systems=1",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Archives {
    Both,
    DailyOnly,
    HourlyOnly,
}

pub struct Life {
    pub site: Site,
    pub family: &'static str,
    /// The one that is fitted.
    pub meter: Meter,
    pub reader: Reader,
    pub random: Rng,
    pub story: String,
    pub is_undisturbed: bool,
    pub was_reset: bool,
    /// Every hour was recorded, and no service period is open.
    pub is_mendable: bool,
    archives: Archives,
    /// What the fitted meters have counted in the month so far.
    truth: Points,
    meters_built: u32,
}

impl Life {
    pub async fn at_random(seed: u64) -> Self {
        use Archives::*;
        let mut random = Rng::with_seed(seed);
        let family = FAMILIES[seed as usize % FAMILIES.len()];
        let archives = random
            .choice([Both, Both, Both, Both, DailyOnly, HourlyOnly])
            .unwrap();
        let mut life = Self::begin(family, archives, random.u64(..)).await;

        // Each begins in a week of its own, and is over within it.
        let mut incidents = Vec::new();
        for week in 0..4 {
            if random.f64() < 0.4 {
                let hour = week * 7 * 24 + random.i64(0..3 * 24);
                incidents.push((hour, random.choice(Incident::ALL).unwrap()));
            }
        }
        // A quiet last week may end with one that lasts into the next month. A wrong clock would
        // move the month's end, which no statement can know.
        let last = random.choice(Incident::ALL).unwrap();
        let is_quiet = incidents.iter().all(|(hour, _)| *hour < 21 * 24);
        if is_quiet && last != Incident::ClockWrong && random.bool() {
            incidents.push((HOURS_IN_THE_MONTH - random.i64(1..36), last));
        }
        life.live_through(&incidents).await;
        life
    }

    pub async fn begin(family: &'static str, archives: Archives, seed: u64) -> Self {
        let site = Site(Clock::new(FIRST_DAY.into(), 0.0));
        let collected: &[Archive] = match archives {
            Archives::Both => &[Archive::Hourly, Archive::Daily, Archive::Monthly],
            Archives::DailyOnly => &[Archive::Daily],
            Archives::HourlyOnly => &[Archive::Hourly],
        };
        let mut life = Self {
            meter: build_meter(&site, family, 0),
            site,
            family,
            reader: Reader::new(collected),
            random: Rng::with_seed(seed),
            story: format!("{family}, {archives:?}:"),
            is_undisturbed: true,
            was_reset: false,
            is_mendable: archives == Archives::Both,
            archives,
            truth: Points::new(),
            meters_built: 1,
        };
        life.read().await;
        life
    }

    /// Each incident comes with its hour of the month.
    pub async fn live_through(&mut self, incidents: &[(i64, Incident)]) {
        for &(hour, incident) in incidents {
            self.hours_pass(hour - self.hour());
            incident.happen_to(self).await;
        }
        self.hours_pass(self.hours_left() + HOURS_AFTER);
        self.read().await;
    }

    pub fn now(&self) -> DateTime {
        self.site.0.now()
    }

    fn hour(&self) -> i64 {
        self.now().duration_since(FIRST_DAY.into()).as_hours()
    }

    fn hours_left(&self) -> i64 {
        (HOURS_IN_THE_MONTH - self.hour()).max(0)
    }

    pub fn hours_pass(&mut self, hours: i64) {
        let of_the_month = hours.min(self.hours_left());
        self.count_hours(of_the_month);
        self.site
            .0
            .advance(SignedDuration::from_hours(hours - of_the_month));
    }

    fn count_hours(&mut self, hours: i64) {
        let before = self.meter.live().values;
        self.site.0.advance(SignedDuration::from_hours(hours));
        for (name, total) in self.meter.live().values {
            if name.parse::<Point>().unwrap().quantity().is_billed() {
                let growth = total - before[&name];
                *self.truth.entry(name).or_default() += growth;
            }
        }
    }

    pub async fn read(&mut self) {
        let now = self.now();
        self.reader.read(&self.meter, now).await;
    }

    /// One that has run elsewhere.
    pub fn another_meter(&mut self) -> Meter {
        self.meters_built += 1;
        build_meter(&self.site, self.family, self.meters_built)
    }

    pub fn has_two_archives(&self) -> bool {
        self.archives == Archives::Both
    }

    pub async fn statement(&self, checks: &[Check]) -> Statement {
        let month = Month {
            first_day: FIRST_DAY,
            zone: TimeZone::UTC,
        };
        let history = self.reader.store.history_around(NAME, month.span()).await;
        Statement::checked_by(
            checks,
            NAME,
            &month,
            Units::default(),
            Timestamp::MAX,
            &history.unwrap(),
        )
    }

    pub fn first_error_in(&self, statement: &Statement) -> Option<String> {
        assert!(self.truth.values().any(|used| *used > 0.0));
        self.truth.iter().find_map(|(name, used)| {
            let shown = statement.consumption.good(name.parse().unwrap());
            let allowed = ALLOWED_SHARE * used.abs() + ALLOWED_ROUNDING;
            let is_right = shown.is_some_and(|shown| (shown - used).abs() <= allowed);
            (!is_right).then(|| format!("{name} is {shown:?}, and {used} was used"))
        })
    }
}

fn build_meter(site: &Site, family: &str, number: u32) -> Meter {
    let (driver, options) = family.split_once(' ').unwrap_or((family, ""));
    let mut setup = site.setup(1, Some(HOURS_BEFORE), options);
    setup.serial += number;
    Meter::new(driver, &setup, &site.0).unwrap()
}
