"""The commands as an installer and an operator use them."""

import csv
import datetime
import json
import os
import signal
import socket
import subprocess

import jsonschema
import openpyxl
import pytest
import yaml
from rig import BINARY, FAMILIES, FROZEN, ROOT, Gateway, assert_records, free_port, heatgate, lines, until
from test_outputs import mbpoll

SITE = [*FROZEN, "--history", 60]


@pytest.mark.parametrize(("scheme", "line"), [("rtu", "19200:2"), ("ascii", "4800:1")])
def test_scan_leads_from_an_unknown_bus_to_values_in_mbpoll_and_changes_nothing(rig, scheme, line):
    port = rig.folder / "adapter"
    simulator = rig.simulate(FAMILIES, f"{scheme}://{port}", *SITE, "--address", 3, "--fault", f"strict_serial={line}")
    printed = heatgate("scan", "--link", f"rtu://{port}", "--addresses", "3-8", "--timeout", "80ms").stdout
    config = yaml.safe_load(printed)
    assert config["links"]["bus1"]["url"] == "{}://{}?baud={}&stop_bits={}".format(scheme, port, *line.split(":"))
    assert [(meter["address"], meter["driver"]) for meter in config["meters"]] == list(
        enumerate(FAMILIES.split(","), 3)
    )

    modbus, path = free_port(), rig.folder / "found.yaml"
    path.write_text(printed.replace(":5020", f":{modbus}").replace(":8080", ":0"))
    for meter in config["meters"]:
        heatgate("read", "-c", path, "--meter", meter["name"])
        heatgate("settings", "-c", path, "--meter", meter["name"])
    rig.spawn("gateway", BINARY, "run", "-c", path)
    until(lambda: (rig.folder / "gateway.log").read_text().count("online:") == 5)
    for given in simulator.expected():
        assert (mbpoll(modbus, given["address"], 114, 1), given["changes"]) == (
            [pytest.approx(given["live"]["values"]["pipe1_volume"], rel=1e-5)],
            0,
        )


@pytest.mark.parametrize(
    ("arguments", "driver", "advice"),
    [
        (["--set", "silent=true"], "tvk", "not one byte"),
        (["--fault", "corrupt=1"], "tvk", "check the baud rate and parity"),
        (["--fault", "echo=whole", "--set", "silent=true"], "tvk", "own echo"),
        ([], "karat", "another meter answers"),
    ],
)
def test_a_failed_read_says_what_to_check(rig, arguments, driver, advice):
    simulator = rig.simulate("tvk", "rtu://pty", *SITE, *arguments)
    assert (
        advice
        in heatgate(
            "read", "--link", simulator.url, "--driver", driver, "--address", 1, "--timeout", "100ms", status=1
        ).stderr
    )


