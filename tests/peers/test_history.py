"""Statements, and the commands that mend history, beside a running gateway."""

import csv
import datetime
import re
import subprocess
import urllib.error

import pytest
from rig import Gateway, assert_records, heatgate, lines, until

# Two days before a month that is over.
START = datetime.datetime(2026, 1, 30)
SITE = ["--speed", 0, "--start", START.isoformat(), "--history", 3]


def ends(gateway, name, kind):
    return [record["end"] for record in gateway.api(f"meters/{name}/archive/{kind}?limit=9999")["records"]]


def catch_up(gateway, simulator, names):
    gateway.process.terminate()
    gateway.process.wait(30)
    gateway.start()
    for name, given in zip(names, simulator.expected(), strict=True):
        for kind in ("hourly", "daily"):
            last = given["records"][kind][-1]["end"] + "Z"
            until(lambda name=name, kind=kind, last=last: last in ends(gateway, name, kind))


def heat(simulator):
    return [given["live"]["values"]["system1_energy"] for given in simulator.expected()]


def test_a_meter_that_is_replaced_at_noon_gives_the_whole_month(rig):
    simulator = rig.simulate("tvk,tmk-n130,karat", "tcp://127.0.0.1:0", *SITE)
    names = ["m1", "m2", "m3"]
    gateway = rig.gateway(meters=simulator.meters())
    simulator.tell("advance 2d")
    used = [0.0, 0.0, 0.0]
    for hours, is_replaced in ((14 * 24 + 12, True), (13 * 24 + 12, False)):
        before = heat(simulator)
        simulator.tell(f"advance {hours}h")
        used = [sum_ + now - then for sum_, now, then in zip(used, heat(simulator), before, strict=True)]
        catch_up(gateway, simulator, names)
        for serial in (1, 2, 3) if is_replaced else ():
            simulator.tell(f"set {serial} serial={900 + serial}")

    for name, expected in zip(names, used, strict=True):
        statement = gateway.api(f"meters/{name}/report?month=2026-02")
        assert statement["consumption"]["system1_energy"] == pytest.approx(expected, rel=1e-5), name
        assert statement["complete"], statement["checks"]
        readings = [statement["at_start"], *statement["between"], statement["at_end"]]
        assert [int(reading["serial"]) > 900 for reading in readings] == [False, False, True, True]
    header, *rows = csv.reader(gateway.get("/api/v1/meters/m1/report?month=2026-02&format=csv").splitlines())
    assert {len(row) for row in rows} == {len(header)}
    assert "was replaced by" in rows[14][header.index("note")]
    assert rows[28][header.index("verdict")] == "unchecked"


def test_a_range_is_read_past_the_hours_of_a_clock_that_was_a_year_ahead(rig):
    simulator = rig.simulate("tvk", "rtu+tcp://127.0.0.1:0", *SITE)
    for command in ("advance 7h", "set 1 clock_offset=31536000", "advance 6h", "set 1 clock_offset=0", "advance 40h"):
        simulator.tell(command)
    meter = ["--link", simulator.url, "--driver", "tvk", "--address", 1, "--timezone", "UTC"]
    records = lines(heatgate("archive", *meter, "--kind", "hourly", "--to", "2026-02-01", "--format", "json").stdout)
    held = [record for record in simulator.expected()[0]["records"]["hourly"] if record["start"] < "2026-02"]
    assert [record["start"] for record in records] == [record["start"] + "Z" for record in held]


@pytest.fixture
def site(rig):
    """A KARAT with five weeks of daily records, all of them delivered."""
    simulator = rig.simulate("karat", "tcp://127.0.0.1:0", "--speed", 0, "--start", "2026-02-03", "--history", 850)
    broker = rig.mosquitto()
    heard = rig.subscribe(broker)
    config = {"meters": simulator.meters(archives=["daily"]), "mqtt": {"url": f"mqtt://127.0.0.1:{broker}"}}
    gateway = rig.gateway(**config)
    days = len(simulator.expected()[0]["records"]["daily"])
    until(lambda: len(heard.json("/m1/archive/daily")) == days)
    return gateway, config, heard, days


