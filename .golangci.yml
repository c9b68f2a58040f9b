version: "2"
run:
  build-tags: [long, calibrate]
linters:
  default: standard
  enable: [bodyclose, errorlint, misspell, nilerr, revive, unconvert]
  exclusions:
    presets: [std-error-handling]
    rules:
      - linters: [staticcheck] # Released names that only crmon needs are marked for users, not for crmon.
        text: "SA1019: .*crmon's own plumbing"
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
