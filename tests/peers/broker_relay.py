"""Stands before a real broker, and does what Mosquitto cannot be told to."""

import contextlib
import socket
import threading
import time
from collections.abc import Callable

from faults import read_exactly
from rig import Rig

PUBLISH, PUBACK, SUBSCRIBE, DISCONNECT = 3, 4, 8, 14
NOT_AUTHORIZED, QUOTA_EXCEEDED = 0x87, 0x97


class Packet:
    def __init__(self, peer: socket.socket) -> None:
        self.header = read_exactly(peer, 2)
        while self.header[-1] & 0x80:
            self.header += read_exactly(peer, 1)
        length = sum((byte & 0x7F) << (7 * place) for place, byte in enumerate(self.header[1:]))
        self.body = read_exactly(peer, length)
        self.kind = self.header[0] >> 4

    def is_acknowledged_message(self) -> bool:
        return self.kind == PUBLISH and self.header[0] & 0b110 != 0

    def packet_id(self) -> bytes:
        topic_end = 2 + int.from_bytes(self.body[:2], "big")
        return self.body[topic_end : topic_end + 2]

    def protocol_level(self) -> int:
        return self.body[6]


class Relay:
    """Each attribute switches one fault on. Refusals need MQTT 5."""

    def __init__(self, rig: Rig, broker: int, port: int = 0) -> None:
        self.hang_ups = 0
        self.hangs_up_on_version_5 = False
        self.messages_a_second: float | None = None
        self.denies = False
        self.closes_on: Callable[[Packet], bool] = lambda _packet: False

        self.connects: list[Packet] = []
        self.disconnects: list[Packet] = []
        self.broker, self.next_turn = broker, time.monotonic()
        self.server = rig.enter_context(socket.create_server(("127.0.0.1", port)))
        self.url = f"mqtt://127.0.0.1:{self.server.getsockname()[1]}"
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self.serve, args=[self.server.accept()[0]], daemon=True).start()

    def serve(self, client: socket.socket) -> None:
        with contextlib.suppress(OSError, EOFError), client:
            connect = Packet(client)
            self.connects.append(connect)
            if len(self.connects) <= self.hang_ups or (self.hangs_up_on_version_5 and connect.protocol_level() == 5):
                return
            with socket.create_connection(("127.0.0.1", self.broker)) as broker:
                for end in (client, broker):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                broker.sendall(connect.header + connect.body)
                sending = threading.Lock()
                threading.Thread(target=pass_back, args=[broker, client, sending], daemon=True).start()
                try:
                    self.pass_on(client, broker, sending)
                finally:
                    broker.shutdown(socket.SHUT_RDWR)

    def pass_on(self, client: socket.socket, broker: socket.socket, sending: threading.Lock) -> None:
        while True:
            packet = Packet(client)
            if self.closes_on(packet):
                return
            if packet.kind == DISCONNECT:
                self.disconnects.append(packet)
            if packet.is_acknowledged_message() and (reason := self.refusal()):
                with sending:
                    client.sendall(bytes([PUBACK << 4, 3]) + packet.packet_id() + bytes([reason]))
            else:
                broker.sendall(packet.header + packet.body)

    def refusal(self) -> int | None:
        if self.denies:
            return NOT_AUTHORIZED
        if rate := self.messages_a_second:
            now = time.monotonic()
            if self.next_turn > now:
                return QUOTA_EXCEEDED
            # What was not used in the last second may be used now.
            self.next_turn = max(self.next_turn, now - 1) + 1 / rate
        return None


def pass_back(broker: socket.socket, client: socket.socket, sending: threading.Lock) -> None:
    with contextlib.suppress(OSError, EOFError):
        while True:
            packet = Packet(broker)
            with sending:
                client.sendall(packet.header + packet.body)
    with contextlib.suppress(OSError):
        client.shutdown(socket.SHUT_RDWR)