def test_a_port_that_may_not_be_opened_is_named(rig):
    simulator = rig.simulate("tvk", "rtu://pty", *SITE)
    os.chmod(simulator.url.removeprefix("rtu://").split("?")[0], 0)
    unprivileged = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []
    done = subprocess.run(
        [*unprivileged, BINARY, "read", "--link", simulator.url, "--driver", "tvk", "--address", "1"],
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 1 and "no permission on the port" in done.stderr


def test_commands_take_their_turn_through_a_running_gateway(rig):
    simulator = rig.simulate("vhm-t,karat", "rtu://pty", "--history", 5)
    config = {"links": {"bus": {"url": simulator.url}}, "meters": simulator.meters("bus", archives=[])[:1]}
    gateway = rig.gateway(**config)
    meter = ["-c", gateway.path, "--meter", "m1"]
    assert "control.token" in heatgate("read", *meter, status=1).stderr

    def reloaded(count, **control):
        gateway.reload(config | {"control": {"token": "key"} | control})
        until(lambda: gateway.log().count("reloaded") == count)

    reloaded(1)
    assert lines(heatgate("read", *meter, "--format", "json").stdout)[0]["serial"] == "00000001"
    assert abs(lines(heatgate("clock", *meter, "--format", "json").stdout)[0]["clock_offset"]) <= 2
    found = lines(heatgate("scan", "-c", gateway.path, "--link", "bus", "--addresses", "2", "--format", "json").stdout)
    assert [(meter["address"], meter["driver"], meter["model"], meter["serial"]) for meter in found] == [
        (2, "karat", "KARAT-Kompakt 2-213", "00000002")
    ]
    assert "control.enabled" in heatgate("settings", *meter, "report_day", 25, "--yes", status=1).stderr
    reloaded(2, enabled=True)
    assert "--yes" in heatgate("settings", *meter, "report_day", 25, input="", status=2).stderr
    heatgate("settings", *meter, "report_day", 25, input="n\n", status=1)
    assert "1 to 28" in heatgate("settings", *meter, "report_day", 29, "--yes", status=2).stderr
    assert simulator.expected()[0]["changes"] == 0
    assert (
        lines(heatgate("settings", *meter, "report_day", 25, "--format", "json", input="y\n").stdout)[0]["value"] == 25
    )

    gateway.path.write_text("meters: [")
    gateway.process.send_signal(signal.SIGHUP)
    until(lambda: "the reload was refused" in gateway.log())
    assert gateway.api("meters/m1")["status"] == "online"


def test_archive_reads_a_range_straight_from_each_family_and_its_trace_decodes(rig):
    simulator = rig.simulate(FAMILIES, "rtu+tcp://127.0.0.1:0", *SITE)
    for given in simulator.expected():
        meter, trace = (
            ["--link", simulator.url, "--driver", given["driver"], "--address", given["address"], "--timezone", "UTC"],
            rig.folder / "trace",
        )
        for start, end in [
            ("2026-01-14T05:00:00", "2026-01-14T17:00:00"),
            ("2026-01-15T03:00:00", "2026-01-15T04:00:00"),
        ]:
            found = lines(
                heatgate(
                    "archive",
                    *meter,
                    "--kind",
                    "hourly",
                    "--from",
                    start,
                    "--to",
                    end,
                    "--format",
                    "json",
                    f"--trace={trace}",
                ).stdout
            )
            assert_records(found, [record for record in given["records"]["hourly"] if start <= record["start"] < end])
            assert all(record["consumption"] for record in found)
        assert "record: 2026-01-15T03:00:00 to" in heatgate("decode", "--driver", given["driver"], trace).stdout
        assert given["driver"] != "karat" or "> 03 42 00 01 03 0F 01 1A" in trace.read_text(), (
            "one record comes by 0x42"
        )
        assert len(lines(heatgate("archive", *meter, "--kind", "events", "--format", "json").stdout)) == len(
            given["events"]
        )


def test_import_export_and_backup_work_while_the_gateway_runs(rig):
    dump, broker = rig.folder / "dump.bin", rig.mosquitto()
    heatgate("simulate", "--driver", "tvk", *SITE, "--usb-file", dump)
    [given] = rig.simulate("tvk", "tcp://127.0.0.1:0", *SITE).expected()
    heard = rig.subscribe(broker)
    entry = {
        "name": "=дом",
        "driver": "tvk",
        "link": "rtu:///none",
        "address": 1,
        "serial": "1",
        "timezone": "Asia/Yekaterinburg",
    }
    gateway = rig.gateway(
        meters=[entry, entry | {"name": "other", "address": 2, "serial": "2"}],
        mqtt={"url": f"mqtt://127.0.0.1:{broker}"},
    )
    meter, count = ["-c", gateway.path, "--meter", "=дом"], len(given["records"]["hourly"])
    (rig.folder / "cut.bin").write_bytes(dump.read_bytes()[:9000])
    assert "at offset 9000" in heatgate("import", *meter, rig.folder / "cut.bin", status=1).stderr
    assert "is from meter 1" in heatgate("import", "-c", gateway.path, "--meter", "other", dump, status=1).stderr
    assert heatgate("export", *meter, "--kind", "hourly", "--format", "json").stdout == ""
    assert f"hourly: {count} new" in heatgate("import", *meter, dump).stdout
    assert f"hourly: 0 new, 0 revised, {count} known" in heatgate("import", *meter, dump).stdout
    until(lambda: len(heard.json("/archive/hourly")) == count)

    first, book, text = given["records"]["hourly"][0], rig.folder / "out.xlsx", rig.folder / "out.csv"
    heatgate("export", *meter, "--kind", "hourly", "-o", book)
    name, _, start, _, energy, *_ = openpyxl.load_workbook(book).active[2]
    assert (name.value, name.data_type, start.value) == ("=дом", "s", datetime.datetime.fromisoformat(first["start"]))
    heatgate("export", *meter, "--kind", "hourly", "-o", text, "--separator", ";", "--decimal-comma")
    header, row, *_ = csv.reader(text.read_text().splitlines(), delimiter=";")
    assert (header[0], row[0], row[4]) == ("\ufeffmeter", "'=дом", str(energy.value).replace(".", ","))
    assert energy.value == pytest.approx(first["consumption"]["system1_energy"], rel=1e-7)

    (rig.folder / "restored-data").mkdir()
    heatgate("backup", "-c", gateway.path, rig.folder / "restored-data/heatgate.db")
    assert (
        len(rig.gateway("restored", meters=[entry]).api("meters/%3D%D0%B4%D0%BE%D0%BC/archive/hourly")["records"])
        == count
    )
    assert "another gateway" in heatgate("run", "-c", gateway.path, status=1).stderr


def test_on_a_full_disk_live_values_flow_and_afterwards_nothing_is_missing(rig):
    simulator = rig.simulate("tvk", "tcp://127.0.0.1:0", *SITE[:-1], 900)
    # Past this size a write fails as it does on a full disk.
    limited = ["sh", "-c", 'trap "" XFSZ; exec prlimit --fsize=400000:unlimited "$@"', "sh"]
    gateway = Gateway(rig, "gateway", {"meters": simulator.meters(interval="100ms", archives=["hourly"])}).start(
        *limited
    )
    until(lambda: "check the free space" in gateway.log())
    simulator.tell("advance 1h")
    [given] = simulator.expected()
    until(lambda: gateway.api("meters/m1")["reading"]["meter_time"] == given["live"]["meter_time"])
    subprocess.run(["prlimit", f"--pid={gateway.process.pid}", "--fsize=unlimited"], check=True)
    until(
        lambda: assert_records(gateway.api("meters/m1/archive/hourly")["records"], given["records"]["hourly"]) is None
    )


def test_systemd_is_told_of_readiness_reloads_and_life_and_logs_can_be_json(rig):
    notices = rig.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    notices.bind(str(rig.folder / "notify"))
    notices.settimeout(30)
    environment = os.environ | {
        "NOTIFY_SOCKET": notices.getsockname(),
        "WATCHDOG_USEC": "300000",
        "HEATGATE_LOG_FORMAT": "json",
    }
    gateway = Gateway(rig, "gateway", {}).start("sh", "-c", 'WATCHDOG_PID=$$ exec "$@"', "sh", env=environment)
    for sent, awaited in [
        (None, ["READY", "WATCHDOG"]),
        (signal.SIGHUP, ["RELOADING", "READY"]),
        (signal.SIGTERM, ["STOPPING"]),
    ]:
        if sent:
            gateway.process.send_signal(sent)
        for word in awaited:
            until(lambda word=word: notices.recv(200).decode().startswith(f"{word}=1"))
    assert gateway.process.wait(10) == 0 and lines(gateway.log())[-1]["message"] == "stopped"
    heatgate("health", "-c", gateway.path, status=1)


def test_the_schema_takes_every_example_and_refuses_a_slip():
    schema = json.loads(heatgate("schema").stdout)
    for path in [*ROOT.glob("config/*.yaml"), ROOT / "deploy/heatgate.yaml", ROOT / "deploy/compose/heatgate.yaml"]:
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
        heatgate("check", "-c", path)
    jsonschema.validate(
        yaml.safe_load((ROOT / "config/profiles/pump-controller.yaml").read_text()),
        json.loads(heatgate("schema", "--profile").stdout),
    )
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"gateway": {"timezone": "UTC", "nmae": "a"}}, schema)
    subprocess.run(["bash", "-n"], input=heatgate("completions", "bash").stdout, text=True, check=True)


def test_a_clock_in_another_zone_is_not_set_unasked(rig):
    simulator = rig.simulate("vhm-t", "rtu+tcp://127.0.0.1:0", "--history", 2, "--timezone", "Asia/Yekaterinburg")
    meter = ["--link", simulator.url, "--driver", "vhm-t", "--address", 1, "--timezone", "UTC"]
    refused = heatgate("clock", *meter, "--sync", input="", status=2).stderr
    assert "minutes from the time in UTC" in refused and "--yes" in refused
    assert simulator.expected()[0]["changes"] == 0
    gateway = rig.gateway(meters=simulator.meters(archives=[]))
    until(lambda: "check `timezone`" in gateway.log())
    assert "no frames to trace" in heatgate("read", "-c", gateway.path, "--meter", "m1", "--trace", status=2).stderr
    clock = lines(heatgate("clock", *meter, "--sync", "--yes", "--format", "json").stdout)[0]
    assert abs(clock["offset_before"] - 5 * 3600) <= 5 and abs(clock["clock_offset"]) <= 5
