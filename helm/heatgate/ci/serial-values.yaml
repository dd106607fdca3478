config:
  links:
    basement: {url: "rtu:///dev/ttyUSB0?baud=9600"}
  meters:
    - {name: house-12, driver: karat, link: basement, address: 1, unit_id: 1}
existingSecret: heatgate-secrets
tlsSecret: heatgate-tls
image: {pullSecrets: [registry]}
persistence: {storageClass: local-path}
serial: {node: basement-box, hostPaths: [/dev/ttyUSB0]}
