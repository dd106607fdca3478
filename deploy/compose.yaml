# The gateway with simulated meters, Mosquitto, Prometheus and Grafana. Every port is published on loopback only.
#   docker compose -f deploy/compose.yaml up --build
name: heatgate

x-heatgate: &heatgate
  image: heatgate:local
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  heatgate:
    <<: *heatgate
    build: ..
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:5020:5020"]
    volumes:
      - ./compose/heatgate.yaml:/etc/heatgate/heatgate.yaml:ro
      - heatgate:/var/lib/heatgate
    # For real meters on a serial port:
    # devices: ["/dev/ttyUSB0:/dev/ttyUSB0"]

  meters:
    <<: *heatgate
    command: [simulate, --driver, "tvk,tmk-n130,karat,vhm-t,piterflow", --link, "rtu+tcp://0.0.0.0:4001", --timezone, Europe/Moscow]
    healthcheck: {disable: true}
    depends_on: [heatgate]

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./compose/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    command: [--config.file=/etc/prometheus/prometheus.yaml, --storage.tsdb.path=/prometheus]
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/heatgate/fleet.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards/heatgate:ro
      - grafana:/var/lib/grafana

volumes:
  heatgate:
  mosquitto:
  prometheus:
  grafana:
