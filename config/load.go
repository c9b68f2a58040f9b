package config

import (
	"fmt"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"
)

const fileVariable = "CRMON_CONFIG"

// flags are the settings that have one, by its name.
var flags = map[string]struct{ key, usage string }{
	"data-dir":        {"data_dir", "`folder` of the embedded server's data (default crmon-data)"},
	"nats-url":        {"nats.url", "`URL` of the NATS server (default: the embedded one)"},
	"nats-listen":     {"nats.listen", "`address` of the embedded NATS server (default 127.0.0.1:4222)"},
	"http-listen":     {"http.listen", "`address` of the status page, API and metrics (default 127.0.0.1:9417)"},
	"web-config-file": {"http.web_config_file", "`file` with TLS and passwords for HTTP, in Prometheus' web config format"},
	"emin":            {"analysis.emin", "lowest `energy` to analyse, in EeV or with a unit such as \"3 PeV\" (default 10)"},
	"resolution":      {"analysis.resolution.p1", "energy resolution sigma/E as a `fraction`; 0 is an ideal detector (default 0.15)"},
	"refit-interval":  {"refit.interval", "`time` between refits (default 5s)"},
	"log-level":       {"log.level", "`level` of the log: debug, info, warn or error (default info)"},
	"log-format":      {"log.format", "`format` of the log: text or json (default text)"},
}

const keyAnnotation = "crmon-setting"

// AddFlags adds --config and the named flags, such as "emin" and "nats-url", for [Load] to read.
func AddFlags(set *pflag.FlagSet, names ...string) {
	set.StringP("config", "c", "", "`file` of settings: YAML, JSON or TOML (default $"+fileVariable+")")
	for _, name := range names {
		flag, ok := flags[name]
		if !ok {
			panic("config: there is no flag " + name)
		}
		set.String(name, "", flag.usage)
		set.Lookup(name).Annotations = map[string][]string{keyAnnotation: {flag.key}}
	}
}

// AddDaemonFlags adds --config and every flag that stands for a setting.
func AddDaemonFlags(set *pflag.FlagSet) { AddFlags(set, slices.Sorted(maps.Keys(flags))...) }

// Load reads the file, the CRMON_* variables and the flags that [AddFlags] put
// in set. Call it again to read a changed file.
func Load(set *pflag.FlagSet) (*Config, error) {
	path, _ := set.GetString("config")
	if !set.Changed("config") {
		path = os.Getenv(fileVariable)
	}
	var file map[string]any
	if path != "" {
		var err error
		if file, err = readFile(path); err != nil {
			return nil, err
		}
	}

	v := viper.New()
	origins, warnings := bindVariables(v)
	set.Visit(func(flag *pflag.Flag) {
		for _, key := range flag.Annotations[keyAnnotation] {
			_ = v.BindPFlag(key, flag) // it fails only for a nil flag
			origins[key] = "--" + flag.Name
		}
	})
	c, err := resolve(v, file, origins)
	if err != nil {
		key, _, _ := strings.Cut(err.Error(), ":")
		if origin := origins[key]; origin != "" {
			return nil, fmt.Errorf("%s: %w", origin, err)
		}
		if path != "" {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		return nil, err
	}
	c.File, c.Warnings = path, append(warnings, c.Warnings...)
	if c.emptyFile = path != "" && len(file) == 0; c.emptyFile {
		c.warn("%s holds no settings, so the defaults apply", path)
	}
	return c, nil
}

// Parse reads settings from YAML alone, without variables or flags. Empty text gives the defaults.
func Parse(text string) (*Config, error) {
	file, err := parse([]byte(text), "yaml")
	if err != nil {
		return nil, err
	}
	return resolve(viper.New(), file, nil)
}

// Kubernetes and Docker set such variables for a service named crmon.
var foreignVariable = regexp.MustCompile(`_(PORT|SERVICE_HOST)(_|$)|^CRMON_(TEST|HTTP_PASSWORD|PASSWORD)`)

// bindVariables binds each key on its own, since viper's AutomaticEnv misses
// keys without a default and lets a stray CRMON_NATS empty a whole section. It
// returns the variables that are set, by key.
func bindVariables(v *viper.Viper) (origins map[string]string, warnings []string) {
	origins = map[string]string{}
	known := map[string]bool{fileVariable: true}
	variable := func(name string) string {
		return "CRMON_" + strings.ToUpper(strings.NewReplacer(".", "_", "-", "_").Replace(name))
	}
	for _, key := range leafKeys(reflect.TypeFor[fileSchema](), "") {
		names := []string{variable(key)}
		for name, flag := range flags {
			if flag.key == key {
				names = append(names, variable(name))
			}
		}
		_ = v.BindEnv(append([]string{key}, names...)...) // it fails only without a key
		for _, name := range slices.Backward(names) {
			if known[name] = true; os.Getenv(name) != "" {
				origins[key] = name
			}
		}
	}
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "CRMON_") && !known[name] && !foreignVariable.MatchString(name) {
			warnings = append(warnings, "the variable "+name+" is not a setting, and is ignored")
		}
	}
	return origins, warnings
}

// resolve lays v's variables and flags, which origins names, over the file.
func resolve(v *viper.Viper, file map[string]any, origins map[string]string) (*Config, error) {
	if err := checkKeys("", reflect.TypeFor[fileSchema](), file); err != nil {
		return nil, err
	}
	if err := v.MergeConfigMap(file); err != nil {
		return nil, err
	}
	// A section that is wrongly a single value would hide the variables and flags under it.
	for key := range origins {
		for i, char := range key {
			if _, ok := asSection(v.Get(key[:i])); char == '.' && !ok && v.InConfig(key[:i]) && v.Get(key[:i]) != "none" {
				return nil, fmt.Errorf("%s: expected a section of keys and values", key[:i])
			}
		}
	}
	if text, ok := v.Get("nats.max_bytes").(string); ok {
		size, err := toBytes(text)
		if err != nil {
			return nil, fmt.Errorf("nats.max_bytes: %w", err)
		}
		v.Set("nats.max_bytes", size)
	}
	s := defaultSchema()
	if err := decode("", v.AllSettings(), &s); err != nil {
		return nil, err
	}
	if origins["analysis.resolution.p1"] != "" {
		s.Inherited.Analysis.Resolution.Table = nil // the variable beats the file's table
	}
	return s.build(origins)
}
