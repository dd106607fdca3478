"""Reads of 124 registers by 16 clients, with the server on one core and the load on another."""

import statistics
import subprocess
import sys
from functools import partial
from pathlib import Path

from measure import show
from rig import FROZEN, Gateway, Rig, free_port, listens, until

HERE = Path(__file__).parent
SERVER_CORE, LOAD_CORE = ("taskset", "-c", "0"), ("taskset", "-c", "1")
CLIENTS, ROUNDS, SECONDS = 16, 5, 2


def build(rig: Rig, name: str) -> str:
    program = str(rig.folder / name)
    flags = ["-O2", "-Wall", "-Wextra", "-Werror"]
    subprocess.run(["cc", *flags, HERE / f"{name}.c", "-o", program, "-lmodbus"], check=True)
    return program


def run(rig: Rig) -> None:
    load = build(rig, "modbus_load")
    simulator = rig.simulate("tmk-n130", "tcp://127.0.0.1:0", *FROZEN, "--history", 3)
    gateway = Gateway(rig, "gateway", {"meters": simulator.meters(interval="1s", archives=[])}).start(*SERVER_CORE)
    gateway.wait_online()
    ports = {"heatgate": gateway.modbus, "libmodbus": free_port(), "pymodbus": free_port()}
    rig.spawn("libmodbus", *SERVER_CORE, build(rig, "libmodbus_server"), ports["libmodbus"])
    rig.spawn("pymodbus", *SERVER_CORE, sys.executable, HERE / "pymodbus_server.py", ports["pymodbus"])
    for port in ports.values():
        until(partial(listens, port))
    rates: dict[str, list[float]] = {name: [] for name in ports}
    for _ in range(ROUNDS):
        for name, port in ports.items():
            rates[name].append(float(subprocess.check_output([*LOAD_CORE, load, *map(str, (port, CLIENTS, SECONDS))])))
    medians = {name: statistics.median(each) for name, each in rates.items()}
    for name, rate in medians.items():
        show(name, f"{rate:,.0f} reads/s, {rate / medians['libmodbus']:.2f} x libmodbus")
