"""Long runs that fail on a wrong value or a missing record."""

import json
import os
import random
import statistics
import time
from collections import defaultdict
from typing import Any

from measure import descriptors, resident_mb, show
from rig import ARCHIVES, FAMILIES, FROZEN, Gateway, Rig, Simulator, Subscriber, assert_records, free_port

STREAM = "drop=0.02,drop_request=0.02,corrupt=0.02,foreign=0.05,stray=0.1,split=0.2:15ms,late=0.01:450ms"
DATAGRAMS = "loss=0.1,repeat=0.1,reorder=0.1"


class Judge:
    """Holds what a subscriber hears against what the simulators have held."""

    def __init__(self, heard: Subscriber, simulators: list[Simulator]) -> None:
        self.heard, self.simulators, self.values = heard, simulators, 0
        self.held: dict[tuple[str, str], set[float]] = defaultdict(set)
        self.records: dict[tuple[str, str], list[Any]] = defaultdict(list)
        self.events: set[str] = set()
        self.meters_read: set[str] = set()
        self.look()

    def look(self) -> None:
        """Called after every step of the simulators' clocks."""
        self.given = {
            f"m{int(meter['serial'])}": meter for simulator in self.simulators for meter in simulator.expected()
        }
        for name, meter in self.given.items():
            for point, value in meter["live"]["values"].items():
                self.held[name, point].add(value)

    def listen(self) -> None:
        for _ in range(len(self.heard.messages)):
            message = self.heard.messages.pop(0)
            match message.topic.split("/")[2:]:
                case [name, "archive", archive]:
                    self.records[name, archive].append(json.loads(message.payload))
                case [name, "event"]:
                    event = json.loads(message.payload)
                    assert event["kind"] not in ("gap", "counter_reset", "meter_replaced"), event
                    self.events.add(event["id"])
                case [name, "state"]:
                    self.check_reading(name, json.loads(message.payload)["values"])

    def check_reading(self, name: str, values: dict[str, float | None]) -> None:
        for point, value in values.items():
            if value is not None:
                assert any(abs(value - held) <= 1e-7 * abs(held) + 1e-9 for held in self.held[name, point]), (
                    name,
                    point,
                    value,
                )
                self.values += 1
                self.meters_read.add(name)

    def wait_until_whole(self, seconds: float) -> None:
        expected = {
            (name, kind): meter["records"].get(kind, []) for name, meter in self.given.items() for kind in ARCHIVES
        }
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and any(
            len({each["id"] for each in self.records[key]}) < len(records) for key, records in expected.items()
        ):
            time.sleep(1)
            self.listen()
        # A record that has gained its totals is sent again.
        time.sleep(20)
        self.listen()
        for key, records in expected.items():
            assert_records(self.records[key], records)
        assert self.meters_read == self.given.keys()
        show(
            "right and whole",
            f"{len(self.given)} meters, {self.values:,} live values, {sum(map(len, expected.values())):,} records",
        )


def crowd(rig: Rig) -> None:
    """200 GPRS meters call one port at once, through loss, repeats, reordering and 2 s of delay."""
    url, broker = f"gprs://127.0.0.1:{free_port()}", rig.mosquitto()
    arguments = [*FROZEN, "--history", 72, "--call-every", "20s", "--fault", f"{DATAGRAMS},latency=2s,seed=1"]
    simulator = rig.simulate("tmk-n130", url, *arguments, count=200)
    judge = Judge(rig.subscribe(broker), [simulator])
    gateway = rig.gateway(
        links={"cellular": {"url": url}},
        meters=simulator.meters("cellular"),
        mqtt={"url": f"mqtt://127.0.0.1:{broker}"},
    )
    start = time.monotonic()
    judge.wait_until_whole(1800)
    show(
        "calls",
        f"{simulator.traffic()['calls']} in {time.monotonic() - start:.0f} s, {resident_mb(gateway.process.pid):.0f} MB",
    )


