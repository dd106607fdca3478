"""Brokers that half work, and what earlier runs have left in them."""

import json
import subprocess
import time

import pytest
from broker_relay import PUBLISH, SUBSCRIBE, Relay
from pysparkplug import NBirth
from rig import FROZEN, Gateway, assert_records, free_port, heatgate, until

SPARKPLUG = {"group": "heating"}


def karat(rig, url, history=30, **mqtt):
    simulator = rig.simulate("karat", "tcp://127.0.0.1:0", "--history", history, *FROZEN)
    meters = simulator.meters(interval="1s", archives=["hourly"], backfill="all")
    return simulator, Gateway(rig, "gateway", {"meters": meters, "mqtt": {"url": url, **mqtt}})


def local(port):
    return f"mqtt://127.0.0.1:{port}"


def wait_for_hours(heard, simulator):
    expected = simulator.expected()[0]["records"]["hourly"]
    until(lambda: assert_records(heard.json("/archive/hourly"), expected) is None)


def stop(gateway):
    gateway.process.terminate()
    assert gateway.process.wait(30) == 0


def with_rules(rig, *rules):
    (rig.folder / "acl").write_text("".join(f"topic {rule}\n" for rule in rules))
    return f"acl_file {rig.folder}/acl"


def sparkplug_hours(heard):
    return sum("/DDATA/" in message.topic and b"hourly/flags" in message.payload for message in heard.messages)


@pytest.mark.parametrize(("fault", "version"), [("hang_ups", "5"), ("hangs_up_on_version_5", "3.1.1")])
def test_version_3_is_only_for_a_broker_that_keeps_refusing_version_5(rig, fault, version):
    broker = rig.mosquitto()
    heard, relay = rig.subscribe(broker), Relay(rig, broker)
    setattr(relay, fault, 1)
    simulator, gateway = karat(rig, relay.url)
    gateway.start()
    wait_for_hours(heard, simulator)
    assert f"by MQTT {version}\n" in gateway.log()


def test_once_version_5_has_worked_no_other_is_tried(rig):
    broker = rig.mosquitto()
    relay = Relay(rig, broker)
    _, gateway = karat(rig, relay.url)
    gateway.start()
    until(lambda: gateway.metric("heatgate_mqtt_connected") == 1)
    relay.hangs_up_on_version_5 = True
    rig.broker.kill()
    until(lambda: len(relay.connects) > 3)
    assert {connect.protocol_level() for connect in relay.connects} == {5}


def test_a_throttling_broker_gets_everything_and_nothing_is_set_aside(rig):
    broker = rig.mosquitto()
    heard, relay = rig.subscribe(broker), Relay(rig, broker)
    relay.messages_a_second = 50
    simulator, gateway = karat(rig, relay.url, history=400)
    gateway.start()
    wait_for_hours(heard, simulator)
    assert gateway.metric("heatgate_mqtt_throttled_total") > 0
    assert "set aside" not in gateway.log()
    times = [state["time"] for state in heard.json("/state")]
    assert times == sorted(times)


@pytest.mark.parametrize(("limit", "advice"), [("retain_available false", "retain"), ("max_qos 0", "QoS 1")])
def test_a_broker_that_lacks_what_is_needed_is_told_of(rig, limit, advice):
    _, gateway = karat(rig, local(rig.mosquitto(limit)))
    gateway.start()
    until(lambda: advice in gateway.log())


def test_a_prefix_may_begin_with_a_dollar(rig):
    broker = rig.mosquitto(with_rules(rig, "readwrite $devices/#"))
    heard = rig.subscribe(broker, "$devices/#")
    simulator, gateway = karat(rig, local(broker), prefix="$devices/abc/events")
    gateway.start()
    wait_for_hours(heard, simulator)


def retained(rig, broker):
    heard = rig.subscribe(broker, "heatgate/#")
    heard.client.publish("heatgate/end", "end", qos=1)
    until(lambda: heard.texts("/end"))
    return {message.topic: message.payload.decode() for message in heard.messages if message.retain}


def test_a_meter_that_left_while_the_gateway_was_stopped_is_erased(rig):
    broker = rig.mosquitto()
    heard = rig.subscribe(broker)
    _, gateway = karat(rig, local(broker), point_topics=True)
    gateway.start()
    until(lambda: heard.texts("/m1/availability"))
    stop(gateway)
    config = json.loads(gateway.path.read_text())
    config["meters"][0]["name"] = "renamed"
    gateway.write(config)
    gateway.start()
    until(lambda: heard.texts("/renamed/availability"))
    until(lambda: not [topic for topic in retained(rig, broker) if "/m1/" in topic])


