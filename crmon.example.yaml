# Every value below is the default, and every line that starts with # is optional.
# Check a file with: crmon config check crmon.yaml
# docs/configuration.md lists all the keys.

data_dir: crmon-data              # the embedded NATS server's files

nats:
  url: ""                         # empty embeds a server; or nats://host:4222,nats://host2:4222
  listen: 127.0.0.1:4222          # another address needs credentials
  max_bytes: 1GiB                 # the event stream is limited by size, not by age
  # producer: {user: reco}        # can only publish events; set CRMON_NATS_PRODUCER_PASSWORD

http:
  listen: 127.0.0.1:9417
  # web_config_file: web.yaml     # TLS and passwords, in Prometheus' web config format
  # external_url: https://crmon.example.org   # for the links in alerts

refit: {interval: 5s}             # a duration needs its unit: 500ms, 30s, 24h, 7d
log: {level: info, format: text}

input:                            # where a message has its values
  energy_field: energy            # a name or a dotted path, such as sdrec.energy
  energy_unit: EeV                # eV to EeV
  # time_field: gpstime
  # time_format: gps
  # id_scope: subject             # if two subjects use the same ids
  # revisions: true               # a new reconstruction of an event replaces the old

analysis:
  emin: 10                        # EeV, or with a unit: "3 PeV". Choose it before you see the data.
  resolution: {p1: 0.15, p2: 0}   # sigma/E = p1 + p2 lg(E/EeV); or {table: [[E, sigma/E], ...]}
  tolerance: 0.02                 # how wrong the efficiency may be
  # acceptance: {table: [[1, 0.2], [4, 1]]}   # the trigger's turn-on
  # bias: {table: [[1, 0.11], [2.5, 0]]}      # measured over true, less 1; response: {file: mc.csv} replaces it and resolution
  # systematic: {p1: 0.05, p2: 0.10}          # relative error of the energy scale
  # exposure: {per_year: 5500}                # km² sr yr, for the flux; or {total: 60400, error: 0.03}
  # bins: {width: 0.2}                        # of the flux points, in lg E; or {edges: [10, 20, 50]}
  # breaks: {count: auto, width: 0.05}        # model B

# zenith: {min: 0, max: 60}       # degrees
# where: nstations >= 5           # a cut on any field of a message

windows:                          # the window "all" always exists
  - {name: recent, events: 10000}
  # - {name: day, duration: 24h}
  # - {name: run, per_run: true}

alerts:
  established: false              # true: suppression is known here, and its loss is the news

  # rules:                        # a list replaces the default rules, which these repeat; the health rules stay
  #   - name: suppression-tp
  #     statistic: tp
  #     window: all
  #     robust: true              # allow for analysis.tolerance
  #     above: 5                  # sigma
  #     clear_below: 4
  #     min_events: 100
  #     for_refits: 1             # in a row, before it fires
  #     severity: critical
  #     remind_every: 1h          # until someone acknowledges it
  #     max_reminders: 3
  #   - {name: suppression-lr, statistic: lr, robust: true, above: 5, severity: critical}
  #   - {name: suppression-evidence, statistic: anytime, robust: true, above: 3}
  #   - {name: spectrum-drift, statistic: drift, window: recent, above: 5, clear_below: 3, severity: critical}
  #   - {name: rate-change, statistic: rate, above: 5, clear_below: 3, severity: critical}
  #   - {name: energy-scale, statistic: scale, above: 4, clear_below: 3}
  #   - {name: outlier, statistic: outlier, above: 3.72}
  #   - {name: suppression, statistic: finding, above: 5, severity: critical}
  #   # and one more:
  #   - {name: gzk, statistic: softening, between: [30, 200], robust: true, above: 5, instructions: Call the run coordinator.}

  # health:                       # changes to the health rules, by name
  #   no-events: {above: 16h}     # for a detector that rests by day
  #   reader-behind: {enabled: false}

  # receivers:                    # try them with: crmon alerts test --config crmon.yaml
  #   - {name: am, type: alertmanager, url: "http://127.0.0.1:9093"}
  #   - {name: logbook, type: webhook, url: "https://logbook.example.org/hook", token_file: logbook.token}
  #   - {name: chat, type: slack, url_file: slack.url}

# monitors:                       # default: one, named default, on crmon.events.>
#   - {name: vertical, subject: crmon.events.vertical}
#   - {name: inclined, subject: crmon.events.inclined, analysis: {emin: 4}}
#   - {name: both, combine: [vertical, inclined]}
#   - {name: sky, bands: {field: dec, edges: [-90, -15, 45]}}
