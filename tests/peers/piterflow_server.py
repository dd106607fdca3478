#!/usr/bin/env python3
"""A Piterflow's live registers behind a real pymodbus server.

It shares no code with heatgate or its simulator, so it checks framing and byte order against a third party.
Like some of the vendor's adapters it has no function 0x48, and it refuses addresses that the manual does not list.
Once listening, it prints one JSON line with what a correct reader finds.
"""

import argparse
import asyncio
import json
import struct
from datetime import datetime

from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

FRAMERS = {"rtu": FramerType.RTU, "ascii": FramerType.ASCII, "tcp": FramerType.SOCKET}

SERIAL = 20451873
MODEL = "Piterflow RS50-72"
CLOCK = datetime.fromisoformat("2026-01-15T12:34:56")
RUN_MINUTES = 740_715
FORWARD_VOLUME = 16_777_217.25  # too many digits for a 32-bit float
REVERSE_VOLUME = 12.345
FLOW = 7.3
EVENT_FLAGS = 1 << 4 | 1 << 14  # appendix 7: a magnet, a leak
ALARMS = ["tamper", "leak"]


def block(address: int, layout: str, *values: float | bytes) -> SimData:
    """Registers that hold packed little-endian memory, two bytes each (manual, 3.3)."""
    memory = struct.pack("<" + layout, *values)
    registers = list(struct.unpack(f"<{len(memory) // 2}H", memory))
    return SimData(address, values=registers, datatype=DataType.REGISTERS, readonly=True)


def register_map(address: int) -> list[SimData]:
    clock = bytes([CLOCK.year - 2000, CLOCK.month, CLOCK.day, CLOCK.hour, CLOCK.minute, CLOCK.second])
    bcd_clock = bytes.fromhex(CLOCK.strftime("%S%M%H%d%m%y"))
    return [
        # 4.1, the profile
        block(0, "HH", 0x1701, 0x030F),  # Piterflow RS, firmware 3.15
        block(3, "HH", 0, 0xA3C5),  # unused byte order, firmware CRC
        block(6, "HffH", 1, 1.0125, -0.25, 2),  # has a clock, coefficients A and B, firmware's third number
        block(50, "40s40s", b"TERMOTRONIC", MODEL.encode()),
        block(440, "H", address),
        block(570, "I", SERIAL),
        # 4.3, the sensor
        block(40, "HHH", 4, 2, 3),  # decimal places shown
        block(134, "f", 12.25),  # supply, V
        block(410, "Hh", 60, 0),  # limit of clock correction and the correction, s
        block(540, "H", 50),  # nominal diameter, mm
        block(550, "H", ord("B")),  # class
        block(554, "f", 72.0),  # Q3, m3/h
        block(580, "f", 0.125),  # cut-off, m3/h
        block(590, "6s", bcd_clock),
        block(595, "6s", clock),
        block(610, "H", 8),  # filter constant
        block(612, "H", 2),  # slew limit, %
        # 4.6, diagnostics
        block(900, "II", EVENT_FLAGS, EVENT_FLAGS),
        # 4.4, live values
        block(10500, "6sI", clock, RUN_MINUTES),
        block(10505, "dd", FORWARD_VOLUME, REVERSE_VOLUME),
        block(10513, "II", EVENT_FLAGS, 90),  # and minutes run with an error
        block(10517, "ff", FLOW, 1834.5),  # and the ADC code
        block(10521, "ffff", 12.25, 41.5, 0.0, 3.75),  # supply V, inductor C, battery Ah, water kOhm
        block(10529, "If", 0b0100, 125.5),  # powered from 12 V, inductor mA
    ]


async def serve(arguments: argparse.Namespace) -> None:
    device = SimDevice(arguments.address, simdata=register_map(arguments.address))
    framer = FRAMERS[arguments.framing]
    server: ModbusSerialServer | ModbusTcpServer
    if arguments.serial:
        server = ModbusSerialServer(
            device, framer=framer, port=arguments.serial, baudrate=arguments.baud, ignore_missing_devices=True
        )
    else:
        server = ModbusTcpServer(
            device, framer=framer, address=("127.0.0.1", arguments.port), ignore_missing_devices=True
        )
    await server.serve_forever(background=True)
    listener = server.transport
    expected = {
        "port": listener.sockets[0].getsockname()[1] if isinstance(listener, asyncio.Server) else arguments.serial,
        "address": arguments.address,
        "serial": str(SERIAL),
        "model": MODEL,
        "meter_time": CLOCK.isoformat(),
        "values": {
            "pipe1_volume": FORWARD_VOLUME,
            "pipe1_reverse_volume": REVERSE_VOLUME,
            "meter_run_time": RUN_MINUTES / 60,
            "pipe1_volume_flow": FLOW,
        },
        "alarms": ALARMS,
    }
    print(json.dumps(expected), flush=True)
    await server.serving


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--framing", choices=FRAMERS, default="rtu")
    parser.add_argument("--address", type=int, default=1)
    parser.add_argument("--baud", type=int, default=19200, help="with --serial")
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--port", type=int, default=0, help="on 127.0.0.1; 0 takes a free one")
    place.add_argument("--serial", metavar="PATH", help="a serial device instead of a port")
    asyncio.run(serve(parser.parse_args()))


if __name__ == "__main__":
    main()
