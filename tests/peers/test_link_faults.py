"""Converters that half work, and ports that change hands."""

import json
import socket
import threading
import urllib.error
import urllib.request

import pytest
from faults import Converter
from rig import FAMILIES, FROZEN, ROOT, assert_records, free_port, heatgate, listens, until


def behind_converter(rig, drivers, history=2):
    simulator = rig.simulate(drivers, "tcp://127.0.0.1:0", "--history", history, *FROZEN)
    return simulator, Converter(rig, simulator.url)


def start(rig, simulator, converter, link=None, **keys):
    links = {"line": {"url": converter.url, "timeout": "200ms"} | (link or {})}
    keys = {"interval": "1s", "archives": [], "settings_interval": "never"} | keys
    return rig.gateway(links=links, meters=simulator.meters("line", **keys))


def test_a_sleeping_meter_returns_after_an_outage(rig):
    simulator, converter = behind_converter(rig, "vhm-t")
    converter.sleeps_after = 0.5
    gateway = start(rig, simulator, converter)
    gateway.wait_online()
    converter.is_powered = False
    until(lambda: gateway.api("meters/m1")["status"] == "offline")
    converter.is_powered = True
    gateway.wait_online()


def test_a_forgotten_connection_costs_no_poll_even_without_retries_and_behind_a_dead_meter(rig):
    simulator, converter = behind_converter(rig, "tvk,tvk")
    converter.forgets_after = 2.5
    simulator.tell("set 1 silent=true")
    gateway = start(rig, simulator, converter, {"retries": 0}, interval="4s")
    until(lambda: gateway.metric("heatgate_polls_total") >= 5)
    assert not [line for line in gateway.log().splitlines() if "no reply" in line and "meter=m2" in line]


def test_a_converter_that_closes_after_each_reply_gives_every_record(rig):
    simulator, converter = behind_converter(rig, FAMILIES, history=20)
    converter.closes_after = 0.01
    gateway = start(rig, simulator, converter, {"retries": 0}, archives=["hourly"], backfill="all", interval="30s")
    for given in simulator.expected():
        path, records = f"meters/m{int(given['serial'])}/archive/hourly", given["records"]["hourly"]
        until(lambda path=path, records=records: assert_records(gateway.api(path)["records"], records) is None)
    assert "offline" not in gateway.log()


def test_an_archive_that_is_never_answered_shows_until_it_is(rig):
    simulator, converter = behind_converter(rig, "tvk", history=50)
    read_archive = 0x41
    converter.loses = lambda pdu: pdu[0] == read_archive
    gateway = start(rig, simulator, converter, archives=["hourly", "daily"], backfill="all")
    until(lambda: gateway.api("meters/m1")["problems"].keys() == {"hourly", "daily"})
    meter = gateway.api("meters/m1")
    assert (meter["status"], meter["trouble"]) == ("online", "archive_late")
    assert meter["archive_problem"] in gateway.log()
    assert gateway.metric("heatgate_meter_problems") == 2
    assert gateway.metric("heatgate_meter_archive_lag_seconds") > 0
    converter.loses = lambda _pdu: False
    until(lambda: gateway.metric("heatgate_meter_problems") == 0)


def test_settings_that_cannot_be_read_show(rig):
    simulator, converter = behind_converter(rig, "tvk")
    polled = set()
    converter.loses = lambda pdu: polled.add(pdu) is not None
    gateway = start(rig, simulator, converter)
    gateway.wait_online()
    converter.loses = lambda pdu: pdu not in polled
    config = json.loads(gateway.path.read_text())
    config["meters"][0]["settings_interval"] = "1h"
    gateway.reload(config)
    until(lambda: gateway.api("meters/m1")["trouble"] == "stalled")
    assert "settings cannot be read" in gateway.api("meters/m1")["problems"]["settings"]


@pytest.mark.parametrize(
    ("rewrite", "advice"),
    [
        (lambda reply: reply[:6] + b"\x09" + reply[7:], "from unit 9, not 1"),
        (lambda reply: bytes([reply[0] ^ 0x80]) + reply[1:], "transaction id"),
        (lambda reply: reply[:5] + bytes([reply[5] + 1]) + reply[6:], "gives a length"),
        (lambda reply: reply[6:], "rtu+tcp://"),
    ],
)
def test_a_wrong_modbus_tcp_header_is_named(rig, rewrite, advice):
    simulator, converter = behind_converter(rig, "tvk")
    converter.rewrite = rewrite
    gateway = start(rig, simulator, converter)
    error = until(lambda: gateway.api("meters/m1")["error"])
    assert advice in error
    assert "CRC" not in error


