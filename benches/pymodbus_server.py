"""Serves 1,000 registers on the given port."""

import sys

from pymodbus.server import StartTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

device = SimDevice(1, simdata=[SimData(0, count=1000, values=0, datatype=DataType.REGISTERS)])
StartTcpServer(device, address=("127.0.0.1", int(sys.argv[1])))
