# Times are real ones, whatever the scenario's speed-up. tests/deploy/alerts_test.yml tests each rule.
groups:
  - name: vodring
    rules:
      - alert: NodeDown
        expr: min by (node, role) ({__name__=~"up|vodring_up", job="nodes"}) == 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.node }} does not answer, or a fault has stopped it."

      - alert: LinkCut
        expr: min by (link) (vodring_link_up) == 0
        for: 10s
        labels: {severity: warning}
        annotations:
          summary: "The link {{ $labels.link }} is cut."

      - alert: CorruptViews
        expr: sum(increase(vodring_viewer_corrupt_total[5m])) > 0
        labels: {severity: critical}
        annotations:
          summary: A viewer got a wrong byte in the last five minutes.

      - alert: ViewsFailing
        expr: sum(rate(vodring_viewer_views_total{outcome="failed"}[1m])) / sum(rate(vodring_viewer_views_total[1m])) > 0.01
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of views fail."

      - alert: RequestsRejected
        expr: sum by (node) (rate(vodring_rejections_total[1m])) / sum by (node) (rate(vodring_requests_total[1m]) > 0) > 0.05
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} refuses {{ $value | humanizePercentage }} of its viewers' requests."

      - alert: ViewersStalling
        expr: sum(rate(vodring_viewer_stalled_seconds_total[1m])) / sum(rate(vodring_viewer_watched_seconds_total[1m])) > 0.02
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "Viewers rebuffer for {{ $value | humanizePercentage }} of the time watched."

      # An access link's rate is each viewer's own, so their sum may exceed it.
      - alert: LinkSaturated
        expr: >-
          rate(vodring_link_sent_bytes_total{kind!="access"}[1m]) / on (node) group_left vodring_speedup
          / (vodring_link_rate_bytes_per_second > 0) > 0.9
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "The link from {{ $labels.node }} to {{ $labels.peer }} is {{ $value | humanizePercentage }} full."

      - alert: FallingBehind
        expr: histogram_quantile(0.95, sum by (node, le) (rate(vodring_loop_lag_seconds_bucket[1m]))) > 0.05
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} cannot keep to the scenario's clock; lower live.speedup or raise live.shrink."
