"""The commands of the release binary against a simulated VKT-7."""

import json

import yaml
from rig import FROZEN, assert_close, heatgate, lines

SITE = [*FROZEN, "--history", 30]


def test_scan_finds_a_sleeping_meter_and_its_line_settings_and_changes_nothing(rig):
    port = rig.folder / "adapter"
    simulator = rig.simulate("vkt-7", f"rtu://{port}", *SITE, "--address", 4, "--fault", "strict_serial=19200:2")
    printed = heatgate("scan", "--link", f"rtu://{port}", "--addresses", "3-5", "--timeout", "200ms").stdout
    config = yaml.safe_load(printed)
    assert config["links"]["bus1"]["url"] == f"rtu://{port}?baud=19200&stop_bits=2"
    [meter] = config["meters"]
    assert (meter["address"], meter["driver"]) == (4, "vkt-7")

    path = rig.folder / "found.yaml"
    path.write_text(printed)
    reading = json.loads(heatgate("read", "-c", path, "--meter", meter["name"], "--format", "json").stdout)
    [given] = simulator.expected()
    assert_close(reading["values"], given["live"]["values"])
    assert given["changes"] == 0


def test_a_trace_of_a_download_decodes_to_the_same_records(rig):
    simulator = rig.simulate("vkt-7", "rtu+tcp://127.0.0.1:0", *SITE)
    meter = ["--link", simulator.url, "--driver", "vkt-7", "--address", 1, "--timezone", "UTC"]
    trace = rig.folder / "download.trace"
    [record] = lines(heatgate("archive", *meter, "--kind", "daily", "--format", "json", f"--trace={trace}").stdout)
    [given] = simulator.expected()[0]["records"]["daily"]
    assert_close(record["consumption"], given["consumption"])

    frames = lines(heatgate("decode", "--driver", "vkt-7", "--format", "json", trace).stdout)
    decoded = [details for frame in frames if "date" in (details := dict(frame.get("details", [])))][-1]
    assert (decoded["type"], decoded["date"]) == ("daily archive", record["meter_time"])
    number, unit = decoded["system1_energy"].split()
    assert (float(number), unit) == (record["consumption"]["system1_energy"], "Гкал")


def test_settings_and_the_clock_are_shown_and_cannot_be_changed(rig):
    simulator = rig.simulate("vkt-7", "rtu+tcp://127.0.0.1:0", *SITE, "--option", "unknown_unit=true")
    meter = ["--link", simulator.url, "--driver", "vkt-7", "--address", 1, "--timezone", "UTC"]
    assert "which is not known" in heatgate("read", *meter, status=1).stderr
    settings = {row["name"]: row["value"] for row in lines(heatgate("settings", *meter, "--format", "json").stdout)}
    assert (settings["report_day"], settings["address"], settings["active_database"]) == (31, 1, 1)
    assert "read_only" in heatgate("settings", *meter, "report_day", 25, "--yes", status=2).stderr
    assert "only at its keypad" in heatgate("clock", *meter, "--sync", "--yes", status=1).stderr
    assert simulator.expected()[0]["changes"] == 0
