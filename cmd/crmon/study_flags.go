package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"crmon/analysis"
	"crmon/internal/cli/study"
)

// sizes is a flag for the numbers of events in sets. It keeps them in order.
type sizes []int64

func (s *sizes) Type() string { return "numbers" }

func (s *sizes) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint([]int64(*s)), "[]"), " ", ",")
}

func (s *sizes) Set(text string) error {
	*s = nil
	for item := range strings.SplitSeq(text, ",") {
		var n count
		if err := n.Set(strings.TrimSpace(item)); err != nil {
			return err
		}
		if n < 3 {
			return fmt.Errorf("a set needs at least 3 events, not %d", n)
		}
		*s = append(*s, int64(n))
	}
	slices.Sort(*s)
	*s = slices.Compact(*s)
	return nil
}

// dailyRate is a flag for events a day, written with its unit.
type dailyRate float64

func (r *dailyRate) Type() string { return "rate" }

func (r *dailyRate) String() string {
	if *r == 0 {
		return ""
	}
	return fmt.Sprintf("%g/day", float64(*r))
}

func (r *dailyRate) Set(text string) error {
	perDay := map[string]float64{"s": 86400, "min": 1440, "h": 24, "hour": 24, "d": 1, "day": 1, "y": 1 / 365.25, "year": 1 / 365.25}
	number, unit, _ := strings.Cut(text, "/")
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if value *= perDay[strings.TrimSpace(unit)]; err != nil || !(value > 0) || math.IsInf(value, 0) {
		return errors.New("write a positive rate with its unit, such as 40/day, 5/s, 100/h or 300/year")
	}
	*r = dailyRate(value)
	return nil
}

// choose returns the items that a flag names, or all of them if it names none.
func choose[T any](flag string, names []string, all []T, nameOf func(T) string) ([]T, error) {
	var known []string
	for _, item := range all {
		known = append(known, nameOf(item))
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("--%s: %q is not one of %s", flag, name, strings.Join(known, ", "))
		}
	}
	return slices.DeleteFunc(slices.Clone(all), func(item T) bool { return len(names) > 0 && !slices.Contains(names, nameOf(item)) }), nil
}

// efficiencyError reads --efficiency-error: a size for shape, or points such as 10:0.97,20:1.
func efficiencyError(text, shape string, emin float64) (analysis.Table, error) {
	if text == "" {
		return nil, nil
	}
	if size, err := strconv.ParseFloat(text, 64); err == nil {
		return study.EfficiencyError(shape, size, emin)
	}
	var table analysis.Table
	for item := range strings.SplitSeq(text, ",") {
		var point [2]float64
		if _, err := fmt.Sscanf(item+"\n", "%g:%g\n", &point[0], &point[1]); err != nil {
			return nil, fmt.Errorf("%q is neither a size, such as 0.02, nor points in EeV, such as 10:0.97,20:1", text)
		}
		table = append(table, point)
	}
	return table, analysis.Settings{Emin: emin, Detector: analysis.Detector{Acceptance: table}}.Validate()
}
