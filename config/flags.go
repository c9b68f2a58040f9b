package config

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"crmon/analysis"
	"crmon/internal/input/message"
)

// flag is a setting that can be given on the command line.
type flag struct {
	key, usage string
	isSwitch   bool // it needs no value
	// take copies what the flag sets, if that is part of the analysis.
	take func(to *analysis.Settings, from analysis.Settings)
}

// flags has the flags by name.
var flags = withInputFlags(map[string]flag{
	"data-dir":    {key: "data_dir", usage: "`folder` of the embedded server's data (default crmon-data)"},
	"nats-url":    {key: "nats.url", usage: "`URL` of the NATS server (default: the embedded one)"},
	"nats-listen": {key: "nats.listen", usage: "`address` of the embedded NATS server (default 127.0.0.1:4222)"},
	"nats-domain": {key: "nats.domain", usage: "JetStream `domain` that holds crmon's streams, behind a leaf node"},
	"http-listen": {
		key:   "http.listen",
		usage: "`address` of the status page, API and metrics (default 127.0.0.1:9417)",
	},
	"web-config-file": {
		key:   "http.web_config_file",
		usage: "`file` with TLS and passwords for HTTP, in Prometheus' web config format",
	},
	"refit-interval": {key: "refit.interval", usage: "`time` between refits (default 5s)"},
	"log-level":      {key: "log.level", usage: "`level` of the log: debug, info, warn or error (default info)"},
	"log-format":     {key: "log.format", usage: "`format` of the log: text or json (default text)"},
	"where": {
		key:   "where",
		usage: "`condition` on any field that events must meet, such as \"dec < -15 && stations >= 5\"",
	},
	"emin": {
		key:   "analysis.emin",
		usage: "lowest `energy` to analyse, in EeV or with a unit such as \"3 PeV\" (default 10)",
		take:  func(to *analysis.Settings, from analysis.Settings) { to.Emin = from.Emin },
	},
	"resolution": {
		key:   "analysis.resolution.p1",
		usage: "energy resolution sigma/E as a `fraction`; 0 is an ideal detector (default 0.15)",
		take:  takeResolution,
	},
	"response": {
		key:   responseKey,
		usage: "`file` with the detector's simulation, as pairs of true and observed energy or as a matrix",
		take:  takeResponse,
	},
	"tolerance": {
		key:   "analysis.tolerance",
		usage: "error of the efficiency that the robust statistics allow for, as a `fraction` (default 0.02)",
		take:  func(to *analysis.Settings, from analysis.Settings) { to.Tolerance = from.Tolerance },
	},
	"exposure": {
		key:   "analysis.exposure.total",
		usage: "`exposure` of all the events in km² sr yr, for the flux",
		take: func(to *analysis.Settings, from analysis.Settings) {
			to.Exposure.Total, to.Exposure.PerYear = from.Exposure.Total, from.Exposure.PerYear
		},
	},
	"breaks": {
		key:   "analysis.breaks.count",
		usage: "`number` of breaks in model B: auto, none or 0 to 5 (default auto)",
		take:  takeBreakCount,
	},
	"break-width": {
		key:   "analysis.breaks.width",
		usage: "`width` of each break: a number or free (default 0.05)",
		take:  takeBreakWidth,
	},
})

func takeResolution(to *analysis.Settings, from analysis.Settings) {
	to.Detector.Resolution, to.Detector.Response = from.Detector.Resolution, nil
}

func takeResponse(to *analysis.Settings, from analysis.Settings) {
	to.Detector = analysis.Detector{Response: from.Detector.Response, Acceptance: to.Detector.Acceptance}
}

func takeBreakCount(to *analysis.Settings, from analysis.Settings) {
	to.Breaks.None, to.Breaks.Count = from.Breaks.None, from.Breaks.Count
}

func takeBreakWidth(to *analysis.Settings, from analysis.Settings) {
	to.Breaks.Width, to.Breaks.FreeWidth = from.Breaks.Width, from.Breaks.FreeWidth
}

// withInputFlags adds a flag for each key of input, such as --time-zone.
func withInputFlags(all map[string]flag) map[string]flag {
	for key, t := range fieldsOf(reflect.TypeFor[message.Options]()) {
		f := flag{key: "input." + key, usage: "sets input." + key + " for messages", isSwitch: t.Kind() == reflect.Bool}
		all[strings.ReplaceAll(key, "_", "-")] = f
	}
	return all
}

// isFlag reports whether a setting's origin is a flag, and not a variable.
func isFlag(origin string) bool { return strings.HasPrefix(origin, "--") }

const keyAnnotation = "crmon-setting"

// AddFlags adds --config and the named flags, such as "emin" and "nats-url", for [Load] to read.
func AddFlags(set *pflag.FlagSet, names ...string) {
	set.StringP("config", "c", "", "`file` of settings: YAML, JSON or TOML (default $"+fileVariable+")")
	for _, name := range names {
		switch f, ok := flags[name]; {
		case !ok:
			panic("config: there is no flag " + name)
		case f.isSwitch:
			set.Bool(name, false, f.usage)
		default:
			set.String(name, "", f.usage)
		}
		set.Lookup(name).Annotations = map[string][]string{keyAnnotation: {flags[name].key}}
	}
}

// AddDaemonFlags adds --config and every flag that stands for a setting.
func AddDaemonFlags(set *pflag.FlagSet) { AddFlags(set, slices.Sorted(maps.Keys(flags))...) }
