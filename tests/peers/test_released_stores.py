"""Every folder of tests/fixtures holds a store that a release wrote, and what the simulator held at the time.

It was made by a gateway with an unreachable broker, from the simulator that `SITE` describes.
"""

import shutil

import pytest
from rig import ARCHIVES, FAMILIES, ROOT, Gateway, assert_records, free_port, lines, until

SITE = [FAMILIES, "tcp://127.0.0.1:0", "--speed", 0, "--start", "2026-01-01T02:30:00", "--history", 28]


def after_the_release(stored, meters):
    """What was stored stays as it is, without the points that came later."""
    for then, now in zip(stored, meters, strict=True):
        for archive, records in then["records"].items():
            now["records"][archive][: len(records)] = records
    return meters


@pytest.mark.parametrize("version", ["store-1"])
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
