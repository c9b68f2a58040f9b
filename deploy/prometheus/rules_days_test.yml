# promtool test rules rules_days_test.yml
# The rules that wait for hours or days, evaluated hourly so that the test is quick.
rule_files: [rules.yml]
evaluation_interval: 1h

tests:
  - name: an exclusion without an end is forgotten on one monitor, and another excludes a part
    interval: 1h
    input_series:
      - {series: 'up{job="crmon", instance="a"}', values: 1+0x30}
      - {series: 'crmon_excluded_events{instance="a", monitor="forgotten", window="all"}', values: 0+1x30}
      - {series: 'crmon_window_events{instance="a", monitor="forgotten", window="all"}', values: 900+0x30}
      - {series: 'crmon_excluded_events{instance="a", monitor="part", window="all"}', values: 0+1x30}
      - {series: 'crmon_window_events{instance="a", monitor="part", window="all"}', values: 900+1x30}
    promql_expr_test:
      - {expr: &firing 'count by (alertname) (ALERTS{alertstate="firing"})', eval_time: 12h, exp_samples: []}
      - {expr: *firing, eval_time: 24h, exp_samples: [{labels: '{alertname="CrmonExcludingEverything"}', value: 1}]}

  - name: a model is rejected, data sets disagree, and a silence stays
    interval: 1h
    input_series:
      - {series: 'up{job="crmon", instance="a"}', values: 1+0x170}
      - {series: 'crmon_spectrum_described{instance="a", monitor="m", window="all"}', values: 0+0x3}
      - {series: 'crmon_joint_disagreement_sigma{instance="a", monitor="m", window="all"}', values: 4 6+0x2}
      - {series: 'crmon_alert_silenced{instance="a", monitor="m", rule="no-events"}', values: 1+0x170}
    promql_expr_test:
      - {expr: *firing, eval_time: 1h, exp_samples: [{labels: '{alertname="CrmonModelRejected"}', value: 1}]}
      - expr: *firing
        eval_time: 2h
        exp_samples: [{labels: '{alertname="CrmonModelRejected"}', value: 1}, {labels: '{alertname="CrmonDataSetsDisagree"}', value: 1}]
      - {expr: *firing, eval_time: 6d, exp_samples: []}
      - {expr: *firing, eval_time: 7d, exp_samples: [{labels: '{alertname="CrmonLongSilence"}', value: 1}]}
