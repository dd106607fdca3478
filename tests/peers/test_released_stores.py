"""Every folder of tests/fixtures holds a store that a release wrote, and what the simulator held at the time.

It was made by a gateway with an unreachable broker, from the simulator that `SITE` describes.
"""

import contextlib
import shutil
import sqlite3
import time

import pytest
from rig import ARCHIVES, BINARY, FAMILIES, ROOT, Gateway, assert_records, free_port, heatgate, lines, until

SITE = [FAMILIES, "tcp://127.0.0.1:0", "--speed", 0, "--start", "2026-01-01T02:30:00", "--history", 28]


def after_the_release(stored, meters):
    """What was stored stays as it is, without the points that came later."""
    for then, now in zip(stored, meters, strict=True):
        for archive, records in then["records"].items():
            now["records"][archive][: len(records)] = records
    return meters


@pytest.mark.parametrize("version", ["store-1", "store-2"])
def test_a_released_store_opens_whole_delivers_its_backlog_and_resumes(rig, version):
    fixture = ROOT / "tests/fixtures" / version
    shutil.copytree(fixture, rig.folder / "gateway-data")
    simulator, broker = rig.simulate(*SITE), rig.mosquitto()
    heard, mqtt = rig.subscribe(broker), {"url": f"mqtt://127.0.0.1:{broker}"}
    out_of_reach = simulator.meters(f"tcp://127.0.0.1:{free_port()}")
    gateway = Gateway(rig, "gateway", {"meters": out_of_reach, "mqtt": mqtt}).start()

    def assert_heard(meters):
        for given in meters:
            name = f"m{int(given['serial'])}"
            for archive in ARCHIVES:
                assert_records(heard.json(f"/{name}/archive/{archive}"), given["records"].get(archive, []))
            events = [event for event in heard.json(f"/{name}/event") if event["source"] == "meter"]
            assert len(events) == len(given["events"])
        return True

    stored = lines((fixture / "simulator.jsonl").read_text())
    until(lambda: assert_heard(stored))

    before = len(heard.json("/hourly"))
    simulator.tell("advance 2h")
    gateway.reload({"meters": simulator.meters(interval="1s"), "mqtt": mqtt})
    until(lambda: assert_heard(after_the_release(stored, simulator.expected())))
    assert len(heard.json("/hourly")) == before + 2 * 5
    assert not {"gap", "meter_replaced", "settings_changed"} & {event["kind"] for event in heard.json("/event")}


def query(database, sql):
    with contextlib.closing(sqlite3.connect(database, 60)) as db, db:
        return db.execute(sql).fetchall()


def many_copies(database, copies):
    """Of the hourly records of format 1, under other names."""
    with contextlib.closing(sqlite3.connect(database)) as db, db:
        columns = ", ".join(column[1] for column in db.execute("PRAGMA table_info(records)").fetchall()[2:])
        db.execute("CREATE TEMP TABLE hours AS SELECT * FROM records WHERE archive = 0")
        for copy in range(1, copies + 1):
            db.execute(
                "INSERT INTO meters SELECT id + 5 * ?1, name || '-' || ?1, zone, NULL FROM meters WHERE id <= 5", [copy]
            )
            db.execute(f"INSERT INTO records SELECT seq + 1000 * ?1, meter + 5 * ?1, {columns} FROM hours", [copy])
        db.execute("UPDATE counters SET value = (SELECT max(seq) FROM records) WHERE name = 'seq'")


def test_a_migration_that_is_killed_again_and_again_keeps_every_row_and_renumbers_none(rig):
    shutil.copytree(ROOT / "tests/fixtures/store-1", rig.folder / "gateway-data")
    database = rig.folder / "gateway-data/heatgate.db"
    many_copies(database, 300)
    kept = ["SELECT seq, meter, stamp, revision FROM records", "SELECT * FROM events", "SELECT * FROM cursors"]
    before = [query(database, sql) for sql in kept]
    meter = {"name": "elsewhere", "driver": "karat", "address": 1, "link": f"tcp://127.0.0.1:{free_port()}"}
    gateway = Gateway(rig, "gateway", {"meters": [meter | {"offline_after": "1d"}]})

    def loose():
        return query(database, "SELECT count(*) FROM records WHERE typeof(body) = 'text'")[0][0]

    for seconds in (0.02, 0.05, 0.1, 0.2):
        process = rig.spawn("killed", BINARY, "run", "-c", gateway.path)
        time.sleep(seconds)
        process.kill()
        process.wait()
    gateway.start()
    until(lambda: loose() < len(before[0]))
    gateway.process.kill()
    gateway.process.wait()
    assert loose() > 0, "it was not killed halfway"

    gateway.start()
    until(lambda: loose() == 0)
    after = [query(database, sql) for sql in kept]
    assert sorted(after[0]) == sorted(before[0]) and after[2] == before[2]
    assert after[1][: len(before[1])] == before[1]
    held = lines((ROOT / "tests/fixtures/store-1/simulator.jsonl").read_text())
    for given in held:
        export = ["export", "-c", gateway.path, "--meter", f"m{int(given['serial'])}-300", "--kind", "hourly"]
        assert_records(lines(heatgate(*export, "--format", "json").stdout), given["records"]["hourly"])


def test_a_record_takes_at_most_450_bytes_with_its_evidence(rig):
    simulator = rig.simulate(FAMILIES, "tcp://127.0.0.1:0", *SITE[2:-1], 1400)
    gateway = rig.gateway(meters=simulator.meters(archives=["hourly", "daily", "monthly"]))
    held = [given["records"] for given in simulator.expected()]
    count = sum(len(records[archive]) for records in held for archive in ("hourly", "daily", "monthly"))
    database = rig.folder / "gateway-data/heatgate.db"
    until(lambda: query(database, "SELECT count(evidence) FROM records") == [(count,)])
    gateway.process.terminate()
    gateway.process.wait(30)
    [(size,)] = query(database, "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
    assert size / count <= 450


def test_reread_gives_the_records_of_format_1_their_evidence_and_what_the_driver_now_knows(rig):
    shutil.copytree(ROOT / "tests/fixtures/store-1", rig.folder / "gateway-data")
    simulator = rig.simulate(*SITE)
    gateway = rig.gateway(meters=simulator.meters())
    for name, given in zip(["m1", "m2", "m3", "m4", "m5"], simulator.expected(), strict=True):
        path = f"meters/{name}/archive/hourly?evidence=true"
        assert not any(record["evidence"] for record in gateway.api(path)["records"])
        assert "0 new" in heatgate("history", "reread", "-c", gateway.path, "--meter", name, "--kind", "hourly").stdout
        records = gateway.api(path)["records"]
        assert all(record["evidence"] for record in records)
        assert_records(records, given["records"]["hourly"])
