//! Answers one request.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use futures_util::future::{BoxFuture, Either, Ready, ready};
use tokio_modbus::ExceptionCode::{self, *};
use tokio_modbus::{Request, Response, SlaveRequest};

use super::image::{Window, shown};
use super::{ModbusSettings, WhenOffline, map};
use crate::live::{Live, LiveMeter, Snapshot, Status};
use crate::model::Archive;
use crate::store::Store;

const MOST_REGISTERS: u16 = 125;
const MOST_BITS: u16 = 2000;

type Answer = Result<Response, ExceptionCode>;

pub struct MapService {
    settings: Arc<ModbusSettings>,
    port: Option<u16>,
    live: Arc<Live>,
    store: Store,
}

type Pending = Either<Ready<Answer>, BoxFuture<'static, Answer>>;

impl MapService {
    pub fn new(settings: ModbusSettings, port: Option<u16>, live: Arc<Live>, store: Store) -> Self {
        Self {
            settings: Arc::new(settings),
            port,
            live,
            store,
        }
    }

    fn answer(
        &self,
        SlaveRequest { slave, request }: SlaveRequest<'_>,
    ) -> Result<Pending, ExceptionCode> {
        let fleet = self.live.fleet();
        let meter = fleet.unit(self.port, slave).ok_or(GatewayPathUnavailable)?;
        let (wrap, start, count): (fn(Vec<u16>) -> Response, _, _) = match request {
            Request::ReadHoldingRegisters(start, count) => {
                (Response::ReadHoldingRegisters, start, count)
            }
            Request::ReadInputRegisters(start, count) => {
                (Response::ReadInputRegisters, start, count)
            }
            Request::ReadDiscreteInputs(start, count) => {
                return Ok(Either::Left(ready(Ok(
                    self.alarm_bits(meter, start, count)?
                ))));
            }
            _ => return Err(IllegalFunction),
        };
        let wanted = span(start, count, MOST_REGISTERS)?;
        let within =
            |first: usize, size: usize| first <= wanted.start && wanted.end <= first + size;
        if let Some((archive, first, _)) = map::HISTORY
            .into_iter()
            .find(|(_, first, count)| within(*first, count * map::RECORD))
        {
            let registers = self.history(meter, archive, first, wanted);
            return Ok(Either::Right(Box::pin(
                async move { registers.await.map(wrap) },
            )));
        }
        let vendor_values = meter.info.served_vendor_values.len();
        if !within(0, map::LIVE_END)
            && !within(map::VENDOR_FLOATS, 2 * vendor_values)
            && !within(map::VENDOR_DOUBLES, 4 * vendor_values)
        {
            return Err(IllegalDataAddress);
        }
        let snapshot = meter.snapshot();
        if wanted.end > map::FLOATS && !(map::QUALITIES..map::LIVE_END).contains(&wanted.start) {
            self.insist_on_online(&snapshot)?;
        }
        let mut window = Window::new(wanted, &self.settings);
        window.live(&meter.info, &snapshot);
        Ok(Either::Left(ready(Ok(wrap(window.registers)))))
    }

    fn insist_on_online(&self, snapshot: &Snapshot) -> Result<(), ExceptionCode> {
        if snapshot.status != Status::Online && self.settings.offline == WhenOffline::Exception {
            Err(GatewayTargetDevice)
        } else {
            Ok(())
        }
    }

    fn alarm_bits(&self, meter: &LiveMeter, start: u16, count: u16) -> Answer {
        let wanted = span(start, count, MOST_BITS)?;
        if wanted.end > u32::BITS as usize {
            return Err(IllegalDataAddress);
        }
        let snapshot = meter.snapshot();
        self.insist_on_online(&snapshot)?;
        let alarms =
            shown(&snapshot, &self.settings).map_or(0, |reading| reading.measurements.alarms.0);
        Ok(Response::ReadDiscreteInputs(
            wanted.map(|bit| alarms >> bit & 1 == 1).collect(),
        ))
    }

    fn history(
        &self,
        meter: &LiveMeter,
        archive: Archive,
        first: usize,
        wanted: Range<usize>,
    ) -> impl Future<Output = Result<Vec<u16>, ExceptionCode>> + use<> {
        let (name, store, settings, live) = (
            meter.info.name.clone(),
            self.store.clone(),
            self.settings.clone(),
            self.live.clone(),
        );
        async move {
            let mut window = Window::new(wanted.clone(), &settings);
            for back in
                (wanted.start - first) / map::RECORD..=(wanted.end - 1 - first) / map::RECORD
            {
                let record = store.record_back(&name, archive, back as u16).await;
                let record = record.map_err(|_| counted(&live, ServerDeviceFailure))?;
                window.record(first + back * map::RECORD, record.as_ref());
            }
            Ok(window.registers)
        }
    }
}

fn span(start: u16, count: u16, most: u16) -> Result<Range<usize>, ExceptionCode> {
    if (1..=most).contains(&count) {
        Ok(start.into()..usize::from(start) + usize::from(count))
    } else {
        Err(IllegalDataValue)
    }
}

fn counted(live: &Live, exception: ExceptionCode) -> ExceptionCode {
    live.health.modbus_exceptions.fetch_add(1, Relaxed);
    exception
}

impl tokio_modbus::server::Service for MapService {
    type Request = SlaveRequest<'static>;
    type Response = Response;
    type Exception = ExceptionCode;
    type Future = Pending;

    fn call(&self, request: Self::Request) -> Pending {
        self.answer(request)
            .unwrap_or_else(|exception| Either::Left(ready(Err(counted(&self.live, exception)))))
    }
}
