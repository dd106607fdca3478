"""What Linux knows of a process, and how figures are printed."""

import os
import re
import statistics
import time
from collections.abc import Callable
from pathlib import Path


def cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def field(pid: int, file: str, name: str) -> int:
    return int(re.findall(rf"^{name}:\s*(\d+)", Path(f"/proc/{pid}/{file}").read_text(), re.MULTILINE)[0])


def resident_mb(pid: int) -> float:
    return field(pid, "status", "VmRSS") * 1024 / 1e6


def peak_mb(pid: int) -> float:
    return field(pid, "status", "VmHWM") * 1024 / 1e6


def bytes_written(pid: int) -> int:
    return field(pid, "io", "write_bytes")


def descriptors(pid: int) -> int:
    return len(os.listdir(f"/proc/{pid}/fd"))


def seconds(work: Callable[[], object], times: int = 1) -> float:
    """The median time of `work`."""
    taken = []
    for _ in range(times):
        start = time.monotonic()
        work()
        taken.append(time.monotonic() - start)
    return statistics.median(taken)


def show(what: str, figures: str) -> None:
    print(f"{what:<44} {figures}", flush=True)
