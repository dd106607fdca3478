"""Things that half work: a Modbus TCP converter, and the disk of a gateway."""

import contextlib
import os
import resource
import select
import signal
import socket
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from rig import Gateway, Rig

# Root may write anywhere, unless it gives up that right.
OBEY_PERMISSIONS = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


class Converter:
    """Stands before a simulated `tcp://` line. Each attribute switches one fault on."""

    def __init__(self, rig: Rig, url: str) -> None:
        self.is_powered = True
        # Seconds after each reply.
        self.closes_after: float | None = None
        # Seconds of idleness, after which a connection stays open and silent.
        self.forgets_after: float | None = None
        # Seconds of idleness, after which the first request only wakes the meter.
        self.sleeps_after: float | None = None
        self.loses: Callable[[bytes], bool] = lambda _pdu: False
        self.rewrite: Callable[[bytes], bytes] = lambda reply: reply

        self.last_request = time.monotonic()
        self.target = ("127.0.0.1", int(url.rsplit(":", 1)[1]))
        self.server = rig.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.url = f"tcp://127.0.0.1:{self.server.getsockname()[1]}"
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self.serve, args=[self.server.accept()[0]], daemon=True).start()

    def serve(self, near: socket.socket) -> None:
        with contextlib.suppress(OSError, EOFError), near, socket.create_connection(self.target, timeout=5) as far:
            is_forgotten = False
            while True:
                idle_since = time.monotonic()
                request = read_frame(near)
                is_forgotten |= has_passed(self.forgets_after, idle_since)
                was_asleep = has_passed(self.sleeps_after, self.last_request)
                self.last_request = time.monotonic()
                if is_forgotten or was_asleep or not self.is_powered or self.loses(request[7:]):
                    continue
                far.sendall(request)
                if far not in select.select([far, near], [], [])[0]:
                    # The meter is silent, and the gateway has gone on.
                    continue
                near.sendall(self.rewrite(read_frame(far)))
                if (delay := self.closes_after) is not None:
                    time.sleep(delay)
                    return


def has_passed(seconds: float | None, since: float) -> bool:
    return seconds is not None and time.monotonic() - since > seconds


def read_frame(peer: socket.socket) -> bytes:
    header = read_exactly(peer, 6)
    return header + read_exactly(peer, int.from_bytes(header[4:], "big"))


def read_exactly(peer: socket.socket, size: int) -> bytes:
    data = b""
    while len(data) < size:
        part = peer.recv(size - len(data))
        if not part:
            raise EOFError
        data += part
    return data


def data_folder(gateway: Gateway) -> Path:
    return gateway.rig.folder / f"{gateway.name}-data"


def survive_full_disk() -> None:
    """For `preexec_fn`. A write past the size limit then fails, as one to a full disk does."""
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)


@contextlib.contextmanager
def full_disk(gateway: Gateway) -> Iterator[None]:
    limits = resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    yield
    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, limits)


@contextlib.contextmanager
def locked_store(gateway: Gateway) -> Iterator[None]:
    file = data_folder(gateway) / "heatgate.db"
    with contextlib.closing(sqlite3.connect(file, isolation_level=None, timeout=60)) as db:
        db.execute("BEGIN IMMEDIATE")
        yield


@contextlib.contextmanager
def read_only_store(gateway: Gateway) -> Iterator[None]:
    """It holds for processes that are started under `OBEY_PERMISSIONS` meanwhile."""
    folder = data_folder(gateway)
    for path in [*folder.iterdir(), folder]:
        path.chmod(path.stat().st_mode & ~0o222)
    try:
        yield
    finally:
        for path in [folder, *folder.iterdir()]:
            path.chmod(path.stat().st_mode | 0o200)
