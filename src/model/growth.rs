//! How far a counter can move between two looks at it.

use super::{Point, Quantity, Units};

/// The largest pipe that these meters measure carries about 2,500 m³ an hour.
const MOST_TONNES_AN_HOUR: f64 = 5000.0;
const MOST_GCAL_AN_HOUR: f64 = 500.0;
/// One pulse may count so much, however short the time.
const LARGEST_PULSE: f64 = 10.0;

/// Whether a counter fell by more than a working meter allows. Heat runs backwards while the
/// return pipe is the warmer one, so energy may lose up to 1 Gcal, and up to half of its value,
/// between two looks.
pub fn has_fallen(point: Point, units: Units, before: f64, now: f64) -> bool {
    if !point.quantity().is_energy() {
        return now < before;
    }
    let one_gcal = Units::default().convert(1.0, point.quantity(), units);
    let allowed = one_gcal.min(before.abs() / 2.0);
    now < before - allowed
}

/// Whether `growth`, in the default units, is more than any site can use in so many `hours`. A
/// timer has no such limit, as it follows a clock that can be set.
pub fn is_impossible(point: Point, growth: f64, hours: f64) -> bool {
    let most_an_hour = match point.quantity() {
        Quantity::Volume | Quantity::ReverseVolume | Quantity::Mass => MOST_TONNES_AN_HOUR,
        quantity if quantity.is_energy() => MOST_GCAL_AN_HOUR,
        _ => return false,
    };
    growth > most_an_hour * hours.max(0.0) + LARGEST_PULSE
}
