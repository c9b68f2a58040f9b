package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"crmon/accumulate"
	"crmon/internal/present/human"
)

// count is a flag for a whole number, which may be written as 1e6.
type count int64

func (c *count) String() string { return strconv.FormatInt(int64(*c), 10) }
func (c *count) Type() string   { return "number" }

func (c *count) Set(text string) error {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || value != math.Trunc(value) || value < 0 || value > 1e15 {
		return fmt.Errorf("%q is not a whole number from 0 to 1e15", text)
	}
	*c = count(value)
	return nil
}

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
	perDay := map[string]float64{
		"s": 86400, "min": 1440, "h": 24, "hour": 24, "d": 1, "day": 1, "y": 1 / 365.25, "year": 1 / 365.25,
	}
	number, unit, _ := strings.Cut(text, "/")
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	value *= perDay[strings.TrimSpace(unit)]
	if err != nil || !(value > 0) || math.IsInf(value, 0) {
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
	unnamed := func(item T) bool { return len(names) > 0 && !slices.Contains(names, nameOf(item)) }
	return slices.DeleteFunc(slices.Clone(all), unnamed), nil
}

func addBinWidthFlag(cmd *cobra.Command, width *float64) {
	cmd.Flags().Float64Var(width, "bin-width", 0.1, "`width` in lg E of a binned fit's bins")
}

func checkBinWidth(width float64) error {
	if !(width >= 0.002 && width <= 2) {
		return fmt.Errorf("--bin-width: %g is outside 0.002 to 2", width)
	}
	return nil
}

// periodFlags are --since and --until.
type periodFlags struct{ since, until string }

func addPeriodFlags(cmd *cobra.Command, sinceUsage, untilUsage string) *periodFlags {
	f := &periodFlags{}
	cmd.Flags().StringVar(&f.since, "since", "", sinceUsage)
	cmd.Flags().StringVar(&f.until, "until", "", untilUsage)
	return f
}

func (f *periodFlags) parse() (p accumulate.Period, err error) {
	if f.since != "" {
		p.From, err = human.ParseTime(f.since)
		if err != nil {
			return p, fmt.Errorf("--since: %w", err)
		}
	}
	if f.until != "" {
		p.To, err = human.ParseTime(f.until)
		if err != nil {
			return p, fmt.Errorf("--until: %w", err)
		}
	}
	if p.Validate() != nil {
		return p, fmt.Errorf("--until: %s is not after --since %s", f.until, f.since)
	}
	return p, nil
}
