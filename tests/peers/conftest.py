import re
import subprocess

import pytest
from rig import BINARY, Rig, until


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        yield rig
    for log in tmp_path.glob("*.log"):
        assert "panicked" not in log.read_text(errors="replace"), log


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """What the demo prints, and the address of its page."""
    with Rig(tmp_path_factory.mktemp("demo")) as rig:
        ports = ["--modbus-port", 0, "--mqtt-port", 0, "--http-port", 0]
        process = rig.spawn("demo", BINARY, "demo", *ports, stdout=subprocess.PIPE)
        printed = ""
        while "Commands" not in printed:
            printed += process.stdout.readline() or pytest.fail("the demo has ended")
        until(lambda: "offline" in (rig.folder / "demo.log").read_text())
        yield printed, re.search(r"http://\S+/", printed)[0]
        process.terminate()
        assert process.wait(10) == 0
