# Every API process gives the same figures, so scrape one address: the load balancer's or the service's.
rule_files: [alerts.yml]
scrape_configs:
  - job_name: amlhub
    scrape_interval: 30s
    authorization:
      credentials_file: amlhub.key # a reader's key, or a supervisor's for every institution
    static_configs:
      - targets: ["localhost:8000"]
