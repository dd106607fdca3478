replicas: 3
config:
  gateway: {name: city, timezone: Asia/Yekaterinburg}
  links:
    north: {url: "rtu+tcp://192.0.2.10:4001"}
    cellular: {url: "gprs://0.0.0.0:5030", shard: 1, session_ports: 5100-5102}
    modems: {url: "rtu+listen://0.0.0.0:5031", shard: 2}
  meters:
    - {name: boiler, driver: tvk, link: north, address: 1, unit_id: 1, serial: "00000017"}
    - {name: school, driver: tmk-n130, link: cellular, caller: SCHOOL7, address: 1, unit_id: 1, modbus_port: 5021}
  meters_file: meters.csv
  mqtt: {url: "mqtt://mosquitto:1883", username: gateway, password: "${MQTT_PASSWORD}"}
files:
  meters.csv: |
    name,driver,link,caller,address,unit_id
    Дом 12,karat,modems,HOUSE12,1,1
secrets: {HEATGATE_TOKEN: example, MQTT_PASSWORD: example}
services:
  callers: {type: LoadBalancer}
serviceMonitor: {enabled: true}
prometheusRule: {enabled: true}
dashboards: {enabled: true}
networkPolicy:
  enabled: true
  http: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}}]
  callers: [{ipBlock: {cidr: 198.51.100.0/24}}]
