"""Sparkplug B and Home Assistant, through Mosquitto."""

import json

import jinja2
import pysparkplug as sparkplug
import pytest
from rig import FROZEN, until

SITE = [*FROZEN, "--history", 30]
KINDS = {
    "NBIRTH": sparkplug.NBirth,
    "DBIRTH": sparkplug.DBirth,
    "DDATA": sparkplug.DData,
    "DDEATH": sparkplug.DDeath,
    "NDEATH": sparkplug.NDeath,
}


def decoded(heard):
    messages = [(message.topic.split("/")[2], message) for message in list(heard.messages)]
    return [(kind, KINDS[kind].decode(message.payload), message) for kind, message in messages if kind in KINDS]


def of_kind(heard, wanted):
    return [payload for kind, payload, _ in decoded(heard) if kind == wanted]


def metrics(payload):
    return {metric.name: metric.value for metric in payload.metrics}


def edge_node(rig, **keys):
    simulator, broker = rig.simulate("vhm-t", "tcp://127.0.0.1:0", *SITE), rig.mosquitto()
    heard = rig.subscribe(broker, "spBv1.0/#")
    links = {"a": {"url": simulator.url, "timeout": "100ms"}}
    mqtt = {"url": f"mqtt://127.0.0.1:{broker}", "sparkplug": {"group": "heat"} | keys}
    return simulator, heard, rig.gateway(links=links, meters=simulator.meters("a", interval="100ms"), mqtt=mqtt)


def test_sparkplug_births_data_history_rebirth_and_deaths(rig):
    simulator, heard, gateway = edge_node(rig)
    [given] = simulator.expected()

    def history(name):
        return {
            metric.timestamp: metric.value
            for data in of_kind(heard, "DDATA")
            for metric in data.metrics
            if metric.is_historical and metric.name == name
        }

    totals = [record["totals"]["pipe1_volume"] for record in given["records"]["hourly"]]
    until(lambda: [value for _, value in sorted(history("pipe1_volume").items())] == pytest.approx(totals))
    assert max(history("pipe1_volume")) == 1768478400_000, "2026-01-15T12:00Z"
    assert sum(history("hourly/pipe1_volume").values()) == pytest.approx(totals[-1] - totals[0])
    assert metrics(of_kind(heard, "DBIRTH")[-1])["system1_energy"] == pytest.approx(
        given["live"]["values"]["system1_energy"]
    )
    until(lambda: gateway.metric("heatgate_sparkplug_backlog_messages") == 0)

    now = sparkplug.get_current_timestamp()
    rebirth = sparkplug.Metric(
        timestamp=now, name="Node Control/Rebirth", datatype=sparkplug.DataType.BOOLEAN, value=True
    )
    heard.client.publish(
        "spBv1.0/heat/NCMD/g", sparkplug.NCmd(timestamp=now, metrics=(rebirth,)).encode(include_dtypes=True)
    )
    until(lambda: len(of_kind(heard, "NBIRTH")) == 2 and decoded(heard)[-1][0] == "DDATA")
    simulator.tell("set 1 silent=true")
    until(lambda: decoded(heard)[-1][0] == "DDEATH")
    gateway.process.kill()
    [death] = until(lambda: of_kind(heard, "NDEATH"))
    assert [metrics(birth)["bdSeq"] for birth in of_kind(heard, "NBIRTH")] == [death.bd_seq_metric.value] * 2

    seq, declared = None, None
    for kind, payload, message in decoded(heard)[:-1]:
        seq = 0 if kind == "NBIRTH" else (seq + 1) % 256
        assert (payload.seq, message.qos, message.retain) == (seq, 0, False)
        if kind == "DDATA":
            assert metrics(payload).keys() <= declared
        else:
            declared = metrics(payload).keys() if kind == "DBIRTH" else None


