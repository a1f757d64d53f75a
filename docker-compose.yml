# Written by `vodring export compose`: 11 nodes, and a load that plays for 15 min.
#
#   docker compose up --detach                start the network; Grafana is on http://localhost:3000
#   docker compose run --rm loadgen           play the viewers; Ctrl-C keeps the results so far
#   docker compose cp origin:/data/results .  fetch the results
#   docker compose exec origin vodring fault tracker-1 --for 30s    break a node; also `heal` and `change`
#
# The image is built once. After editing vodring's code, run docker compose up --build.
# VODRING_SET="caching.policy=lru" docker compose up changes a key of the scenario.

x-vodring: &vodring
  image: ${VODRING_IMAGE:-vodring:local-0.1.0}
  pull_policy: never
  environment:
    VODRING_ADDRESSES: http://{node}:8000
    VODRING_SET: ${VODRING_SET:-}
  init: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
x-node: &node
  <<: *vodring
  healthcheck:
    test: [CMD, python, -IS, "-c", 'import socket; s = socket.create_connection(("127.0.0.1", 8000)); s.sendall(b"GET /healthz HTTP/1.0\r\n\r\n"); assert b" 200" in s.recv(12)']
    interval: 5s
    timeout: 4s
    retries: 3
    start_period: 2m
services:
  origin:
    <<: *node
    build:
      context: "."
      args: [PYTHON_IMAGE]
    command: [serve, demo, --node, origin, --host, "0.0.0.0"]
    ports: ['127.0.0.1:${ORIGIN_PORT:-8000}:8000']
    volumes:
      - results:/data/results:ro
  tracker-1:
    <<: *node
    command: [serve, demo, --node, tracker-1, --host, "0.0.0.0"]
    ports: ['127.0.0.1:${TRACKER_1_PORT:-8001}:8000']
  tracker-2:
    <<: *node
    command: [serve, demo, --node, tracker-2, --host, "0.0.0.0"]
    ports: ['127.0.0.1:${TRACKER_2_PORT:-8002}:8000']
  proxy-1-1:
    <<: *node
    command: [serve, demo, --node, proxy-1-1, --host, "0.0.0.0"]
    ports: ['127.0.0.1:${PROXY_1_1_PORT:-8003}:8000']
  proxy-1-2:
    <<: *node
    command: [serve, demo, --node, proxy-1-2, --host, "0.0.0.0"]
    ports: ['127.0.0.1:${PROXY_1_2_PORT:-8004}:8000']
  proxy-1-3:
    <<: *node
    command: [serve, demo, --node, proxy-1-3, --host, "0.0.0.0"]
    ports: ['127.0.0.1:${PROXY_1_3_PORT:-8005}:8000']
  proxy-1-4:
    <<: *node
    command: [serve, demo, --node, proxy-1-4, --host, "0.0.0.0"]
    ports: ['127.0.0.1:${PROXY_1_4_PORT:-8006}:8000']
  proxy-2-1:
    <<: *node
    command: [serve, demo, --node, proxy-2-1, --host, "0.0.0.0"]
    ports: ['127.0.0.1:${PROXY_2_1_PORT:-8007}:8000']
  proxy-2-2:
    <<: *node
    command: [serve, demo, --node, proxy-2-2, --host, "0.0.0.0"]
    ports: ['127.0.0.1:${PROXY_2_2_PORT:-8008}:8000']
  proxy-2-3:
    <<: *node
    command: [serve, demo, --node, proxy-2-3, --host, "0.0.0.0"]
    ports: ['127.0.0.1:${PROXY_2_3_PORT:-8009}:8000']
  proxy-2-4:
    <<: *node
    command: [serve, demo, --node, proxy-2-4, --host, "0.0.0.0"]
    ports: ['127.0.0.1:${PROXY_2_4_PORT:-8010}:8000']
  loadgen:
    <<: *vodring
    profiles: [load]
    hostname: loadgen
    entrypoint: [vodring, load, demo, --wait, "60", --metrics-host, "0.0.0.0", --metrics-port, "9100", --await-scrape, "20", --linger, "5"]
    environment:
      VODRING_ADDRESSES: http://{node}:8000
      VODRING_SET: workload.views=36555 workload.releases='[{at = "90s", crowd = 1.0, half_life = "20s"}]' faults='[{target = "tracker-1", at = "3min", until = "225s"}]' ${VODRING_SET:-}
    volumes:
      - results:/data/results
  prometheus:
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v3.13.4}
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.size=1GB
    ports: ['127.0.0.1:${PROMETHEUS_PORT:-9090}:9090']
    volumes:
      - ./grafana/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    labels:
      vodring.files: af7cf4d7d005
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:9090/-/ready']
      interval: 5s
      timeout: 4s
      retries: 3
      start_period: 2m
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
  grafana:
    image: ${GRAFANA_IMAGE:-grafana/grafana:12.4.14}
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: 'true'
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_DISABLE_LOGIN_FORM: 'true'
      GF_AUTH_BASIC_ENABLED: 'false'
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/overview.json
      GF_ANALYTICS_REPORTING_ENABLED: 'false'
      GF_ANALYTICS_CHECK_FOR_UPDATES: 'false'
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: 'false'
      GF_PLUGINS_PREINSTALL_DISABLED: 'true'
    ports: ['127.0.0.1:${GRAFANA_PORT:-3000}:3000']
    volumes:
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:3000/api/health']
      interval: 5s
      timeout: 4s
      retries: 3
      start_period: 2m
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
volumes:
  results: {}
  prometheus: {}
