"""Records reach the subscriber, whatever fails in between."""

import contextlib
import itertools
import json
import random
import socket
import sqlite3
import ssl
import subprocess
import threading
import time
import urllib.request

import pytest
from rig import ARCHIVES, FAMILIES, FROZEN, Gateway, assert_records, free_port, heatgate, until


class Proxy:
    """Stands before the broker. It can swallow all traffic, and close the connection on a chosen message."""

    def __init__(self, rig, port):
        self.swallows, self.poison, self.target = False, None, port
        self.server = rig.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.url = f"mqtt://127.0.0.1:{self.server.getsockname()[1]}"
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, far = self.server.accept()[0], socket.create_connection(("127.0.0.1", self.target))
                for ends in [(near, far), (far, near)]:
                    threading.Thread(target=self.pump, args=ends, daemon=True).start()

    def pump(self, source, sink):
        is_dead = False
        with contextlib.suppress(OSError), source:
            while (data := source.recv(65536)) and not (self.poison and self.poison in data):
                is_dead |= self.swallows
                if not is_dead:
                    sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


def assert_delivered(heard, simulator, archives=ARCHIVES):
    for given in simulator.expected():
        for archive in archives:
            topic, records = f"/m{int(given['serial'])}/archive/{archive}", given["records"].get(archive, [])
            until(lambda topic=topic, records=records: assert_records(heard.json(topic), records) is None)


def test_kills_lost_replies_and_a_broker_that_swallows_traffic_lose_and_invent_nothing(rig):
    dice = random.Random(3)
    simulator = rig.simulate(
        FAMILIES, "rtu+tcp://127.0.0.1:0", *FROZEN, "--history", 1100, "--fault", "drop=0.03,delay=3ms,seed=3"
    )
    broker = rig.mosquitto()
    heard, proxy = rig.subscribe(broker, "heatgate/g/+/archive/#"), Proxy(rig, broker)
    links = {"bus": {"url": simulator.url, "timeout": "40ms", "pause": "0ms"}}
    gateway = rig.gateway(
        links=links, meters=simulator.meters("bus", interval="500ms"), mqtt={"url": proxy.url, "keep_alive": "5s"}
    )
    for _ in range(25):
        # The hour turns under the download, which shifts VHM-T's indexes.
        for _ in range(3):
            time.sleep(dice.uniform(0.02, 0.6))
            simulator.tell("advance 1h")
        proxy.swallows = dice.random() < 0.4
        time.sleep(dice.uniform(0, 0.3))
        gateway.process.kill()
        gateway.process.wait()
        gateway.start()
    proxy.swallows = False
    assert_delivered(heard, simulator)
    assert all(
        event["kind"] != "gap" for unit in range(1, 6) for event in gateway.api(f"meters/m{unit}/events")["events"]
    )


def test_through_an_outage_polling_goes_on_and_afterwards_all_comes_in_order(rig):
    simulator = rig.simulate("piterflow", "tcp://127.0.0.1:0", *FROZEN, "--history", 300)
    broker = rig.mosquitto()
    heard, proxy = rig.subscribe(broker), Proxy(rig, broker)
    proxy.poison = b"MQTT"
    gateway = rig.gateway(meters=simulator.meters(interval="50ms"), mqtt={"url": proxy.url, "buffer_live": "1h"})
    clocks = []
    for _ in range(4):
        simulator.tell("advance 1h")
        clocks.append(simulator.expected()[0]["live"]["meter_time"])
        until(
            lambda: (
                gateway.api("meters/m1")["reading"] and gateway.api("meters/m1")["reading"]["meter_time"] == clocks[-1]
            )
        )
    until(lambda: gateway.metric("heatgate_mqtt_backlog_messages") > 300)
    assert (heard.messages, gateway.metric("heatgate_mqtt_connected")) == ([], 0)
    proxy.poison = None
    assert_delivered(heard, simulator)
    until(lambda: list(dict.fromkeys(state["meter_time"] for state in heard.json("/state")))[-4:] == clocks)
    starts = [record["start"] for record in heard.json("/archive/hourly")]
    assert starts == sorted(set(starts))


