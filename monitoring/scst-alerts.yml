# SPDX-License-Identifier: GPL-2.0
# Examples for Prometheus's rule_files. The thresholds are starting points.
groups:
  - name: scst
    rules:
      - alert: ScstDown
        expr: >-
          scst_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "SCST is not running on {{ $labels.instance }}"
      - alert: ScstMetricsStale
        expr: >-
          time() - node_textfile_mtime_seconds{file=~"(.*/)?scst.prom"} > 300
        labels: {severity: warning}
        annotations:
          summary: "scst-metrics.timer has stopped on {{ $labels.instance }}"
      - alert: ScstDeviceOffline
        expr: >-
          scst_device_online == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.device }} is offline; run scstadmin -doctor"
      - alert: ScstStoreStuck
        expr: >-
          scst_device_stuck == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "The store of {{ $labels.device }} does not answer"
      - alert: ScstTargetOffline
        expr: >-
          scst_target_online == 0 and scst_target_enabled == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.target }} is offline"
      - alert: ScstStoreErrors
        expr: >-
          increase(scst_device_errors_total{sense_key=~"medium_error|hardware_error"}[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.device }} reports {{ $labels.sense_key }}"
      - alert: ScstStoreSlow
        expr: >-
          histogram_quantile(0.99, rate(scst_device_store_duration_seconds_bucket{op!="other"}[5m])) > 0.25
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "1% of the {{ $labels.op }}s of {{ $labels.device }} take over 250 ms in its store"
      - alert: ScstAborts
        expr: >-
          increase(scst_initiator_aborted_commands_total[10m]) + increase(scst_initiator_resets_total[10m]) > 10
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.initiator }} is giving up on commands"
      - alert: ScstInitiatorFlapping
        expr: >-
          increase(scst_initiator_logins_total[15m]) > 10
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.initiator }} keeps logging in again"
      - alert: ScstFailedLogins
        expr: >-
          increase(scst_failed_logins_total{cause!="unavailable"}[10m]) > 10
        labels: {severity: warning}
        annotations:
          summary: "Logins fail with {{ $labels.cause }}; run scstadmin -doctor"
      - alert: ScstBuffersShort
        expr: >-
          scst_sgv_used_bytes / scst_sgv_limit_bytes > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Commands are about to wait for buffer memory"
