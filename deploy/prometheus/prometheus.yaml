global:
  scrape_interval: 15s
  evaluation_interval: 30s
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: heatgate
    # With http.token, add: authorization: {credentials_file: /path/to/token}
    static_configs:
      - targets: ["heatgate:8080"]
