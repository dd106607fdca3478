"""Sorts the captured calls into meters, and works out by the manual what a gateway must show for each."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from vkt7_capture import Call, read_calls
from vkt7_protocol import ABSENT, MPA_PER_KGF_CM2, POINTS, SITUATION_MARK, Cell, ValueType, parse_list, parse_time

FILES = ("20150409.trace", "20150414.trace", "20150416.trace", "20161201_9087d5ae.trace")
NAMES = ("2015-a", "2015-b", "2015-c", "2016")  # In the order of their first calls.
PERIODS = {ValueType.HOURLY: timedelta(hours=1), ValueType.DAILY: timedelta(days=1)}
LEVELS = ("_temperature", "_pressure", "_temperature_difference")
HOT_WATER_MASS = "system1_hot_water_mass"

Cells = dict[int, Cell]


@dataclass(frozen=True, order=True)
class Period:
    archive: ValueType
    start: datetime

    @property
    def end(self) -> datetime:
        return self.start + PERIODS[self.archive]


@dataclass(frozen=True)
class Expected:
    """In the gateway's names and default units."""

    points: dict[str, float]
    vendor: dict[str, float]
    faults: set[tuple[str, str]]

    @property
    def levels(self) -> dict[str, float]:
        return {name: value for name, value in self.points.items() if name.endswith(LEVELS)}

    @property
    def counters(self) -> dict[str, float]:
        return {name: value for name, value in self.points.items() if not name.endswith((*LEVELS, "_flow"))}


class CapturedMeter:
    """All that the calls of one meter showed."""

    def __init__(self, calls: list[Call]) -> None:
        self.active_list = calls[0].active_list
        self.sizes = {element.number: element.size for element in parse_list(self.active_list)}
        # The latest, so that every captured record lies in the meter's past.
        self.clock = max((call.clock for call in calls), key=lambda clock: parse_time(clock[:6]))
        self.decimals = agreed_decimals(calls)
        self.live = {kind: fullest_reading(calls, kind) for kind in (ValueType.CURRENT, ValueType.TOTALS)}
        records = agreed_records(calls)
        self.records = {period: cells for period, cells in records.items() if self.expected(cells).points}

    def expected(self, cells: Cells) -> Expected:
        points, faults = {}, set()
        for number in self.sizes.keys() & cells.keys():
            cell = cells[number]
            if not cell.is_present:
                continue
            if number == SITUATION_MARK:
                if cell.raw == b"*":
                    faults.add(("abnormal_situation", "system1"))
                continue
            point = POINTS[number]
            factor = MPA_PER_KGF_CM2 if point.name.endswith("_pressure") else 1
            points[point.name] = point.number(cell, self.decimals) * factor
            if cell.has_own_situation:
                faults.add((f"abnormal_situation_{cell.situation}", point.channel))
        vendor = {HOT_WATER_MASS: points.pop(HOT_WATER_MASS)} if HOT_WATER_MASS in points else {}
        return Expected(points, vendor, faults)

    def expected_live(self) -> Expected:
        current = self.expected(self.live[ValueType.CURRENT])
        totals = self.expected(self.live[ValueType.TOTALS])
        vendor = {f"{name}_total": value for name, value in totals.vendor.items()}
        return Expected(current.points | totals.points, vendor, current.faults | totals.faults)


def agreed_decimals(calls: list[Call]) -> dict[int, int]:
    decimals: dict[int, int] = {}
    for call in calls:
        for number, places in call.decimals.items():
            assert decimals.setdefault(number, places) == places, f"calls disagree on property {number}"
    return decimals


def agreed_records(calls: list[Call]) -> dict[Period, Cells]:
    """A stored record never changes, so a disagreement would mean a reply given to the wrong question or meter."""
    records: dict[Period, Cells] = defaultdict(dict)
    for answer in (answer for call in calls for answer in call.answers):
        if answer.date is None:
            continue
        record = records[Period(answer.value_type, answer.date)]
        for number, cell in answer.cells.items():
            assert record.setdefault(number, cell) == cell, f"line {answer.line} disagrees with an earlier one"
    return records


def fullest_reading(calls: list[Call], kind: ValueType) -> Cells:
    """Live values move between calls, so all are taken from one."""
    readings = []
    for call in calls:
        answers = [answer for answer in call.answers if answer.value_type == kind]
        readings.append({number: cell for answer in answers for number, cell in answer.cells.items()})
    return max(readings, key=len)


def fingerprint(call: Call) -> tuple[bytes, bytes]:
    """Tells meters apart, though none gave its identity.

    The three of 2015 have the same decimals, and two of them the same active list, but those two differ in their totals
    and in the records of the same hours. In every call, each leaves bytes of its own in an absent element.
    """
    cells = (cell for answer in call.answers for cell in answer.cells.values())
    leftover = next(cell.raw for cell in cells if cell.quality == ABSENT)
    return call.active_list, leftover[:2]


class Captures:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.calls = {name: [call for call in read_calls(folder / name) if call.answers] for name in FILES}
        grouped = defaultdict(list)
        for call in (call for calls in self.calls.values() for call in calls):
            grouped[fingerprint(call)].append(call)
        self.by_fingerprint = {key: CapturedMeter(calls) for key, calls in grouped.items()}
        self.meters = dict(zip(NAMES, self.by_fingerprint.values(), strict=True))

    def meter_of(self, call: Call) -> CapturedMeter:
        return self.by_fingerprint[fingerprint(call)]
