import re
import subprocess

import pytest
from rig import BINARY, CAPTURES, Rig, until


def pytest_runtest_setup(item):
    # A skip is easily overlooked, and the run would then seem to have been held against real meters.
    if item.get_closest_marker("real_captures") and not CAPTURES.is_dir():
        pytest.fail(
            f"this test needs the real captures, and {CAPTURES} is not a folder. "
            "Name theirs in HEATGATE_CAPTURES, or leave such tests out with -m 'not real_captures'.",
            pytrace=False,
        )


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
