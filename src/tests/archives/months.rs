//! Monthly records are timed by their own dates and timers, whatever the report day is today.

use super::{alone, restarted};
use crate::model::{Archive, EventKind};
use crate::tests::rig::Site;

const MONTH: i64 = 30 * 24;

#[tokio::test(start_paused = true)]
async fn months_keep_their_periods_through_a_change_of_report_day_and_under_any_stamp() {
    for (driver, options) in [
        ("tvk", "systems=1"),
        ("tvk", "systems=1 month_stamp=formed"),
        ("tmk-n130", ""),
        ("tmk-n130", "month_stamp=formed"),
        ("vhm-t", ""),
    ] {
        for (old_day, new_day) in [(1, 1), (25, 25), (25, 10), (10, 25), (1, 20), (20, 1)] {
            for is_read_all_along in [true, false] {
                println!("{driver} {options}: from {old_day} to {new_day}, {is_read_all_along}");
                let site = Site::new();
                let options = format!("{options} report_day={old_day}");
                let meter = site.meter(driver, 1, Some(3000), &options);
                let keys = "archives: [monthly], interval: 1h, settings_interval: never";
                let mut running = None;
                for step in 0..4 {
                    if step == 1 {
                        meter.set("report_day", &new_day.to_string()).unwrap();
                    }
                    site.advance_hours(MONTH);
                    running = match running {
                        Some((line, rig)) => {
                            let rig = restarted(rig, &line, &meter, keys).await;
                            Some((line, rig))
                        }
                        None if is_read_all_along || step == 3 => Some(alone(&meter, keys).await),
                        None => None,
                    };
                    if let Some((_, rig)) = &running {
                        rig.holds(&meter, Archive::Monthly, &[]).await;
                        assert_eq!(rig.events("m1", EventKind::Gap).await, []);
                    }
                }
            }
        }
    }
}
