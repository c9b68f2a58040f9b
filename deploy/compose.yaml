# docker compose up --build                    waits for events on nats://127.0.0.1:4222
# docker compose --profile demo up --build     adds a simulated detector
name: crmon

services:
  crmon:
    build: ..
    environment:
      CRMON_CONFIG: /etc/crmon/crmon.yaml
    volumes:
      - ./crmon.yaml:/etc/crmon/crmon.yaml:ro
      - crmon-data:/data
    ports:
      - 127.0.0.1:9417:9417
      - 127.0.0.1:4222:4222
    read_only: true
    # A backup or an export of a stopped daemon reads a copy of its data. Without the mode, only root may write here.
    tmpfs: ["/tmp:mode=1777"]
    cap_drop: [ALL]
    stop_grace_period: 30s
    restart: unless-stopped

  # Its events stay in crmon's volume. Remove them with: docker compose --profile demo down --volumes
  feed:
    profiles: [demo]
    build: ..
    command: [demo, --feed-only, --nats-url, "nats://crmon:4222"]
    healthcheck:
      disable: true
    depends_on:
      crmon:
        condition: service_healthy

  prometheus:
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=30y # a backfill, if you load one, is as old as the events
      - --storage.tsdb.retention.size=10GB
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus-data:/prometheus
    ports:
      - 127.0.0.1:9090:9090
    restart: unless-stopped

  alertmanager:
    image: prom/alertmanager:v0.28.1
    volumes:
      - ./alertmanager:/etc/alertmanager:ro
      - alertmanager-data:/alertmanager
    ports:
      - 127.0.0.1:9093:9093
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/shift.json
    volumes:
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana-data:/var/lib/grafana
    ports:
      - 127.0.0.1:3000:3000
    restart: unless-stopped

volumes:
  crmon-data:
  prometheus-data:
  alertmanager-data:
  grafana-data:
