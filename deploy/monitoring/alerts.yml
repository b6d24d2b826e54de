# Scrape each cluster under one job whose name starts with "millrace".
# docs/operate/troubleshooting.md says what to do about each alert.
groups:
  - name: millrace
    rules:
      - alert: MillraceNoActiveController
        expr: count by (job) (up{job=~"millrace.*"}) unless sum by (job) (millrace_controller_active) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "No controller is active, so no failed leader is replaced."

      - alert: MillraceOfflinePartitions
        expr: max by (job) (millrace_controller_offline_partitions) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Partitions with no leader: {{ $value }}."

      - alert: MillraceUnderMinIsr
        expr: sum by (job) (millrace_under_min_isr_partitions) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Partitions that refuse acks=all writes: {{ $value }}."

      - alert: MillraceUncleanElection
        expr: sum by (job) (increase(millrace_controller_unclean_elections_total[15m])) > 0
        labels: { severity: critical }
        annotations:
          summary: "A leader was elected that may lack acknowledged records."

      - alert: MillraceLogDirOffline
        expr: millrace_log_dir_offline > 0
        labels: { severity: critical }
        annotations:
          summary: "The log folder {{ $labels.dir }} of {{ $labels.instance }} has failed."

      - alert: MillraceLogDirStalled
        expr: millrace_log_dir_stalled > 0
        labels: { severity: critical }
        annotations:
          summary: "The log folder {{ $labels.dir }} of {{ $labels.instance }} does not finish writes."

      - alert: MillraceStaleMetadataCopy
        expr: millrace_broker_metadata_copy_lag_seconds > 60
        labels: { severity: warning }
        annotations:
          summary: "The copy of the metadata in {{ $labels.dir }} of {{ $labels.instance }} is out of date."

      - alert: MillraceDiskFilling
        expr: >-
          millrace_log_dir_usable_bytes / millrace_log_dir_total_bytes < 0.1
          or (millrace_log_dir_usable_bytes / millrace_log_dir_total_bytes < 0.4
          and predict_linear(millrace_log_dir_usable_bytes[1h], 6 * 3600) < 0)
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.dir }} of {{ $labels.instance }} is nearly full, or will be within six hours."

      - alert: MillraceServiceDown
        expr: up{job=~"millrace.*"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: MillraceUnderReplicated
        expr: sum by (job) (millrace_under_replicated_partitions) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Partitions that lack an in-sync replica: {{ $value }}."

      - alert: MillraceFaultyReplicas
        expr: millrace_faulty_replicas > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} holds damaged replicas that it has not repaired."

      - alert: MillraceIsrFlapping
        expr: count_over_time((sum by (job) (increase(millrace_isr_shrinks_total[5m])) > 0)[1h:5m]) > 6
        labels: { severity: warning }
        annotations:
          summary: "Followers have kept dropping out of sync over the last hour."

      - alert: MillraceZooKeeperDisconnected
        expr: millrace_zookeeper_connected == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has no ZooKeeper session."

      - alert: MillraceEventLoopStalls
        expr: nodejs_eventloop_lag_p99_seconds{job=~"millrace.*"} > 0.25
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The event loop of {{ $labels.instance }} is often held up."

      - alert: MillraceSlowProduce
        expr: >-
          histogram_quantile(0.99, sum by (job, instance, le) (rate(millrace_broker_request_seconds_bucket{api="Produce"}[5m]))) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "One write in a hundred to {{ $labels.instance }} takes over a second."

      - alert: MillraceGroupLag
        expr: max by (job, group, topic) (millrace_group_lag_seconds) > 900
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.group }} is over 15 minutes behind in {{ $labels.topic }}."

      - alert: MillraceFrequentRebalances
        expr: sum by (job) (increase(millrace_group_rebalances_total[5m])) > 10
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "Groups have kept rebalancing for half an hour."

      - alert: MillraceCoordinatorMemory
        expr: millrace_coordinator_memory_bytes > 0.7 * millrace_coordinator_memory_limit_bytes
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has used over 70% of its memory for {{ $labels.kind }}."

      - alert: MillraceOldTransaction
        expr: max by (job) (millrace_transaction_oldest_age_seconds) > 1200
        labels: { severity: warning }
        annotations:
          summary: "A transaction has been open for over 20 minutes, and holds back read_committed consumers."

      - alert: MillraceQueueBacklog
        expr: max by (job, queue) (millrace_queue_oldest_seconds) > 900
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "A job of {{ $labels.queue }} has been due for over 15 minutes."

      - alert: MillraceDeadLetters
        expr: max by (job, queue) (delta(millrace_queue_jobs{state="dead"}[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.queue }} has new dead letters."

      - alert: MillraceDeadLettersStuck
        expr: max by (job, queue) (millrace_queue_jobs{state="dead_pending"}) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The dead letters of {{ $labels.queue }} cannot be written."

      - alert: MillraceBackupLate
        expr: max by (job) (millrace_backup_age_seconds) > 2 * max by (job) (millrace_backup_interval_seconds) + 60
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The newest backup is over twice as old as the interval."

      - alert: MillraceRemoteErrors
        expr: sum by (job, operation) (increase(millrace_remote_errors_total[5m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Tiered storage has kept failing to {{ $labels.operation }} for a quarter of an hour."

      - alert: MillraceRemoteCopyLag
        expr: min_over_time(millrace_remote_copy_lag_bytes[30m]) > 0 and delta(millrace_remote_copy_lag_bytes[30m]) > 1e9
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The uploads of {{ $labels.topic }} fall further behind on {{ $labels.instance }}, whose disk keeps the rest."
