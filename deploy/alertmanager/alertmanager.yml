# Alerts show on Alertmanager's own page. Nobody is notified until the receiver has an integration.
route:
  receiver: crew
  group_by: [alertname, monitor]
  # crmon has already waited for an alert to be real.
  group_wait: 0s
  # crmon holds the end of a shorter alert back for this long, or it might notify nobody.
  group_interval: 1m
  repeat_interval: 4h

receivers:
  - name: crew
    # webhook_configs:
    #   - url: https://pager.example.org/hook
    # email_configs:
    #   - {to: shift@example.org, from: crmon@example.org, smarthost: "mail.example.org:587", send_resolved: true}
