# An invented pump controller with a built-in heat counter, which shows every kind of entry.
# Addresses are as on the wire, from 0.
model: Pump controller
serial: {address: 0, type: bcd32}
max_registers: 32
max_gap: 4

values:
  - {point: pipe1_temperature, function: 4, address: 0, type: i16, scale: 0.1, unit: °C, invalid: 0x7FFF}
  - {point: pipe2_temperature, function: 4, address: 1, scale: 0.01, offset: -50, unit: °C}
  - {point: pipe1_pressure, function: 4, address: 2, type: f32, unit: bar}
  - {point: pipe1_volume_flow, function: 4, address: 6, type: f32, word_order: low_first, unit: l/min}
  - {point: system1_energy, address: 10, type: u32, fraction: {address: 12, type: f32}, unit: kWh}
  - {point: pipe1_volume, address: 14, type: u64, unit: l}
  - {point: meter_run_time, address: 18, type: u32, byte_order: low_first, word_order: low_first, unit: min}

  - {alarm: leak, function: 2, address: 3}
  - {alarm: power_lost, function: 2, address: 4, invert: true}
  - {alarm: hardware_fault, address: 20, bit: 15}

  - {vendor: running, function: 1, address: 0}
  - {vendor: speed_rpm, function: 4, address: 8}
