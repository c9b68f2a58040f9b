# The detector with a trigger turn-on, and the rules, that validation.md uses.
analysis:
  emin: 1
monitors:
  - {name: ideal, subject: crmon.events.ideal, analysis: {resolution: {p1: 0}}}
  - name: turn-on
    subject: crmon.events.turn-on
    analysis:
      resolution: {p1: 0.15}
      acceptance: {table: [[0.4, 0.2], [0.8, 0.7], [1.2, 0.95], [1.6, 1]]}
alerts:
  rules:
    - {name: anytime-2, statistic: anytime, window: all, above: 2, for_refits: 1, min_events: 100}
    - {name: anytime-3, statistic: anytime, window: all, above: 3, for_refits: 1, min_events: 100}
    - {name: tp-2, statistic: tp, window: all, above: 2, for_refits: 1, min_events: 100}
    - {name: tp-3, statistic: tp, window: all, above: 3, for_refits: 1, min_events: 100}
