# Written by `vodring export`.
global:
  scrape_interval: 2s
  evaluation_interval: 5s
rule_files:
  - alerts.yml
scrape_configs:
  - job_name: nodes
    honor_labels: true
    static_configs:
      - targets: ['origin:8000']
        labels:
          node: origin
          role: origin
      - targets: ['tracker-1:8000']
        labels:
          node: tracker-1
          role: tracker
      - targets: ['tracker-2:8000']
        labels:
          node: tracker-2
          role: tracker
      - targets: ['proxy-1-1:8000']
        labels:
          node: proxy-1-1
          role: proxy
      - targets: ['proxy-1-2:8000']
        labels:
          node: proxy-1-2
          role: proxy
      - targets: ['proxy-1-3:8000']
        labels:
          node: proxy-1-3
          role: proxy
      - targets: ['proxy-1-4:8000']
        labels:
          node: proxy-1-4
          role: proxy
      - targets: ['proxy-2-1:8000']
        labels:
          node: proxy-2-1
          role: proxy
      - targets: ['proxy-2-2:8000']
        labels:
          node: proxy-2-2
          role: proxy
      - targets: ['proxy-2-3:8000']
        labels:
          node: proxy-2-3
          role: proxy
      - targets: ['proxy-2-4:8000']
        labels:
          node: proxy-2-4
          role: proxy
  - job_name: loadgen
    static_configs:
      - targets: ['loadgen:9100']
