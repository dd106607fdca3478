//! One connection to the broker, which matches each of its answers to the request that it is for.

use std::collections::VecDeque;
use std::time::Duration;

use futures_util::StreamExt;
use tokio::time::{Instant, timeout, timeout_at};

use super::backend::{
    Answer, Backend, Farewell, LARGEST_PACKET, Received, Traffic, Version, WINDOW,
};
use super::error::ConnectionError;
use super::pace::Pace;
use super::suspects::{Ending, Standing, Suspects};
use crate::outputs::mqtt::message::{Message, Qos};

const GOODBYE_TIME: Duration = Duration::from_secs(1);
/// What a packet takes beside its topic and its payload, at most.
const HEADER_BYTES: usize = 12;
/// After so many, ever more slowly, a message holds up no others any more.
const MOST_THROTTLINGS: u32 = 10;
const CLOSES_THE_CONNECTION: &str = "it closes the connection each time";

/// Tells the broker's answers apart.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// The stored row of this number. If it ends connections, its cursor finds that out.
    Row(i64),
    /// As `Row`, but here its topic is suspected, as a live message's is.
    BatchedRow(i64),
    /// A message that nothing will send again.
    Live,
}

pub enum Incoming {
    Acknowledged(Origin),
    Refused {
        origin: Origin,
        topic: String,
        reason: String,
    },
    /// The broker has asked for fewer messages. The connection sees to that, and sends this again.
    Throttled,
    /// The broker has also had all that was published before the subscription.
    Subscribed {
        filter: String,
        refusal: Option<String>,
    },
    Received(Received),
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Publication(Origin),
    /// Its message has the filter for a topic, and no payload.
    Subscription,
}

struct Request {
    kind: Kind,
    message: Message,
    throttlings: u32,
    /// Nothing else is sent until it is answered.
    is_alone: bool,
}

impl Request {
    fn new(kind: Kind, message: Message) -> Self {
        Self {
            kind,
            message,
            throttlings: 0,
            is_alone: false,
        }
    }

    fn is_of_row(&self) -> bool {
        matches!(self.kind, Kind::Publication(Origin::Row(_)))
    }
}

struct InFlight {
    request: Request,
    packet_id: u16,
    sent: Instant,
}

/// A request is `waiting` for its turn, then `queued` in the library, then `in_flight`.
pub struct Connection {
    backend: Backend,
    version: Version,
    largest_packet: usize,
    /// How long the oldest message may go unacknowledged.
    patience: Duration,
    opened: Instant,
    last_progress: Instant,
    pace: Pace,
    suspects: Suspects,
    waiting: VecDeque<Request>,
    /// The library gives no handle for a request. It sends them in order, and then names each
    /// one's packet id.
    queued: VecDeque<Request>,
    in_flight: VecDeque<InFlight>,
    /// The topics of the messages at QoS 0 that no answer has followed yet.
    unconfirmed: VecDeque<String>,
    /// The refusals of what was never sent, which are still to be reported.
    not_sent: VecDeque<Incoming>,
}

impl Connection {
    pub(super) fn new(
        backend: Backend,
        version: Version,
        largest_packet: Option<usize>,
        patience: Duration,
    ) -> Self {
        let now = Instant::now();
        Self {
            backend,
            version,
            largest_packet: largest_packet.unwrap_or(LARGEST_PACKET).min(LARGEST_PACKET),
            patience,
            opened: now,
            last_progress: now,
            pace: Pace::new(now),
            suspects: Suspects::default(),
            waiting: VecDeque::new(),
            queued: VecDeque::new(),
            in_flight: VecDeque::new(),
            unconfirmed: VecDeque::new(),
            not_sent: VecDeque::new(),
        }
    }

    pub(super) fn beware_of(&mut self, suspects: Suspects) {
        self.suspects = suspects;
    }

    pub(super) fn into_suspects(self) -> Suspects {
        self.suspects
    }

    /// A row that ends connections is its cursor's to find: the others on its topic may be fine.
    pub(super) fn ending(&self) -> Ending {
        let requests = self.sent_requests().filter(|request| !request.is_of_row());
        let mut unanswered: Vec<_> = requests
            .map(|request| request.message.topic.clone())
            .collect();
        if !self.sent_requests().any(|request| request.is_alone) {
            unanswered.extend(self.unconfirmed.iter().cloned());
        }
        Ending {
            lasted: self.opened.elapsed(),
            unanswered,
        }
    }

    pub fn version(&self) -> Version {
        self.version
    }

    pub fn has_room(&self) -> bool {
        self.waiting.is_empty() && self.not_sent.is_empty() && self.count_sent() < WINDOW
    }

    /// Whether the broker has answered all that was published.
    pub fn is_idle(&self) -> bool {
        self.waiting.is_empty() && self.not_sent.is_empty() && !self.awaits_acknowledgement()
    }

