# A gateway with one meter of each family. `heatgate check -c FILE` validates it,
# and `heatgate schema` gives an editor the meaning of every key.
gateway:
  name: north
  timezone: Asia/Yekaterinburg   # of the meters' clocks
  data_dir: data                 # relative paths start at this file
  units: {energy: Gcal, pressure: MPa}

links:
  basement:
    url: rtu:///dev/ttyUSB0?baud=9600
  boiler-house:
    url: rtu+tcp://192.0.2.10:4001
  water-inlet:
    url: tcp://192.0.2.11:502

meters:
  - name: house-12
    driver: karat
    link: basement
    address: 1
    serial: "00000005"           # another meter at this address is refused
    unit_id: 1
    labels: {district: east}
  - {name: house-14, driver: vhm-t, link: basement, serial: "80503620", unit_id: 2}
  - {name: boiler-1, driver: tvk, link: boiler-house, address: 1, unit_id: 3, interval: 30s}
  - {name: boiler-2, driver: tmk-n130, link: boiler-house, address: 2, unit_id: 4, backfill: 30d}
  - {name: water, driver: piterflow, link: water-inlet, address: 1, unit_id: 5}

modbus:
  listen: 127.0.0.1:5020
mqtt:
  url: mqtt://localhost:1883
http:
  listen: 127.0.0.1:8080
