"""Runs benchmarks and trials by name. All load stays on loopback and ends by itself."""

import argparse
import os
import resource
import tempfile
from collections.abc import Callable
from pathlib import Path

import export
import fleet
import mixed_faults
import modbus_server
import poll_cost
import serial_bus
import trials
from rig import Rig

import store

BENCHMARKS: dict[str, Callable[[Rig], None]] = {
    "modbus": modbus_server.run,
    "poll": poll_cost.run,
    "fleet": fleet.run,
    "bus": serial_bus.rounds,
    "download": serial_bus.downloads,
    "store": store.run,
    "writes": store.writes,
    "export": export.run,
}
TRIALS: dict[str, Callable[[Rig], None]] = {"crowd": trials.crowd, "soak": trials.soak, "mixed": mixed_faults.run}


def main() -> None:
    known = BENCHMARKS | TRIALS
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := [name for name in names if name not in known]:
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    model = next(line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name"))
    print(f"{os.cpu_count()} cores, {model.split(': ')[1]}")
    for name in names:
        print(f"\n## {name}", flush=True)
        # /tmp may be held in memory, where writes cost nothing.
        with (
            tempfile.TemporaryDirectory(dir="/var/tmp", prefix=f"heatgate-{name}-") as folder,
            Rig(Path(folder)) as rig,
        ):
            known[name](rig)


if __name__ == "__main__":
    main()
