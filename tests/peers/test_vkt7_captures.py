"""The release binary against the traffic of four real VKT-7s."""

import json
import math
import re
import struct
import subprocess
import time
from dataclasses import dataclass

import pytest
from rig import CAPTURES, Gateway, Subscriber, assert_close, heatgate, lines, until
from vkt7_capture import read_lines
from vkt7_meters import FILES, NAMES, Captures
from vkt7_protocol import ABSENT, POINTS
from vkt7_server import ReplayedMeter, serve

pytestmark = pytest.mark.real_captures

# For each quantity, its metric and the factor from the point's unit to the metric's.
METRICS = {
    "energy": ("energy_joules", 4.1868e9),
    "hot_water_energy": ("hot_water_energy_joules", 4.1868e9),
    "volume": ("volume_cubic_meters_total", 1),
    "mass": ("mass_grams_total", 1e6),
    "run_time": ("run_time_seconds_total", 3600),
    "stop_time": ("stop_time_seconds_total", 3600),
    "temperature": ("temperature_celsius", 1),
    "temperature_difference": ("temperature_difference_celsius", 1),
    "pressure": ("pressure_pascals", 1e6),
    "volume_flow": ("volume_flow_cubic_meters_per_second", 1 / 3600),
}
TYPE_NAMES = {0: "hourly archive", 1: "daily archive", 4: "current values", 5: "current totals"}
ELEMENT_OF = {point.name: number for number, point in POINTS.items()}
UNSCALED = "(its decimal places were not read)"


@dataclass
class Site:
    meter: ReplayedMeter
    gateway: Gateway
    broker: int
    heard: Subscriber


@pytest.fixture(scope="module")
def captures():
    return Captures(CAPTURES / "captures/vkt-7")


def start_site(rig, captured, **keys):
    meter = ReplayedMeter(captured)
    port = rig.enter_context(serve(meter))
    broker = rig.mosquitto()
    heard = rig.subscribe(broker)
    gateway = rig.gateway(
        links={"line": {"url": f"rtu+tcp://127.0.0.1:{port}", "pause": "0ms"}},
        meters=[{"name": "m", "driver": "vkt-7", "link": "line", "address": 0, "unit_id": 1, **keys}],
        mqtt={"url": f"mqtt://127.0.0.1:{broker}"},
    )
    gateway.wait_online()
    return Site(meter, gateway, broker, heard)


def run(*command):
    return subprocess.run(
        [str(part) for part in command], capture_output=True, text=True, check=True, timeout=60
    ).stdout


def mbpoll(site, address, count, kind):
    where = ["-p", site.gateway.modbus, "-a", 1, "-r", address, "-c", count]
    printed = run("mbpoll", "-1", "-0", "-B", *where, "-t", kind, "127.0.0.1")
    return re.findall(r"^\[\d+\]:\s+(\S+)", printed, re.MULTILINE)


def named(site, numbers):
    """The points that have a value, given the numbers of the first slots."""
    names = {point["slot"]: name for name, point in site.gateway.api("gateway")["points"].items()}
    return {names[slot]: number for slot, number in enumerate(numbers) if not math.isnan(number)}


def modbus_floats(site):
    return named(site, [float(text) for text in mbpoll(site, 100, 61, "4:float")])


def modbus_doubles(site):
    # mbpoll has no type for doubles.
    words = [int(text, 16) for text in mbpoll(site, 300, 120, "4:hex")]
    return named(site, struct.unpack(">30d", struct.pack(">120H", *words)))


def retained_state(site):
    return json.loads(run("mosquitto_sub", "-h", "127.0.0.1", "-p", site.broker, "-C", 1, "-t", "heatgate/g/m/state"))


def metric_of(site, point):
    channel, _, quantity = point.partition("_")
    name, factor = METRICS[quantity]
    return site.gateway.metric(f'heatgate_{name}{{meter="m",channel="{channel}"') / factor


def without_nulls(values):
    return {name: value for name, value in values.items() if value is not None}


def faults_of(message):
    return {(fault["name"], fault["channel"]) for fault in message["faults"]}


def test_the_captures_give_as_much_as_when_these_tests_were_written(captures):
    """The other tests compare with what the parser found, and would pass if it found nothing."""
    counts = {name: len(meter.records) for name, meter in captures.meters.items()}
    assert counts == {"2015-a": 55, "2015-b": 11, "2015-c": 57, "2016": 0}


@pytest.mark.parametrize("name", NAMES)
def test_all_three_outputs_show_the_live_values_of_a_real_meter(rig, captures, name):
    expected = captures.meters[name].expected_live()
    site = start_site(rig, captures.meters[name], archives=[])

    state = retained_state(site)
    assert (state["driver"], state["serial"]) == ("vkt-7", "0")
    assert_close(without_nulls(state["values"]), expected.points)
    assert faults_of(state) == expected.faults

    assert mbpoll(site, 10, 1, "4") == ["7"]
    # mbpoll prints six digits.
    assert modbus_floats(site) == pytest.approx(expected.points, rel=1e-5)
    assert_close(modbus_doubles(site), expected.counters)

    assert_close({point: metric_of(site, point) for point in expected.points}, expected.points)


