//! What a gateway does for one name, with no line and no waiting: a real driver, and a real store.

use async_trait::async_trait;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use serde_json::json;

use crate::drivers::archive::reader::ArchiveReader;
use crate::drivers::archive::source::{Obstacles, Start};
use crate::drivers::{self, Driver, Target};
use crate::link::{LinkError, NoReplyCause, Port};
use crate::model::period::instant;
use crate::model::{Archive, Entry, Event, EventKind, Page};
use crate::simulator::Meter;
use crate::store::{Batch, Purpose, Store};
use crate::wire::Request;

pub const NAME: &str = "house";

/// Makes of a meter's page what a fault that no simulator has would make of it.
pub type Corruption = Box<dyn Fn(&str, &mut Page)>;

struct DirectPort(Meter);

#[async_trait]
impl Port for DirectPort {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        let reply = self.0.answer(request.address, &request.pdu);
        let (_, pdu) = reply.ok_or(LinkError::NoReply(NoReplyCause::Nothing))?;
        Ok(pdu)
    }
}

pub struct Reader {
    pub store: Store,
    pub archives: Vec<Archive>,
    pub corruptions: Vec<Corruption>,
    /// The one that answered last.
    pub serial: Option<String>,
}

impl Reader {
    pub fn new(archives: &[Archive]) -> Self {
        Self {
            store: Store::in_memory(),
            archives: archives.to_vec(),
            corruptions: Vec::new(),
            serial: None,
        }
    }

    pub async fn read(&mut self, meter: &Meter, now: DateTime) {
        let mut port = DirectPort(meter.clone());
        let mut driver = (drivers::family(meter.driver()).unwrap().build)(&Target::at(1));
        let serial = driver.identify(&mut port, now).await.unwrap().serial;
        self.recognize(&serial, now).await;
        for &archive in &self.archives {
            self.download(&*driver, &mut port, &serial, archive).await;
        }
    }

    async fn recognize(&mut self, serial: &str, now: DateTime) {
        let mut events = Vec::new();
        if let Some(old) = self
            .serial
            .replace(serial.to_owned())
            .filter(|old| old != serial)
        {
            let time = instant(now, &TimeZone::UTC);
            let data = json!({"old_serial": old, "new_serial": serial});
            events.push(Event::noticed(
                NAME,
                time,
                EventKind::MeterReplaced,
                String::new(),
                data,
            ));
        }
        self.store.save_state(NAME, &TimeZone::UTC, None, events);
        self.store.flush().await.unwrap();
        assert_eq!(self.store.unsaved_events(), 0);
    }

    /// One that fails keeps what it has brought, as the gateway's does.
    async fn download(
        &self,
        driver: &dyn Driver,
        port: &mut DirectPort,
        serial: &str,
        archive: Archive,
    ) {
        let mut cursor = self.store.cursor(NAME, serial, archive).await.unwrap();
        let start = Start {
            position: serde_json::from_value(cursor.position.clone()).unwrap_or_default(),
            obstacles: Obstacles::PassAll,
            ..Start::default()
        };
        let mut reader = ArchiveReader::new(driver, archive, &start).unwrap();
        let mut entries = Vec::new();
        while !reader.is_done()
            && let Ok(read) = reader.step(port).await
        {
            entries.extend(read);
        }
        for entry in &mut entries {
            if let Entry::Page(page) = entry {
                for corrupt in &self.corruptions {
                    corrupt(serial, page);
                }
            }
        }
        cursor.position = json!(reader.position());
        let batch = Batch {
            meter: NAME.into(),
            zone: TimeZone::UTC,
            serial: serial.into(),
            archive,
            entries,
            cursor,
            purpose: Purpose::Download,
        };
        self.store.ingest(batch).await.unwrap();
    }
}
