gateway:
  name: compose
  timezone: Europe/Moscow
  data_dir: /var/lib/heatgate

links:
  simulated: {url: "rtu+tcp://meters:4001"}

meters:
  - {name: boiler-house, driver: tvk, link: simulated, address: 1, unit_id: 1, interval: 10s}
  - {name: school, driver: tmk-n130, link: simulated, address: 2, unit_id: 2, interval: 10s}
  - {name: house-12, driver: karat, link: simulated, address: 3, unit_id: 3, interval: 10s}
  - {name: house-14, driver: vhm-t, link: simulated, address: 4, unit_id: 4, interval: 10s}
  - {name: water-inlet, driver: piterflow, link: simulated, address: 5, unit_id: 5, interval: 10s}

modbus: {listen: "0.0.0.0:5020"}
mqtt: {url: "mqtt://mosquitto:1883"}
# Only the stack's own network and the host's loopback reach it.
http: {listen: "0.0.0.0:8080", public: true}
