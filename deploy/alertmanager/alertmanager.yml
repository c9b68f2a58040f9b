# Alerts show on Alertmanager's own page. Nobody is notified until the receiver has an integration.
route:
  receiver: crew
  group_by: [alertname, monitor]
  # An alert that ends within group_wait notifies nobody, and crmon has already waited for it to be real.
  group_wait: 0s
  group_interval: 1m
  repeat_interval: 4h

receivers:
  - name: crew
    # webhook_configs:
    #   - url: https://pager.example.org/hook
    # email_configs:
    #   - {to: shift@example.org, from: crmon@example.org, smarthost: "mail.example.org:587", send_resolved: true}