@pytest.mark.parametrize("how", ["closes the connection", "denies the topic"])
def test_what_the_broker_always_refuses_is_set_aside_and_the_queue_moves(rig, how):
    simulator = rig.simulate("piterflow", "tcp://127.0.0.1:0", *FROZEN, "--history", 40)
    (rig.folder / "acl").write_text("topic readwrite #\ntopic deny heatgate/g/m1/archive/daily\n")
    guarded = free_port()
    broker = rig.mosquitto(f"listener {guarded} 127.0.0.1\nallow_anonymous true\nacl_file {rig.folder / 'acl'}")
    heard, proxy = rig.subscribe(broker), Proxy(rig, guarded if how == "denies the topic" else broker)
    proxy.poison = b"archive/daily" if how == "closes the connection" else None
    gateway = rig.gateway(meters=simulator.meters(), mqtt={"url": proxy.url})
    refused = len(simulator.expected()[0]["records"]["daily"])
    until(lambda: gateway.metric("heatgate_mqtt_set_aside_messages") == refused > 0)
    until(lambda: gateway.metric("heatgate_mqtt_backlog_messages") == 0)
    assert_delivered(heard, simulator, ["hourly"])
    assert heard.json("/archive/daily") == []

    gateway.reload({"meters": simulator.meters(), "mqtt": {"url": f"mqtt://127.0.0.1:{broker}"}})
    assert_delivered(heard, simulator)
    until(lambda: gateway.metric("heatgate_mqtt_set_aside_messages") == 0)


@pytest.mark.parametrize("keys", [{}, {"buffer_live": "1h"}], ids=["direct", "buffered"])
def test_live_messages_flow_while_another_process_holds_the_stores_write_lock(rig, keys):
    simulator, broker = rig.simulate("piterflow", "tcp://127.0.0.1:0", *FROZEN, "--history", 40), rig.mosquitto()
    heard = rig.subscribe(broker)
    mqtt = {"url": f"mqtt://127.0.0.1:{broker}", "sparkplug": {"group": "heat"}} | keys
    config = {"meters": simulator.meters(interval="200ms"), "mqtt": mqtt}
    gateway = rig.gateway(**config)
    assert_delivered(heard, simulator)
    until(lambda: heard.texts("/m1/state") and gateway.metric("heatgate_sparkplug_backlog_messages") == 0)

    database = rig.enter_context(contextlib.closing(sqlite3.connect(rig.folder / "gateway-data/heatgate.db", 60)))
    database.execute("BEGIN IMMEDIATE")
    locked = time.monotonic()
    time.sleep(3)
    # Delivery starts afresh, and so has to ask the store where it stands.
    gateway.reload(config | {"mqtt": mqtt | {"keep_alive": "20s"}})
    time.sleep(17)
    unlocked = time.monotonic()
    database.rollback()

    assert heard.texts("/status") == ["online", "offline", "online"]
    for topic in ["heatgate/g/m1/state", "spBv1.0/heat/DDATA/g/m1"]:
        arrivals = [message.timestamp for message in list(heard.messages) if message.topic == topic]
        times = [locked, *(at for at in arrivals if locked < at < unlocked), unlocked]
        assert max(later - earlier for earlier, later in itertools.pairwise(times)) < 8, topic
    simulator.tell("advance 2h")
    assert_delivered(heard, simulator)


def certificates(folder):
    def make(name, *more):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
        subprocess.run(
            ["openssl", "req", "-x509", *key, "-out", f"{name}.pem", "-subj", f"/CN={name}", *more],
            cwd=folder,
            check=True,
            capture_output=True,
        )

    make("ca")
    make("other")
    for name in ["server", "client"]:
        make(
            name,
            "-CA",
            "ca.pem",
            "-CAkey",
            "ca.key",
            "-addext",
            "basicConstraints=CA:FALSE",
            "-addext",
            "subjectAltName=IP:127.0.0.1",
        )


def test_tls_with_a_private_authority_a_client_certificate_and_a_password(rig):
    folder, secure = rig.folder, free_port()
    certificates(folder)
    subprocess.run(["mosquitto_passwd", "-c", "-b", folder / "passwords", "gateway", "hunter2"], check=True)
    files = f"cafile {folder}/ca.pem\ncertfile {folder}/server.pem\nkeyfile {folder}/server.key\npassword_file {folder}/passwords"
    heard = rig.subscribe(rig.mosquitto(f"listener {secure} 127.0.0.1\nrequire_certificate true\n{files}"))
    right = {
        "url": f"mqtts://127.0.0.1:{secure}",
        "ca_file": "ca.pem",
        "cert_file": "client.pem",
        "key_file": "client.key",
    }
    right |= {"username": "gateway", "password": "hunter2"}
    for name, wrong, sign in [
        ("password", {"password": "hunter3"}, "NotAuthorized"),
        ("authority", {"ca_file": "other.pem"}, "UnknownIssuer"),
        ("certificate", {"cert_file": "other.pem", "key_file": "other.key"}, "no connection"),
    ]:
        refused = rig.gateway(name, mqtt=right | wrong)
        until(lambda refused=refused, sign=sign: sign in refused.log())
        assert "hunter" not in refused.log()
    assert heard.messages == []
    simulator = rig.simulate("vhm-t", "tcp://127.0.0.1:0", *FROZEN, "--history", 40)
    rig.gateway(meters=simulator.meters(), mqtt=right)
    assert_delivered(heard, simulator)


