"""The memory that ten years of a TVK's hours take to export and to download."""

import contextlib
import os
import shutil
import subprocess
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measure import peak_mb, show
from rig import BINARY, Gateway, Rig, until

from store import stop

HOURS = 87_600
# Fewer than the meter's ring holds.
HOURS_AT_ONCE = 1460
ARCHIVE = "meters/m1/archive/hourly"


def collect_ten_years(rig: Rig) -> Gateway:
    simulator = rig.simulate("tvk", "tcp://127.0.0.1:0", "--speed", 0, "--start", "2016-01-01T00:30:00", "--history", 0)
    gateway = rig.gateway(meters=simulator.meters(interval="1s", archives=["hourly"], backfill="all"))
    for hours in range(HOURS_AT_ONCE, HOURS + 1, HOURS_AT_ONCE):
        simulator.tell(f"advance {HOURS_AT_ONCE}h")
        wait_for_hours(gateway, hours)
    stop(gateway)
    return gateway


def wait_for_hours(gateway: Gateway, hours: int) -> None:
    until(lambda: gateway.api(f"{ARCHIVE}?offset={hours - 1}")["records"])


def export(gateway: Gateway, file: Path) -> None:
    began = time.monotonic()
    command = [str(BINARY), "export", "-c", str(gateway.path), "--meter", "m1", "--kind", "hourly", "-o", str(file)]
    process, memory = subprocess.Popen(command), 0.0
    # The peak that `wait` reports is at least this process's own.
    while process.poll() is None:
        # One that has just ended has no such figure.
        with contextlib.suppress(IndexError):
            memory = peak_mb(process.pid)
        time.sleep(0.01)
    assert process.returncode == 0
    figures = f"{file.stat().st_size / 1e6:.0f} MB in {time.monotonic() - began:.0f} s"
    show(f"export as {file.suffix[1:]}", f"{figures}; memory at most {memory:.0f} MB")


def download(gateway: Gateway, query: str) -> None:
    address = f"http://127.0.0.1:{gateway.http}/api/v1/{ARCHIVE}?{query}"
    with urllib.request.urlopen(address) as response, open(os.devnull, "wb") as nowhere:
        shutil.copyfileobj(response, nowhere)


def download_twice(gateway: Gateway, query: str) -> None:
    gateway.start()
    began = time.monotonic()
    with ThreadPoolExecutor(2) as pool:
        for downloading in [pool.submit(download, gateway, query) for _ in range(2)]:
            downloading.result()
    figures = f"{time.monotonic() - began:.0f} s; memory at most {peak_mb(gateway.process.pid):.0f} MB"
    show(f"two downloads with {query}", figures)
    stop(gateway)


def run(rig: Rig) -> None:
    gateway = collect_ten_years(rig)
    for ending in ("csv", "json", "xlsx"):
        export(gateway, rig.folder / f"hours.{ending}")
    with (rig.folder / "hours.csv").open() as table:
        assert sum(1 for _ in table) == 1 + HOURS
    for query in ("format=csv", "format=xlsx", "limit=10000"):
        download_twice(gateway, query)
