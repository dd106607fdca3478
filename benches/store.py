"""The store at one and ten million records: draining it, reading it, and what it writes."""

import contextlib
import sqlite3
import subprocess
import time
from pathlib import Path
from typing import Any

from measure import bytes_written, peak_mb, resident_mb, seconds, show
from rig import FAMILIES, FROZEN, Gateway, Rig, free_port, heatgate, until

DEPTH = 1000
MILLION = 1_000_000


def multiply(database: Path, records: int) -> None:
    """Copies the five downloaded meters under new names, until the store has so many records."""
    with contextlib.closing(sqlite3.connect(database)) as db:
        db.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        seq, last = db.execute("SELECT value, (SELECT max(id) FROM meters) FROM counters WHERE name = 'seq'").fetchone()
        db.execute("CREATE TEMP TABLE originals AS SELECT * FROM records WHERE meter <= 5 ORDER BY seq")
        columns = ", ".join(column[1] for column in db.execute("PRAGMA table_info(records)").fetchall()[2:])
        for meter in range(last + 1, records // DEPTH + 1, 5):
            db.execute(
                "INSERT INTO meters (id, name, zone) SELECT id + ?1 - 1, 'm' || (id + ?1 - 1), zone FROM meters WHERE id <= 5",
                [meter],
            )
            seq += db.execute(
                f"INSERT INTO records (seq, meter, {columns}) SELECT ? + rowid, meter + ? - 1, {columns} FROM originals",
                [seq, meter],
            ).rowcount
        db.execute("UPDATE counters SET value = ? WHERE name = 'seq'", [seq])
        db.commit()
        assert db.execute("SELECT count(*) FROM records").fetchone() == (records,)
        db.execute("PRAGMA journal_mode = WAL")


def wait_for_hours(gateway: Gateway, meters: int, hours: int) -> None:
    paths = [f"meters/m{unit}/archive/hourly?limit=10000" for unit in range(1, meters + 1)]
    until(lambda: all(len(gateway.api(path)["records"]) == hours for path in paths))


def stop(gateway: Gateway) -> None:
    gateway.process.terminate()
    gateway.process.wait()


def read_back(gateway: Gateway, database: Path, records: int) -> None:
    show(
        f"{records:,} records",
        f"{database.stat().st_size / records:.0f} bytes each; start {seconds(gateway.start):.2f} s",
    )
    month = "meters/m1/archive/hourly?from=2025-12-15&to=2026-01-15"
    show(
        f"  history read of {len(gateway.api(month)['records'])} hours",
        f"{seconds(lambda: gateway.api(month), 5):.3f} s",
    )
    show(
        "  scrape",
        f"{seconds(lambda: gateway.get('/metrics'), 5):.3f} s; memory at most {peak_mb(gateway.process.pid):.0f} MB",
    )
    stop(gateway)


def drain(rig: Rig, gateway: Gateway, config: dict[str, Any]) -> None:
    broker = rig.mosquitto()
    export = [
        heatgate("export", "-c", gateway.path, "--meter", f"m{n}", "--kind", "hourly", "--format", "json").stdout
        for n in range(1, 6)
    ]
    # A share of the million is enough to find mosquitto_pub's rate.
    count = 12 * 5 * DEPTH
    (rig.folder / "payloads").write_text("".join(export) * 12)

    def publish() -> None:
        with (rig.folder / "payloads").open() as payloads:
            command = [
                "mosquitto_pub",
                "-h",
                "127.0.0.1",
                "-p",
                str(broker),
                "-q",
                "1",
                "-l",
                "-t",
                "heatgate/g/m1/archive/hourly",
            ]
            subprocess.run(command, stdin=payloads, check=True)

    theirs = count / seconds(publish, 5)
    gateway.write(config | {"mqtt": {"url": f"mqtt://127.0.0.1:{broker}"}})
    start, memory = time.monotonic(), []
    gateway.start()
    while gateway.metric("heatgate_mqtt_backlog_messages"):
        assert time.monotonic() - start < 1200
        time.sleep(0.25)
        memory.append(resident_mb(gateway.process.pid))
    ours, published = MILLION / (time.monotonic() - start), gateway.metric("heatgate_mqtt_published_total")
    assert published >= MILLION
    show("  mosquitto_pub -l", f"{theirs:,.0f} messages/s")
    show(
        "  drain",
        f"{ours:,.0f} records/s, {ours / theirs:.2f} x; {memory[len(memory) // 10]:.0f} MB after a tenth, {memory[-1]:.0f} MB at the end",
    )
    stop(gateway)


def run(rig: Rig) -> None:
    simulator = rig.simulate(FAMILIES, "tcp://127.0.0.1:0", *FROZEN, "--history", DEPTH)
    config = {
        "meters": simulator.meters(archives=["hourly"], interval="5s"),
        "mqtt": {"url": f"mqtt://127.0.0.1:{free_port()}"},
    }
    gateway = rig.gateway("gateway", **config)
    wait_for_hours(gateway, 5, DEPTH)
    stop(gateway)
    database = rig.folder / "gateway-data/heatgate.db"
    multiply(database, MILLION)
    read_back(gateway, database, MILLION)
    drain(rig, gateway, config)
    multiply(database, 10 * MILLION)
    read_back(gateway, database, 10 * MILLION)


def writes(rig: Rig) -> None:
    """Ten meters through a simulated day, with a broker that acknowledges every record."""
    simulator = rig.simulate(FAMILIES, "tcp://127.0.0.1:0", *FROZEN, "--history", 30, "--meters", 10)
    gateway = rig.gateway(
        meters=simulator.meters(interval="200ms"), mqtt={"url": f"mqtt://127.0.0.1:{rig.mosquitto()}"}
    )

    def catch_up(hours: int) -> int:
        wait_for_hours(gateway, 10, hours)
        until(lambda: gateway.metric("heatgate_mqtt_backlog_messages") == 0)
        time.sleep(1.5)
        return bytes_written(gateway.process.pid)

    catch_up(30)
    time.sleep(5)
    before, polls = catch_up(30), gateway.metric("heatgate_polls_total")
    time.sleep(10)
    polls = gateway.metric("heatgate_polls_total") - polls
    show(f"{polls:.0f} live polls", f"{bytes_written(gateway.process.pid) - before} bytes written")
    for hour in range(1, 25):
        simulator.tell("advance 1h")
        after = catch_up(30 + hour)
    show("a day of archives", f"{(after - before) / 10 / 1e6:.2f} MB written for each meter")