def test_https_serves_the_api_and_the_commands_that_go_through_it(rig):
    certificates(rig.folder)
    simulator = rig.simulate("vhm-t", "tcp://127.0.0.1:0", *FROZEN)
    http = {"cert_file": "server.pem", "key_file": "server.key", "token": "reader"}
    gateway = rig.gateway(meters=simulator.meters(archives=[]), http=http, control={"token": "operator"})
    request = urllib.request.Request(
        f"https://127.0.0.1:{gateway.http}/api/v1/meters", headers={"Authorization": "Bearer reader"}
    )
    with urllib.request.urlopen(request, context=ssl.create_default_context(cafile=rig.folder / "ca.pem")) as response:
        assert json.load(response)["total"] == 1
    assert "system1_energy" in heatgate("read", "-c", gateway.path, "--meter", "m1").stdout
    heatgate("health", "-c", gateway.path)
    assert simulator.traffic()["connections"] == 1


def test_three_shards_poll_each_meter_once_and_a_moved_link_loses_no_record(rig):
    simulators = [
        rig.simulate("karat,vhm-t", "tcp://127.0.0.1:0", *FROZEN, "--history", 60, "--serial", 1 + 2 * shard)
        for shard in range(3)
    ]
    broker = rig.mosquitto()
    heard, proxies = rig.subscribe(broker), [Proxy(rig, broker) for _ in range(3)]

    def config(shard, owners):
        links = {
            f"l{number}": {"url": simulator.url, "shard": owners[number]} for number, simulator in enumerate(simulators)
        }
        meters = [
            meter
            for number, simulator in enumerate(simulators)
            for meter in simulator.meters(f"l{number}", interval="200ms")
        ]
        return {"gateway": {"shard": shard}, "links": links, "meters": meters, "mqtt": {"url": proxies[shard].url}}

    # Shard 0 cannot deliver yet, so what it collects is its backlog.
    proxies[0].poison = b"MQTT"
    shards = [Gateway(rig, f"shard{shard}", config(shard, [0, 1, 2])).start() for shard in range(3)]
    for simulator in simulators[1:]:
        assert_delivered(heard, simulator)
    assert [[meter["name"] for meter in shard.api("meters")["meters"]] for shard in shards] == [
        ["m1", "m2"],
        ["m3", "m4"],
        ["m5", "m6"],
    ]
    assert [simulator.traffic()["connections"] for simulator in simulators] == [1, 1, 1]
    assert ",m5,2," in heatgate("map", "-c", shards[0].path, "--format", "csv").stdout
    held = {f"m{int(given['serial'])}": given["records"]["hourly"] for given in simulators[0].expected()}
    for name, records in held.items():
        until(
            lambda name=name, records=records: (
                len(shards[0].api(f"meters/{name}/archive/hourly")["records"]) == len(records)
            )
        )

    # Meter 1 then forgets its past, which only the old owner has.
    shards[0].reload(config(0, [2, 1, 2]))
    until(lambda: shards[0].api("meters")["total"] == 0)
    simulators[0].tell("set 1 clear_archives=true")
    simulators[0].tell("advance 5h")
    shards[2].reload(config(2, [2, 1, 2]))
    proxies[0].poison = None
    first, second = (given["records"]["hourly"] for given in simulators[0].expected())
    until(lambda: assert_records(heard.json("/m1/archive/hourly"), held["m1"] + first) is None)
    until(lambda: len(heard.json("/m2/archive/hourly")) == len(held["m2"]) + len(second))
    assert_records(heard.json("/m2/archive/hourly"), second)
    assert [heard.texts(f"/status/{shard}") for shard in range(3)] == [["online"]] * 3