@pytest.mark.parametrize("right", ["readwrite", "write"])
def test_an_unread_meter_is_not_left_online_by_an_earlier_run(rig, right):
    open_port = free_port()
    rules = with_rules(rig, f"{right} heatgate/#")
    broker = rig.mosquitto(f"{rules}\nlistener {open_port} 127.0.0.1\nallow_anonymous true")
    heard = rig.subscribe(open_port)
    simulator, gateway = karat(rig, local(broker))
    config = json.loads(gateway.path.read_text())
    config["meters"][0]["interval"] = "10m"
    gateway.write(config)
    gateway.start()
    until(lambda: heard.texts("/availability")[-1] == "online")
    stop(gateway)
    until(lambda: heard.texts("/status")[-1] == "offline")

    simulator.tell("set 1 silent=true")
    heard.messages.clear()
    gateway.start()
    until(lambda: heard.texts("/availability") == ["offline"] and heard.texts("/status") == ["online"])
    assert until(lambda: heard.json("/state"))[0]["values"] == {}
    if right == "readwrite":
        assert heard.messages[0].topic.endswith("/availability")


@pytest.mark.parametrize("limit", ["rules", "size"])
def test_sparkplug_history_waits_while_its_device_cannot_be_born(rig, limit):
    rules = with_rules(rig, "readwrite heatgate/#", "readwrite spBv1.0/heating/+/g")
    broker = rig.mosquitto(rules if limit == "rules" else "max_packet_size 1500")
    _, gateway = karat(rig, local(broker), sparkplug=SPARKPLUG)
    gateway.start()
    until(lambda: gateway.metric("heatgate_sparkplug_set_aside_messages") >= 30)
    assert "birth is refused" in gateway.log()

    mended = rig.mosquitto()
    heard = rig.subscribe(mended, "spBv1.0/#")
    gateway.reload(json.loads(gateway.path.read_text()) | {"mqtt": {"url": local(mended), "sparkplug": SPARKPLUG}})
    until(lambda: sparkplug_hours(heard) >= 30)
    until(lambda: gateway.metric("heatgate_sparkplug_set_aside_messages") == 0)


def test_sparkplug_history_reaches_its_host_where_the_node_may_only_write(rig):
    open_port = free_port()
    rules = with_rules(rig, "readwrite heatgate/#", "write spBv1.0/#")
    broker = rig.mosquitto(f"{rules}\nlistener {open_port} 127.0.0.1\nallow_anonymous true")
    heard = rig.subscribe(open_port, "spBv1.0/#")
    _, gateway = karat(rig, local(broker), sparkplug=SPARKPLUG)
    gateway.start()
    until(lambda: sparkplug_hours(heard) >= 30 and gateway.metric("heatgate_sparkplug_backlog_messages") == 0)
    assert gateway.metric("heatgate_sparkplug_set_aside_messages") == 0


def test_everything_arrives_at_a_broker_that_closes_on_any_subscription(rig):
    broker = rig.mosquitto()
    heard, relay = rig.subscribe(broker), Relay(rig, broker)
    relay.closes_on = lambda packet: packet.kind == SUBSCRIBE
    simulator, gateway = karat(rig, relay.url, sparkplug=SPARKPLUG)
    gateway.start()
    wait_for_hours(heard, simulator)
    assert heard.texts("/status")[-1] == "online"
    until(lambda: sparkplug_hours(heard) >= 30)
    assert {message.qos for message in heard.messages if b"hourly/flags" in message.payload} == {1}


def test_sparkplug_goes_on_past_a_device_on_whose_topics_the_broker_closes(rig):
    broker = rig.mosquitto()
    heard, relay = rig.subscribe(broker, "spBv1.0/heating/+/g/m2"), Relay(rig, broker)
    relay.closes_on = lambda packet: packet.kind == PUBLISH and b"/DDATA/g/m1" in packet.body
    simulator = rig.simulate("karat,karat", "tcp://127.0.0.1:0", "--history", 30, *FROZEN)
    meters = simulator.meters(archives=["hourly"], backfill="all")
    gateway = rig.gateway(meters=meters, mqtt={"url": relay.url, "sparkplug": SPARKPLUG})
    until(lambda: sparkplug_hours(heard) >= 30 and gateway.metric("heatgate_sparkplug_backlog_messages") == 0)
    assert gateway.metric("heatgate_sparkplug_set_aside_messages") >= 30


