apiVersion: 1
providers:
  - name: heatgate
    folder: heatgate
    type: file
    options:
      path: /etc/grafana/dashboards/heatgate
