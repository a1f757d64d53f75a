# For `promtool test rules`. Beside each series that must fire a rule stands one that must not.
rule_files: [../../grafana/prometheus/alerts.yml]
evaluation_interval: 5s
tests:
  - name: a dead node and a node in a fault, but not a blink or an absent load generator
    interval: 5s
    input_series:
      - {series: 'up{job="nodes", node="tracker-1", role="tracker"}', values: 1 1 0 0 0 0 1}
      - {series: 'vodring_up{job="nodes", node="tracker-1", role="tracker", group="1"}', values: 1 1 stale _ _ _ 1}
      - {series: 'up{job="nodes", node="origin", role="origin"}', values: 1x6}
      - {series: 'vodring_up{job="nodes", node="origin", role="origin"}', values: 1 1 0 0 0 0 1}
      - {series: 'up{job="nodes", node="proxy-1-1", role="proxy"}', values: 1 1 1 1 1 0 1}
      - {series: 'up{job="loadgen"}', values: 0x6}
    alert_rule_test:
      - alertname: NodeDown
        eval_time: 25s
        exp_alerts:
          - exp_labels: {severity: critical, node: tracker-1, role: tracker}
            exp_annotations: {summary: "tracker-1 does not answer, or a fault has stopped it."}
          - exp_labels: {severity: critical, node: origin, role: origin}
            exp_annotations: {summary: "origin does not answer, or a fault has stopped it."}
      - {alertname: NodeDown, eval_time: 30s}

  - name: one alert for both ends of a cut link
    interval: 5s
    input_series:
      - {series: 'vodring_link_up{node="origin", link="origin/tracker-1"}', values: 0x4}
      - {series: 'vodring_link_up{node="tracker-1", link="origin/tracker-1"}', values: 0x4}
      - {series: 'vodring_link_up{node="origin", link="origin/tracker-2"}', values: 1x4}
    alert_rule_test:
      - alertname: LinkCut
        eval_time: 15s
        exp_alerts:
          - exp_labels: {severity: warning, link: origin/tracker-1}
            exp_annotations: {summary: The link origin/tracker-1 is cut.}

  - name: a single corrupt view
    interval: 5s
    input_series:
      - {series: vodring_viewer_corrupt_total, values: 0x5 1x100}
    alert_rule_test:
      - {alertname: CorruptViews, eval_time: 25s}
      - alertname: CorruptViews
        eval_time: 30s
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: A viewer got a wrong byte in the last five minutes.}
      - {alertname: CorruptViews, eval_time: 6m}

  - name: failures and stalls that are few at first
    interval: 5s
    input_series:
      - {series: 'vodring_viewer_views_total{outcome="completed"}', values: 0+180x60}
      - {series: 'vodring_viewer_views_total{outcome="failed"}', values: 0+1x24 44+20x35}
      - {series: vodring_viewer_watched_seconds_total, values: 0+200x60}
      - {series: vodring_viewer_stalled_seconds_total, values: 0+2x24 58+10x35}
    alert_rule_test:
      - {alertname: ViewsFailing, eval_time: 2m}
      - {alertname: ViewersStalling, eval_time: 2m}
      - alertname: ViewsFailing
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: 10% of views fail.}
      - alertname: ViewersStalling
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Viewers rebuffer for 5% of the time watched.}

  - name: rejections for any reason, on a node that has viewers
    interval: 5s
    input_series:
      - {series: 'vodring_requests_total{node="proxy-1-1"}', values: 0+100x24}
      - {series: 'vodring_rejections_total{node="proxy-1-1", reason="streams"}', values: 0+4x24}
      - {series: 'vodring_rejections_total{node="proxy-1-1", reason="upstream"}', values: 0+4x24}
      - {series: 'vodring_requests_total{node="proxy-1-2"}', values: 0+100x24}
      - {series: 'vodring_rejections_total{node="proxy-1-2", reason="streams"}', values: 0+4x24}
      - {series: 'vodring_requests_total{node="origin"}', values: 0x24}
      - {series: 'vodring_rejections_total{node="origin", reason="streams"}', values: 0+4x24}
    alert_rule_test:
      - alertname: RequestsRejected
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, node: proxy-1-1}
            exp_annotations: {summary: proxy-1-1 refuses 8% of its viewers' requests.}

  - name: a full link, counting the speed-up, and not an unlimited or an access link
    interval: 5s
    input_series:
      - {series: 'vodring_speedup{node="origin"}', values: 20x24}
      - {series: 'vodring_link_sent_bytes_total{node="origin", peer="tracker-1", kind="wan"}', values: 0+9500x24}
      - {series: 'vodring_link_rate_bytes_per_second{node="origin", peer="tracker-1", kind="wan"}', values: 100x24}
      - {series: 'vodring_link_sent_bytes_total{node="origin", peer="tracker-2", kind="wan"}', values: 0+5000x24}
      - {series: 'vodring_link_rate_bytes_per_second{node="origin", peer="tracker-2", kind="wan"}', values: 100x24}
      - {series: 'vodring_link_sent_bytes_total{node="origin", peer="tracker-3", kind="wan"}', values: 0+9500x24}
      - {series: 'vodring_link_rate_bytes_per_second{node="origin", peer="tracker-3", kind="wan"}', values: 0x24}
      - {series: 'vodring_speedup{node="proxy-1-1"}', values: 20x24}
      - {series: 'vodring_link_sent_bytes_total{node="proxy-1-1", peer="viewer", kind="access"}', values: 0+50000x24}
      - {series: 'vodring_link_rate_bytes_per_second{node="proxy-1-1", peer="viewer", kind="access"}', values: 100x24}
    alert_rule_test:
      - alertname: LinkSaturated
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, node: origin, peer: tracker-1, kind: wan}
            exp_annotations: {summary: The link from origin to tracker-1 is 95% full.}

  - name: a node whose timers are often late
    interval: 5s
    input_series:
      - {series: 'vodring_loop_lag_seconds_bucket{node="origin", le="0.05"}', values: 0+40x24}
      - {series: 'vodring_loop_lag_seconds_bucket{node="origin", le="0.1"}', values: 0+50x24}
      - {series: 'vodring_loop_lag_seconds_bucket{node="origin", le="+Inf"}', values: 0+50x24}
      - {series: 'vodring_loop_lag_seconds_bucket{node="tracker-1", le="0.05"}', values: 0+49x24}
      - {series: 'vodring_loop_lag_seconds_bucket{node="tracker-1", le="0.1"}', values: 0+50x24}
      - {series: 'vodring_loop_lag_seconds_bucket{node="tracker-1", le="+Inf"}', values: 0+50x24}
    alert_rule_test:
      - alertname: FallingBehind
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, node: origin}
            exp_annotations: {summary: origin cannot keep to the scenario's clock; lower live.speedup or raise live.shrink.}
