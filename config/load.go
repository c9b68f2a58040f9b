package config

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"crmon/internal/input/simulation"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"
)

const fileVariable = "CRMON_CONFIG"

// Load reads the file, the CRMON_* variables and the flags that [AddFlags] put
// in set. Call it again to read a changed file.
func Load(set *pflag.FlagSet) (*Config, error) {
	path, _ := set.GetString("config")
	if !set.Changed("config") {
		path = os.Getenv(fileVariable)
	}
	file, err := readFile(path)
	if err != nil {
		return nil, err
	}
	v := viper.New()
	origins, strays := bindVariables(v)
	flagged := bindFlags(v, set, origins)
	files := &detectorFiles{folder: filepath.Dir(path)}
	if flag := set.Lookup("config"); flag != nil {
		_, files.unneeded = flag.Annotations[simulation.Unneeded]
	}
	c, err := resolve(v, file, origins, files)
	if err != nil {
		key, _, _ := strings.Cut(err.Error(), ":")
		if origin := cmp.Or(origins[key], path); origin != "" {
			return nil, fmt.Errorf("%s: %w", origin, err)
		}
		return nil, err
	}
	c.File, c.flagged = path, flagged
	for _, name := range strays {
		c.warn(WarnIgnored, "the variable %s is not a setting, and is ignored", name)
	}
	c.emptyFile = path != "" && len(file) == 0
	if c.emptyFile {
		c.warn(WarnUnlikely, "%s holds no settings, so the defaults apply", path)
	}
	return c, nil
}

// Parse reads settings from YAML alone, without variables or flags. Empty text gives the defaults.
func Parse(text string) (*Config, error) {
	file, err := parse([]byte(text), "yaml")
	if err != nil {
		return nil, err
	}
	return resolve(viper.New(), file, nil, new(detectorFiles))
}

// bindFlags binds the flags that were given, notes them in origins, and returns their names.
func bindFlags(v *viper.Viper, set *pflag.FlagSet, origins map[string]string) (names []string) {
	set.Visit(func(flag *pflag.Flag) {
		for _, key := range flag.Annotations[keyAnnotation] {
			_ = v.BindPFlag(key, flag) // it fails only for a nil flag
			origins[key] = "--" + flag.Name
			names = append(names, flag.Name)
		}
	})
	return names
}

// Kubernetes and Docker set such variables for a service named crmon.
var foreignVariable = regexp.MustCompile(`_(PORT|SERVICE_HOST)(_|$)|^CRMON_(TEST|HTTP_PASSWORD|PASSWORD)`)

// bindVariables binds each key on its own, since viper's AutomaticEnv misses
// keys without a default and lets a stray CRMON_NATS empty a whole section. It
// returns the variables that are set, by key, and those that are no setting.
func bindVariables(v *viper.Viper) (origins map[string]string, strays []string) {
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
			known[name] = true
			if os.Getenv(name) != "" {
				origins[key] = name
			}
		}
	}
	for _, entry := range os.Environ() {
		name, _, _ := strings.Cut(entry, "=")
		if strings.HasPrefix(name, "CRMON_") && !known[name] && !foreignVariable.MatchString(name) {
			strays = append(strays, name)
		}
	}
	return origins, strays
}

// resolve lays v's variables and flags, which origins names, over the file.
func resolve(v *viper.Viper, file map[string]any, origins map[string]string, files *detectorFiles) (*Config, error) {
	if err := checkKeys("", reflect.TypeFor[fileSchema](), file); err != nil {
		return nil, err
	}
	if err := v.MergeConfigMap(file); err != nil {
		return nil, err
	}
	if err := checkSections(v, origins); err != nil {
		return nil, err
	}
	for _, key := range []string{"nats.max_bytes", "nats.max_payload"} {
		if text, ok := v.Get(key).(string); ok {
			size, err := toBytes(text)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", key, err)
			}
			v.Set(key, size)
		}
	}
	s := defaultSchema()
	if err := decodeInto("", v.AllSettings(), &s); err != nil {
		return nil, err
	}
	s.Inherited.Analysis.dropBeaten(origins)
	s.Inherited.Analysis.Detector.anchor(files.folder, origins)
	return s.build(origins, files)
}

// checkSections refuses a section that is written as a single value, which would hide the variables and flags under it.
func checkSections(v *viper.Viper, origins map[string]string) error {
	for key := range origins {
		for i, char := range key {
			section := key[:i]
			if char != '.' || !v.InConfig(section) {
				continue
			}
			if _, ok := asSection(v.Get(section)); !ok && v.Get(section) != "none" {
				return fmt.Errorf("%s: expected a section of keys and values", section)
			}
		}
	}
	return nil
}

// dropBeaten clears what would undo or contradict a variable or flag.
func (s *analysisSchema) dropBeaten(origins map[string]string) {
	// The file, a variable and a flag, in rising order.
	rank := func(key string) int {
		if isFlag(origins[key]) {
			return 2
		}
		return min(len(origins[key]), 1)
	}
	s.Detector.dropBeaten(rank)
	switch total, perYear := rank("analysis.exposure.total"), rank("analysis.exposure.per_year"); {
	case total > perYear:
		s.Exposure.PerYear = 0
	case perYear > total:
		s.Exposure.Total = 0
	}
}
