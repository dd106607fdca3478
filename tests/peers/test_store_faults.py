"""A store that half works says so, and loses nothing."""

import contextlib
import json
import sqlite3
import subprocess
import urllib.error
import urllib.request

import pytest
from faults import OBEY_PERMISSIONS, data_folder, full_disk, locked_store, read_only_store, survive_full_disk
from rig import BINARY, FROZEN, Gateway, assert_records, heatgate, until

CONTROL = {"enabled": True, "token": "a-token-for-these-tests"}


def one_meter(rig, history=30, **config):
    simulator = rig.simulate("tvk", "tcp://127.0.0.1:0", "--history", history, *FROZEN)
    meters = simulator.meters(name="m", interval="1s", archives=["hourly"], backfill="all")
    return simulator, Gateway(rig, "gateway", {"meters": meters, **config})


def hours(gateway):
    return gateway.api("meters/m/archive/hourly")["records"]


def wait_for_all_hours(gateway, simulator):
    expected = simulator.expected()[0]["records"]["hourly"]
    until(lambda: assert_records(hours(gateway), expected) is None)


def kinds(gateway):
    return [event["kind"] for event in gateway.api("meters/m/events")["events"]]


def stop(gateway):
    gateway.process.terminate()
    assert gateway.process.wait(30) == 0


def zero_page(gateway, table, place):
    file = data_folder(gateway) / "heatgate.db"
    with contextlib.closing(sqlite3.connect(file)) as db:
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        (page_size,) = db.execute("PRAGMA page_size").fetchone()
        query = "SELECT pageno, ncell FROM dbstat WHERE name = ? AND pagetype = 'leaf' ORDER BY path"
        page, rows_in_page = db.execute(query, [table]).fetchall()[place]
    with file.open("r+b") as opened:
        opened.seek((page - 1) * page_size)
        opened.write(bytes(page_size))
    return rows_in_page


def sync_clock(gateway):
    request = urllib.request.Request(
        f"http://127.0.0.1:{gateway.http}/api/v1/meters/m/clock/sync",
        method="POST",
        headers={"Authorization": f"Bearer {CONTROL['token']}"},
    )
    with urllib.request.urlopen(request, timeout=60) as response:
        return json.load(response)


@pytest.mark.parametrize("fault", [full_disk, locked_store])
def test_events_wait_for_a_failing_store_and_no_write_is_made_meanwhile(rig, fault):
    simulator, gateway = one_meter(rig, control=CONTROL)
    gateway.start(preexec_fn=survive_full_disk)
    wait_for_all_hours(gateway, simulator)
    with fault(gateway):
        simulator.tell("set 1 reset_counters=true")
        until(lambda: gateway.metric("heatgate_store_up") == 0)
        until(lambda: gateway.metric("heatgate_store_unsaved_events") > 0)
        with pytest.raises(urllib.error.HTTPError) as refusal:
            sync_clock(gateway)
        assert "could not be put on record" in refusal.value.read().decode()
        assert gateway.api("meters/m")["status"] == "online"
    until(lambda: gateway.metric("heatgate_store_up") == 1)
    until(lambda: "counter_reset" in kinds(gateway))
    assert "write" not in kinds(gateway)
    assert gateway.metric("heatgate_store_unsaved_events") == 0


def test_a_start_on_a_read_only_disk_recovers_and_misses_no_replacement(rig):
    simulator, gateway = one_meter(rig)
    gateway.start()
    wait_for_all_hours(gateway, simulator)
    stop(gateway)
    simulator.tell("set 1 serial=77")

    def command(*args):
        line = [*OBEY_PERMISSIONS, BINARY, *args, "-c", gateway.path]
        return subprocess.run(line, capture_output=True, text=True, timeout=60, check=False)

    with read_only_store(gateway):
        gateway.start(*OBEY_PERMISSIONS)
        gateway.wait_online()
        assert gateway.metric("heatgate_store_up") == 0
        exported = command("export", "--meter", "m", "--kind", "hourly", "--format", "json")
        assert (len(exported.stdout.splitlines()), exported.stderr) == (30, "")
        assert command("backup", rig.folder / "copy.db").returncode == 0
        assert "another gateway" in command("run").stderr
    until(lambda: gateway.metric("heatgate_store_up") == 1)
    until(lambda: kinds(gateway).count("meter_replaced") == 1)
    heatgate("health", "-c", gateway.path)


