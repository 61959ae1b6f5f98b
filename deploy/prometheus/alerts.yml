groups:
  - name: esg
    rules:
      - alert: EsgMetricsMissing
        expr: absent(up{job="esg"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Nothing is watching esg-signals."
          action: "Start `esg metrics`, or correct the scrape target."
      - alert: EsgUnreadable
        expr: esg_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Universe {{ $labels.universe }} cannot be read."
          action: "`esg health` names the cause."
      - alert: EsgBacklogOld
        expr: esg_backlog_age_seconds > 60
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Signals of {{ $labels.universe }} are stale."
          action: "Check that a worker serves it, then look for drain_failed in its log."
      # The count never falls, and reads 0 while there is a backlog: compare it with its peak.
      - alert: EsgEventsLost
        expr: esg_lost_events > (max_over_time(esg_lost_events[1d] offset 1h) or 0 * esg_lost_events)
        labels: {severity: critical}
        annotations:
          summary: "Events of {{ $labels.universe }} were trimmed unread."
          action: "Find the producer that uses MAXLEN, and send its events again."
      - alert: EsgDeadLetters
        expr: increase(esg_events_total{result="dead"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Universe {{ $labels.universe }} refused events."
          action: "`esg dead` gives each reason."
      - alert: EsgConsumerBehind
        expr: esg_consumer_lag_seconds{group!~"digest(:.*)?"} > 300 or esg_consumer_lag_seconds > 90000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Group {{ $labels.group }} is behind on {{ $labels.stream }}."
          action: "Restart its consumer, or destroy the group if it is no longer used."
      - alert: EsgBatchesSlow
        expr: histogram_quantile(0.9, rate(esg_batch_seconds_bucket[10m])) > 5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Batches of {{ $labels.universe }} are slow."
          action: "Check the workers' CPU and the latency of the server's disk."
      - alert: EsgClockStopped
        expr: time() - esg_clock_timestamp_seconds > 26 * 3600
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: "Controversies of {{ $labels.universe }} are not ageing."
          action: "Run a worker for it, without `--no-beat` or ESG_SCHEDULE=false."
      - alert: EsgMemoryHigh
        expr: esg_server_memory_bytes / (esg_server_max_memory_bytes > 0) > 0.7
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The server is filling up."
          action: "Run `esg archive --older-than DAYS`, or raise maxmemory."
      - alert: EsgProducersStopped
        expr: esg_server_memory_bytes / (esg_server_max_memory_bytes > 0) >= 0.8
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The server is too full to take events."
          action: "Raise maxmemory, or run `esg archive --older-than DAYS`."
      - alert: EsgServerUnsafe
        expr: esg_server_risks > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The server could lose what it has acknowledged."
          action: "`esg status` names the setting."
      - alert: EsgRecordDamaged
        expr: esg_missing_entries > 0
        labels: {severity: critical}
        annotations:
          summary: "Processed entries of {{ $labels.universe }} were trimmed or deleted."
          action: "Stop whatever trims the log, save what is left with `esg backup --damaged`, and restore."
      - alert: EsgSignalsLost
        expr: esg_missing_signals > 0
        labels: {severity: critical}
        annotations:
          summary: "Signals of {{ $labels.universe }} were trimmed or deleted, perhaps unread."
          action: "Stop whatever trims the result queues, then run `esg verify` and `esg rebuild`."
      - alert: EsgWrongIds
        expr: increase(esg_wrong_ids_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Events of {{ $labels.universe }} have entry ids that are not their arrival times."
          action: "Find the producer that gives XADD its own id."
