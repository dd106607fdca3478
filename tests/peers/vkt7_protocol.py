"""The VKT-7's frames and numbers, written from its protocol manual alone so that they can judge the driver."""

import struct
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum

WAKE_UP = b"\xff\xff"
READ, WRITE, REFUSED = 0x03, 0x10, 0x80
SESSION_START = bytes.fromhex("CC 80 00 00 00")
GOOD, ABNORMAL, ABSENT = 0xC0, 0x50, 0x04
MPA_PER_KGF_CM2 = 0.0980665


class Register(IntEnum):
    DATE_RANGE = 0x3FF6
    SERVICE = 0x3FF9
    DATE = 0x3FFB  # Reading it gives the clock.
    ACTIVE_LIST = 0x3FFC
    VALUE_TYPE = 0x3FFD
    DATA = 0x3FFE
    READ_LIST = 0x3FFF  # The start of a session is written here too.


class ValueType(IntEnum):
    HOURLY = 0
    DAILY = 1
    MONTHLY = 2
    TOTALS_ARCHIVE = 3
    CURRENT = 4
    TOTALS = 5
    PROPERTIES = 6

    @property
    def is_archive(self) -> bool:
        return self <= ValueType.TOTALS_ARCHIVE


@dataclass(frozen=True)
class Element:
    """An entry of the active list, or of the list to read."""

    number: int
    size: int


@dataclass(frozen=True)
class Cell:
    """What a reply to "read data" holds for one element."""

    raw: bytes
    quality: int = GOOD
    situation: int = 0

    def __bytes__(self) -> bytes:
        return self.raw + bytes([self.quality, self.situation])

    @property
    def integer(self) -> int:
        return int.from_bytes(self.raw, "little", signed=True)

    @property
    def is_present(self) -> bool:
        return self.quality in (GOOD, ABNORMAL)

    @property
    def has_own_situation(self) -> bool:
        """Code FF only says that some other element has one."""
        return self.quality == ABNORMAL and self.situation not in (0, 0xFF)


@dataclass(frozen=True)
class Point:
    name: str
    decimals_from: int | None = None  # The property that holds its decimal places.
    is_float: bool = False

    @property
    def channel(self) -> str:
        return self.name.partition("_")[0]

    def number(self, cell: Cell, decimals: dict[int, int]) -> float:
        """In the meter's own unit."""
        if self.is_float:
            return float(struct.unpack("<f", cell.raw)[0])
        places = 0 if self.decimals_from is None else decimals[self.decimals_from]
        return cell.integer / 10.0**places


# By the table in section 5.2 of the manual.
POINTS = {
    0: Point("pipe1_temperature", 57),
    1: Point("pipe2_temperature", 57),
    2: Point("pipe3_temperature", 57),
    3: Point("pipe1_volume", 59),
    4: Point("pipe2_volume", 59),
    5: Point("pipe3_volume", 59),
    6: Point("pipe1_mass", 60),
    7: Point("pipe2_mass", 60),
    8: Point("pipe3_mass", 60),
    9: Point("pipe1_pressure", 61),
    10: Point("pipe2_pressure", 61),
    11: Point("system1_hot_water_mass", 65),
    12: Point("system1_energy", 66),
    13: Point("system1_hot_water_energy", 66),
    14: Point("system1_temperature_difference", 62),
    17: Point("system1_run_time"),
    18: Point("system1_stop_time"),
    19: Point("pipe1_volume_flow", is_float=True),
    20: Point("pipe2_volume_flow", is_float=True),
    21: Point("pipe3_volume_flow", is_float=True),
    # No captured meter uses input 2, but the reader of 2015 asks for these all the same.
    22: Point("pipe4_temperature", 57),
    23: Point("pipe5_temperature", 57),
    24: Point("pipe6_temperature", 57),
    25: Point("pipe4_volume", 69),
    26: Point("pipe5_volume", 69),
    27: Point("pipe6_volume", 69),
    28: Point("pipe4_mass", 70),
    29: Point("pipe5_mass", 70),
    30: Point("pipe6_mass", 70),
    32: Point("pipe5_pressure", 61),
    34: Point("system2_energy", 76),
    35: Point("system2_hot_water_energy", 76),
    36: Point("system2_temperature_difference", 72),
    39: Point("system2_run_time"),
    40: Point("system2_stop_time"),
    41: Point("pipe4_volume_flow", is_float=True),
    42: Point("pipe5_volume_flow", is_float=True),
    43: Point("pipe6_volume_flow", is_float=True),
}
SITUATION_MARK = 77


def crc(data: bytes) -> bytes:
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = (value >> 1) ^ 0xA001 if value & 1 else value >> 1
    return value.to_bytes(2, "little")


def is_sound(frame: bytes) -> bool:
    return len(frame) >= 4 and crc(frame[:-2]) == frame[-2:]


def register_of(frame: bytes) -> int:
    return int.from_bytes(frame[2:4], "big")


def leading_reply(data: bytes) -> bytes | None:
    """The sound reply with which `data` begins, if it does."""
    if len(data) < 3:
        return None
    if data[1] & REFUSED:
        length = 6
    elif data[1] == WRITE:
        length = 8
    else:
        length = 5 + data[2]
    frame = data[:length]
    return frame if len(frame) == length and is_sound(frame) else None


def parse_list(data: bytes) -> tuple[Element, ...]:
    return tuple(Element(address & ~0x4000_0000, size) for address, size in struct.iter_unpack("<IH", data))


def parse_time(data: bytes) -> datetime:
    """Day, month, year and hour; the clock adds the minute and the second."""
    day, month, year, *time = data
    return datetime.fromisoformat(f"{2000 + year}-{month:02}-{day:02}T" + ":".join(f"{part:02}" for part in time))


def date_bytes(time: datetime) -> bytes:
    return bytes([time.day, time.month, time.year - 2000, time.hour])
