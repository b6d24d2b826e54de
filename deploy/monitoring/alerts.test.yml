# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
tests:
  - name: a healthy cluster raises nothing, and neither does a short fault
    interval: 1m
    input_series:
      - { series: 'up{job="millrace",instance="a"}', values: 1x5 0 0 1x60 }
      - { series: 'millrace_controller_active{job="millrace",instance="a"}', values: 1x5 0x60 }
      - { series: 'millrace_controller_active{job="millrace",instance="b"}', values: 0x5 1x60 }
      - {
          series: 'millrace_under_replicated_partitions{job="millrace",instance="a"}',
          values: 0x5 40 40 0x60,
        }
      - { series: 'millrace_isr_shrinks_total{job="millrace",instance="a"}', values: 0x5 40x60 }
      - { series: 'millrace_log_dir_total_bytes{job="millrace",instance="a",dir="/d"}', values: 1000x65 }
      - { series: 'millrace_log_dir_usable_bytes{job="millrace",instance="a",dir="/d"}', values: 300x65 }
      - { series: 'millrace_backup_age_seconds{job="millrace",instance="a"}', values: 100x5 100+60x12 100x50 }
      - { series: 'millrace_backup_interval_seconds{job="millrace",instance="a"}', values: 300x65 }
      - {
          series: 'millrace_remote_errors_total{job="millrace",instance="a",operation="copy"}',
          values: 0x5 9x60,
        }
      - {
          series: 'millrace_remote_copy_lag_bytes{job="millrace",instance="a",topic="t"}',
          values: 0x30 2000000000x3 0x30,
        }
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[1h])
        eval_time: 1h
        exp_samples: []

  - name: every alert fires in a cluster where everything is wrong
    interval: 1m
    input_series:
      - { series: 'up{job="millrace",instance="a"}', values: 0x60 }
      - { series: 'millrace_controller_offline_partitions{job="millrace",instance="a"}', values: 1x60 }
      - { series: 'millrace_under_min_isr_partitions{job="millrace",instance="a"}', values: 1x60 }
      - {
          series: 'millrace_controller_unclean_elections_total{job="millrace",instance="a"}',
          values: 0x55 1x5,
        }
      - { series: 'millrace_log_dir_offline{job="millrace",instance="a",dir="/e"}', values: 1x60 }
      - { series: 'millrace_log_dir_stalled{job="millrace",instance="a",dir="/f"}', values: 1x60 }
      - {
          series: 'millrace_broker_metadata_copy_lag_seconds{job="millrace",instance="a",dir="/d"}',
          values: 0+60x60,
        }
      - { series: 'millrace_log_dir_total_bytes{job="millrace",instance="a",dir="/d"}', values: 1000x60 }
      - { series: 'millrace_log_dir_usable_bytes{job="millrace",instance="a",dir="/d"}', values: 400-2x60 }
      - { series: 'millrace_under_replicated_partitions{job="millrace",instance="a"}', values: 1x60 }
      - { series: 'millrace_faulty_replicas{job="millrace",instance="a"}', values: 1x60 }
      - { series: 'millrace_isr_shrinks_total{job="millrace",instance="a"}', values: 0+1x60 }
      - { series: 'millrace_zookeeper_connected{job="millrace",instance="a"}', values: 0x60 }
      - { series: 'nodejs_eventloop_lag_p99_seconds{job="millrace",instance="a"}', values: 0.5x60 }
      - {
          series: 'millrace_broker_request_seconds_bucket{job="millrace",instance="a",api="Produce",le="1"}',
          values: 0+90x60,
        }
      - {
          series: 'millrace_broker_request_seconds_bucket{job="millrace",instance="a",api="Produce",le="5"}',
          values: 0+100x60,
        }
      - {
          series: 'millrace_broker_request_seconds_bucket{job="millrace",instance="a",api="Produce",le="+Inf"}',
          values: 0+100x60,
        }
      - {
          series: 'millrace_group_lag_seconds{job="millrace",instance="a",group="g",topic="t"}',
          values: 0+60x60,
        }
      - { series: 'millrace_group_rebalances_total{job="millrace",instance="a"}', values: 0+3x60 }
      - {
          series: 'millrace_coordinator_memory_bytes{job="millrace",instance="a",kind="offsets"}',
          values: 80x60,
        }
      - {
          series: 'millrace_coordinator_memory_limit_bytes{job="millrace",instance="a",kind="offsets"}',
          values: 100x60,
        }
      - { series: 'millrace_transaction_oldest_age_seconds{job="millrace",instance="a"}', values: 0+60x60 }
      - { series: 'millrace_queue_oldest_seconds{job="millrace",instance="a",queue="q"}', values: 0+60x60 }
      - { series: 'millrace_queue_jobs{job="millrace",instance="a",queue="q",state="dead"}', values: 0+1x60 }
      - {
          series: 'millrace_queue_jobs{job="millrace",instance="a",queue="q",state="dead_pending"}',
          values: 1x60,
        }
      - { series: 'millrace_backup_age_seconds{job="millrace",instance="a"}', values: 0+60x60 }
      - { series: 'millrace_backup_interval_seconds{job="millrace",instance="a"}', values: 300x60 }
      - {
          series: 'millrace_remote_errors_total{job="millrace",instance="a",operation="copy"}',
          values: 0+2x60,
        }
      - {
          series: 'millrace_remote_copy_lag_bytes{job="millrace",instance="a",topic="t"}',
          values: 1+100000000x60,
        }
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 1h
        exp_samples: [{ labels: "{}", value: 25 }]
