"""Long exports and downloads come whole, or are refused."""

import contextlib
import csv
import io
import socket
import sqlite3
import subprocess
import urllib.error
import urllib.request
from datetime import datetime

import openpyxl
import pytest
from faults import data_folder
from rig import BINARY, FROZEN, assert_records, until

HOURS = "meters/m1/archive/hourly"


@pytest.fixture
def site(rig):
    simulator = rig.simulate("tvk", "tcp://127.0.0.1:0", "--history", 1200, *FROZEN)
    gateway = rig.gateway(meters=simulator.meters(archives=["hourly"], backfill="all"))
    until(lambda: gateway.api(f"{HOURS}?offset=1199")["records"])
    return gateway, simulator.expected()[0]["records"]["hourly"]


def download(gateway, path):
    with urllib.request.urlopen(f"http://127.0.0.1:{gateway.http}/api/v1/{path}", timeout=60) as response:
        return response.read()


def test_every_format_has_every_record(site):
    gateway, expected = site
    first = gateway.api(HOURS)
    rest = gateway.api(first["next"].removeprefix("/api/v1/"))
    assert rest["next"] is None
    assert_records(first["records"] + rest["records"], expected)

    table = list(csv.reader(io.StringIO(download(gateway, f"{HOURS}?format=csv").decode("utf-8-sig"))))
    sheet = list(openpyxl.load_workbook(io.BytesIO(download(gateway, f"{HOURS}?format=xlsx"))).active.values)
    assert table[0] == list(sheet[0])
    start, energy = table[0].index("start"), table[0].index("system1_energy (Gcal)")
    for given, line, row in zip(expected, table[1:], sheet[1:], strict=True):
        assert datetime.fromisoformat(line[start]) == row[start] == datetime.fromisoformat(given["start"])
        assert float(line[energy]) == row[energy] == pytest.approx(given["consumption"]["system1_energy"])


@pytest.mark.parametrize("kind", ["json", "csv", "xlsx"])
def test_a_reader_that_leaves_early_is_no_failure(site, kind):
    gateway, _ = site
    for _ in range(12):
        with socket.create_connection(("127.0.0.1", gateway.http)) as client:
            client.sendall(f"GET /api/v1/{HOURS}?format={kind} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            assert client.recv(12) == b"HTTP/1.1 200"
    assert gateway.api(f"{HOURS}?limit=1")["records"]

    command = [BINARY, "export", "-c", gateway.path, "--meter", "m1", "--kind", "hourly", "--format", kind]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as export:
        assert export.stdout.read(10)
        export.stdout.close()
        assert (export.stderr.read(), export.wait(60)) == (b"", 0)


def test_too_many_rows_are_refused_before_any_is_read(site):
    gateway, _ = site
    with contextlib.closing(sqlite3.connect(data_folder(gateway) / "heatgate.db", timeout=60)) as db, db:
        numbers = "WITH RECURSIVE n(i) AS (SELECT 1000000 UNION ALL SELECT i + 1 FROM n LIMIT 200001)"
        db.execute(f"{numbers} INSERT INTO events SELECT i, 1, i, i, NULL, 'unreadable' FROM n")
    with pytest.raises(urllib.error.HTTPError) as refusal:
        download(gateway, "meters/m1/events?format=csv")
    assert refusal.value.code == 400 and "at most 200000 rows" in refusal.value.read().decode()
