package config

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/go-viper/mapstructure/v2"

	"crmon/internal/base/secret"
)

var plainKey = regexp.MustCompile(`^[a-z_-]+$`)

// fieldsOf returns a section's keys with their types.
func fieldsOf(section reflect.Type) map[string]reflect.Type {
	fields := map[string]reflect.Type{}
	for field := range section.Fields() {
		key, t := field.Tag.Get("mapstructure"), field.Type
		if t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		if key == ",squash" {
			maps.Copy(fields, fieldsOf(t))
		} else if key != "" && key != "-" {
			fields[key] = t
		}
	}
	return fields
}

func keysOf(section reflect.Type) []string { return slices.Sorted(maps.Keys(fieldsOf(section))) }

// leafKeys returns the dotted keys that take one value, and so can be set by a variable.
func leafKeys(section reflect.Type, prefix string) (keys []string) {
	for key, t := range fieldsOf(section) {
		switch {
		case t.Kind() == reflect.Struct:
			keys = append(keys, leafKeys(t, prefix+key+".")...)
		case t.Kind() != reflect.Map && (t.Kind() != reflect.Slice || t.Elem().Kind() == reflect.String):
			keys = append(keys, prefix+key)
		}
	}
	slices.Sort(keys)
	return keys
}

func join(path, key string) string {
	if path == "" {
		return key
	}
	return path + "." + key
}

// checkKeys refuses what viper would drop or merge silently: an unknown key,
// even with an empty value; one given twice in different case; a missing value.
func checkKeys(path string, t reflect.Type, value any) error {
	if list, ok := value.([]any); ok && t.Kind() == reflect.Slice && t != reflect.TypeFor[points]() {
		return checkEntries(path, t.Elem(), list)
	}
	section, ok := asSection(value)
	isSection := t.Kind() == reflect.Struct && t != reflect.TypeFor[time.Time]() || t.Kind() == reflect.Map
	switch {
	case value == nil && !isSection && t.Kind() != reflect.Slice && t != reflect.TypeFor[secret.Text]():
		return fmt.Errorf("%s: the value is missing; remove the key to take the default", path)
	case ok && !isSection:
		_, err := convert(nil, t, section)
		return prefix(path+": ", err)
	case !ok:
		return nil // the decoder judges it
	}
	return checkSection(path, t, section)
}

func checkEntries(path string, entry reflect.Type, list []any) error {
	if path == "monitors" {
		entry = reflect.TypeFor[monitorSchema]()
	}
	for i, item := range list {
		at := fmt.Sprintf("%s[%d]", path, i)
		if item == nil {
			return fmt.Errorf("%s: the entry is empty", at)
		}
		if err := checkKeys(at, entry, item); err != nil {
			return err
		}
	}
	return nil
}

func checkSection(path string, t reflect.Type, section map[string]any) error {
	var seen []string
	for _, written := range slices.Sorted(maps.Keys(section)) {
		key, child := strings.ToLower(written), section[written]
		overlaps := func(other string) bool {
			return strings.HasPrefix(key+".", other+".") || strings.HasPrefix(other, key+".")
		}
		if slices.ContainsFunc(seen, overlaps) {
			return fmt.Errorf("%s: the key is given twice, or both with dots and as a section", join(path, key))
		}
		seen = append(seen, key)
		if first, rest, dotted := strings.Cut(key, "."); dotted && !strings.Contains(path, "[") {
			key, child = first, map[string]any{rest: child} // viper reads a.b as a section
		}
		field, err := fieldType(path, t, key)
		if err == nil {
			err = checkKeys(join(path, key), field, child)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func asSection(value any) (map[string]any, bool) {
	if loose, ok := value.(map[any]any); ok { // YAML with a key that is not text
		section := map[string]any{}
		for key, child := range loose {
			section[fmt.Sprint(key)] = child
		}
		return section, true
	}
	section, ok := value.(map[string]any)
	return section, ok
}

func fieldType(path string, section reflect.Type, key string) (reflect.Type, error) {
	if section.Kind() == reflect.Map {
		return section.Elem(), nil
	}
	fields := fieldsOf(section)
	if t, ok := fields[key]; ok {
		return t, nil
	}
	hint := "the keys here are " + strings.Join(keysOf(section), ", ")
	for _, leaf := range leafKeys(section, "") {
		if strings.HasSuffix(leaf, "."+key) || strings.ReplaceAll(leaf, ".", "_") == strings.ReplaceAll(key, "-", "_") {
			hint = "did you mean " + join(path, leaf) + "?"
		}
	}
	// In {password:abc} the missing space makes the password part of a key,
	// and in {password: ab,cd} the comma makes a key of its end.
	if name, _, glued := strings.Cut(key, ":"); glued {
		return nil, fmt.Errorf("%s: put a space after the colon", join(path, name))
	}
	hasSecret := slices.Contains(slices.Collect(maps.Values(fields)), reflect.TypeFor[secret.Text]())
	if hasSecret && !plainKey.MatchString(key) {
		return nil, fmt.Errorf("%s: unknown key, not shown as it may be part of a secret; put values in quotes", path)
	}
	return nil, fmt.Errorf("%s: unknown key; %s", join(path, key), hint)
}

// decodeInto fills target, whose present values are the defaults.
func decodeInto(path string, settings, target any) error {
	decoder, err := mapstructure.NewDecoder(&mapstructure.DecoderConfig{Result: target, DecodeHook: convert})
	if err != nil {
		return err
	}
	err = decoder.Decode(settings)
	// The innermost error has the whole key and our own words.
	for {
		wrong, ok := errors.AsType[*mapstructure.DecodeError](err)
		if !ok {
			return err
		}
		err = wrong.Unwrap()
		if !errors.As(err, new(*mapstructure.DecodeError)) {
			return prefix(join(path, wrong.Name())+": ", err)
		}
	}
}

// prefix puts text before an error's message, and keeps nil.
func prefix(text string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s%w", text, err)
}
