"""500 Piterflow meters on 500 TCP links, read every second and sent to Mosquitto: processor time for a reading."""

import statistics
import subprocess
import time
from itertools import pairwise

from measure import cpu_seconds, peak_mb, show
from rig import FROZEN, Rig, Simulator

METERS, ROUNDS, SECONDS = 500, 3, 8
# What heatgate publishes of a Piterflow, less its clock. collectd has no f64, and reads as many registers.
COLLECTD_VALUES = {
    "run_time": (10503, "Uint32"),
    "forward": (10505, "Uint64"),
    "reverse": (10509, "Uint64"),
    "event_flags": (10513, "Uint32"),
    "fault_minutes": (10515, "Uint32"),
    "flow": (10517, "Float"),
    "adc_code": (10519, "Float"),
    "supply_voltage": (10521, "Float"),
    "inductor_temperature": (10523, "Float"),
    "battery_capacity": (10525, "Float"),
    "medium_resistance": (10527, "Float"),
    "hardware_flags": (10529, "Uint32"),
    "inductor_current": (10531, "Float"),
}


def collectd_config(rig: Rig, simulator: Simulator, broker: int) -> str:
    data = "".join(
        f'<Data "{name}">\nRegisterBase {register}\nRegisterType {kind}\nType gauge\nInstance "{name}"\n</Data>\n'
        for name, (register, kind) in COLLECTD_VALUES.items()
    )
    collect = "".join(f'Collect "{name}"\n' for name in COLLECTD_VALUES)
    hosts = "".join(
        f'<Host "m{index}">\nAddress "127.0.0.1"\nPort "{line["url"].rsplit(":", 1)[1]}"\n<Slave 1>\n{collect}</Slave>\n</Host>\n'
        for index, line in enumerate(simulator.lines)
    )
    return (
        f'BaseDir "{rig.folder}"\nPIDFile "{rig.folder}/collectd.pid"\nFQDNLookup false\nInterval 1\n'
        f"LoadPlugin modbus\nLoadPlugin mqtt\n<Plugin modbus>\n{data}{hosts}</Plugin>\n"
        f'<Plugin mqtt>\n<Publish "out">\nHost "127.0.0.1"\nPort {broker}\n</Publish>\n</Plugin>\n'
    )


def cost(rig: Rig, name: str, process: "subprocess.Popen[str]", broker: int, topic: str) -> float:
    """Seconds for each reading that reaches a subscriber of `topic`."""
    listener = rig.spawn(f"heard-{name}", "mosquitto_sub", "-h", "127.0.0.1", "-p", broker, "-t", topic, "-F", "%l")

    def so_far() -> tuple[float, int, float]:
        return cpu_seconds(process.pid), (rig.folder / f"heard-{name}.log").read_text().count("\n"), time.monotonic()

    time.sleep(5)
    marks = [so_far()]
    for _ in range(ROUNDS):
        time.sleep(SECONDS)
        marks.append(so_far())
    each = statistics.median((new[0] - old[0]) / (new[1] - old[1]) for old, new in pairwise(marks))
    rate = (marks[-1][1] - marks[0][1]) / (marks[-1][2] - marks[0][2])
    show(
        name,
        f"{each * 1e6:.0f} us a reading, {rate:.0f} of {METERS} readings/s delivered, {peak_mb(process.pid):.1f} MB",
    )
    process.kill()
    listener.kill()
    return each


def run(rig: Rig) -> None:
    simulator = rig.simulate("piterflow", "tcp://127.0.0.1:0", *FROZEN, "--history", 3, count=METERS)
    broker = rig.mosquitto()
    meters = simulator.meters(interval="1s", archives=[])
    for meter in meters:
        del meter["unit_id"]
    gateway = rig.gateway(meters=meters, mqtt={"url": f"mqtt://127.0.0.1:{broker}"})
    ours = cost(rig, "heatgate", gateway.process, broker, "heatgate/g/+/state")
    (rig.folder / "collectd.conf").write_text(collectd_config(rig, simulator, broker))
    collectd = rig.spawn("collectd", "/usr/sbin/collectd", "-f", "-C", rig.folder / "collectd.conf")
    theirs = cost(rig, "collectd", collectd, broker, "collectd/+/+/gauge-flow")
    show("heatgate to collectd", f"1/{theirs / ours:.1f}")
