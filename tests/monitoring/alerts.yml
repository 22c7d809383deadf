# SPDX-License-Identifier: GPL-2.0
# For promtool: all is well for 20 minutes, and then everything goes wrong.
rule_files: [../../monitoring/scst-alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'scst_up', values: '1x20 0x20'}
      - {series: 'node_textfile_mtime_seconds{file="/x/scst.prom"}', values: '0+60x20 1200x20'}
      - {series: 'scst_device_online', values: '1x20 0x20'}
      - {series: 'scst_device_stuck', values: '0x20 1x20'}
      - {series: 'scst_target_enabled', values: '1x41'}
      - {series: 'scst_target_online', values: '1x20 0x20'}
      - {series: 'scst_device_errors_total{sense_key="medium_error"}', values: '0x20 1+1x20'}
      - {series: 'scst_device_errors_total{sense_key="unit_attention"}', values: '0+5x41'}
      - {series: 'scst_device_store_duration_seconds_bucket{op="read",le="0.131072"}', values: '0+100x20 2000x20'}
      - {series: 'scst_device_store_duration_seconds_bucket{op="read",le="0.524288"}', values: '0+100x41'}
      - {series: 'scst_device_store_duration_seconds_bucket{op="read",le="+Inf"}', values: '0+100x41'}
      - {series: 'scst_initiator_aborted_commands_total', values: '0x20 0+2x20'}
      - {series: 'scst_initiator_resets_total', values: '0x41'}
      - {series: 'scst_initiator_logins_total', values: '1x20 1+1x20'}
      - {series: 'scst_failed_logins_total{cause="authentication"}', values: '0x20 0+2x20'}
      - {series: 'scst_failed_logins_total{cause="unavailable"}', values: '0+9x41'}
      - {series: 'scst_sgv_used_bytes', values: '10x20 95x20'}
      - {series: 'scst_sgv_limit_bytes', values: '100x41'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - {labels: '{alertname="ScstDown"}', value: 1}
          - {labels: '{alertname="ScstMetricsStale"}', value: 1}
          - {labels: '{alertname="ScstDeviceOffline"}', value: 1}
          - {labels: '{alertname="ScstStoreStuck"}', value: 1}
          - {labels: '{alertname="ScstTargetOffline"}', value: 1}
          - {labels: '{alertname="ScstStoreErrors"}', value: 1}
          - {labels: '{alertname="ScstStoreSlow"}', value: 1}
          - {labels: '{alertname="ScstAborts"}', value: 1}
          - {labels: '{alertname="ScstInitiatorFlapping"}', value: 1}
          - {labels: '{alertname="ScstFailedLogins"}', value: 1}
          - {labels: '{alertname="ScstBuffersShort"}', value: 1}
