//! Keeps what the broker retains of each meter in step with its snapshot.

use std::collections::HashMap;
use std::sync::Arc;

use super::message::{Message, Qos};
use super::settings::MqttSettings;
use super::topics::Topics;
use super::{home_assistant, payloads};
use crate::billing::Verdicts;
use crate::live::{Fleet, Lineage, LiveMeter, MeterInfo, Snapshot, Status};
use crate::model::{Identity, MeterName, Point, Reading};

/// How a reading gets to its `state` topic.
#[derive(Clone, Copy, PartialEq)]
pub enum StateRoute {
    Direct,
    ThroughStore,
}

/// A bit for each slot.
#[derive(Clone, Copy, Default, PartialEq)]
struct PointSet(u128);

const _: () = assert!(Point::SLOTS <= u128::BITS as usize);

impl PointSet {
    fn of(points: impl Iterator<Item = Point>) -> Self {
        let mut bits = 0;
        for point in points {
            bits |= 1 << point.slot();
        }
        Self(bits)
    }

    fn has(self, point: Point) -> bool {
        self.0 & (1 << point.slot()) != 0
    }
}

/// What a meter's `info` was made from.
struct Described {
    /// A changed configuration makes a new one.
    meter: Arc<LiveMeter>,
    identity: Option<Arc<Identity>>,
    lineage: Option<Lineage>,
}

/// What the broker was last sent of a meter.
#[derive(Default)]
struct Published {
    status: Status,
    described: Option<Described>,
    points: PointSet,
    verdicts: Option<Arc<Verdicts>>,
}

impl Published {
    /// Makes the meter's next news say everything again.
    fn forget(&mut self) {
        self.status = Status::Unread;
        self.described = None;
        self.verdicts = None;
    }

    fn describes(&self, meter: &Arc<LiveMeter>, snapshot: &Snapshot) -> bool {
        let Some(described) = &self.described else {
            return false;
        };
        let identity = snapshot.reading.as_ref().map(|reading| &reading.identity);
        Arc::ptr_eq(&described.meter, meter)
            && described.identity.as_ref() == identity
            && described.lineage == snapshot.lineage
    }
}

/// How a snapshot differs from what was published before it.
struct Changes {
    needs_description: bool,
    new_status: Option<Status>,
    earlier_points: PointSet,
}

pub struct Retained<'a> {
    settings: &'a MqttSettings,
    topics: &'a Topics,
    published: HashMap<MeterName, Published>,
    /// Meters whose retained messages are still to be taken away.
    departed: Vec<MeterName>,
}

impl<'a> Retained<'a> {
    pub fn new(settings: &'a MqttSettings, topics: &'a Topics) -> Self {
        Self {
            settings,
            topics,
            published: HashMap::new(),
            departed: Vec::new(),
        }
    }

    /// Makes the next news of each meter say everything again.
    pub fn forget_what_was_published(&mut self) {
        self.published.values_mut().for_each(Published::forget);
    }

    pub fn forget_meter(&mut self, name: &str) {
        if let Some(published) = self.published.get_mut(name) {
            published.forget();
        }
    }

    /// Takes back the values that the broker may still have of a meter, unless it is online or that
    /// has been done.
    pub fn withdraw(&mut self, meter: &LiveMeter) -> Vec<Message> {
        let info = &meter.info;
        let published = self.published.entry(info.name.clone()).or_default();
        if published.status == Status::Offline || meter.snapshot().status == Status::Online {
            return Vec::new();
        }
        published.status = Status::Offline;
        let state = payloads::state(info, &Snapshot::default(), self.settings);
        let mut messages = vec![
            self.availability(info, Status::Offline),
            self.value_message(self.topics.state(&info.name), state),
        ];
        if self.settings.point_topics {
            self.list_points(info, None, PointSet::default(), &mut messages);
        }
        messages
    }

    /// For meters that left while the gateway was stopped.
    pub fn note_departures(&mut self, names: impl IntoIterator<Item = MeterName>) {
        self.departed.extend(names);
    }

    /// What a meter's snapshot has to say. Values go before `online`, and `offline` before the
    /// nulls.
    pub fn news(
        &mut self,
        meter: &Arc<LiveMeter>,
        snapshot: &Snapshot,
        route: StateRoute,
    ) -> Vec<Message> {
        let mut messages = Vec::from_iter(self.verdicts(meter));
        let Some(changes) = self.note_published(meter, snapshot) else {
            return messages;
        };
        let info = &meter.info;
        let reading = snapshot.reading.as_deref();
        if changes.needs_description {
            self.describe(info, snapshot, &mut messages);
        }
        if changes.new_status == Some(Status::Offline) {
            messages.push(self.availability(info, Status::Offline));
        }
        if route == StateRoute::Direct {
            let state = payloads::state(info, snapshot, self.settings);
            messages.push(self.value_message(self.topics.state(&info.name), state));
        }
        if self.settings.point_topics {
            self.list_points(info, reading, changes.earlier_points, &mut messages);
        }
        if changes.new_status == Some(Status::Online) {
            messages.push(self.availability(info, Status::Online));
        }
        messages
    }

