"""The store, the broker and the converters half fail, several at a time."""

import contextlib
import os
import random
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from broker_relay import Relay
from faults import OBEY_PERMISSIONS, Converter, full_disk, locked_store, read_only_store, survive_full_disk
from measure import show
from rig import FAMILIES, FROZEN, ROOT, Gateway, Rig, free_port, until
from trials import Judge

SECONDS_OF_A_FAULT = 20
# Three failed polls of each of the line's meters, and the wait for a broker that was away.
SECONDS_TO_GO_OFFLINE = 180
TIMEOUTS = 'heatgate_link_requests_total{link="line",outcome="timeout"}'
LOST_CONNECTIONS = 'heatgate_link_requests_total{link="line",outcome="link_down"}'


@dataclass
class Fault:
    name: str
    hold: Callable[[], contextlib.AbstractContextManager[None]]
    # One of these must move for the worse while it lasts.
    metrics: list[str]


@contextlib.contextmanager
def switched(thing: object, attribute: str, value: object) -> Iterator[None]:
    before = getattr(thing, attribute)
    setattr(thing, attribute, value)
    yield
    setattr(thing, attribute, before)


class Site:
    def __init__(self, rig: Rig) -> None:
        self.rig, self.port = rig, free_port()
        self.start_broker()
        self.heard = rig.subscribe(self.port, session="billing")
        self.relay = Relay(rig, self.port)
        self.simulator = rig.simulate(FAMILIES, "tcp://127.0.0.1:0", *FROZEN, "--history", 48)
        self.converter = Converter(rig, self.simulator.url)
        config = {
            "links": {"line": {"url": self.converter.url, "timeout": "300ms"}},
            "meters": self.simulator.meters("line", interval="12s"),
            # No broker says anything of a message at QoS 0.
            "mqtt": {"url": self.relay.url, "qos": 1},
        }
        self.gateway = Gateway(rig, "gateway", config)
        self.start_gateway()
        self.alarms_raised = 0

    def start_broker(self) -> None:
        self.rig.mosquitto(f"persistence true\npersistence_location {self.rig.folder}/", self.port)

    def start_gateway(self) -> None:
        self.gateway.start(*OBEY_PERMISSIONS, preexec_fn=survive_full_disk)

    @contextlib.contextmanager
    def stopped_broker(self) -> Iterator[None]:
        self.rig.broker.terminate()
        self.rig.broker.wait()
        yield
        self.start_broker()

    @contextlib.contextmanager
    def start_on_read_only_store(self) -> Iterator[None]:
        # Events that wait in memory do not outlast a stop.
        until(lambda: self.gateway.metric("heatgate_store_up") == 1)
        self.gateway.process.terminate()
        self.gateway.process.wait()
        with read_only_store(self.gateway):
            self.start_gateway()
            yield

    def faults(self) -> list[list[Fault]]:
        """Those of the store, of the broker and of the converter."""
        gateway, relay, converter = self.gateway, self.relay, self.converter
        store_down = ["heatgate_store_up"]
        refusals = ["heatgate_mqtt_refused_total", "heatgate_mqtt_connected"]
        throttling = ["heatgate_mqtt_throttled_total", "heatgate_mqtt_connected"]
        return [
            [
                Fault("full disk", lambda: full_disk(gateway), store_down),
                Fault("locked store", lambda: locked_store(gateway), store_down),
                Fault("read-only store", self.start_on_read_only_store, store_down),
            ],
            [
                Fault("throttling broker", lambda: switched(relay, "messages_a_second", 0.3), throttling),
                Fault("denying broker", lambda: switched(relay, "denies", True), refusals),
                Fault("restarting broker", self.stopped_broker, ["heatgate_mqtt_connected"]),
            ],
            [
                Fault("closing converter", lambda: switched(converter, "closes_after", 0.01), [LOST_CONNECTIONS]),
                Fault("sleeping converter", lambda: switched(converter, "sleeps_after", 1), [TIMEOUTS]),
                Fault("forgetting converter", lambda: switched(converter, "forgets_after", 2.1), [TIMEOUTS]),
            ],
        ]

    def is_raised(self, metric: str, before: float) -> bool:
        now = self.gateway.metric(metric)
        return now > before if "_total" in metric else now == 0

    def wait_for_signs(self, faults: list[Fault]) -> None:
        alerts = (ROOT / "deploy/prometheus/alerts.yaml").read_text()
        before = {metric: self.gateway.metric(metric) for fault in faults for metric in fault.metrics}
        assert all(metric.split("{")[0] in alerts for metric in before)
        for fault in faults:
            self.wait_for_any({metric: before[metric] for metric in fault.metrics})

    def wait_for_any(self, before: dict[str, float]) -> None:
        until(lambda: any(self.is_raised(metric, value) for metric, value in before.items()))

    def raise_and_clear_an_alarm(self) -> None:
        """The meter's journal does not keep what the gateway sees of it."""
        for fault, alarms in [("tamper", ["tamper"]), ("none", [])]:
            self.simulator.tell(f"set 4 fault={fault}")
            self.wait_for_alarms(alarms)
        self.alarms_raised += 1

    def wait_for_alarms(self, alarms: list[str]) -> None:
        until(lambda: (self.gateway.api("meters/m4")["reading"] or {})["alarms"] == alarms)

    def check_that_silence_shows(self) -> None:
        """A subscriber that comes while the meters are cut off must find none of them online."""

        def shown() -> list[Any]:
            with Rig(self.rig.folder) as visit:
                heard = visit.subscribe(self.port, "heatgate/g/+/availability")
                time.sleep(1)
                return heard.texts("/availability")

        with switched(self.converter, "is_powered", False):
            until(lambda: shown() == ["offline"] * 5, SECONDS_TO_GO_OFFLINE)


