//! Answers one request.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use futures_util::future::{BoxFuture, Either, Ready, ready};
use tokio_modbus::ExceptionCode::{self, *};
use tokio_modbus::{Request, Response, SlaveRequest};

use super::image::{Image, alarm_bits, served_reading};
use super::map::layout::{
    HISTORY, HistoryBlock, LIVE_AREAS, VENDOR_DOUBLES, VENDOR_FLOATS, lies_within, overlap,
};
use super::settings::{ModbusSettings, WhenOffline};
use crate::live::{Live, LiveMeter, MeterInfo, Snapshot, Status};
use crate::store::Store;

/// The protocol's limits for one read.
const MOST_REGISTERS: u16 = 125;
const MOST_BITS: u16 = 2000;
const ALARM_BITS: Range<usize> = 0..u32::BITS as usize;

type Reply = Result<Response, ExceptionCode>;
/// Only a reply from the store is waited for, so only that one is boxed.
type FutureReply = Either<Ready<Reply>, BoxFuture<'static, Reply>>;
/// Functions 03 and 04 read the same registers, and differ only in this.
type MakeResponse = fn(Vec<u16>) -> Response;

/// What a read of registers asks for.
enum Content {
    /// The header or qualities, which are told of a meter in any state.
    MeterState,
    LiveValues,
    History(HistoryBlock),
}

impl Content {
    /// `None` unless the addresses lie within one part of this meter's map.
    fn at(addresses: &Range<usize>, info: &MeterInfo) -> Option<Self> {
        for area in LIVE_AREAS {
            if !area.holds(addresses) {
                continue;
            }
            if overlap(addresses, &area.value_addresses()) {
                return Some(Self::LiveValues);
            }
            return Some(Self::MeterState);
        }
        for block in [VENDOR_FLOATS, VENDOR_DOUBLES] {
            if lies_within(addresses, &block.addresses(info.served_vendor_values.len())) {
                return Some(Self::LiveValues);
            }
        }
        for block in HISTORY {
            if lies_within(addresses, &block.addresses()) {
                return Some(Self::History(block));
            }
        }
        None
    }
}

pub struct MapService {
    settings: Arc<ModbusSettings>,
    /// `None` for the main port.
    port: Option<u16>,
    live: Arc<Live>,
    store: Store,
}

impl MapService {
    pub fn new(settings: ModbusSettings, port: Option<u16>, live: Arc<Live>, store: Store) -> Self {
        Self {
            settings: Arc::new(settings),
            port,
            live,
            store,
        }
    }

    fn answer(&self, unit: u8, request: Request<'_>) -> Result<FutureReply, ExceptionCode> {
        let fleet = self.live.fleet();
        let meter = fleet.unit(self.port, unit).ok_or(GatewayPathUnavailable)?;
        match request {
            Request::ReadHoldingRegisters(start, count) => {
                self.read_registers(meter, start, count, Response::ReadHoldingRegisters)
            }
            Request::ReadInputRegisters(start, count) => {
                self.read_registers(meter, start, count, Response::ReadInputRegisters)
            }
            Request::ReadDiscreteInputs(start, count) => {
                let bits = self.read_alarms(meter, start, count)?;
                Ok(at_once(Ok(Response::ReadDiscreteInputs(bits))))
            }
            _ => Err(IllegalFunction),
        }
    }

    fn read_registers(
        &self,
        meter: &LiveMeter,
        start: u16,
        count: u16,
        make_response: MakeResponse,
    ) -> Result<FutureReply, ExceptionCode> {
        let addresses = address_range(start, count, MOST_REGISTERS)?;
        let content = Content::at(&addresses, &meter.info).ok_or(IllegalDataAddress)?;
        let snapshot = match content {
            Content::MeterState => meter.snapshot(),
            Content::LiveValues => self.snapshot_for_values(meter)?,
            Content::History(block) => {
                return Ok(self.read_history(meter, block, addresses, make_response));
            }
        };
        let mut image = Image::new(addresses, &self.settings);
        image.put_live(&meter.info, &snapshot);
        Ok(at_once(Ok(make_response(image.into_registers()))))
    }

    fn read_alarms(
        &self,
        meter: &LiveMeter,
        start: u16,
        count: u16,
    ) -> Result<Vec<bool>, ExceptionCode> {
        let addresses = address_range(start, count, MOST_BITS)?;
        if !lies_within(&addresses, &ALARM_BITS) {
            return Err(IllegalDataAddress);
        }
        let snapshot = self.snapshot_for_values(meter)?;
        let alarms = alarm_bits(served_reading(&snapshot, &self.settings));
        Ok(addresses.map(|bit| alarms & (1 << bit) != 0).collect())
    }

    fn read_history(
        &self,
        meter: &LiveMeter,
        block: HistoryBlock,
        addresses: Range<usize>,
        make_response: MakeResponse,
    ) -> FutureReply {
        let name = meter.info.name.clone();
        let store = self.store.clone();
        let settings = self.settings.clone();
        let live = self.live.clone();
        let newest = block.record_at(addresses.start);
        let oldest = block.record_at(addresses.end - 1);
        Either::Right(Box::pin(async move {
            let mut image = Image::new(addresses, &settings);
            for number in newest..=oldest {
                let found = store.record_back(&name, block.archive, number as u16).await;
                // An exception has no room for the reason, which the store reports itself.
                let Ok(record) = found else {
                    count_exception(&live);
                    return Err(ServerDeviceFailure);
                };
                image.put_record(block.address_of(number), record.as_ref());
            }
            Ok(make_response(image.into_registers()))
        }))
    }

    /// Under `offline: exception`, only a meter that is online gives values.
    fn snapshot_for_values(&self, meter: &LiveMeter) -> Result<Arc<Snapshot>, ExceptionCode> {
        let snapshot = meter.snapshot();
        if snapshot.status != Status::Online && self.settings.offline == WhenOffline::Exception {
            return Err(GatewayTargetDevice);
        }
        Ok(snapshot)
    }
}

impl tokio_modbus::server::Service for MapService {
    type Request = SlaveRequest<'static>;
    type Response = Response;
    type Exception = ExceptionCode;
    type Future = FutureReply;

    fn call(&self, SlaveRequest { slave, request }: Self::Request) -> FutureReply {
        match self.answer(slave, request) {
            Ok(reply) => reply,
            Err(exception) => {
                count_exception(&self.live);
                at_once(Err(exception))
            }
        }
    }
}

fn address_range(start: u16, count: u16, most: u16) -> Result<Range<usize>, ExceptionCode> {
    if count == 0 || count > most {
        return Err(IllegalDataValue);
    }
    let start = usize::from(start);
    Ok(start..start + usize::from(count))
}

fn at_once(reply: Reply) -> FutureReply {
    Either::Left(ready(reply))
}

fn count_exception(live: &Live) {
    live.health.modbus_exceptions.fetch_add(1, Relaxed);
}