def test_an_offline_that_is_throttled_for_long_still_arrives(rig):
    broker = rig.mosquitto()
    heard, relay = rig.subscribe(broker), Relay(rig, broker)
    simulator, gateway = karat(rig, relay.url)
    gateway.start()
    wait_for_hours(heard, simulator)
    relay.messages_a_second, relay.next_turn = 1, time.monotonic() + 3600
    simulator.tell("set 1 silent=true")
    until(lambda: gateway.metric("heatgate_mqtt_throttled_total") >= 22)
    relay.messages_a_second = None
    until(lambda: heard.texts("/availability")[-1] == "offline")


def test_sparkplug_history_goes_no_faster_than_its_rate(rig):
    broker = rig.mosquitto()
    heard = rig.subscribe(broker, "spBv1.0/#")
    _, gateway = karat(rig, local(broker), history=60, sparkplug=SPARKPLUG | {"history_rate": 20})
    assert "primary_host" in heatgate("check", "-c", gateway.path).stderr
    began = time.monotonic()
    gateway.start()
    until(lambda: sparkplug_hours(heard) >= 60)
    assert time.monotonic() - began >= (60 - 2) / 20


def test_bdseq_counts_connects_and_the_nodes_goodbye_keeps_its_will(rig):
    broker, port = rig.mosquitto(), free_port()
    heard = rig.subscribe(broker, "spBv1.0/heating/NBIRTH/g")
    _, gateway = karat(rig, local(port), sparkplug=SPARKPLUG)
    gateway.start()
    until(lambda: "Sparkplug has no connection" in gateway.log())
    relay = Relay(rig, broker, port)
    birth = NBirth.decode(until(lambda: heard.messages)[0].payload)
    assert [metric.value for metric in birth.metrics if metric.name == "bdSeq"] == [0]
    until(lambda: gateway.metric("heatgate_mqtt_connected") == 1)
    stop(gateway)
    until(lambda: sorted(packet.body[:1] or b"\0" for packet in relay.disconnects) == [b"\0", b"\x04"])


@pytest.mark.parametrize(
    ("host", "extensions", "outcome"),
    [
        ("[::1]", ["subjectAltName=IP:::1", "basicConstraints=CA:FALSE"], "MQTT is connected"),
        ("localhost", ["subjectAltName=DNS:localhost", "basicConstraints=CA:FALSE"], "MQTT is connected"),
        ("localhost", ["subjectAltName=DNS:localhost"], "needs basicConstraints=CA:FALSE"),
        ("localhost", ["basicConstraints=CA:FALSE"], "must be in the certificate's subjectAltName"),
    ],
)
def test_a_self_signed_certificate_works_or_the_log_says_what_it_lacks(rig, host, extensions, outcome):
    options = [part for extension in extensions for part in ("-addext", extension)]
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=localhost", *options]
    subprocess.run([*command, "-keyout", "key.pem", "-out", "own.pem"], cwd=rig.folder, capture_output=True, check=True)
    port, address = free_port(), "::1" if host == "[::1]" else "127.0.0.1"
    files = f"certfile {rig.folder}/own.pem\nkeyfile {rig.folder}/key.pem"
    rig.mosquitto(f"listener {port} {address}\nallow_anonymous true\n{files}")
    gateway = rig.gateway(mqtt={"url": f"mqtts://{host}:{port}", "ca_file": "own.pem"})
    until(lambda: outcome in gateway.log())


def test_a_restart_of_a_large_fleet_erases_none_of_its_meters(rig):
    broker = rig.mosquitto()
    heard = rig.subscribe(broker)
    _, gateway = karat(rig, local(broker), home_assistant=True)
    config = json.loads(gateway.path.read_text())
    # They make the start slower than the broker.
    link = f"rtu+listen://127.0.0.1:{free_port()}"
    config["meters"] += [
        {"name": f"calls {number}", "driver": "karat", "address": 1, "link": link, "caller": str(number)}
        for number in range(5000)
    ]
    gateway.write(config)
    for _ in range(3):
        announced = len(heard.texts("/config"))
        gateway.start()
        until(lambda announced=announced: len(heard.texts("/config")) > announced)
        stop(gateway)
    assert "" not in heard.texts("/config") + heard.texts("/m1/info")
