apiVersion: 1
providers:
  - name: crmon
    folder: crmon
    type: file
    options:
      path: /etc/grafana/dashboards