def run(rig: Rig) -> None:
    dice, site = random.Random(7), Site(rig)
    judge = Judge(site.heard, [site.simulator])
    site.gateway.wait_online()
    seen: Counter[str] = Counter()
    end = time.monotonic() + 60 * float(os.environ.get("MIXED_MINUTES", "20"))
    while time.monotonic() < end:
        chosen = [dice.choice(kind) for kind in site.faults()]
        print(", ".join(fault.name for fault in chosen), flush=True)
        with contextlib.ExitStack() as holding:
            for fault in chosen:
                holding.enter_context(fault.hold())
            site.simulator.tell("advance 3h")
            judge.look()
            site.wait_for_signs(chosen)
            site.raise_and_clear_an_alarm()
            time.sleep(dice.uniform(0, SECONDS_OF_A_FAULT))
        seen.update(fault.name for fault in chosen)
        if dice.random() < 0.2:
            site.check_that_silence_shows()
            site.gateway.wait_online()
        judge.listen()

    show("faults", ", ".join(f"{count} {name}" for name, count in sorted(seen.items())))
    assert len(seen) == 9, "the trial was too short to meet every fault"
    # What the broker denied is offered again at least once an hour.
    judge.wait_until_whole(3700)
    check_events(site, judge)


def check_events(site: Site, judge: Judge) -> None:
    stored = [
        event for number in range(1, 6) for event in site.gateway.api(f"meters/m{number}/events?limit=10000")["events"]
    ]
    for kind in ("alarm_raised", "alarm_cleared"):
        of_kind = [event for event in stored if event["kind"] == kind and event["source"] == "gateway"]
        assert len(of_kind) == site.alarms_raised, (kind, len(of_kind), site.alarms_raised)

    def missing() -> set[str]:
        judge.listen()
        return {event["id"] for event in stored} - judge.events

    until(lambda: not missing(), 3700)
    show("events", f"all {len(stored)} arrived, with each of the {site.alarms_raised} alarms")
