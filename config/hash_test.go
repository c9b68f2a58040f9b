package config

import (
	"reflect"
	"slices"
	"testing"
	"time"
)

func hashOf(t *testing.T, settings, window string) string {
	t.Helper()
	c, err := Parse(settings)
	if err != nil {
		t.Fatal(err)
	}
	return c.Monitors[0].SettingsHash(window)
}

func TestTheHashFollowsWhatChangesANumber(t *testing.T) {
	plain := hashOf(t, "", "all")
	for settings, same := range map[string]bool{
		"analysis: {tolerance: 0.02, errors: profile, models: [P, DP, FP]}": true,
		"monitors: [{name: other}]":                                         true,
		"alerts: {established: true}":                                       true,
		"refit: {interval: 1s}":                                             true,
		"windows: [{name: recent, events: 2000}]":                           true,
		"input: {energy_field: energy}":                                     true,
		"analysis: {tolerance: 0}":                                          false,
		"analysis: {emin: 11}":                                              false,
		"input: {time_format: gps}":                                         false,
		"input: {zenith_unit: radians}":                                     false,
		"zenith: {max: 60}":                                                 false,
		"input: {energy_unit: PeV}":                                         false,
	} {
		if got := hashOf(t, settings, "all"); (got == plain) != same || len(got) != 12 {
			t.Errorf("%s gives %s, and no settings %s", settings, got, plain)
		}
	}
	if hashOf(t, "windows: [{name: recent, events: 2000}]", "recent") == hashOf(t, "windows: [{name: recent, events: 3000}]", "recent") {
		t.Error("a window's size is not in its own hash")
	}
}

// changeLeaves changes each exported value within v in turn, calls visit, and puts the value back.
func changeLeaves(v reflect.Value, path string, visit func(path string)) {
	old := reflect.New(v.Type()).Elem()
	old.Set(v)
	defer v.Set(old)
	switch {
	case v.Type() == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.Unix(1e9, 0)))
	case v.Kind() == reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() {
				changeLeaves(value, path+"."+field.Name, visit)
			}
		}
		return
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), v.Len()+1, v.Len()+1))
	case v.Kind() == reflect.Bool:
		v.SetBool(!v.Bool())
	case v.Kind() == reflect.String:
		v.SetString(v.String() + "x")
	case v.CanFloat():
		v.SetFloat(v.Float() + 0.25)
	case v.CanInt():
		v.SetInt(v.Int() + 1)
	default:
		return
	}
	visit(path)
}

func TestEverySettingIsInTheHashOrKnownToChangeNoNumber(t *testing.T) {
	harmless := []string{".Name", ".Rules", ".EminSet", ".Windows", ".StoreEvents"}
	// An unknown word in these counts as none, so the test above tries them.
	harmless = append(harmless, ".Input.EnergyUnit", ".Input.TimeFormat", ".Input.ZenithUnit")
	m := defaultTop()
	plain, visited := m.SettingsHash("all"), 0
	changeLeaves(reflect.ValueOf(&m).Elem(), "", func(path string) {
		visited++
		if same := m.SettingsHash("all") == plain; same != slices.Contains(harmless, path) {
			t.Errorf("after a change of %s, the hash is the same: %t", path, same)
		}
	})
	if visited < 30 {
		t.Errorf("only %d settings were tried", visited)
	}
}
