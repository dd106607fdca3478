//! The metrics of meters, read from their snapshots at the time of the scrape.

use std::sync::Arc;

use jiff::Timestamp;

use super::text::{Metric, in_chunks, label};
use crate::live::{Fleet, LiveMeter, Snapshot, Status};
use crate::model::Quantity::{self, *};
use crate::model::{Kind, Reading};

const VALUES: [(Quantity, Metric); 17] = [
    (
        Energy,
        Metric(
            "energy_joules",
            "Heat energy of a system. A gauge, since it can fall.",
        ),
    ),
    (
        TotalEnergy,
        Metric(
            "total_energy_joules",
            "Heat energy as the meter combines its systems.",
        ),
    ),
    (
        HeatingEnergy,
        Metric("heating_energy_joules", "Heat energy used for heating."),
    ),
    (
        HotWaterEnergy,
        Metric("hot_water_energy_joules", "Heat energy used for hot water."),
    ),
    (
        Volume,
        Metric(
            "volume_cubic_meters_total",
            "Volume through a pipe or a pulse input.",
        ),
    ),
    (
        ReverseVolume,
        Metric(
            "reverse_volume_cubic_meters_total",
            "Volume in the reverse direction.",
        ),
    ),
    (Mass, Metric("mass_grams_total", "Mass through a pipe.")),
    (
        RunTime,
        Metric(
            "run_time_seconds_total",
            "Time that a system or the meter has run.",
        ),
    ),
    (
        StopTime,
        Metric(
            "stop_time_seconds_total",
            "Time that a system has been stopped.",
        ),
    ),
    (
        OffTime,
        Metric(
            "off_time_seconds_total",
            "Time that the meter has been without power.",
        ),
    ),
    (Temperature, Metric("temperature_celsius", "Temperature.")),
    (
        TemperatureDifference,
        Metric(
            "temperature_difference_celsius",
            "Supply minus return temperature.",
        ),
    ),
    (Pressure, Metric("pressure_pascals", "Pressure.")),
    (Power, Metric("power_watts", "Heat power of a system.")),
    (
        TotalPower,
        Metric(
            "total_power_watts",
            "Heat power as the meter combines its systems.",
        ),
    ),
    (
        VolumeFlow,
        Metric("volume_flow_cubic_meters_per_second", "Volume flow."),
    ),
    (MassFlow, Metric("mass_flow_grams_per_second", "Mass flow.")),
];

#[derive(Clone, Copy)]
enum Shows {
    Value(Quantity),
    Is(Status),
    Info,
    Alarms,
    LastSuccess,
    ClockOffset,
    ArchiveLag(Timestamp),
    VendorValues,
}

/// One meter as this scrape sees it.
struct Seen {
    meter: Arc<LiveMeter>,
    snapshot: Arc<Snapshot>,
    name: String,
    serial: String,
}

pub fn chunks(fleet: &Fleet) -> impl Iterator<Item = String> + Send + use<> {
    let see = |meter: &Arc<LiveMeter>| {
        let snapshot = meter.snapshot();
        let serial = snapshot
            .reading
            .as_ref()
            .map_or("", |reading| &reading.identity.serial);
        Seen {
            meter: meter.clone(),
            name: label("meter", &meter.info.name),
            serial: format!(",{}", label("serial", serial)),
            snapshot,
        }
    };
    let mut metrics = vec![
        (
            Metric("meter_up", "1 while the meter is online."),
            Shows::Is(Status::Online),
        ),
        (
            Metric(
                "meter_unread",
                "1 until the meter is first read or found offline.",
            ),
            Shows::Is(Status::Unread),
        ),
        (
            Metric("meter_info", "The meter's identity and labels."),
            Shows::Info,
        ),
        (
            Metric("meter_alarm", "1 for each alarm that is raised."),
            Shows::Alarms,
        ),
        (
            Metric(
                "meter_last_success_timestamp_seconds",
                "When the meter was last read.",
            ),
            Shows::LastSuccess,
        ),
        (
            Metric(
                "meter_clock_offset_seconds",
                "The meter's clock minus the gateway's.",
            ),
            Shows::ClockOffset,
        ),
        (
            Metric(
                "meter_archive_lag_seconds",
                "Time since the end of the newest stored record.",
            ),
            Shows::ArchiveLag(Timestamp::now()),
        ),
        (
            Metric(
                "vendor_value",
                "A value that a modbus profile names under vendor.",
            ),
            Shows::VendorValues,
        ),
    ];
    metrics.extend(VALUES.map(|(quantity, metric)| (metric, Shows::Value(quantity))));
    in_chunks(fleet.meters.iter().map(see).collect(), metrics, write)
}

fn write(out: &mut String, metric: Metric, shows: Shows, seen: &Seen) {
    let Seen {
        meter,
        snapshot,
        name,
        serial,
    } = seen;
    match (shows, snapshot.reading.as_deref()) {
        (Shows::Is(status), _) => metric.sample(out, &[name], f64::from(snapshot.status == status)),
        (Shows::Info, reading) => {
            let (info, model) = (
                &meter.info,
                reading.map_or("", |reading| &reading.identity.model),
            );
            let own = [
                ("driver", info.driver),
                ("model", model),
                ("link", &info.link),
            ]
            .into_iter();
            let labels = own.chain(
                info.labels
                    .iter()
                    .map(|(key, value)| (key.as_str(), value.as_str())),
            );
            metric.sample(
                out,
                &[
                    name,
                    serial,
                    &labels
                        .map(|(key, value)| format!(",{}", label(key, value)))
                        .collect::<String>(),
                ],
                1.0,
            );
        }
        (Shows::ArchiveLag(now), _) => {
            snapshot.archive_lags(now).for_each(|(archive, lag)| {
                metric.sample(
                    out,
                    &[name, ",archive=\"", archive.name(), "\""],
                    lag as f64,
                )
            });
        }
        (_, None) => {}
        (Shows::Value(quantity), Some(Reading { measurements, .. })) => {
            let serial = if quantity.kind() == Kind::Counter {
                serial.as_str()
            } else {
                ""
            };
            for sample in measurements
                .values
                .iter()
                .filter(|sample| sample.point.quantity() == quantity)
            {
                if let Some(value) = sample
                    .good()
                    .map(|value| measurements.units.to_base(value, quantity))
                    .filter(|value| value.is_finite())
                {
                    metric.sample(
                        out,
                        &[name, ",channel=\"", sample.point.channel(), "\"", serial],
                        value,
                    );
                }
            }
        }
        (Shows::Alarms, Some(reading)) => reading
            .measurements
            .alarms
            .iter()
            .for_each(|alarm| metric.sample(out, &[name, ",alarm=\"", alarm.name(), "\""], 1.0)),
        (Shows::LastSuccess, Some(reading)) => {
            metric.sample(out, &[name], reading.time.as_second() as f64)
        }
        (Shows::ClockOffset, Some(reading)) => reading
            .clock_offset
            .iter()
            .for_each(|offset| metric.sample(out, &[name], *offset as f64)),
        (Shows::VendorValues, Some(reading)) => {
            for key in &meter.info.served_vendor_values {
                let value = reading
                    .measurements
                    .vendor
                    .get(key)
                    .and_then(|value| value.number());
                value
                    .into_iter()
                    .for_each(|value| metric.sample(out, &[name, ",", &label("name", key)], value));
            }
        }
    }
}
