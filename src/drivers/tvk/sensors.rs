//! The flow, temperature and pressure sensor of each pipe, and their statuses (section 4).

use serde::{Deserialize, Serialize};

use super::flag_tables::{FLOW_SENSOR_FAILED, PRESSURE_SENSOR_FAILED, TEMPERATURE_SENSOR_FAILED};
use crate::drivers::decode::channels::PIPES;
use crate::drivers::decode::field::Word;
use crate::drivers::decode::flags::Flag;
use crate::drivers::tvk_tmk::words::{FLOW_STATUSES, PRESSURE_STATUSES, TEMPERATURE_STATUSES};
use crate::model::{Measurements, Point};

pub struct SensorKind {
    /// The bit of a pipe's fault word that says that the sensor has failed.
    pub failed: Flag,
    /// By pipe. Pipe 6 has no temperature sensor.
    statuses: &'static [Word],
    /// What it measures at this moment.
    pub present: &'static [fn(usize) -> Point],
    /// What the meter counts from it.
    counted: &'static [fn(usize) -> Point],
}

const KINDS: &[SensorKind] = &[
    SensorKind {
        failed: FLOW_SENSOR_FAILED,
        statuses: FLOW_STATUSES,
        present: &[Point::volume_flow, Point::mass_flow],
        counted: &[Point::volume, Point::mass],
    },
    SensorKind {
        failed: TEMPERATURE_SENSOR_FAILED,
        statuses: TEMPERATURE_STATUSES,
        present: &[Point::temperature],
        counted: &[],
    },
    SensorKind {
        failed: PRESSURE_SENSOR_FAILED,
        statuses: PRESSURE_STATUSES,
        present: &[Point::pressure],
        counted: &[],
    },
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    #[default]
    Sound,
    Faulty,
    SwitchedOff,
}

impl Status {
    fn from_code(code: u32) -> Self {
        match code {
            0 => Self::Sound,
            4 => Self::SwitchedOff,
            _ => Self::Faulty,
        }
    }
}

/// One sensor of one pipe.
pub struct Sensor {
    pub pipe: usize,
    pub kind: &'static SensorKind,
    pub status: Status,
}

impl Sensor {
    pub fn all_points(&self) -> Vec<Point> {
        let points = self.kind.present.iter().chain(self.kind.counted);
        points.map(|point_of| point_of(self.pipe)).collect()
    }
}

/// The statuses as last read, by pipe and then by kind.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sensors([[Status; KINDS.len()]; PIPES.len()]);

impl Sensors {
    pub fn update(&mut self, measurements: &Measurements) {
        for (pipe_index, statuses) in self.0.iter_mut().enumerate() {
            for (kind, status) in KINDS.iter().zip(statuses) {
                let word = kind.statuses.get(pipe_index);
                *status = match word.and_then(|word| word.of(measurements)) {
                    Some(code) => Status::from_code(code),
                    // An old fault must not outlive a refused block, but what is not fitted stays
                    // so.
                    None if *status == Status::SwitchedOff => Status::SwitchedOff,
                    None => Status::Sound,
                };
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Sensor> {
        (1..).zip(self.0).flat_map(|(pipe, statuses)| {
            let sensor = move |(kind, status)| Sensor { pipe, kind, status };
            KINDS.iter().zip(statuses).map(sensor)
        })
    }
}