    pub fn publish(&mut self, message: Message, origin: Origin) -> Result<(), ConnectionError> {
        self.submit(Request::new(Kind::Publication(origin), message))
    }

    /// Nothing follows it before the broker has taken it, or refused it.
    pub fn publish_alone(&mut self, message: Message) -> Result<(), ConnectionError> {
        self.submit(Request {
            is_alone: true,
            ..Request::new(Kind::Publication(Origin::Live), message)
        })
    }

    /// Whether this topic or filter is passed over, for closing connections.
    pub fn is_banned(&self, topic: &str) -> bool {
        self.suspects.standing(topic, Instant::now()) == Standing::Banned
    }

    pub fn subscribe(&mut self, filter: &str, qos: Qos) -> Result<(), ConnectionError> {
        let message = Message::new(filter.to_owned(), Vec::new()).with_qos(qos);
        self.submit(Request::new(Kind::Subscription, message))
    }

    /// Drives the connection by one packet. `None` says only that there may be room for another
    /// message. Dropping the future loses nothing. After an error the connection is of no more use.
    pub async fn next(&mut self) -> Result<Option<Incoming>, ConnectionError> {
        if let Some(refusal) = self.not_sent.pop_front() {
            return Ok(Some(refusal));
        }
        let incoming = match self.next_traffic().await? {
            Traffic::Left { packet_id } => {
                self.note_left(packet_id);
                None
            }
            Traffic::Answered { packet_id, answer } => self.take_answer(packet_id, answer),
            Traffic::Received(message) => Some(Incoming::Received(message)),
            Traffic::Disconnected => return Err(ConnectionError::Disconnected),
            Traffic::Connected { .. } | Traffic::Other => None,
        };
        self.send_what_may_go()?;
        Ok(incoming)
    }

    /// Drives the connection until the broker has answered all that was published.
    pub async fn drain(&mut self, mut take: impl FnMut(Incoming)) -> Result<(), ConnectionError> {
        while !self.is_idle() {
            if let Some(incoming) = self.next().await? {
                take(incoming);
            }
        }
        Ok(())
    }

    /// Sends a last message, and disconnects.
    pub async fn close(&mut self, last: Message, farewell: Farewell, take: impl FnMut(Incoming)) {
        // If the goodbye fails, the broker sends the will, which says the same.
        let _ = timeout(GOODBYE_TIME, self.say_goodbye(last, farewell, take)).await;
    }

    async fn say_goodbye(
        &mut self,
        last: Message,
        farewell: Farewell,
        take: impl FnMut(Incoming),
    ) -> Result<(), ConnectionError> {
        self.publish(last, Origin::Live)?;
        self.drain(take).await?;
        self.backend.sender.queue_disconnection(farewell)?;
        // The DISCONNECT ends this with an error once it has left.
        loop {
            self.next().await?;
        }
    }

    fn submit(&mut self, mut request: Request) -> Result<(), ConnectionError> {
        let message = &request.message;
        let standing = if request.is_of_row() {
            Standing::Clear
        } else {
            self.suspects.standing(&message.topic, Instant::now())
        };
        let size = message.topic.len() + message.payload.len() + HEADER_BYTES;
        if size > self.largest_packet {
            let reason = format!("it takes no packet over {} bytes", self.largest_packet);
            self.not_sent.push_back(refusal(request, reason));
            return Ok(());
        }
        if standing == Standing::Banned {
            self.not_sent
                .push_back(refusal(request, CLOSES_THE_CONNECTION.into()));
            return Ok(());
        }
        request.is_alone |= standing == Standing::Suspected;
        if request.is_alone {
            request.message.qos = Qos::AtLeastOnce;
        }
        self.waiting.push_back(request);
        self.send_what_may_go()
    }

    fn send_what_may_go(&mut self) -> Result<(), ConnectionError> {
        while self.is_next_unhindered() {
            let now = Instant::now();
            if now < self.pace.next_turn() {
                break;
            }
            let Some(request) = self.waiting.pop_front() else {
                break;
            };
            let (sender, message) = (&self.backend.sender, &request.message);
            match request.kind {
                Kind::Publication(_) => sender.queue_message(message.clone())?,
                Kind::Subscription => sender.queue_subscription(&message.topic, message.qos)?,
            }
            if request.is_alone || !self.awaits_acknowledgement() {
                self.last_progress = now;
            }
            self.pace.sent(now);
            self.queued.push_back(request);
        }
        Ok(())
    }

    /// Whether a request waits, and for nothing but the pace.
    fn is_next_unhindered(&self) -> bool {
        let Some(next) = self.waiting.front() else {
            return false;
        };
        let last_sent = self.sent_requests().next_back();
        if next.is_alone {
            return !self.awaits_acknowledgement();
        }
        if last_sent.is_some_and(|request| request.is_alone) || self.count_sent() >= WINDOW {
            return false;
        }
        // The library keeps no order between the two kinds.
        let is_subscription = |request: &Request| request.kind == Kind::Subscription;
        let last_queued = self.queued.back();
        last_queued.is_none_or(|queued| is_subscription(queued) == is_subscription(next))
    }