def test_sparkplug_follows_its_primary_host_and_raises_bdseq_on_each_connect(rig):
    _, heard, gateway = edge_node(rig, primary_host="scada")

    def say(online, timestamp):
        heard.client.publish(
            "spBv1.0/STATE/scada", json.dumps({"online": online, "timestamp": timestamp}), qos=1, retain=True
        )

    gateway.wait_online()
    until(lambda: "Sparkplug is connected" in gateway.log())
    assert decoded(heard) == []
    say(True, 200)
    until(lambda: of_kind(heard, "DDATA"))
    say(False, 100)
    count = len(decoded(heard))
    until(lambda: len(decoded(heard)) > count + 300 or len(of_kind(heard, "DDATA")) > count + 10)
    assert of_kind(heard, "NDEATH") == [], "an older state counts for nothing"
    say(False, 200)
    until(lambda: of_kind(heard, "NDEATH"))
    say(True, 300)
    until(lambda: [metrics(birth)["bdSeq"] for birth in of_kind(heard, "NBIRTH")] == [0, 1])


# Home Assistant's documented units and state classes for each device class that is used.
ALLOWED = {
    "energy": ("GJ", "total"),
    "water": ("m³", "total"),
    "weight": ("kg", "total"),
    "duration": ("h", "total"),
    "power": ("kW", "measurement"),
    "temperature": ("°C", "measurement"),
    "pressure": ("bar", "measurement"),
    "volume_flow_rate": ("m³/h", "measurement"),
}


def test_home_assistant_discovery_is_valid_repeated_and_removed(rig):
    simulator, broker = (
        rig.simulate("tvk,karat,vhm-t", "tcp://127.0.0.1:0", *SITE, "--set", "fault=temperature_sensor"),
        rig.mosquitto(),
    )
    heard = rig.subscribe(broker)
    meters = simulator.meters(interval="200ms", archives=[])
    meters[0]["name"] = "Дом 1"
    mqtt = {"url": f"mqtt://127.0.0.1:{broker}", "home_assistant": True}
    gateway = rig.gateway(meters=meters, mqtt=mqtt)
    topic = until(
        lambda: [
            message.topic
            for message in heard.messages
            if "Дом 1".encode() in message.payload and "/config" in message.topic
        ]
    )[0]
    config, state = heard.json(topic)[0], until(lambda: heard.json("Дом 1/state"))[0]
    assert (
        topic.isascii()
        and topic.startswith("homeassistant/device/")
        and config["origin"]["name"]
        and config["device"]["identifiers"]
    )
    assert (config["availability_mode"], [entry["topic"] for entry in config["availability"]]) == (
        "all",
        ["heatgate/g/status", "heatgate/g/Дом 1/availability"],
    )
    shown = {}
    for key, component in config["components"].items():
        assert "_1_" in component["unique_id"], "tied to the serial number"
        if component["platform"] == "sensor" and "device_class" in component:
            assert (component["unit_of_measurement"], component["state_class"]) == ALLOWED[component["device_class"]]
        shown[key] = jinja2.Template(component["value_template"], undefined=jinja2.StrictUndefined).render(
            value_json=state
        )
    given = simulator.expected()[0]["live"]["values"]
    for point, factor in [
        ("system1_energy", 4.1868),
        ("system2_power", 1163),
        ("pipe1_pressure", 10),
        ("pipe1_mass", 1000),
        ("pipe1_mass_flow", 1000),
    ]:
        assert float(shown[point]) == pytest.approx(given[point] * factor, rel=1e-5)
    assert shown["pipe2_temperature"] == shown["system1_power"] == "None"
    assert (shown["alarm_temperature_sensor_fault"], shown["alarm_leak"]) == ("ON", "OFF")

    heard.client.publish("homeassistant/status", "online")
    until(lambda: len(heard.json(topic)) == 2)
    gateway.reload({"meters": meters[1:], "mqtt": mqtt})
    until(lambda: heard.texts(topic)[-1] == heard.texts("Дом 1/state")[-1] == "")
    gateway.process.terminate()
    gateway.process.wait()
    rig.gateway(meters=meters[2:], mqtt=mqtt)
    until(lambda: heard.texts("_m2/config")[-1] == "")
    assert heard.texts("_m3/config")[-1] != ""