def test_live_values_equal_those_worked_out_on_paper(rig, captures):
    state = retained_state(start_site(rig, captures.meters["2016"], archives=[], serial="20161201"))
    values = state["values"]
    assert (state["serial"], state["meter_time"]) == ("20161201", "2016-12-01T15:43:03")
    # 0x1976 = 25·256 + 118 = 6518, with two decimals.
    assert values["pipe1_temperature"] == pytest.approx(65.18)
    # 0x017A93 = 65536 + 122·256 + 147 = 96915, with three.
    assert values["system1_energy"] == pytest.approx(96.915)
    # 0x08BB = 8·256 + 187 whole hours.
    assert values["system1_run_time"] == 2235
    # The float 0x406D61BE is 2·(1 + 7168446 / 2²³).
    assert values["pipe1_volume_flow"] == pytest.approx(3.709091)
    # 0xFFFFEFD0 = −4144, with two decimals. It is signed: M1 − M2 = 5046.71 − 5088.15.
    assert state["vendor"]["system1_hot_water_mass_total"] == pytest.approx(-41.44)
    # P1 has quality 04 and the bytes of t2, which would pass for 44.99 kgf/cm².
    assert values.get("pipe1_pressure") is None


def heard_records(site):
    """The last revision of each, by archive and start."""
    messages = [json.loads(message.payload) for message in list(site.heard.messages) if "/archive/" in message.topic]
    by_id = {record["id"]: record for record in sorted(messages, key=lambda record: record["revision"])}
    records = {(record["archive"], record["start"]): record for record in by_id.values()}
    assert len(records) == len(by_id), "a period came under two ids"
    return records


def is_quiet(site):
    before = len(site.meter.periods_asked), len(heard_records(site))
    time.sleep(2)
    return before == (len(site.meter.periods_asked), len(heard_records(site)))


def downloaded(rig, captured):
    site = start_site(rig, captured)
    until(lambda: len(heard_records(site)) >= len(captured.records))
    # An invented record could come after the last real one.
    until(lambda: is_quiet(site))
    return site


def utc(moment):
    return f"{moment.isoformat()}Z"


def assert_record(record, expected):
    values = without_nulls(record["values"])
    # No captured record has dt, so the gateway may compute it.
    difference = values.pop("system1_temperature_difference", None)
    if difference is not None:
        assert difference == pytest.approx(values["pipe1_temperature"] - values["pipe2_temperature"])
    assert_close(values, expected.levels)
    assert_close(without_nulls(record["consumption"]), expected.counters)
    assert faults_of(record) == expected.faults


def heat_by_physics(record):
    """M × Δh in Gcal, or None where the capture lacks a term. Below 90 °C, water takes 1 kcal/(kg·K) within 0.4 %."""
    numbers = without_nulls(record["values"] | record["consumption"])
    if not numbers.keys() >= {"system1_energy", "pipe1_mass", "pipe1_temperature", "pipe2_temperature"}:
        return None
    return numbers["pipe1_mass"] * (numbers["pipe1_temperature"] - numbers["pipe2_temperature"]) / 1000


@pytest.mark.parametrize("name", NAMES)
def test_every_captured_record_arrives_over_mqtt_and_no_other(rig, captures, name):
    captured = captures.meters[name]
    site = downloaded(rig, captured)
    records = heard_records(site)
    periods = {(period.archive.name.lower(), utc(period.start)): period for period in captured.records}
    assert records.keys() == periods.keys()
    for key, period in periods.items():
        assert records[key]["end"] == utc(period.end)
        assert_record(records[key], captured.expected(captured.records[period]))

    weighed = [record for record in records.values() if heat_by_physics(record) is not None]
    assert len(weighed) >= len(records) / 2
    for record in weighed:
        assert record["consumption"]["system1_energy"] == pytest.approx(heat_by_physics(record), rel=0.03), record["id"]

    months = {start[:7] for _, start in records}
    checks = [check for month in months for check in site.gateway.api(f"meters/m/report?month={month}")["checks"]]
    assert [check for check in checks if check["result"] == "contradicted"] == []
    assert {"check": "energy", "result": "confirmed", "findings": []} in checks or not weighed