def test_frames_of_a_second_master_are_counted_and_noise_is_not(rig):
    simulator = rig.simulate("tvk", "rtu+tcp://127.0.0.1:0", "--history", 2, *FROZEN)
    server = rig.enter_context(socket.create_server(("127.0.0.1", 0)))
    link = f"rtu+tcp://127.0.0.1:{server.getsockname()[1]}"
    gateway = rig.gateway(meters=simulator.meters(link, interval="1s", archives=[], settings_interval="never"))
    near = rig.enter_context(server.accept()[0])
    far = rig.enter_context(socket.create_connection(("127.0.0.1", int(simulator.url.rsplit(":", 1)[1]))))
    before_replies = [b"\x00\xff\x00\xff\x00\xff"]

    def relay():
        while request := near.recv(4096):
            far.sendall(request)
            reply = far.recv(4096)
            near.sendall(before_replies[0] + reply)

    threading.Thread(target=relay, daemon=True).start()
    until(lambda: gateway.metric("heatgate_polls_total") >= 2)
    assert gateway.metric("heatgate_link_unasked_frames_total") == 0
    # The reply of slave 17 in the Modbus specification's example of function 3.
    before_replies[0] = bytes.fromhex("11 03 06 AE41 5652 4340 49AD")
    until(lambda: gateway.metric("heatgate_link_unasked_frames_total") >= 5)
    assert gateway.log().count("another master") == 1


@pytest.mark.parametrize("unit", [0, 255])
def test_a_meter_can_be_served_as_unit_0_or_255(rig, unit):
    simulator, converter = behind_converter(rig, "tvk")
    gateway = start(rig, simulator, converter, unit_id=unit)
    gateway.wait_online()
    with socket.create_connection(("127.0.0.1", gateway.modbus), timeout=30) as client:
        client.sendall(bytes([0, 1, 0, 0, 0, 6, unit, 4, 0, 0, 0, 1]))
        assert client.recv(100)[6:9] == bytes([unit, 4, 2])


def test_a_reload_moves_ports_to_an_address_that_covers_the_old_one(rig):
    # It collides with 127.0.0.1 as 0.0.0.0 does, and stays on loopback.
    mapped, port = "[::ffff:127.0.0.1]", free_port()
    gateway = rig.gateway(links={"modems": {"url": f"rtu+listen://127.0.0.1:{port}"}})
    gateway.reload(
        {
            "links": {"modems": {"url": f"rtu+listen://{mapped}:{port}"}},
            "modbus": {"listen": f"{mapped}:{gateway.modbus}"},
        }
    )
    for moved in (port, gateway.modbus):
        until(lambda moved=moved: f"listens on {mapped}:{moved}" in gateway.log() and listens(moved))
    assert gateway.metric("heatgate_reloads_failed_total") == 0


def test_a_port_that_could_not_be_reopened_is_taken_once_it_is_free(rig):
    port = free_port()
    gateway = rig.gateway(links={"modems": {"url": f"rtu+listen://127.0.0.1:{port}"}})
    with socket.create_server(("127.0.0.2", port)):
        gateway.reload({"links": {"modems": {"url": f"rtu+listen://127.0.0.2:{port}"}}})
        until(lambda: gateway.metric("heatgate_link_up") == 0)
    until(lambda: gateway.metric("heatgate_link_up") == 1)
    socket.create_connection(("127.0.0.2", port), timeout=2).close()


def test_a_foreign_host_is_warned_of_and_can_be_refused(rig):
    gateway = rig.gateway()

    def status(host, path="/api/v1/meters"):
        request = urllib.request.Request(f"http://127.0.0.1:{gateway.http}{path}", headers={"Host": host})
        try:
            return urllib.request.urlopen(request, timeout=30).status
        except urllib.error.HTTPError as error:
            return error.code

    assert status("localhost:80") == status("[::1]") == 200
    assert "http.hosts" not in gateway.log()
    assert status("other.example") == 200
    until(lambda: "http.hosts" in gateway.log())
    gateway.reload({"http": {"hosts": ["meters.example"]}})
    until(lambda: status("other.example") == 421)
    assert status("Meters.Example:443") == status("127.0.0.1") == status("other.example", "/healthz") == 200


def test_no_error_repeats_the_password_of_a_url(rig):
    path = rig.folder / "gateway.yaml"
    for url in ["tcp://admin:hunter2@192.0.2.7:502", "admin:hunter2@192.0.2.7", "rtu://admin:hunter2@192.0.2.7:1"]:
        meter = {"name": "m", "driver": "tvk", "address": 1, "link": url}
        config = {"gateway": {"name": "g", "timezone": "UTC"}, "links": {"l": {"url": url}}, "meters": [meter]}
        path.write_text(json.dumps(config | {"mqtt": {"url": url.replace("tcp", "mqtt")}}))
        done = heatgate("check", "-c", path, status=2)
        assert "hunter2" not in done.stdout + done.stderr


@pytest.mark.parametrize(("scheme", "status"), [("tcp", 0), ("rtu+tcp", 2)])
def test_a_standard_device_can_have_address_0_only_where_that_is_no_broadcast(rig, scheme, status):
    meter = {"name": "m", "driver": "modbus", "address": 0, "link": f"{scheme}://192.0.2.7:502"}
    meter["profile"] = str(ROOT / "config/profiles/pump-controller.yaml")
    path = rig.folder / "gateway.yaml"
    path.write_text(json.dumps({"gateway": {"timezone": "UTC"}, "meters": [meter]}))
    assert ("broadcast" in heatgate("check", "-c", path, status=status).stderr) == bool(status)


def test_a_huge_list_of_values_is_refused_as_it_is_read(rig):
    path = rig.folder / "gateway.yaml"
    path.write_text(f"meters: [{'1,' * 300_000}]")
    assert "a list has over 200000 single values" in heatgate("check", "-c", path, status=2).stderr
