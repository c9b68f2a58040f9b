package config

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/base/secret"
	"crmon/internal/input/value"
	"crmon/internal/present/human"
)

// convert is the decoder's hook. It turns a value from a file, a variable or a
// flag into the setting's type, and refuses whatever would need a guess.
func convert(_, to reflect.Type, value any) (any, error) {
	if to.Kind() == reflect.Pointer || to.Kind() == reflect.Interface {
		return value, nil // a pointer's target comes here next
	}
	switch to {
	case reflect.TypeFor[time.Duration]():
		return toDuration(value)
	case reflect.TypeFor[time.Time]():
		return human.ParseTime(toText(value))
	case reflect.TypeFor[breaksSchema]():
		if _, ok := asSection(value); !ok {
			return map[string]any{"count": value}, nil
		}
	case reflect.TypeFor[responseSchema]():
		if value == "none" {
			return map[string]any{}, nil
		}
	case reflect.TypeFor[scaleSchema]():
		return toScale(value)
	case reflect.TypeFor[energy]():
		return toEnergy(value)
	case reflect.TypeFor[points]():
		return toPoints(value)
	case reflect.TypeFor[slog.Level]():
		return toLevel(value)
	case reflect.TypeFor[secret.Text]():
		// YAML reads 0123 as 83, so only a string is surely what was typed.
		if _, ok := value.(string); !ok {
			return nil, errors.New("put the value in quotes")
		}
		return value, nil
	case reflect.TypeFor[accumulate.ZenithRange]():
		if pair, ok := value.([]any); ok && len(pair) == 2 {
			return map[string]any{"min": pair[0], "max": pair[1]}, nil
		}
		fallthrough
	case reflect.TypeFor[tableSchema](), reflect.TypeFor[analysis.Exposure](), reflect.TypeFor[systematicSchema](),
		reflect.TypeFor[binsSchema]():
		if value == "none" {
			return map[string]any{}, nil
		}
	}
	return convertKind(to, value)
}

var curlyQuoted = regexp.MustCompile(`^[“”„‘’]\S*[“”‘’]$`)

func convertKind(to reflect.Type, value any) (any, error) {
	kind := reflect.TypeOf(value).Kind()
	switch to.Kind() {
	case reflect.Bool:
		return toBool(value)
	case reflect.Int, reflect.Int64:
		return toInteger(value)
	case reflect.Float64:
		return toNumber(value)
	case reflect.String:
		if kind == reflect.Map || kind == reflect.Slice {
			return nil, errors.New("expected text; put it in quotes")
		}
		if text := fmt.Sprint(value); curlyQuoted.MatchString(text) {
			return nil, fmt.Errorf("%s has curly quotes, which would be part of the value; use straight ones", text)
		}
		return toText(value), nil
	case reflect.Slice:
		if text, ok := value.(string); ok && to.Elem().Kind() == reflect.String {
			return strings.Split(text, ","), nil
		}
		if kind != reflect.Slice {
			return nil, errors.New("expected a list, with a dash before each entry")
		}
	case reflect.Struct:
		if kind != reflect.Map {
			return nil, fmt.Errorf("expected a section with the keys %s", strings.Join(keysOf(to), ", "))
		}
	case reflect.Map:
		if kind != reflect.Map {
			return nil, errors.New("expected a section of keys and values")
		}
	}
	return value, nil
}

// toText also takes the times that YAML and TOML make of unquoted dates.
func toText(value any) string {
	if t, ok := value.(time.Time); ok {
		return t.Format(time.RFC3339Nano)
	}
	return fmt.Sprint(value)
}

// show quotes a wrong value, but never a section or list, which could hold a secret.
func show(value any) string {
	switch value.(type) {
	case map[string]any, map[any]any:
		return "a section"
	case []any:
		return "a list"
	case nil:
		return "an empty value"
	case string:
		return fmt.Sprintf("%.60q", value)
	}
	return fmt.Sprint(value)
}

