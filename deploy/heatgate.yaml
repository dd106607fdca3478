# The configuration that the package and the image begin with. It has no meters yet:
# `heatgate scan --link rtu:///dev/ttyUSB0` finds them and prints what to add.
gateway:
  name: heatgate
  timezone: Europe/Moscow   # of the meters' clocks
  data_dir: /var/lib/heatgate

links:
  # basement: {url: "rtu:///dev/ttyUSB0?baud=9600"}

meters:
  # - {name: house-12, driver: karat, link: basement, address: 1, unit_id: 1}

# modbus: {listen: "0.0.0.0:502", allow: [192.0.2.0/24]}
# mqtt: {url: "mqtt://localhost:1883", username: gateway, password: "${MQTT_PASSWORD}"}
http: {listen: "127.0.0.1:8080"}