    /// `None` unless they have changed since they were published.
    pub fn verdicts(&mut self, meter: &LiveMeter) -> Option<Message> {
        let verdicts = meter.snapshot().verdicts.clone()?;
        let name = &meter.info.name;
        let published = self.published.entry(name.clone()).or_default();
        let earlier = published.verdicts.replace(verdicts.clone());
        if earlier.is_some_and(|earlier| Arc::ptr_eq(&earlier, &verdicts)) {
            return None;
        }
        let payload = payloads::json_bytes(&verdicts);
        Some(Message::retained(self.topics.verdicts(name), payload))
    }

    /// Notes the meters that have left. One that another shard has taken over is that shard's.
    pub fn fleet_changed(&mut self, fleet: &Fleet) {
        let has_left = |name: &MeterName, _: &mut Published| fleet.named(name).is_none();
        for (name, _) in self.published.extract_if(has_left) {
            if !fleet.elsewhere.contains(&name) {
                self.departed.push(name);
            }
        }
    }

    /// Takes away all that is retained of one meter that has left, if there is one.
    pub fn erase_next_departed(&mut self) -> Vec<Message> {
        let Some(name) = self.departed.pop() else {
            return Vec::new();
        };
        let mut topics = Vec::new();
        // While its sensors exist, Home Assistant takes an empty state for an error.
        if self.settings.home_assistant {
            topics.push(home_assistant::device_topic(self.settings, &name));
        }
        topics.extend([
            self.topics.availability(&name),
            self.topics.info(&name),
            self.topics.state(&name),
            self.topics.verdicts(&name),
        ]);
        if self.settings.point_topics {
            topics.extend(Point::all().map(|point| self.topics.point(&name, point)));
        }
        topics.into_iter().map(Message::erasing).collect()
    }

    /// A meter that is unread has nothing to say, but is noted: an earlier run may have left
    /// messages that must go when it leaves.
    fn note_published(&mut self, meter: &Arc<LiveMeter>, snapshot: &Snapshot) -> Option<Changes> {
        let published = self.published.entry(meter.info.name.clone()).or_default();
        if snapshot.status == Status::Unread {
            return None;
        }
        let identity = snapshot.reading.as_ref().map(|reading| &reading.identity);
        let points = match &snapshot.reading {
            Some(reading) => PointSet::of(reading.measurements.values.points()),
            None => PointSet::default(),
        };
        let changes = Changes {
            needs_description: !published.describes(meter, snapshot) || points != published.points,
            new_status: (snapshot.status != published.status).then_some(snapshot.status),
            earlier_points: published.points,
        };
        if changes.needs_description {
            published.described = Some(Described {
                meter: meter.clone(),
                identity: identity.cloned(),
                lineage: snapshot.lineage.clone(),
            });
        }
        published.status = snapshot.status;
        published.points = points;
        Some(changes)
    }

    fn describe(&self, info: &MeterInfo, snapshot: &Snapshot, messages: &mut Vec<Message>) {
        let reading = snapshot.reading.as_deref();
        let description = payloads::description(info, reading, self.settings);
        messages.push(Message::retained(self.topics.info(&info.name), description));
        if self.settings.home_assistant
            && let Some(reading) = reading
            && let Some(lineage) = &snapshot.lineage
        {
            let discovery =
                home_assistant::discovery(self.settings, self.topics, info, reading, lineage);
            messages.push(discovery);
        }
    }

    fn list_points(
        &self,
        info: &MeterInfo,
        reading: Option<&Reading>,
        earlier_points: PointSet,
        messages: &mut Vec<Message>,
    ) {
        for point in Point::all() {
            let payload = match reading {
                Some(reading) if reading.measurements.values.has(point) => {
                    payloads::point(point, reading, self.settings)
                }
                Some(_) if earlier_points.has(point) => payloads::NULL.to_owned(),
                Some(_) => continue,
                // An earlier run may have left a number here. An empty payload takes it away.
                None => String::new(),
            };
            let topic = self.topics.point(&info.name, point);
            messages.push(self.value_message(topic, payload.into()));
        }
    }

    fn availability(&self, info: &MeterInfo, status: Status) -> Message {
        Message::retained(self.topics.availability(&info.name), status.name())
    }

    fn value_message(&self, topic: String, payload: Vec<u8>) -> Message {
        Message::retained(topic, payload).with_qos(Qos::of_level(self.settings.qos))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_points_share_a_bit() {
        for point in Point::all() {
            let set = PointSet::of([point].into_iter());
            let members: Vec<_> = Point::all().filter(|other| set.has(*other)).collect();
            assert_eq!(members, [point]);
        }
    }
}
