config:
  meters:
    - {name: house-12, driver: vhm-t, link: "rtu:///dev/ttyUSB0", serial: "80503620", unit_id: 1}
serial:
  resources: {squat.ai/serial: 1}
networkPolicy: {enabled: true}
