"""mbpoll, Mosquitto, promtool and pymodbus against the release binary."""

import json
import re
import shlex
import socket
import subprocess
import sys
import urllib.request

import pytest
from rig import BINARY, CAPTURES, FROZEN, ROOT, Gateway, assert_close, free_port, heatgate, lines, listens, until

SITE = [*FROZEN, "--history", 50]


def run(*command, **options):
    return subprocess.run(
        [str(part) for part in command], capture_output=True, text=True, check=True, timeout=60, **options
    ).stdout


def mbpoll(port, unit, address, count):
    printed = run(
        "mbpoll", "-1", "-0", "-B", "-p", port, "-a", unit, "-r", address, "-c", count, "-t", "4:float", "127.0.0.1"
    )
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", printed, re.MULTILINE)]


def test_all_three_outputs_show_what_the_simulator_was_given(rig):
    simulators = [
        rig.simulate("tvk,karat,vhm-t", "rtu://pty", *SITE),
        rig.simulate("tmk-n130", "rtu+tcp://127.0.0.1:0", "--serial", 4, *SITE),
        rig.simulate("piterflow", "tcp://127.0.0.1:0", "--serial", 5, *SITE),
        rig.simulate("vkt-7", "rtu://pty", "--serial", 6, "--address", 6, *SITE),
    ]
    broker = rig.mosquitto()
    meters = [meter for simulator in simulators for meter in simulator.meters(interval="1s", archives=[])]
    gateway = rig.gateway(meters=meters, mqtt={"url": f"mqtt://127.0.0.1:{broker}", "point_topics": True})
    gateway.wait_online()
    slots = {name: point["slot"] for name, point in gateway.api("gateway")["points"].items()}
    metrics = gateway.get("/metrics")
    run("promtool", "check", "metrics", input=metrics)
    for given in (meter for simulator in simulators for meter in simulator.expected()):
        unit, values = int(given["serial"]), given["live"]["values"]
        floats = dict(enumerate(mbpoll(gateway.modbus, unit, 100, 61)))
        floats |= dict(enumerate(mbpoll(gateway.modbus, unit, 1000, 12), 64))
        assert {name: floats[slot] for name, slot in slots.items() if floats[slot] == floats[slot]} == pytest.approx(
            values, rel=1e-5
        )

        def retained(leaf, unit=unit):
            return run("mosquitto_sub", "-h", "127.0.0.1", "-p", broker, "-C", 1, "-t", f"heatgate/g/m{unit}/{leaf}")

        assert_close(json.loads(retained("state"))["values"], values)
        assert (retained("availability"), json.loads(retained("info"))["points"].keys()) == ("online\n", values.keys())
        assert float(retained("point/pipe1_volume")) == pytest.approx(values["pipe1_volume"], rel=1e-7)
        sample = re.search(
            rf'^heatgate_volume_cubic_meters_total{{meter="m{unit}",channel="pipe1",.*}} (.+)', metrics, re.MULTILINE
        )
        assert float(sample[1]) == pytest.approx(values["pipe1_volume"], rel=1e-7)


def test_a_tvks_timers_reach_every_output_and_stay_under_vendor(rig):
    simulator, broker = rig.simulate("tvk", "tcp://127.0.0.1:0", *SITE), rig.mosquitto()
    simulator.tell("set 1 fault=empty_pipe")
    simulator.tell("advance 3h")
    heard = rig.subscribe(broker)
    gateway = rig.gateway(meters=simulator.meters(archives=["hourly"]), mqtt={"url": f"mqtt://127.0.0.1:{broker}"})
    until(lambda: heard.json("/state") and len(heard.json("/archive/hourly")) == 53)

    state = heard.json("/state")[-1]
    assert (state["values"]["system1_fault_time"], state["vendor"]["system1_functional_fault_minutes"]) == (3, 180)
    assert heard.json("/archive/hourly")[-1]["consumption"]["system1_fault_time"] == 1
    # Slot 72 is the eighth after 64. 3.0 as an f64 begins with 4008, which as an f32 is 2.125.
    assert (mbpoll(gateway.modbus, 1, 1016, 1), mbpoll(gateway.modbus, 1, 2032, 2)) == ([3], [2.125, 0])
    assert gateway.metric('heatgate_fault_time_seconds_total{meter="m1",channel="system1",serial="1"}') == 3 * 3600