def test_resend_delivers_a_range_again_as_it_was(site):
    gateway, _, heard, days = site
    command = ["history", "resend", "-c", gateway.path]
    assert "did you mean `m1`" in heatgate(*command, "--meter", "m11", status=2).stderr
    assert "must be before" in heatgate(*command, "--from", "2026-01-12", "--to", "2026-01-12", status=2).stderr
    assert "nothing was changed" in heatgate(*command, "--to", "2020-01-01", status=1).stderr

    assert "m1: 2 records" in heatgate(*command, "--from", "2026-01-10", "--to", "2026-01-12").stdout
    until(lambda: "history_resent" in [event["kind"] for event in heard.json("/event")])
    records = heard.json("/m1/archive/daily")
    assert [record["start"][:10] for record in records[days:]] == ["2026-01-10", "2026-01-11"]
    assert all(record in records[:days] for record in records[days:])


def test_changes_gives_every_row_once_and_goes_on_from_its_token(site):
    gateway, _, heard, _ = site
    records, after = [], "0"
    while (reply := gateway.api(f"changes?limit=7&after={after}"))["changes"]:
        records += [change["record"] for change in reply["changes"] if "record" in change]
        after = reply["after"]
    assert records == heard.json("/m1/archive/daily")

    heatgate("history", "resend", "-c", gateway.path, "--from", "2026-01-10", "--to", "2026-01-11")
    first, *_ = gateway.api(f"changes?after={after}")["changes"]
    assert first["record"]["start"].startswith("2026-01-10")
    for token in ("x", "-1", "999999"):
        with pytest.raises(urllib.error.HTTPError, match="400"):
            gateway.api(f"changes?after={token}")


def renamed(config, name):
    return config | {"meters": [config["meters"][0] | {"name": name}]}


def january(gateway, name):
    return gateway.api(f"meters/{name}/report?month=2026-01")


@pytest.mark.parametrize("has_run_under_new_name", [False, True])
def test_rename_moves_a_history_and_doubles_nothing(rig, site, has_run_under_new_name):
    gateway, config, heard, days = site
    before = january(gateway, "m1")
    command = ["history", "rename", "-c", gateway.path]
    if has_run_under_new_name:
        gateway.reload(renamed(config, "дом"))
        until(lambda: len(heard.json("/дом/archive/daily")) == days)
        assert january(gateway, "%D0%B4%D0%BE%D0%BC")["verdict"] == "doubtful"
        assert "is also stored as `m1`" in gateway.log()
    assert "stop it first" in heatgate(*command, "m1", "дом", status=1).stderr
    gateway.process.terminate()
    gateway.process.wait(30)
    assert "did you mean `m1`" in heatgate(*command, "m11", "дом", status=2).stderr
    heatgate(*command, "m1", "a/b", status=2)

    heatgate(*command, "m1", "дом")
    gateway = Gateway(rig, "gateway", renamed(config, "дом")).start()
    until(lambda: "history_renamed" in [event["kind"] for event in heard.json("/дом/event")])
    gateway.wait_online()
    after = january(gateway, "%D0%B4%D0%BE%D0%BC")
    assert (after["consumption"], after["verdict"]) == (before["consumption"], "verified")
    assert len(heard.json("/дом/archive/daily")) == days


def test_service_shows_and_corrects_periods_and_the_flags_reach_mqtt(site):
    gateway, _, heard, days = site
    command = ["history", "service", "-c", gateway.path, "--meter", "m1", "--format", "json"]
    always = [{"serial": "00000001", "state": "served", "from": None, "to": None, "detail": None}]
    assert "00000001" in heatgate(*command, "--serial", "7", "--never", status=2).stderr
    heatgate(*command, "--serial", "1", "--from", "2026-01-12", "--to", "2026-01-11", status=2)
    heatgate(*command, "--serial", "1", status=2)
    assert "in the future" in heatgate(*command, "--serial", "1", "--from", "2162-01-01", status=2).stderr
    assert lines(heatgate(*command).stdout) == always

    [period] = lines(heatgate(*command, "--serial", "1", "--from", "2026-01-10T12:00").stdout)
    assert period["from"] == "2026-01-10T12:00:00Z"
    assert january(gateway, "m1")["verdict"] == "incomplete"
    earlier = [end for end in ends(gateway, "m1", "daily") if end < period["from"]]
    until(lambda: [record["end"] for record in heard.json("/m1/archive/daily")[days:]] == earlier)
    assert all("not_in_service" in record["flags"] for record in heard.json("/m1/archive/daily")[days:])
    assert len(ends(gateway, "m1", "daily")) == days


