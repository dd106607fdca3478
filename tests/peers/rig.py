"""Starts the release binary and its real peers on loopback, and ends only what it started."""

import contextlib
import itertools
import json
import os
import random
import signal
import socket
import subprocess
import threading
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import paho.mqtt.client as paho  # type: ignore[import-untyped]

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("HEATGATE_BINARY", ROOT / "target/release/heatgate"))
# Traffic of real meters is not ours to publish, so it lies beside the checkout.
CAPTURES = Path(os.environ.get("HEATGATE_CAPTURES") or ROOT.parent / "shared/protocols")
FAMILIES = "tvk,tmk-n130,karat,vhm-t,piterflow"
ARCHIVES = ("hourly", "daily", "monthly", "yearly")
FROZEN = ["--speed", "0", "--start", "2026-01-15T12:30:00"]
T = TypeVar("T")


# Below the range from which the kernel gives ports to outgoing connections, which could take one before its server does.
PORTS = itertools.cycle(random.sample(range(20_000, 32_000), 12_000))


def free_port() -> int:
    while True:
        with (
            socket.socket() as stream,
            socket.socket(type=socket.SOCK_DGRAM) as datagrams,
            contextlib.suppress(OSError),
        ):
            port = next(PORTS)
            stream.bind(("127.0.0.1", port))
            datagrams.bind(("127.0.0.1", port))
            return port


