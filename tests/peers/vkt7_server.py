"""A VKT-7 behind a serial converter, which answers by its state with the bytes that a real one gave.

What no capture holds comes from the manual: the units, the service information and the form of the range of dates.
"""

import contextlib
import socket
import socketserver
import threading
from collections.abc import Iterator
from datetime import datetime

from vkt7_capture import Choice
from vkt7_meters import CapturedMeter, Cells, Period
from vkt7_protocol import (
    ABSENT,
    READ,
    REFUSED,
    SESSION_START,
    WAKE_UP,
    Cell,
    Register,
    ValueType,
    crc,
    date_bytes,
    is_sound,
    parse_list,
    parse_time,
    register_of,
)

NO_SUCH_THING, NO_SUCH_DATE = 2, 3
LAST_ELEMENT = 82
# The example in section 5.2, with its leading spaces. Those that it leaves out repeat the unit of their kind.
UNITS = {44: "°C", 45: "м3/ч", 46: " м3", 47: " т", 48: "кг/см2", 53: "Гкал", 55: "ч", 56: "ч"}
UNITS |= {49: UNITS[44], 50: UNITS[44], 51: UNITS[44], 52: UNITS[47], 54: UNITS[53]}
# Byte 65 of the frame, after a head of three, is the "server version": 1 sends each unit with its length.
GREETING = bytes(61) + b"\x01"
# Firmware 2.7, scheme 1 on input 1, none on input 2, a blank subscriber, address 0, report day 25, model 3.
SERVICE = b"\x27" + b"\x00\x02" + b"\x00\x00" + b" " * 8 + bytes([0, 25, 3])


class Refusal(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


def unit_cell(unit: str) -> Cell:
    text = unit.encode("cp866")
    return Cell(len(text).to_bytes(2, "little") + text)


class ReplayedMeter:
    def __init__(self, captured: CapturedMeter) -> None:
        self.captured = captured
        self.in_session = False
        self.choice = Choice()
        self.periods_asked: set[Period] = set()
        self.lock = threading.Lock()

    def answer(self, request: bytes) -> bytes:
        """The reply to a sound request, or nothing."""
        starts_session = request[6:-2] == SESSION_START
        if request[0] != 0 or not (self.in_session or starts_session):
            return b""
        try:
            reply = self.obey(request)
        except Refusal as refusal:
            reply = bytes([request[0], request[1] | REFUSED, refusal.code, 0])
        return reply + crc(reply)

    def obey(self, request: bytes) -> bytes:
        if request[1] == READ:
            data = self.read(register_of(request))
            return request[:2] + bytes([len(data)]) + data
        if request[6:-2] == SESSION_START:
            self.in_session = True
            self.choice = Choice()
        else:
            self.write(register_of(request), request[7:-2])
        return request[:6]

    def write(self, register: int, data: bytes) -> None:
        match register:
            case Register.VALUE_TYPE if data[0] <= ValueType.PROPERTIES:
                self.choice.value_type = ValueType(data[0])
            case Register.READ_LIST if all(element.number <= LAST_ELEMENT for element in parse_list(data)):
                self.choice.elements = parse_list(data)
            case Register.DATE:
                date = parse_time(data)
                # A refused date leaves the earlier one chosen.
                self.record(date)
                self.choice.date = date
            case _:
                raise Refusal(NO_SUCH_THING)

    def read(self, register: int) -> bytes:
        match register:
            case Register.DATA:
                return self.data() if self.choice.elements else GREETING
            case Register.ACTIVE_LIST:
                return self.captured.active_list
            case Register.DATE:
                return self.captured.clock
            case Register.DATE_RANGE:
                return self.date_range()
            case Register.SERVICE:
                return SERVICE
        raise Refusal(NO_SUCH_THING)

    def date_range(self) -> bytes:
        hours = [period.start for period in self.captured.records if period.archive == ValueType.HOURLY]
        days = [period.start for period in self.captured.records if period.archive == ValueType.DAILY]
        if not hours:
            raise Refusal(NO_SUCH_DATE)
        return date_bytes(min(hours)) + self.captured.clock[:4] + date_bytes(min(days).replace(hour=23))

    def record(self, date: datetime | None) -> Cells:
        archive = self.choice.value_type
        if archive is None or date is None:
            raise Refusal(NO_SUCH_DATE)
        # The manual asks for a day with hour 23, and the real readers with hour 0.
        if archive == ValueType.DAILY and date.hour == 23:
            date = date.replace(hour=0)
        period = Period(archive, date)
        self.periods_asked.add(period)
        if period not in self.captured.records:
            raise Refusal(NO_SUCH_DATE)
        return self.captured.records[period]

    def chosen_cells(self) -> Cells:
        kind = self.choice.value_type
        if kind is None:
            raise Refusal(NO_SUCH_THING)
        if kind.is_archive:
            return self.record(self.choice.date)
        if kind == ValueType.PROPERTIES:
            units = {number: unit_cell(unit) for number, unit in UNITS.items()}
            return units | {number: Cell(bytes([places])) for number, places in self.captured.decimals.items()}
        return self.captured.live[kind]

    def data(self) -> bytes:
        cells = self.chosen_cells()
        data = b""
        # Like the real meter, it leaves an earlier value in an absent element. Never zeros, which would look harmless.
        leftover = b"\x5a\x1b"
        for element in self.choice.elements:
            absent = Cell(leftover.ljust(element.size, b"\0")[: element.size], ABSENT)
            cell = cells.get(element.number, absent)
            data += bytes(cell)
            if any(cell.raw):
                leftover = cell.raw
        return data


def converse(meter: ReplayedMeter, connection: socket.socket) -> None:
    heard = b""
    while received := connection.recv(512):
        heard += received
        request = heard.lstrip(b"\xff")
        if not is_sound(request):
            continue
        if heard.startswith(WAKE_UP):
            with meter.lock:
                connection.sendall(meter.answer(request))
        heard = b""


@contextlib.contextmanager
def serve(meter: ReplayedMeter) -> Iterator[int]:
    """Gives the port, on loopback. The meter's state outlives a connection, as it does behind a converter."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            with contextlib.suppress(ConnectionError):
                converse(meter, self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()
