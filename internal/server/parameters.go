package server

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/config"
	"crmon/internal/present/human"
)

// parameters has those that each route under /api/v1/ takes. A route that is not here takes none.
var parameters = map[string][]string{
	"GET results/{monitor}/{window}":           {"from", "to"},
	"GET results/{monitor}/{window}/history":   {"limit"},
	"GET results/{monitor}/{window}/scan":      {"from", "to", "floor", "min_tail"},
	"GET results/{monitor}/{window}/timeline":  {"from", "to", "format"},
	"GET results/{monitor}/{window}/flux.csv":  {"from", "to"},
	"GET results/{monitor}/{window}/flux.ecsv": {"from", "to"},
	"GET rate/{monitor}":                       {"from", "to"},
	"GET silences":                             {"ended"},
	"GET log":                                  {"from", "to", "monitor", "limit", "format"},
	"POST exclusions/{monitor}":                {"dry_run"},
}

// CheckParameters refuses a query with a parameter that is not among names, or that is given twice: an answer
// that ignored it would pass for what was asked. It lets "_" by, which scripts add to get past caches.
func CheckParameters(r *http.Request, names ...string) error {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return refuse(http.StatusBadRequest, "the parameters can't be read: %w", err)
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		switch {
		case name == "_":
		case len(names) == 0:
			return refuse(http.StatusBadRequest, "the parameter %.40q can't be honoured: this address takes none", name)
		case !slices.Contains(names, name):
			return refuse(http.StatusBadRequest, "the parameter %.40q can't be honoured: this address takes only %s",
				name, human.List(names))
		case len(query[name]) > 1:
			return refuse(http.StatusBadRequest, "the parameter %s is given more than once", name)
		}
	}
	return nil
}

// flagParameter reads a parameter that is true or false. Given without a value, it is true.
func flagParameter(r *http.Request, name string) (bool, error) {
	query := r.URL.Query()
	on, err := strconv.ParseBool(cmp.Or(query.Get(name), strconv.FormatBool(query.Has(name))))
	if err != nil {
		return false, refuse(http.StatusBadRequest, "%s: %.40q is not true or false", name, query.Get(name))
	}
	return on, nil
}

// PeriodOf returns the period that a request's from and to give. It is zero without them.
func PeriodOf(r *http.Request) (accumulate.Period, error) {
	query := r.URL.Query()
	period, err := parsePeriod(withZone(query.Get("from")), withZone(query.Get("to")))
	if err != nil {
		return period, refusal{err, http.StatusBadRequest}
	}
	return period, nil
}

// PeriodIn is PeriodOf for a request about a window. Only the window of all events can be cut by date.
func PeriodIn(r *http.Request, window string) (accumulate.Period, error) {
	period, err := PeriodOf(r)
	if err == nil && !period.IsZero() && window != accumulate.All {
		err = refuse(http.StatusBadRequest, "from and to apply only to the window %s", accumulate.All)
	}
	return period, err
}

// withZone puts back the + of a time zone, which arrives as a space unless it was escaped.
func withZone(text string) string {
	text = strings.TrimSpace(text)
	if strings.Contains(text, "T") && !strings.HasSuffix(text, " UTC") {
		return strings.Replace(text, " ", "+", 1)
	}
	return text
}

// parsePeriod leaves an end open if its text is empty.
func parsePeriod(from, to string) (p accumulate.Period, err error) {
	p.From, err = parseTime("from", from)
	if err != nil {
		return p, err
	}
	p.To, err = parseTime("to", to)
	if err != nil {
		return p, err
	}
	return p, p.Validate()
}

func parseTime(name, text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	t, err := human.ParseTime(text)
	if err != nil {
		return t, fmt.Errorf("%s: %w", name, err)
	}
	if t.IsZero() && name == "to" { // it would be taken for no end
		return t, fmt.Errorf("%s: nothing lies before %.60q", name, text)
	}
	return t, nil
}

// ParseSince reads when a shift began: so long ago (8h), the last time that a UTC clock showed this (22:00), or a
// date or time.
func ParseSince(text string, now time.Time) (time.Time, error) {
	const day = 24 * time.Hour
	text = withZone(text)
	if clock, err := time.Parse("15:04", strings.TrimSuffix(text, " UTC")); err == nil {
		sinceMidnight := clock.Sub(clock.Truncate(day))
		return now.UTC().Add(-sinceMidnight).Truncate(day).Add(sinceMidnight), nil
	}
	if length, err := config.ParseDuration(text); err == nil {
		return now.UTC().Add(-length), nil
	}
	if t, err := human.ParseTime(text); err == nil {
		return t, nil
	}
	return time.Time{}, refuse(http.StatusBadRequest,
		"%.60q is not a length such as 8h, an hour in UTC such as 22:00, or a date such as 2026-03-01 22:00", text)
}