func toLevel(value any) (slog.Level, error) {
	var level slog.Level
	name := strings.Replace(strings.ToLower(fmt.Sprint(value)), "warning", "warn", 1)
	if level.UnmarshalText([]byte(name)) != nil {
		return 0, fmt.Errorf("%s is not debug, info, warn or error", show(value))
	}
	return level, nil
}

func toBool(value any) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(fmt.Sprint(value))) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%s is not true or false", show(value))
}

func toNumber(value any) (float64, error) {
	x, err := strconv.ParseFloat(strings.TrimSpace(fmt.Sprint(value)), 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, fmt.Errorf("%s is not a finite number", show(value))
	}
	return x, nil
}

func toInteger(value any) (int64, error) {
	x, err := toNumber(value)
	if err != nil || x != math.Trunc(x) || math.Abs(x) > 1<<53 {
		return 0, fmt.Errorf("%s is not a whole number", show(value))
	}
	return int64(x), nil
}

func toEnergy(setting any) (float64, error) {
	if _, isText := setting.(string); !isText {
		if _, err := toNumber(setting); err != nil {
			return 0, err
		}
	}
	return value.ParseEnergy(fmt.Sprint(setting))
}

func toPoints(value any) (points, error) {
	if table, ok := value.(points); ok {
		return table, nil
	}
	rows, ok := value.([]any)
	if !ok || len(rows) == 0 {
		return nil, errors.New("expected a list of [energy, value] points, such as [[1, 0.2], [4, 0.1]]")
	}
	table := make(points, len(rows))
	for i, row := range rows {
		pair, ok := row.([]any)
		if !ok || len(pair) != 2 {
			return nil, fmt.Errorf("point %d is not a pair [energy, value]", i+1)
		}
		at, badEnergy := toEnergy(pair[0])
		y, badValue := toNumber(pair[1])
		if err := cmp.Or(badEnergy, badValue); err != nil {
			return nil, fmt.Errorf("point %d: %w", i+1, err)
		}
		table[i] = [2]float64{at, y}
	}
	return table, nil
}

var weeksAndDays = regexp.MustCompile(`^(?:([0-9.]+)w)?(?:([0-9.]+)d)?(.*)$`)

// ParseDuration reads a duration as the settings do: Go's form, such as 1h30m, with weeks and days before it.
func ParseDuration(text string) (time.Duration, error) { return toDuration(text) }

func toDuration(value any) (time.Duration, error) {
	text := strings.TrimSpace(fmt.Sprint(value))
	if x, err := toNumber(text); err == nil && x != 0 {
		return 0, fmt.Errorf("%s has no unit; write, for example, %[1]ss, %[1]sm, %[1]sh or %[1]sd", text)
	}
	wrong := fmt.Errorf("%s is not a duration such as 500ms, 30s, 5m, 24h or 7d", show(value))
	parts := weeksAndDays.FindStringSubmatch(strings.ReplaceAll(text, " ", ""))
	if text == "" || parts == nil || strings.ContainsAny(text, "+-") {
		return 0, wrong
	}
	var total float64
	for i, part := range []string{parts[1] + "h", parts[2] + "h", parts[3]} {
		if parts[i+1] == "" {
			continue
		}
		d, err := time.ParseDuration(part)
		if err != nil {
			return 0, wrong
		}
		total += float64(d) * []float64{7 * 24, 24, 1}[i]
	}
	if total >= math.MaxInt64 {
		return 0, fmt.Errorf("%s is too long", show(value))
	}
	return time.Duration(total), nil
}

var byteSize = regexp.MustCompile(`(?i)^([0-9.]+) ?(?:([kmgt])(i)?)?b$`)

// toBytes reads a size such as 500MB or 2GiB.
func toBytes(text string) (int64, error) {
	parts := byteSize.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		n, err := toInteger(text)
		if err != nil {
			return 0, fmt.Errorf("%s is not a size such as 500MB or 2GiB", show(text))
		}
		return n, nil
	}
	x, err := toNumber(parts[1])
	if err != nil {
		return 0, err
	}
	base := 1000.0
	if parts[3] != "" {
		base = 1024
	}
	power := strings.Index(" kmgt", strings.ToLower(parts[2]))
	return toInteger(math.Round(x * math.Pow(base, float64(power))))
}