def test_a_power_cut_over_the_months_end_leaves_it_incomplete(rig):
    start = ["--speed", 0, "--start", "2026-01-31T23:00:00", "--history", 800]
    simulator = rig.simulate("tvk,tmk-n130,karat", "tcp://127.0.0.1:0", *start)
    names = ["m1", "m2", "m3"]
    for serial in (1, 2, 3):
        simulator.tell(f"set {serial} power_off=1")
    simulator.tell("advance 3d")
    gateway = rig.gateway(meters=simulator.meters())
    catch_up(gateway, simulator, names)
    for name in names:
        statement = january(gateway, name)
        assert [day["verdict"] for day in statement["days"][-2:]] == ["verified", "incomplete"]
        assert not statement["complete"]

    gateway.process.terminate()
    gateway.process.wait(30)
    refusal = heatgate("history", "rename", "-c", gateway.path, "m1", "m2", status=2)
    assert "another meter (2)" in refusal.stderr


@pytest.mark.parametrize("gateway_runs", [True, False])
def test_reread_mends_the_hours_from_before_a_change_of_unit(rig, gateway_runs):
    simulator = rig.simulate("tvk", "tcp://127.0.0.1:0", *SITE[:-1], 60, "--option", "systems=1")
    simulator.tell("set 1 energy_unit=gj")
    simulator.tell("advance 30h")
    broker = rig.mosquitto()
    heard = rig.subscribe(broker)
    gateway = rig.gateway(meters=simulator.meters(), mqtt={"url": f"mqtt://127.0.0.1:{broker}"})

    until(lambda: "inconsistent" in heard.json("/m1/archive/hourly")[-1]["flags"])
    until(lambda: gateway.metric("heatgate_meter_inconsistent_records") > 0)
    month, verdict, flagged = registers(gateway, 47, 3)
    assert (month, verdict) == (202601 % 65536, 4) and flagged > 0
    export = ["export", "-c", gateway.path, "--meter", "m1", "--kind", "hourly", "--format"]
    assert "inconsistent" in heatgate(*export, "csv").stdout

    if not gateway_runs:
        gateway.process.terminate()
        gateway.process.wait(30)
    reread = ["history", "reread", "-c", gateway.path, "--meter", "m1"]
    assert "did you mean `m1`" in heatgate(*reread[:-1], "m11", status=2).stderr
    assert "does not say how" in heatgate(*reread, "--option", "password=x", status=2).stderr
    assert "no yearly archive" in heatgate(*reread, "--kind", "yearly", status=2).stderr
    assert "nothing was changed" in heatgate(*reread, "--kind", "hourly", "--from", "2030-01-01", status=1).stderr
    mended = heatgate(*reread, "--to", START.date(), "--option", "energy_unit=Gcal")
    assert "hourly: 0 new, 60 revised" in mended.stdout
    assert_records(lines(heatgate(*export, "json").stdout), simulator.expected()[0]["records"]["hourly"])

    if not gateway_runs:
        gateway.start()
    until(lambda: heard.json("/m1/verdicts")[-1]["this_month"]["inconsistent_records"] == 0)
    kinds = [event["kind"] for event in gateway.api("meters/m1/events")["events"]]
    assert kinds.count("inconsistent") == 1 and "history_reread" in kinds and "meter_replaced" not in kinds


def registers(gateway, first, count):
    command = ["mbpoll", "-1", "-0", "-p", gateway.modbus, "-r", first, "-c", count, "127.0.0.1"]
    printed = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout
    return [int(number) for number in re.findall(r"^\[\d+\]:\s+(\d+)", printed, re.MULTILINE)]


def test_the_api_shows_the_bytes_that_a_record_was_made_from(rig):
    simulator = rig.simulate("tvk", "tcp://127.0.0.1:0", *SITE[:-1], 30)
    gateway = rig.gateway(meters=simulator.meters())
    day = until(lambda: gateway.api("meters/m1/archive/daily?evidence=true")["records"][-1])
    assert [half["half"] for half in day["evidence"]] == ["consumption", "totals"]
    # A page of 256 bytes begins with its year, month and day.
    assert all(len(half["bytes"]) == 512 and half["bytes"].startswith("1A011D") for half in day["evidence"])
    assert day["evidence"][0]["settings"]["set_energy_unit"] == "Gcal"
    assert "evidence" not in gateway.api("meters/m1/archive/daily")["records"][-1]
