//! The unit of heat, by what mass and temperatures give.

use super::observation::Judgement::{self, Confirmed, Contradicted, Unknown};
use super::observation::Observation;
use crate::billing::energy::{self, SMALLEST_DIFFERENCE, SOUND_SHARE, carried};
use crate::drivers::ENERGY_UNIT;
use crate::model::{EnergyUnit, Point, Quality, Units};

const HEAT: Point = Point::energy(1);
/// Fewer could be sound by the chance of one moment's temperatures.
const SOUND_RECORDS_TO_CONFIRM: usize = 4;
/// The units lie at least 16 % apart.
const SAME_UNIT_SHARE: f64 = 0.02;
/// No draw of hot water makes a power so many times too high or too low.
const IMPOSSIBLE_POWER_FACTOR: f64 = 3.0;

pub fn energy_unit(seen: &Observation) -> Judgement {
    let live = &seen.reading.measurements;
    if !live.values.has(HEAT) {
        return Unknown("this meter measures no heat".into());
    }
    let has_option = seen.family.has_option(ENERGY_UNIT);
    let report = energy::check_records(&seen.reading.identity.serial, &seen.records);
    if let Some(wrong) = report.wrong_units.last() {
        let struck = seen
            .records_of(wrong.archive)
            .find(|record| record.start == wrong.span.start);
        let unit = struck
            .map_or(live.units, |record| record.contents.units)
            .energy;
        let facts = format!(
            "read as {unit}, the heat is {:.3} times what mass and temperatures give",
            wrong.factor
        );
        let advice = match real_unit(unit, wrong.factor) {
            _ if report.sound > 0 => "other records are sound, so the unit may have been changed; \
                 mend the earlier ones with `heatgate history reread --option energy_unit=…`"
                .into(),
            Some(real) if has_option => format!("set the option `{ENERGY_UNIT}: {real}`"),
            _ => "no option mends that; send a trace".into(),
        };
        return Contradicted(format!("{facts}; {advice}"));
    }
    let unit = live.units.energy;
    let advice = if has_option {
        format!(
            "compare `system1_energy` with the display, and correct it with the option `{ENERGY_UNIT}`"
        )
    } else {
        "compare `system1_energy` with the display".into()
    };
    if live.values.quality(HEAT) == Quality::Invalid {
        return Unknown(format!(
            "the meter does not say plainly which it counts in; {advice}"
        ));
    }
    if report.sound >= SOUND_RECORDS_TO_CONFIRM && report.sound > report.unsound {
        return Confirmed(format!(
            "read as {unit}, the heat of {} records is what mass and temperatures give",
            report.sound
        ));
    }
    Unknown(format!(
        "it is taken for {unit}, and too few records have heat that can be checked; {advice}"
    ))
}

/// The unit of numbers that come out `factor` times too high when they are taken for `unit`.
fn real_unit(unit: EnergyUnit, factor: f64) -> Option<EnergyUnit> {
    let fits =
        |real: &EnergyUnit| (unit.joules() / real.joules() / factor - 1.0).abs() < SAME_UNIT_SHARE;
    EnergyUnit::ALL.iter().copied().find(fits)
}

pub fn power(seen: &Observation) -> Judgement {
    let live = &seen.reading.measurements;
    let values = live.values.converted(live.units, Units::default());
    let points = [
        Point::power(1),
        Point::mass_flow(1),
        Point::temperature(1),
        Point::temperature(2),
    ];
    let [Some(power), Some(flow), Some(supply), Some(back)] =
        points.map(|point| values.good(point))
    else {
        return Unknown("the meter gives no good power, mass flow or temperature".into());
    };
    if flow <= 0.0 || power <= 0.0 || supply - back < SMALLEST_DIFFERENCE {
        return Unknown("too little heat flows now".into());
    }
    let ratio = power / carried(flow, supply, back);
    let facts = format!("the power is {ratio:.3} times what mass flow and temperatures give");
    if (ratio - 1.0).abs() <= SOUND_SHARE {
        Confirmed(facts)
    } else if ratio.max(1.0 / ratio) > IMPOSSIBLE_POWER_FACTOR {
        Contradicted(facts)
    } else {
        Unknown(facts)
    }
}