def test_a_deleted_file_is_written_back_whole(rig):
    simulator, gateway = one_meter(rig)
    gateway.start()
    wait_for_all_hours(gateway, simulator)
    for file in data_folder(gateway).glob("heatgate.db*"):
        file.unlink()
    until(lambda: "written back" in gateway.log())
    simulator.tell("advance 3h")
    wait_for_all_hours(gateway, simulator)
    stop(gateway)
    exported = heatgate("export", "-c", gateway.path, "--meter", "m", "--kind", "hourly", "--format", "json")
    assert len(exported.stdout.splitlines()) == 33


def test_an_emptied_file_is_reported_and_live_values_go_on(rig):
    simulator, gateway = one_meter(rig)
    gateway.start()
    wait_for_all_hours(gateway, simulator)
    (data_folder(gateway) / "heatgate.db").write_bytes(b"")
    until(lambda: gateway.metric("heatgate_store_up") == 0)
    simulator.tell("advance 3h")
    until(lambda: "emptied or replaced" in gateway.api("meters/m")["problems"]["hourly"])
    assert gateway.api("meters/m")["status"] == "online"


def test_the_rows_of_a_damaged_page_are_set_aside_and_all_others_are_delivered(rig):
    simulator, gateway = one_meter(rig, history=200)
    gateway.start()
    wait_for_all_hours(gateway, simulator)
    stop(gateway)
    rows_in_page = zero_page(gateway, "records", 3)

    port = rig.mosquitto()
    heard = rig.subscribe(port)
    gateway.write(json.loads(gateway.path.read_text()) | {"mqtt": {"url": f"mqtt://127.0.0.1:{port}"}})
    gateway.start()
    until(lambda: len({record["id"] for record in heard.json("/archive/hourly")}) == 200 - rows_in_page)
    until(lambda: gateway.metric("heatgate_mqtt_backlog_messages") == 0)
    assert gateway.metric("heatgate_mqtt_set_aside_messages") == rows_in_page
    assert gateway.metric("heatgate_store_up") == 0

    heatgate("backup", "-c", gateway.path, rig.folder / "copy.db", status=1)
    assert not list(rig.folder.glob("copy.db*"))


def test_an_event_that_meets_a_damaged_page_holds_up_no_record(rig):
    simulator, gateway = one_meter(rig)
    gateway.start()
    wait_for_all_hours(gateway, simulator)
    stop(gateway)
    zero_page(gateway, "events", 0)
    gateway.start()
    simulator.tell("set 1 fault=battery_low")
    until(lambda: gateway.metric("heatgate_store_unsaved_events") > 0)
    simulator.tell("advance 3h")
    until(lambda: len(hours(gateway)) == 33)
    assert gateway.metric("heatgate_store_up") == 0


def test_gaps_move_with_their_records_when_the_zone_is_corrected(rig):
    simulator, gateway = one_meter(rig)
    gateway.start()
    wait_for_all_hours(gateway, simulator)
    stop(gateway)
    # Longer than the meter's ring.
    simulator.tell("advance 70d")

    def gap():
        events = gateway.api("meters/m/events")["events"]
        return next((event for event in events if event["kind"] == "gap"), {})

    gateway.start()
    assert until(gap)["data"]["from"] == "2026-01-15T12:00:00Z"
    config = json.loads(gateway.path.read_text())
    config["gateway"]["timezone"] = "Europe/Moscow"
    gateway.reload(config)
    until(lambda: gap()["data"]["from"] == gap()["time"] == "2026-01-15T09:00:00Z")
    assert f"from 2026-01-15T09:00:00Z to {gap()['data']['to']}" in gap()["text"]


def test_a_log_that_no_one_reads_holds_up_no_poll(rig):
    simulator = rig.simulate("tvk", "tcp://127.0.0.1:0", "--history", 1400, *FROZEN)
    gateway = Gateway(rig, "gateway", {"meters": simulator.meters(name="m", archives=["hourly"], backfill="all")})
    # The transcript of the download is many times what a pipe holds.
    gateway.process = rig.spawn("gateway", BINARY, "run", "-c", gateway.path, "--trace", stderr=subprocess.PIPE)
    until(lambda: len(gateway.api("meters/m/archive/hourly?limit=2000")["records"]) == 1400)
