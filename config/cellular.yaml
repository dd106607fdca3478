# Meters that call in: TMK-N130 in its GPRS mode, and other meters behind TCP modems.
gateway:
  name: district
  timezone: Europe/Moscow
  retention: 5y

links:
  cellular:
    url: gprs://0.0.0.0:5030
    allow: [198.51.100.0/24]     # the operator's private network
  modems:
    url: rtu+listen://0.0.0.0:5031
    greeting: text
    heartbeat: www.example.org

meters:
  - {name: school, driver: tmk-n130, link: cellular, caller: SCHOOL7, address: 1, unit_id: 1}
  - {name: clinic-heat, driver: karat, link: modems, caller: CLINIC, address: 1, unit_id: 2, interval: 1h}
  - {name: clinic-hot-water, driver: vhm-t, link: modems, caller: CLINIC, address: 2, unit_id: 3, interval: 1h}

modbus:
  listen: 127.0.0.1:5020
  offline: hold
mqtt:
  url: mqtt://localhost:1883
  username: gateway
  password: ${MQTT_PASSWORD:-change-me}
  buffer_live: 24h