def until(check: Callable[[], T], seconds: float = 120) -> T:
    """Waits until `check` gives something true. Only a failing test waits the whole time."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            value = check()
            assert value, f"still {value!r}"
            return value
        except (AssertionError, OSError, KeyError, IndexError):
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


def listens(port: int) -> bool:
    with socket.create_connection(("127.0.0.1", port), timeout=2):
        return True


def heatgate(*args: object, status: int = 0, **options: Any) -> "subprocess.CompletedProcess[str]":
    done = subprocess.run(
        [BINARY, *map(str, args)], capture_output=True, text=True, timeout=300, check=False, **options
    )
    assert done.returncode == status, done.stderr
    return done


def lines(text: str) -> list[Any]:
    return [json.loads(line) for line in text.splitlines()]


class Simulator:
    def __init__(self, process: "subprocess.Popen[str]", count: int, folder: Path) -> None:
        assert process.stdin and process.stdout
        self.process, self.stdin, self.stdout, self.folder = process, process.stdin, process.stdout, folder
        self.lines = [json.loads(self.stdout.readline()) for _ in range(count)]
        self.url: str = self.lines[0]["url"]

    def tell(self, command: str) -> str:
        print(command, file=self.stdin, flush=True)
        answer: str = self.stdout.readline()
        assert not answer.startswith("error"), answer
        return answer

    def traffic(self) -> Any:
        return json.loads(self.tell("traffic"))

    def expected(self) -> list[Any]:
        path = self.folder / f"expected-{self.process.pid}.json"
        self.tell(f"expected {path}")
        return lines(path.read_text())

    def meters(self, link: str | None = None, **keys: Any) -> list[dict[str, Any]]:
        """Configuration entries, each named `m` and its serial number."""
        return [
            {"name": f"m{int(meter['serial'])}", "driver": meter["driver"], "link": link or line["url"]}
            | {"address": meter["address"], "unit_id": (int(meter["serial"]) - 1) % 247 + 1}
            | ({"caller": line["caller"]} if line["caller"] else {})
            | keys
            for line in self.lines
            for meter in line["meters"]
        ]


class Gateway:
    def __init__(self, rig: "Rig", name: str, config: dict[str, Any]) -> None:
        self.rig, self.name, self.path = rig, name, rig.folder / f"{name}.yaml"
        self.http, self.modbus = free_port(), free_port()
        self.write(config)

    def write(self, config: dict[str, Any]) -> None:
        own = {
            "gateway": {"name": "g", "timezone": "UTC", "data_dir": f"{self.name}-data"},
            "http": {"listen": f"127.0.0.1:{self.http}"},
            "modbus": {"listen": f"127.0.0.1:{self.modbus}"},
        }
        self.path.write_text(json.dumps(config | {key: own[key] | config.get(key, {}) for key in own}, indent=1))

    def start(self, *before: str, **options: Any) -> "Gateway":
        self.process = self.rig.spawn(self.name, *before, BINARY, "run", "-c", self.path, **options)
        until(lambda: self.process.poll() is not None or listens(self.http))
        assert self.process.poll() is None, self.log()
        return self

    def reload(self, config: dict[str, Any]) -> None:
        self.write(config)
        self.process.send_signal(signal.SIGHUP)

    def log(self) -> str:
        return (self.rig.folder / f"{self.name}.log").read_text()

    def get(self, path: str) -> str:
        with urllib.request.urlopen(f"http://127.0.0.1:{self.http}{path}", timeout=60) as response:
            return str(response.read().decode())

    def api(self, path: str) -> Any:
        return json.loads(self.get(f"/api/v1/{path}"))

    def metric(self, name: str) -> float:
        """The sum of the samples that begin so."""
        samples = [line for line in self.get("/metrics").splitlines() if line.startswith(name)]
        assert samples, name
        return sum(float(line.rsplit(" ", 1)[1]) for line in samples)

    def wait_online(self) -> None:
        until(lambda: (found := self.api("meters?limit=1"))["statuses"]["online"] == found["total"])


class Subscriber:
    def __init__(self, port: int, topic: str, session: str) -> None:
        """With a `session`, the broker keeps its messages while it is away."""
        self.messages: list[Any] = []
        subscribed = threading.Event()
        self.client = paho.Client(session, clean_session=not session)
        self.client.reconnect_delay_set(max_delay=2)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _client, _data, message: self.messages.append(message)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert subscribed.wait(30)

    def texts(self, ending: str) -> list[str]:
        return [message.payload.decode() for message in list(self.messages) if message.topic.endswith(ending)]

    def json(self, ending: str) -> list[Any]:
        return [json.loads(text) for text in self.texts(ending) if text]


class Rig(contextlib.ExitStack):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder

    def spawn(self, name: str, *command: object, **options: Any) -> "subprocess.Popen[str]":
        log = self.enter_context((self.folder / f"{name}.log").open("a"))
        options = {"stdout": log, "stderr": log, "stdin": subprocess.DEVNULL, **options}
        process = self.enter_context(subprocess.Popen([str(part) for part in command], text=True, **options))
        self.callback(process.kill)
        return process

    def simulate(self, drivers: str, link: str, *args: object, count: int = 1) -> Simulator:
        command = [BINARY, "simulate", "--driver", drivers, "--link", link, "--lines", count, *args]
        return Simulator(
            self.spawn("simulator", *command, stdin=subprocess.PIPE, stdout=subprocess.PIPE), count, self.folder
        )

    def gateway(self, name: str = "gateway", **config: Any) -> Gateway:
        return Gateway(self, name, config).start()

    def mosquitto(self, settings: str = "", port: int = 0) -> int:
        port = port or free_port()
        path = self.folder / f"mosquitto-{port}.conf"
        own = "user root\nper_listener_settings true\nmax_queued_messages 0\nmax_inflight_messages 200\nset_tcp_nodelay true\n"
        path.write_text(f"{own}listener {port} 127.0.0.1\nallow_anonymous true\n{settings}\n")
        self.broker = self.spawn("mosquitto", "mosquitto", "-c", path)
        until(lambda: listens(port))
        return port

    def subscribe(self, port: int, topic: str = "#", session: str = "") -> Subscriber:
        subscriber = Subscriber(port, topic, session)
        self.callback(subscriber.client.loop_stop)
        self.callback(subscriber.client.disconnect)
        return subscriber


def assert_close(found: dict[str, Any], expected: dict[str, float]) -> None:
    """The simulator widens its floats in binary and the gateway in decimal, which differ in the eighth digit."""
    assert found.keys() == expected.keys()
    for point, value in expected.items():
        assert abs(found[point] - value) <= 1e-7 * abs(value) + 1e-9, (point, found[point], value)


def assert_records(found: list[Any], expected: list[Any]) -> None:
    """After upserting by id, the records of a meter in UTC are exactly the simulator's."""
    by_id = {record["id"]: record for record in sorted(found, key=lambda record: record["revision"])}
    assert len(by_id) == len(expected), (len(by_id), len(expected))
    for record, given in zip(sorted(by_id.values(), key=lambda record: record["start"]), expected, strict=True):
        assert (record["start"], record["end"]) == (given["start"] + "Z", given["end"] + "Z")
        stored = {point: value for point, value in record["consumption"].items() if point not in record["derived"]}
        assert_close(stored, given["consumption"])
        assert_close(record["totals"], given["totals"])
        assert_close({point: record["values"][point] for point in given["values"]}, given["values"])
