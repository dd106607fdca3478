# Meters from a spreadsheet and a pump controller, for Ignition and Home Assistant.
gateway:
  name: plant
  timezone: Europe/Moscow
  units: {energy: GJ, pressure: bar}

links:
  basement: {url: "rtu:///dev/ttyUSB0?baud=9600"}

meters:
  - {name: pump, driver: modbus, profile: profiles/pump-controller.yaml, link: basement, address: 20, unit_id: 20}
meters_file: meters.csv

modbus:
  listen: 127.0.0.1:5020
mqtt:
  url: mqtt://localhost:1883
  home_assistant: true
  sparkplug: {group: heating, primary_host: scada}
http:
  listen: 127.0.0.1:8080
