"""Meters of all five families, ten to a link, every 10 s, to all three outputs."""

import signal
import time
from typing import Any

from measure import cpu_seconds, peak_mb, seconds, show
from rig import FAMILIES, FROZEN, Gateway, Rig, free_port, until

UNITS_ON_A_PORT, SECONDS = 247, 40


def measure(rig: Rig, count: int) -> None:
    arguments = [*FROZEN, "--history", 3, "--meters", 10]
    simulator = rig.simulate(FAMILIES, "rtu+tcp://127.0.0.1:0", *arguments, count=count // 10)
    broker = rig.mosquitto()
    ports: set[int] = set()
    while len(ports) * UNITS_ON_A_PORT < count:
        ports.add(free_port())
    meters: list[dict[str, Any]] = [
        meter | {"modbus_port": port}
        for meter, port in zip(
            simulator.meters(interval="10s"), (port for port in ports for _ in range(UNITS_ON_A_PORT))
        )
    ]
    config = {"meters_file": "meters.csv", "mqtt": {"url": f"mqtt://127.0.0.1:{broker}"}}
    rows = [list(meters[0]), *(list(meter.values()) for meter in meters)]
    (rig.folder / "meters.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    gateway = Gateway(rig, f"gateway-{count}", config)
    show(f"{count:,} meters: start", f"{seconds(gateway.start):.2f} s")
    pid = gateway.process.pid
    show("  all online after", f"{seconds(gateway.wait_online):.1f} s more")
    time.sleep(10)

    def polls() -> float:
        return gateway.metric('heatgate_polls_total{timing="on_time"}')

    start, cpu, before, scrapes = time.monotonic(), cpu_seconds(pid), polls(), []
    for _ in range(5):
        time.sleep(6)
        scrapes.append(seconds(lambda: gateway.get("/metrics")))
    # Whole intervals, so that every meter is due equally often.
    time.sleep(max(0, start + SECONDS - time.monotonic()))
    taken, cpu = time.monotonic() - start, cpu_seconds(pid) - cpu
    show("  polls on time, of those due", f"{100 * (polls() - before) / (count * taken / 10):.1f} %")
    late = gateway.metric('heatgate_polls_total{timing="late"}')
    show("  late polls since the start", f"{late:.0f} of {late + polls():.0f}")
    show("  processor", f"{100 * cpu / taken:.0f} % of a core")
    show("  scrape", f"{sorted(scrapes)[len(scrapes) // 2]:.3f} s, {len(gateway.get('/metrics')) / 1e6:.1f} MB")
    show("  fleet page's request", f"{seconds(lambda: gateway.api('meters?limit=100'), 5):.3f} s")
    show("  memory at most", f"{peak_mb(pid):.0f} MB")

    def reload() -> None:
        gateway.process.send_signal(signal.SIGHUP)
        until(lambda: "reloaded" in gateway.log())

    show("  reload", f"{seconds(reload):.2f} s; memory at most {peak_mb(pid):.0f} MB")


def run(rig: Rig) -> None:
    for count in (1_000, 10_000):
        with Rig(rig.folder) as own:
            measure(own, count)