    fn sent_requests(&self) -> impl DoubleEndedIterator<Item = &Request> {
        let in_flight = self.in_flight.iter().map(|sent| &sent.request);
        in_flight.chain(&self.queued)
    }

    fn count_sent(&self) -> usize {
        self.queued.len() + self.in_flight.len()
    }

    /// An ordinary subscription is not waited for: some brokers never answer one.
    fn awaits_acknowledgement(&self) -> bool {
        let is_awaited = |request: &Request| request.is_alone || request.kind != Kind::Subscription;
        self.sent_requests().any(is_awaited)
    }

    /// `Traffic::Other` when it is only the turn of a waiting request.
    async fn next_traffic(&mut self) -> Result<Traffic, ConnectionError> {
        let turn = self.is_next_unhindered().then(|| self.pace.next_turn());
        let patience_ends = self.last_progress + self.patience;
        let deadline = self.awaits_acknowledgement().then_some(patience_ends);
        let next = self.backend.traffic.next();
        let traffic = match turn.into_iter().chain(deadline).min() {
            None => next.await,
            Some(end) => match timeout_at(end, next).await {
                Ok(traffic) => traffic,
                Err(_) if Some(end) == deadline => return Err(ConnectionError::NotAcknowledging),
                Err(_) => return Ok(Traffic::Other),
            },
        };
        traffic.unwrap_or(Err(ConnectionError::Disconnected))
    }

    fn note_left(&mut self, packet_id: Option<u16>) {
        let Some(request) = self.queued.pop_front() else {
            return;
        };
        let sent = Instant::now();
        if self.oldest_publication().is_none() {
            self.last_progress = sent;
        }
        if let Some(packet_id) = packet_id {
            self.in_flight.push_back(InFlight {
                request,
                packet_id,
                sent,
            });
        } else if !request.is_of_row() {
            if self.unconfirmed.len() == WINDOW {
                self.unconfirmed.pop_front();
            }
            self.unconfirmed.push_back(request.message.topic);
        }
    }

    /// Its place among those in flight.
    fn oldest_publication(&self) -> Option<usize> {
        let mut in_flight = self.in_flight.iter();
        in_flight.position(|sent| sent.request.kind != Kind::Subscription)
    }

    /// An answer to no request of ours settles nothing.
    fn take_answer(&mut self, packet_id: u16, answer: Answer) -> Option<Incoming> {
        let mut in_flight = self.in_flight.iter();
        let place = in_flight.position(|sent| sent.packet_id == packet_id)?;
        // Only an answer to the oldest counts, or a broker could skip one for ever.
        if Some(place) == self.oldest_publication() {
            self.last_progress = Instant::now();
        }
        let InFlight { request, sent, .. } = self.in_flight.remove(place)?;
        self.suspects.acquit(&request.message.topic);
        if self.in_flight.is_empty() {
            self.unconfirmed.clear();
        }
        Some(match (answer, request.kind) {
            (Answer::Accepted, Kind::Publication(origin)) => {
                self.pace.accepted();
                Incoming::Acknowledged(origin)
            }
            (Answer::Accepted, Kind::Subscription) => Incoming::Subscribed {
                filter: request.message.topic,
                refusal: None,
            },
            (Answer::Refused(reason), _) => refusal(request, reason),
            (Answer::Throttled, _) => {
                self.pace.throttled(sent, Instant::now());
                self.send_again(request)
            }
        })
    }

    fn send_again(&mut self, mut request: Request) -> Incoming {
        request.throttlings = request.throttlings.saturating_add(1);
        // Without it the broker would go on showing something old.
        let is_state = request.kind == Kind::Publication(Origin::Live) && request.message.retain;
        let is_newer = |other: &Request| other.message.topic == request.message.topic;
        if is_state && self.sent_requests().chain(&self.waiting).any(is_newer) {
            return Incoming::Acknowledged(Origin::Live);
        }
        if request.throttlings < MOST_THROTTLINGS {
            let is_repeat = |waiting: &&Request| waiting.throttlings > 0;
            let place = self.waiting.iter().take_while(is_repeat).count();
            self.waiting.insert(place, request);
        } else if is_state {
            self.waiting.push_back(request);
        } else {
            return refusal(request, "QuotaExceeded".into());
        }
        Incoming::Throttled
    }
}

fn refusal(Request { kind, message, .. }: Request, reason: String) -> Incoming {
    match kind {
        Kind::Publication(origin) => Incoming::Refused {
            origin,
            topic: message.topic,
            reason,
        },
        Kind::Subscription => Incoming::Subscribed {
            filter: message.topic,
            refusal: Some(reason),
        },
    }
}
