"""The pump controller of config/profiles/pump-controller.yaml, behind a real pymodbus server on the given port."""

import struct
import sys

from pymodbus.server import StartTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


def registers(address: int, memory: bytes) -> SimData:
    return SimData(address, values=list(struct.unpack(f">{len(memory) // 2}H", memory)), datatype=DataType.REGISTERS)


flow = struct.pack(">f", 200.0)
device = SimDevice(
    1,
    simdata=(
        [SimData(0, values=[True], datatype=DataType.BITS)],
        [SimData(0, values=[False, False, False, True, True], datatype=DataType.BITS)],
        [
            registers(0, bytes.fromhex("00123456")),
            registers(10, struct.pack(">IfQ", 1163, 0.25, 123_456) + struct.pack("<I", 90) + b"\x80\x00"),
        ],
        # Registers 4 and 5 are a hole, so the merged read is refused.
        [
            registers(0, struct.pack(">hHf", 713, 9525, 6.8)),
            registers(6, flow[2:] + flow[:2] + struct.pack(">H", 1450)),
        ],
    ),
)
StartTcpServer(device, address=("127.0.0.1", int(sys.argv[1])))
