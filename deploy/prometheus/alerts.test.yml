# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]

tests:
  - name: a service in good order raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="esg"}', values: 1x300}
      - {series: 'esg_up{universe="u"}', values: 1x300}
      - {series: 'esg_backlog_age_seconds{universe="u"}', values: 0x298 90 0}
      - {series: 'esg_lost_events{universe="u"}', values: 3x290 0 3x8}
      - {series: 'esg_events_total{universe="u", result="dead"}', values: 7x300}
      - {series: 'esg_events_total{universe="u", result="applied"}', values: 0+9x300}
      - {series: 'esg_consumer_lag_seconds{universe="u"}', values: 20x300}
      - {series: 'esg_consumer_lag_seconds{universe="u", group="digest"}', values: 80000x300}
      - {series: 'esg_batch_seconds_bucket{universe="u", le="5"}', values: 0+9x300}
      - {series: 'esg_batch_seconds_bucket{universe="u", le="15"}', values: 0+9x300}
      - {series: 'esg_batch_seconds_bucket{universe="u", le="+Inf"}', values: 0+9x300}
      - {series: 'esg_clock_timestamp_seconds{universe="u"}', values: 0x300}
      - {series: esg_server_memory_bytes, values: 900x300}
      - {series: esg_server_max_memory_bytes, values: 0x300}
      - {series: esg_server_risks, values: 0x300}
      - {series: 'esg_missing_entries{universe="u"}', values: 0x300}
      - {series: 'esg_missing_signals{universe="u"}', values: 4x290 0x9}
      - {series: 'esg_wrong_ids_total{universe="u"}', values: 2x300}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 299m, exp_samples: []}

  - name: each fault raises its alert
    interval: 1m
    input_series:
      - {series: 'up{job="esg"}', values: 0x300}
      - {series: 'esg_up{universe="u"}', values: 0x300}
      - {series: 'esg_backlog_age_seconds{universe="u"}', values: 0+60x300}
      - {series: 'esg_lost_events{universe="u"}', values: 0x290 3x9}
      - {series: 'esg_events_total{universe="u", result="dead"}', values: 7x290 8x9}
      - {series: 'esg_consumer_lag_seconds{universe="u"}', values: 0+60x300}
      - {series: 'esg_batch_seconds_bucket{universe="u", le="5"}', values: 0x300}
      - {series: 'esg_batch_seconds_bucket{universe="u", le="15"}', values: 0+9x300}
      - {series: 'esg_batch_seconds_bucket{universe="u", le="+Inf"}', values: 0+9x300}
      - {series: 'esg_clock_timestamp_seconds{universe="u"}', values: -86400x300}
      - {series: esg_server_memory_bytes, values: 850x300}
      - {series: esg_server_max_memory_bytes, values: 1000x300}
      - {series: esg_server_risks, values: 1x300}
      - {series: 'esg_missing_entries{universe="u"}', values: 4x300}
      - {series: 'esg_missing_signals{universe="u"}', values: 4x300}
      - {series: 'esg_wrong_ids_total{universe="u"}', values: 2x290 3x9}
    promql_expr_test:
      - expr: sum by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 299m
        exp_samples:
          - {labels: '{alertname="EsgMetricsMissing"}', value: 1}
          - {labels: '{alertname="EsgUnreadable"}', value: 1}
          - {labels: '{alertname="EsgBacklogOld"}', value: 1}
          - {labels: '{alertname="EsgEventsLost"}', value: 1}
          - {labels: '{alertname="EsgDeadLetters"}', value: 1}
          - {labels: '{alertname="EsgConsumerBehind"}', value: 1}
          - {labels: '{alertname="EsgBatchesSlow"}', value: 1}
          - {labels: '{alertname="EsgClockStopped"}', value: 1}
          - {labels: '{alertname="EsgMemoryHigh"}', value: 1}
          - {labels: '{alertname="EsgProducersStopped"}', value: 1}
          - {labels: '{alertname="EsgServerUnsafe"}', value: 1}
          - {labels: '{alertname="EsgRecordDamaged"}', value: 1}
          - {labels: '{alertname="EsgSignalsLost"}', value: 1}
          - {labels: '{alertname="EsgWrongIds"}', value: 1}
