"""`verify`, against simulated meters that read their manuals one way or the other."""

import json
import subprocess

import pytest
from rig import BINARY, FROZEN, heatgate

ALWAYS = {"archives", "sums"}
OF_HEAT = ALWAYS | {"energy", "energy_unit"}
# What the data of each family can show.
CONFIRMED = {
    "tvk": OF_HEAT | {"period", "totals", "live_totals", "archive_stamp", "page_crc", "report_day", "power"},
    "tmk-n130": OF_HEAT | {"period", "totals", "live_totals", "archive_stamp", "page_crc", "totals_in_page"},
    "karat": OF_HEAT | {"totals", "live_totals", "archive_stamp", "integral_archives", "rates_order"},
    "vhm-t": OF_HEAT | {"live_totals", "archive_stamp", "word_order", "report_day", "power"},
    "piterflow": ALWAYS | {"live_totals", "archive_stamp", "date_order", "report_day"},
    "vkt-7": OF_HEAT | {"period", "dates"},
}


def simulated(rig, driver, options="", start=FROZEN):
    built = [word for option in options.split() for word in ("--option", option)]
    simulator = rig.simulate(driver, "rtu+tcp://127.0.0.1:0", *start, "--history", 3000, *built)
    return ["--link", simulator.url, "--driver", driver, "--address", "1", "--timezone", "UTC"]


def verify(meter, *options):
    command = [BINARY, "verify", *meter, "--format", "json", *(f"--option={option}" for option in options)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    rows = {row["check"]: row for row in map(json.loads, done.stdout.splitlines())}
    assert all(set(row) == {"check", "result", "detail"} for row in rows.values())
    assert done.returncode == int(bool(checks(rows, "contradicted"))), done.stderr
    return rows


def checks(rows, result):
    return {name for name, row in rows.items() if row["result"] == result}


@pytest.mark.parametrize("driver", CONFIRMED)
def test_a_sound_meter_is_confirmed(rig, driver):
    rows = verify(simulated(rig, driver))
    assert not checks(rows, "contradicted"), rows
    assert CONFIRMED[driver] <= checks(rows, "confirmed"), rows


@pytest.mark.parametrize(
    ("driver", "built", "check", "cure"),
    [
        ("tvk", "energy_unit=gj energy_unit_code=0", "energy_unit", "energy_unit: GJ"),
        ("tvk", "energy_unit_code=1", "energy_unit", "energy_unit: Gcal"),
        ("vhm-t", "energy_unit=gj unit_register=false", "energy_unit", "energy_unit: GJ"),
        ("vhm-t", "energy_unit=mwh unit_register=false", "energy_unit", "energy_unit: MWh"),
        ("tvk", "archive_stamp=end", "archive_stamp", "archive_stamp: end"),
        ("tmk-n130", "archive_stamp=end", "archive_stamp", "archive_stamp: end"),
        ("karat", "archive_stamp=end", "archive_stamp", "archive_stamp: end"),
        ("vhm-t", "archive_stamp=start", "archive_stamp", "archive_stamp: start"),
        ("vhm-t", "archive_stamp=last_hour", "archive_stamp", "archive_stamp: start"),
        ("piterflow", "archive_stamp=start", "archive_stamp", "archive_stamp: start"),
        ("piterflow", "archive_stamp=last_hour", "archive_stamp", "archive_stamp: start"),
    ],
)
def test_a_wrong_guess_is_contradicted_and_the_option_that_it_names_cures_it(rig, driver, built, check, cure):
    meter = simulated(rig, driver, built)
    wrong = verify(meter)[check]
    assert wrong["result"] == "contradicted" and f"`{cure}`" in wrong["detail"], wrong
    rows = verify(meter, cure.replace(": ", "="))
    assert not checks(rows, "contradicted"), rows
    assert rows[check]["result"] == "confirmed"


@pytest.mark.parametrize(
    ("driver", "built", "check"),
    [
        ("tvk", "pressure_unit=kgf", "pressure_unit"),
        ("tvk", "energy_unit_code=7", "energy_unit"),
        ("tmk-n130", "page_crc=other", "page_crc"),
        ("tmk-n130", "totals_in_page=false", "totals_in_page"),
        ("vhm-t", "nibbles=letters", "swap_status_nibbles"),
        ("karat", "idle=true", "energy_unit"),
    ],
)
def test_what_the_data_cannot_show_is_not_confirmed(rig, driver, built, check):
    rows = verify(simulated(rig, driver, built))
    assert rows[check]["result"] == "unknown"
    assert not checks(rows, "contradicted"), rows


@pytest.mark.parametrize(
    ("driver", "built"),
    [
        ("tvk", "model=02 energy_unit=gj report_day=25 month_stamp=formed day_page_hour=255"),
        ("tmk-n130", "page_crc=modbus mnemonic=cyrillic month_stamp=formed energy_unit=gj"),
        ("karat", "model=223 rates_order=words archive_stamp=last_hour"),
        ("karat", "rates_order=big layout=3130C0201050B0"),
        ("vhm-t", "word_order=high_first serial_order=high_first journal_energy=tenths"),
        ("vhm-t", "energy_unit=gj journal_energy=mcal journal_end=short"),
        ("piterflow", "window_holes=blank text_order=plain function_48=false"),
    ],
)
def test_a_reading_of_the_manual_that_the_driver_finds_out_itself_is_no_contradiction(rig, driver, built):
    rows = verify(simulated(rig, driver, built))
    assert not checks(rows, "contradicted"), rows
    assert CONFIRMED[driver] <= checks(rows, "confirmed"), rows


def test_a_wrong_word_order_is_never_confirmed(rig):
    rows = verify(simulated(rig, "vhm-t"), "word_order=high_first")
    assert not checks(rows, "confirmed") & {"word_order", "energy_unit", "live_totals", "archive_stamp"}, rows
    assert "`word_order`" in rows["word_order"]["detail"]


def test_a_silent_meter_is_a_failure_and_the_table_names_each_check(rig):
    meter = simulated(rig, "karat")
    assert "energy_unit" in heatgate("verify", *meter).stdout
    meter[meter.index("--address") + 1] = "2"
    failed = heatgate("verify", *meter, "--timeout", "100ms", status=1)
    assert not failed.stdout and "karat-2" in failed.stderr
