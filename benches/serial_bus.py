"""32 meters on a line paced at 9600 baud, against what the line can carry. Each family has a line of its own."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from measure import show
from rig import FROZEN, Rig, Simulator, until

BAUD, DELAY, METERS = 9600, 0.010, 32
# Bits in a character, and the silence that the manual asks for before a request, in characters and in seconds.
NEEDS = {
    "tvk": (10, 6, 0.0),
    "tmk-n130": (10, 8, 0.0),
    "karat": (10, 3.5, 0.030),
    "vhm-t": (11, 3.5, 0.0),
    "piterflow": (10, 3.5, 0.005),
}


def line(rig: Rig, driver: str, *arguments: object) -> tuple[Simulator, str]:
    stop_bits = NEEDS[driver][0] - 9
    faults = f"baud={BAUD},delay={DELAY * 1000:.0f}ms,strict_serial={BAUD}:{stop_bits}"
    simulator = rig.simulate(driver, "rtu://pty", *FROZEN, "--meters", METERS, "--fault", faults, *arguments)
    return simulator, f"{simulator.url.split('?')[0]}?baud={BAUD}"


def limit(driver: str, before: Any, after: Any) -> float:
    """The frames' bytes, the required pauses and the reply delays of the traffic between two counts."""
    bits, pause_characters, pause = NEEDS[driver]
    sent, received, requests = (after[key] - before[key] for key in ("bytes_in", "bytes_out", "requests"))
    return float((sent + received) * bits / BAUD + requests * (max(pause, pause_characters * bits / BAUD) + DELAY))


def one_round(rig: Rig, driver: str) -> None:
    simulator, url = line(rig, driver, "--history", 3)
    # No line carries this interval, so each round follows the last at once.
    gateway = rig.gateway(
        driver, meters=simulator.meters(url, interval="100ms", archives=[], settings_interval="never")
    )
    gateway.wait_online()
    start, before, polls = time.monotonic(), simulator.traffic(), gateway.metric("heatgate_polls_total")
    time.sleep(45)
    taken, least = time.monotonic() - start, limit(driver, before, simulator.traffic())
    rounds = (gateway.metric("heatgate_polls_total") - polls) / METERS
    show(driver, f"a round in {taken / rounds:.2f} s, {taken / least:.3f} x the limit")


def one_download(rig: Rig, driver: str) -> None:
    simulator, url = line(rig, driver, "--history", 2000)
    meters = simulator.meters(url, interval="60s", archives=[])
    meters[0]["archives"] = ["hourly"]
    newest = simulator.expected()[0]["records"]["hourly"]
    start, before = time.monotonic(), simulator.traffic()
    gateway = rig.gateway(driver, meters=meters)

    def is_whole() -> bool:
        time.sleep(0.4)
        return bool(gateway.api(f"meters/m1/archive/hourly?from={newest[-1]['start']}Z")["records"])

    until(is_whole, 1800)
    taken, least = time.monotonic() - start, limit(driver, before, simulator.traffic())
    stored = len(gateway.api("meters/m1/archive/hourly?limit=10000")["records"])
    late, polls = gateway.metric('heatgate_polls_total{timing="late"}'), gateway.metric("heatgate_polls_total")
    show(
        driver,
        f"{stored} of {len(newest)} records in {taken:.0f} s, {taken / least:.3f} x the limit, {late:.0f} of {polls:.0f} polls late",
    )


def on_every_line(work: Callable[[Rig, str], None], rig: Rig) -> None:
    with ThreadPoolExecutor(len(NEEDS)) as pool:
        list(pool.map(partial(work, rig), NEEDS))


rounds, downloads = partial(on_every_line, one_round), partial(on_every_line, one_download)