def test_mqtt_says_when_a_meter_or_the_gateway_is_gone(rig):
    simulator, broker = rig.simulate("piterflow", "tcp://127.0.0.1:0", *SITE), rig.mosquitto()
    heard = rig.subscribe(broker)
    config = {
        "links": {"a": {"url": simulator.url, "timeout": "100ms"}},
        "meters": simulator.meters("a", interval="100ms", archives=[]),
    }
    gateway = rig.gateway(
        **config, mqtt={"url": f"mqtt://127.0.0.1:{broker}", "point_topics": True, "protocol": "3.1.1"}
    )
    until(lambda: heard.texts("/availability"))
    simulator.tell("set 1 silent=true")
    until(lambda: [event["kind"] for event in heard.json("/event")] == ["online", "offline"])
    until(lambda: heard.texts("/point/pipe1_volume")[-1] == "null")
    last = heard.json("/state")[-1]
    assert (heard.texts("/availability"), set(last["values"].values()), set(last["quality"].values())) == (
        ["online", "offline"],
        {None},
        {"stale"},
    )
    for stop, status in [(lambda: gateway.process.terminate(), 0), (lambda: gateway.process.kill(), -9)]:
        stop()
        assert gateway.process.wait(10) == status
        until(lambda: heard.texts("/status")[-1] == "offline")
        gateway.start()
        until(lambda: heard.texts("/status")[-1] == "online")


@pytest.mark.parametrize(
    ("framing", "scheme"), [("rtu", "rtu+tcp"), ("ascii", "ascii+tcp"), ("tcp", "tcp"), ("rtu", "rtu")]
)
def test_the_piterflow_driver_reads_a_pymodbus_server(rig, framing, scheme):
    where = ["--port", port := free_port()]
    url = f"{scheme}://127.0.0.1:{port}"
    if scheme == "rtu":
        ends = [rig.folder / "near", rig.folder / "far"]
        rig.spawn("socat", "socat", *(f"pty,raw,echo=0,link={end}" for end in ends))
        until(lambda: all(end.exists() for end in ends))
        where, url = ["--serial", ends[1]], f"rtu://{ends[0]}"
    server = rig.spawn(
        "pymodbus",
        sys.executable,
        ROOT / "tests/peers/piterflow_server.py",
        "--framing",
        framing,
        *where,
        stdout=subprocess.PIPE,
    )
    given = json.loads(server.stdout.readline())
    [reading] = lines(
        heatgate("read", "--link", url, "--driver", "piterflow", "--address", 1, "--format", "json").stdout
    )
    assert (reading["serial"], reading["vendor"]["model_name"], reading["meter_time"]) == (
        str(given["serial"]),
        given["model"],
        given["meter_time"],
    )
    assert (reading["values"], reading["alarms"]) == (given["values"], given["alarms"])


