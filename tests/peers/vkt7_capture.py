"""Reads the field logs of real VKT-7s, and keeps only the replies whose question is certain.

The logs lack some lines, and for long stretches each reply stands under a later request than its own. Replies carry no
element number, so after any such sign nothing is believed until the meter confirms a type of values again.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from vkt7_protocol import (
    READ,
    REFUSED,
    SESSION_START,
    WRITE,
    Cell,
    Element,
    Register,
    ValueType,
    is_sound,
    leading_reply,
    parse_list,
    parse_time,
    register_of,
)


@dataclass(frozen=True)
class Line:
    number: int
    is_request: bool
    frame: bytes | None  # None where the CRC fails.
    stray: bytes = b""


@dataclass(frozen=True)
class Answer:
    """A reply to "read data", with what had been chosen for it."""

    line: int
    value_type: ValueType
    date: datetime | None
    cells: dict[int, Cell]


@dataclass
class Call:
    """Everything from one start of a session to the next, and so of one meter."""

    active_list: bytes = b""
    clock: bytes = b""
    decimals: dict[int, int] = field(default_factory=dict)
    answers: list[Answer] = field(default_factory=list)


@dataclass
class Choice:
    value_type: ValueType | None = None
    elements: tuple[Element, ...] = ()
    date: datetime | None = None


def read_lines(path: Path) -> Iterator[Line]:
    for number, text in enumerate(path.read_text().splitlines(), 1):
        if text.startswith(">"):
            request = bytes.fromhex(text[1:]).lstrip(b"\xff")
            yield Line(number, True, request if is_sound(request) else None)
        elif text.startswith("<"):
            data = bytes.fromhex(text[1:])
            reply = leading_reply(data)
            yield Line(number, False, reply, data.removeprefix(reply or b""))


def split_cells(data: bytes, elements: tuple[Element, ...]) -> dict[int, Cell] | None:
    # The reader of 2015 asks for an inactive element with size 0, and the meter answers with the true size.
    if len(elements) == 1 and elements[0].size == 0 and len(data) in (3, 4, 6):
        elements = (Element(elements[0].number, len(data) - 2),)
    if len(data) != sum(element.size + 2 for element in elements):
        return None
    cells = {}
    for element in elements:
        quality, situation = data[element.size : element.size + 2]
        cells[element.number] = Cell(data[: element.size], quality, situation)
        data = data[element.size + 2 :]
    return cells


class Listener:
    """Follows a log, and forgets what was chosen at each sign of lag or loss."""

    def __init__(self) -> None:
        self.calls: list[Call] = []
        self.choice = Choice()
        self.unanswered: bytes | None = None

    def hear(self, line: Line) -> None:
        request, self.unanswered = self.unanswered, None
        if line.is_request:
            self.hear_request(line, follows_request=request is not None)
            return
        in_step = request and line.frame and self.hear_reply(request, line.frame, line.number)
        # A second whole reply on the line answers a request that the log has lost.
        if not in_step or leading_reply(line.stray):
            self.choice = Choice()

    def hear_request(self, line: Line, follows_request: bool) -> None:
        self.unanswered = line.frame
        starts_session = line.frame is not None and line.frame[6:-2] == SESSION_START
        if starts_session:
            self.calls.append(Call())
        if starts_session or follows_request or line.frame is None:
            self.choice = Choice()

    def hear_reply(self, request: bytes, reply: bytes, line: int) -> bool:
        """Whether the reply answers the request, and leaves the choice known."""
        register = register_of(request)
        if request[1] == WRITE and reply[:6] == request[:6]:
            self.choose(register, request[6:-2])
            return True
        if request[1] == READ and reply[1] == READ:
            return self.take(register, reply[3:-2], line)
        return request[1] == READ and reply[1] == READ | REFUSED

    def choose(self, register: int, counted: bytes) -> None:
        data = counted[1:]
        if register == Register.VALUE_TYPE:
            self.choice = Choice(ValueType(data[0]))
        elif register == Register.DATE:
            self.choice.date = parse_time(data)
        elif counted != SESSION_START:
            self.choice.elements = parse_list(data)

    def take(self, register: int, data: bytes, line: int) -> bool:
        call = self.calls[-1]
        if register == Register.DATA:
            return self.take_data(data, line)
        if register == Register.DATE and len(data) == 8:
            call.clock = data
            return True
        # One element's value has six bytes too.
        if register == Register.ACTIVE_LIST and len(data) > 6 and len(data) % 6 == 0:
            call.active_list = data
            return True
        return False

    def take_data(self, data: bytes, line: int) -> bool:
        call, choice = self.calls[-1], self.choice
        cells = split_cells(data, choice.elements)
        if cells is None or choice.value_type is None:
            return False
        if choice.value_type.is_archive and choice.date is None:
            return False
        if choice.value_type == ValueType.PROPERTIES:
            call.decimals |= {number: cell.raw[0] for number, cell in cells.items()}
        else:
            call.answers.append(Answer(line, choice.value_type, choice.date, cells))
        return True


def read_calls(path: Path) -> list[Call]:
    listener = Listener()
    for line in read_lines(path):
        listener.hear(line)
    return listener.calls