@pytest.mark.parametrize("name", NAMES)
def test_verify_finds_no_contradiction_in_the_records_of_a_real_meter(rig, captures, name):
    captured = captures.meters[name]
    port = rig.enter_context(serve(ReplayedMeter(captured)))
    config = {
        "links": {"line": {"url": f"rtu+tcp://127.0.0.1:{port}", "pause": "0ms"}},
        "meters": [{"name": "m", "driver": "vkt-7", "link": "line", "address": 0}],
    }
    meter = ["-c", Gateway(rig, "gateway", config).path, "--meter", "m"]
    rows = {row["check"]: row for row in lines(heatgate("verify", *meter, "--days", 366, "--format", "json").stdout)}
    assert "contradicted" not in {row["result"] for row in rows.values()}
    if captured.records:
        hours = sum(period.archive.name.lower() == "hourly" for period in captured.records)
        assert f"read {hours} hourly, {len(captured.records) - hours} daily" in rows["archives"]["detail"]
        assert rows["energy_unit"]["result"] == "confirmed"


def test_records_equal_those_worked_out_on_paper(rig, captures):
    records = heard_records(downloaded(rig, captures.meters["2015-a"]))

    hour = records["hourly", "2015-03-25T20:00:00Z"]
    assert (hour["end"], hour["faults"]) == ("2015-03-25T21:00:00Z", [])
    # 0x207D = 32·256 + 125 = 8317, with two decimals.
    assert hour["values"]["pipe1_temperature"] == pytest.approx(83.17)
    # 0x01C2 = 450 is 4.50 kgf/cm², times 0.0980665.
    assert hour["values"]["pipe1_pressure"] == pytest.approx(0.44129925)
    # 0x08FF = 2303, with three decimals; 0x01E2 = 482, with four.
    assert hour["consumption"]["pipe1_mass"] == pytest.approx(2.303)
    assert hour["consumption"]["system1_energy"] == pytest.approx(0.0482)

    # Every element of this day has quality 50. V1, V2, M1, M2 and Qо have code 4, and the rest FF.
    day = records["daily", "2015-04-08T00:00:00Z"]
    assert day["end"] == "2015-04-09T00:00:00Z"
    assert faults_of(day) == {
        ("abnormal_situation", "system1"),
        ("abnormal_situation_4", "pipe1"),
        ("abnormal_situation_4", "pipe2"),
        ("abnormal_situation_4", "system1"),
    }
    # 0x2FC2 = 47·256 + 194 = 12226, with four decimals.
    assert day["consumption"]["system1_energy"] == pytest.approx(1.2226)
    assert (day["consumption"]["system1_run_time"], day["consumption"]["system1_stop_time"]) == (23, 1)


def decode(path):
    """The frames by line, once it is sure that just those which fail their CRC are called damaged."""
    ours = list(read_lines(path))
    damaged = {line.number for line in ours if line.frame is None}
    done = heatgate("decode", "--driver", "vkt-7", "--format", "json", path, status=1 if damaged else 0)
    frames = {frame["line"]: frame for frame in lines(done.stdout)}
    assert frames.keys() == {line.number for line in ours}
    assert {number for number, frame in frames.items() if "error" in frame} == damaged
    return frames


def named_elements(details):
    texts = {name.removeprefix("vendor.").removesuffix("_total"): text for name, text in details.items()}
    return {ELEMENT_OF[name]: text for name, text in texts.items() if name in ELEMENT_OF}


def leading_number(text):
    return float(re.match(r"-?[\d.]+(e-?\d+)?", text)[0])


def assert_text(text, point, cell, call, meter):
    if cell.quality == ABSENT:
        assert text == "absent"
    elif text.endswith(UNSCALED):
        assert point.decimals_from not in call.decimals
        assert leading_number(text) == cell.integer
    elif cell.is_present:
        assert leading_number(text) == pytest.approx(point.number(cell, meter.decimals))


def check_answer(details, answer, call, meter):
    """Gives the elements that the frame names."""
    texts = named_elements(details)
    if texts:
        assert details["type"] == TYPE_NAMES[answer.value_type]
        assert details.get("date") == (answer.date and answer.date.isoformat())
    assert texts.keys() <= answer.cells.keys()
    for number, text in texts.items():
        assert_text(text, POINTS[number], answer.cells[number], call, meter)
    return texts.keys()


@pytest.mark.parametrize("file", FILES)
def test_decode_names_the_values_of_a_real_log(captures, file):
    frames = decode(captures.folder / file)
    known = shown = 0
    for call in captures.calls[file]:
        meter = captures.meter_of(call)
        for answer in call.answers:
            details = dict(frames[answer.line]["details"])
            try:
                elements = check_answer(details, answer, call, meter)
            except AssertionError as error:
                raise AssertionError(f"line {answer.line}: {details} for {answer}") from error
            # Inactive elements were asked for with size 0, which a decoder need not understand.
            active = answer.cells.keys() & meter.sizes.keys() & POINTS.keys()
            known += len(active)
            shown += len(active & elements)
    assert shown >= 0.9 * known > 0