def test_the_example_profile_reads_a_pymodbus_server_into_all_three_outputs(rig):
    port, broker = free_port(), rig.mosquitto()
    rig.spawn("pymodbus", sys.executable, ROOT / "tests/peers/pump_server.py", port)
    until(lambda: listens(port))
    heard = rig.subscribe(broker)
    pump = {
        "name": "pump",
        "driver": "modbus",
        "profile": str(ROOT / "config/profiles/pump-controller.yaml"),
        "address": 1,
        "unit_id": 9,
    }
    gateway = rig.gateway(
        meters=[pump | {"link": f"tcp://127.0.0.1:{port}"}], mqtt={"url": f"mqtt://127.0.0.1:{broker}"}
    )
    state = until(lambda: heard.json("/state"))[0]
    assert (state["serial"], state["alarms"], state["vendor"]) == (
        "00123456",
        ["hardware_fault", "leak"],
        {"running": 1, "speed_rpm": 1450},
    )
    expected = {
        "pipe1_temperature": 71.3,
        "pipe2_temperature": 45.25,
        "pipe1_pressure": 0.68,
        "pipe1_volume_flow": 12,
        "pipe1_volume": 123.456,
    }
    assert_close(
        state["values"],
        expected | {"system1_energy": 1163.25 / 1163, "meter_run_time": 1.5, "system1_temperature_difference": 26.05},
    )
    assert (mbpoll(gateway.modbus, 9, 5000, 2), mbpoll(gateway.modbus, 9, 160, 1)) == ([1, 1450], [71.3])
    assert gateway.metric('heatgate_vendor_value{meter="pump",name="speed_rpm"}') == 1450


@pytest.mark.real_captures
def test_decode_explains_the_real_captures_and_fails_on_a_damaged_one():
    rows = [line.split("\t") for line in (CAPTURES / "tv7-captures.tsv").read_text().splitlines()]
    transcript = "".join(
        f"{'>' if row[0] == 'request' else '<'} {row[1]}\n" for row in rows if row[0] in ("request", "reply")
    )
    frames = [
        dict(frame["details"])
        for frame in lines(heatgate("decode", "--driver", "piterflow", "--format", "json", input=transcript).stdout)
    ]
    assert [frame.get("number") for frame in frames] == [
        "0x0B",
        "0x0B",
        "0x0C",
        "0x0C",
        "0x27",
        "0x27",
        "0x28",
        None,
        "0x78",
    ]
    assert (frames[0]["read"], frames[3]["data"], frames[4]["write"]) == (
        "4 registers at 2669",
        "292 bytes",
        "6 registers at 99",
    )
    for frame, offset, kind, value in [
        (5, 4, "float", 96.4905),
        (5, 12, "float", 103.8325),
        (6, 4, "double", 35529.852),
        (6, 12, "double", 34650.156),
    ]:
        assert float(re.search(rf"{kind} ([\d.]+)", frames[frame][f"offset {offset}"])[1]) == pytest.approx(
            value, abs=1e-3
        )
    assert "NaN" in frames[5]["offset 36"] and frames[8]["read code"].startswith("132")
    assert ["unset" in frames[7][f"offset {6 * date}"] for date in range(9)] == [date in (2, 6) for date in range(9)]
    damaged = heatgate("decode", "--driver", "piterflow", input=transcript.replace("9521", "9531", 1), status=1)
    assert "line 2: DAMAGED: bad LRC" in damaged.stdout


def test_a_new_client_is_served_when_abandoned_ones_would_use_up_the_descriptors(rig):
    simulator = rig.simulate("piterflow", "tcp://127.0.0.1:0", *SITE)
    gateway = Gateway(rig, "gateway", {"meters": simulator.meters(interval="200ms", archives=[])}).start(
        "prlimit", "--nofile=80:80"
    )
    gateway.wait_online()
    for _ in range(300):
        rig.enter_context(socket.create_connection(("127.0.0.1", gateway.modbus)))
    assert mbpoll(gateway.modbus, 1, 14, 1) == [1234.57]
    assert "the limit on open files is 80" in gateway.log()


def test_every_line_that_the_demo_offers_works(demo):
    printed, address = demo
    offered = re.findall(r"(?:curl|mbpoll|mosquitto_sub|heatgate read) .+", printed)
    outputs = [
        run(*shlex.split(line.replace("heatgate read", f"{BINARY} read")), *["-C", "1"] * ("_sub" in line))
        for line in offered
    ]
    assert [
        sign in output
        for sign, output in zip(["heatgate_meter_up", "[162]:", "/state {", "system1_energy"], outputs, strict=True)
    ] == [True] * 4
    with urllib.request.urlopen(address + "api/v1/meters?status=online") as response:
        assert len({meter["driver"] for meter in json.load(response)["meters"]}) == 6