def bad_lines(rig: Rig) -> tuple[list[Simulator], dict[str, Any]]:
    """A line of every kind, each with every fault that it can have."""
    calls = ["--call-every", "3s", "--repeat-after", "1s"]
    modem = ["--caller", "MODEM", "--heartbeat", "PING", "--heartbeat-every", "2s"]
    kinds: list[tuple[str, str, str, list[str], dict[str, Any]]] = [
        (FAMILIES, "rtu://pty", f"{STREAM},echo=split", [], {"echo": True}),
        (FAMILIES, "rtu+tcp://127.0.0.1:0", f"{STREAM},disconnect=0.01", [], {}),
        ("piterflow", "ascii+tcp://127.0.0.1:0", f"{STREAM},echo=joined", [], {}),
        (FAMILIES, "rtu+udp://127.0.0.1:0", f"{DATAGRAMS},corrupt=0.02", [], {"retries": 5}),
        (FAMILIES, "tcp://127.0.0.1:0", "drop=0.03,late=0.02:450ms,split=0.2:15ms,disconnect=0.01", [], {}),
        (
            FAMILIES,
            f"rtu+listen://127.0.0.1:{free_port()}",
            f"{STREAM},disconnect=0.005",
            modem,
            {"greeting": "text", "heartbeat": "PING"},
        ),
        ("tmk-n130", f"gprs://127.0.0.1:{free_port()}", f"{DATAGRAMS},corrupt=0.02,latency=100ms", calls, {}),
    ]
    simulators: list[Simulator] = []
    config: dict[str, Any] = {"links": {}, "meters": []}
    for index, (drivers, url, faults, arguments, keys) in enumerate(kinds):
        own = ["--history", 48, "--serial", 10 * index + 1, "--fault", f"{faults},seed={index}"]
        simulators.append(
            rig.simulate(drivers, url, *FROZEN, *own, *arguments, count=10 if url.startswith("gprs") else 1)
        )
        config["links"][f"line{index}"] = {"url": simulators[-1].url, "timeout": "300ms"} | keys
        config["meters"] += simulators[-1].meters(f"line{index}", interval="15s" if "udp" in url else "3s")
    return simulators, config


def assert_flat(what: str, samples: list[float], slack: float) -> None:
    quarter = len(samples) // 4
    early, late = statistics.median(samples[quarter : 2 * quarter]), statistics.median(samples[-quarter:])
    show(what, f"{early:.1f} in the second quarter, {late:.1f} in the last")
    assert late <= early + slack, f"{what} grows"


def soak(rig: Rig) -> None:
    """An hour passes every 10 s, while lines fall silent for a time and modems redial."""
    dice, broker = random.Random(4), rig.mosquitto()
    simulators, config = bad_lines(rig)
    judge = Judge(rig.subscribe(broker), simulators)
    gateway = Gateway(rig, "gateway", config | {"mqtt": {"url": f"mqtt://127.0.0.1:{broker}"}}).start()
    memory, files, end = [], [], time.monotonic() + 60 * float(os.environ.get("SOAK_MINUTES", "30"))
    while time.monotonic() < end:
        muted = dice.choice(simulators)
        muted.tell("faults mute=true")
        time.sleep(dice.uniform(0, 20))
        muted.tell("faults mute=false")
        dice.choice(simulators[-2:]).tell("redial")
        for simulator in simulators:
            simulator.tell("advance 1h")
        judge.look()
        judge.listen()
        memory.append(resident_mb(gateway.process.pid))
        files.append(float(descriptors(gateway.process.pid)))
    judge.wait_until_whole(600)
    failed = gateway.metric("heatgate_link_requests_total") - sum(
        gateway.metric(f'heatgate_link_requests_total{{link="{link}",outcome="ok"}}') for link in config["links"]
    )
    show("requests", f"{gateway.metric('heatgate_link_requests_total'):,.0f}, of which {failed:,.0f} failed")
    assert_flat("memory, MB", memory, 2)
    assert_flat("descriptors", files, 2)
