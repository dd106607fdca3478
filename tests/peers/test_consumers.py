"""The programs that users connect, run for real on loopback."""

import json
import os
import subprocess
import time

import pytest
from rig import ARCHIVES, FROZEN, ROOT, assert_records, free_port, lines, listens, until

CONSUMERS = ROOT / "tests/consumers"
GJ_IN_A_GCAL = 4.1868
ENERGY = "heatgate_g_m1_{serial}_system1_energy"


def consumers_python():
    return os.environ.get("HEATGATE_CONSUMERS_PYTHON") or pytest.fail(
        "run `source .ci/tools; install_consumers` first", pytrace=False
    )


class HomeAssistant:
    def __init__(self, rig, broker):
        folder = rig.folder / "home-assistant"
        folder.mkdir()
        (folder / "configuration.yaml").touch()
        command = [consumers_python(), CONSUMERS / "home_assistant.py", folder, broker]
        self.process = rig.spawn("home-assistant", *command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.log = rig.folder / "home-assistant.log"
        self.sensors()

    def sensors(self):
        print(file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline() or pytest.fail(self.log.read_text()))

    def number(self, unique_id):
        state = self.sensors()[unique_id]["state"]
        assert state not in (None, "unknown", "unavailable"), state
        return float(state)


def karat_with_home_assistant(rig, broker, **keys):
    simulator = rig.simulate("karat", "tcp://127.0.0.1:0", *FROZEN)
    mqtt = {"url": f"mqtt://127.0.0.1:{broker}", "home_assistant": True}
    return simulator, rig.gateway(meters=simulator.meters(**{"interval": "1s", "archives": []} | keys), mqtt=mqtt)


def energy_in_gj(simulator):
    return pytest.approx(simulator.expected()[0]["live"]["values"]["system1_energy"] * GJ_IN_A_GCAL, abs=1e-3)


def serial_of(simulator):
    return simulator.expected()[0]["serial"]


@pytest.mark.parametrize("change", ["serial=777", "reset_counters=true"])
def test_home_assistant_books_nothing_for_a_replacement_or_a_reset(rig, change):
    broker = rig.mosquitto()
    home = HomeAssistant(rig, broker)
    simulator, _ = karat_with_home_assistant(rig, broker)
    first = ENERGY.format(serial=serial_of(simulator))
    until(lambda: home.number(first) == energy_in_gj(simulator))

    simulator.tell(f"set 1 {change}")
    second = ENERGY.format(serial=serial_of(simulator)) + ("_reset1" if "reset" in change else "")
    until(lambda: home.number(second) == energy_in_gj(simulator))
    sensors = home.sensors()
    assert sensors[first]["state"] == "unknown"
    assert (sensors[first]["booked"], sensors[second]["booked"]) == (0, 0)
    assert "homeassistant.components.mqtt" not in home.log.read_text()


def test_home_assistant_keeps_the_sensor_that_the_first_release_announced(rig):
    broker = rig.mosquitto()
    home = HomeAssistant(rig, broker)
    unique_id = ENERGY.format(serial="00000001")
    sensor = {"platform": "sensor", "name": "System1 energy", "unique_id": unique_id, "state_class": "total"}
    sensor |= {"device_class": "energy", "unit_of_measurement": "GJ", "value_template": "{{ none }}"}
    announced = {
        "device": {"identifiers": ["heatgate_g_m1"], "name": "m1"},
        "origin": {"name": "heatgate"},
        "state_topic": "heatgate/g/m1/state",
        "components": {"system1_energy": sensor},
    }
    publisher = rig.subscribe(broker).client
    publisher.publish("homeassistant/device/heatgate_g_m1/config", json.dumps(announced), qos=1, retain=True)
    entity = until(lambda: home.sensors()[unique_id])["entity"]

    simulator, _ = karat_with_home_assistant(rig, broker)
    until(lambda: home.number(unique_id) == energy_in_gj(simulator))
    entities = [found["entity"] for found in home.sensors().values()]
    assert [name for name in entities if name.startswith(entity)] == [entity]


def test_home_assistant_shows_no_old_value_after_a_restart_and_drops_a_removed_meter(rig):
    broker = rig.mosquitto()
    home = HomeAssistant(rig, broker)
    simulator, gateway = karat_with_home_assistant(rig, broker, interval="10m")
    energy = ENERGY.format(serial=serial_of(simulator))
    until(lambda: home.number(energy))
    gateway.process.kill()
    until(lambda: home.sensors()[energy]["state"] == "unavailable")

    simulator.tell("set 1 silent=true")
    heard = rig.subscribe(broker, "heatgate/g/status")
    gateway.process.wait()
    gateway.start()
    until(lambda: heard.texts("/status")[-1] == "online")
    time.sleep(1)
    assert home.sensors()[energy]["state"] == "unavailable"

    gateway.reload(json.loads(gateway.path.read_text()) | {"meters": []})
    until(lambda: not home.sensors())
    assert "ERROR" not in home.log.read_text()


def test_node_red_reads_a_state_as_the_docs_say(rig):
    broker = rig.mosquitto()
    heard = rig.subscribe(broker, "flow/#")
    pick = {"t": "set", "p": "payload", "pt": "msg", "to": "payload.values.pipe1_temperature", "tot": "msg"}
    flow = [
        {"id": "tab", "type": "tab"},
        {"id": "broker", "type": "mqtt-broker", "broker": "127.0.0.1", "port": broker, "autoConnect": True},
        {"id": "in", "type": "mqtt in", "topic": "heatgate/g/+/state", "datatype": "json", "wires": [["pick"]]},
        {"id": "pick", "type": "change", "rules": [pick], "wires": [["out"]]},
        {"id": "out", "type": "mqtt out", "topic": "flow/temperature", "wires": []},
    ]
    flow[2:] = [{"z": "tab", "broker": "broker", "qos": "1"} | node for node in flow[2:]]
    (rig.folder / "flows.json").write_text(json.dumps(flow))
    quiet = {"httpAdminRoot": False, "httpNodeRoot": False, "telemetry": {"enabled": False}, "flowFile": "flows.json"}
    (rig.folder / "settings.js").write_text(f"module.exports = {json.dumps(quiet)};")
    rig.spawn("node-red", "node", CONSUMERS / "node_modules/node-red/red.js", "--userDir", rig.folder)

    simulator = rig.simulate("karat", "tcp://127.0.0.1:0", *FROZEN)
    rig.gateway(meters=simulator.meters(interval="1s", archives=[]), mqtt={"url": f"mqtt://127.0.0.1:{broker}"})
    expected = simulator.expected()[0]["live"]["values"]["pipe1_temperature"]
    assert until(lambda: heard.json("flow/temperature"))[0] == pytest.approx(expected)


def test_thingsboards_converter_reads_a_state_as_the_docs_say(rig):
    broker = rig.mosquitto()
    heard = rig.subscribe(broker)
    simulator = rig.simulate("karat", "tcp://127.0.0.1:0", *FROZEN)
    rig.gateway(meters=simulator.meters(archives=[]), mqtt={"url": f"mqtt://127.0.0.1:{broker}"})
    state = until(lambda: heard.texts("/m1/state"))[0]
    command = [consumers_python(), CONSUMERS / "thingsboard.py", "heatgate/g/m1/state", state]
    device = json.loads(subprocess.run(command, capture_output=True, check=True, cwd=rig.folder, timeout=120).stdout)
    assert (device["deviceName"], device["deviceType"]) == ("m1", "karat")
    expected = simulator.expected()[0]["live"]["values"]["system1_energy"]
    assert device["telemetry"][0]["values"] == {"energy": pytest.approx(expected)}


def aedes(rig):
    port = free_port()
    rig.spawn("aedes", "node", CONSUMERS / "aedes.js", port)
    until(lambda: listens(port))
    return port


def test_a_broker_that_knows_only_version_3_gets_everything_but_what_it_closes_on(rig):
    broker = aedes(rig)
    heard = rig.subscribe(broker, "heatgate/#")
    simulator = rig.simulate("karat,tvk", "tcp://127.0.0.1:0", "--history", 30, *FROZEN)
    meters = simulator.meters(interval="1s")
    meters[0]["name"] = "forbidden"
    gateway = rig.gateway(meters=meters, mqtt={"url": f"mqtt://127.0.0.1:{broker}", "home_assistant": True})

    until(lambda: 'on the topic "heatgate/g/forbidden/state"' in gateway.log())
    for name, given in zip(["forbidden", "m2"], simulator.expected(), strict=True):
        for archive in ARCHIVES:
            topic, records = f"/{name}/archive/{archive}", given["records"].get(archive, [])
            until(lambda topic=topic, records=records: assert_records(heard.json(topic), records) is None)
    connections, states = gateway.log().count("by MQTT 3.1.1"), len(heard.texts("/m2/state"))
    until(lambda: len(heard.texts("/m2/state")) > states + 5)
    assert gateway.log().count("by MQTT 3.1.1") <= connections + 1
    assert 'refuses the subscription to "homeassistant/status"' in gateway.log()
    assert gateway.metric("heatgate_mqtt_refused_total") > 2


def test_a_second_decoder_finds_the_quality_and_flags_of_sparkplug_history(rig):
    broker = aedes(rig)
    heard = rig.subscribe(broker, "spBv1.0/#")
    simulator = rig.simulate("tmk-n130", "tcp://127.0.0.1:0", "--history", 5, *FROZEN)
    simulator.tell("set 1 fault=temperature_substituted")
    simulator.tell("advance 3h")
    mqtt = {"url": f"mqtt://127.0.0.1:{broker}", "sparkplug": {"group": "heating"}}
    gateway = rig.gateway(meters=simulator.meters(archives=["hourly"]), mqtt=mqtt)
    until(lambda: len(gateway.api("meters/m1/archive/hourly")["records"]) == 8)
    until(lambda: sum("/DDATA/" in each.topic and b"hourly/flags" in each.payload for each in heard.messages) >= 8)

    payloads = "\n".join(message.payload.hex() for message in heard.messages if "/DDATA/" in message.topic)
    command = ["node", CONSUMERS / "sparkplug.js"]
    decoded = lines(subprocess.run(command, input=payloads, capture_output=True, text=True, check=True).stdout)
    by_name = [{metric["name"]: metric for metric in payload["metrics"]} for payload in decoded]
    hours = {metrics["hourly/flags"]["timestamp"]: metrics for metrics in by_name if "hourly/flags" in metrics}
    records = gateway.api("meters/m1/archive/hourly")["records"]
    assert {bool(record["flags"]) for record in records} == {True, False}
    for record, (_, metrics) in zip(records, sorted(hours.items()), strict=True):
        energy = metrics["hourly/system1_energy"]
        assert energy["value"] == record["consumption"]["system1_energy"]
        assert energy.get("properties") == ({"Quality": {"type": "Int32", "value": 0}} if record["flags"] else None)
        assert metrics["hourly/flags"]["value"] == ",".join(record["flags"])
        assert metrics["hourly/alarms"]["value"] == ",".join(record["alarms"])
