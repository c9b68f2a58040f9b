package server

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/config"
	"crmon/internal/monitor/status"
	"crmon/internal/server/remoteread"
)

func year(y int) time.Time { return time.Date(y, 1, 1, 0, 0, 0, 0, time.UTC) }

func changesAre(t *testing.T, got remoteread.Series, changes map[time.Time]float64) {
	t.Helper()
	want := remoteread.Series{Labels: got.Labels}
	for _, at := range slices.SortedFunc(maps.Keys(changes), time.Time.Compare) {
		want.Set(at, changes[at])
	}
	if fmt.Sprint(got) != fmt.Sprint(want) { // in print, a NaN equals itself
		t.Errorf("the series is %v, want %v", got, want)
	}
}

func TestABadRemoteReadIsRefused(t *testing.T) {
	post := func(body string) *httptest.ResponseRecorder {
		return newHeld().serve(httptest.NewRequest(http.MethodPost, "/api/v1/read", strings.NewReader(body)), config.HTTP{})
	}
	expect(t, "text", post("up"), 400, "Snappy")
	expect(t, "a long body", post(strings.Repeat("x", maxBodyBytes+1)), 413, "larger")
	expect(t, "a short body that claims a gigabyte", post("\x80\x80\x80\x80\x04"), 413, "unpacks")
	expect(t, "GET", newHeld().get("/api/v1/read"), 405, "POST")
}

func TestExcludedPeriodsOverlapAndMayBeOpen(t *testing.T) {
	exclusion := func(from, to time.Time, replace bool) accumulate.Exclusion {
		period := accumulate.Period{From: from, To: to}
		return accumulate.Exclusion{Period: period, Replace: replace, Removes: accumulate.Removal{Period: period}}
	}
	one := &status.Monitor{Active: true, Exclusions: []accumulate.Exclusion{
		exclusion(year(2010), year(2014), false), exclusion(year(2020), time.Time{}, false), exclusion(year(2016), year(2018), true),
		{Event: "7", Removes: accumulate.Removal{Period: accumulate.Period{From: year(2019), To: year(2019).Add(1e9)}}},
	}}
	other := &status.Monitor{Active: true, Exclusions: []accumulate.Exclusion{
		exclusion(year(2011), year(2012), false), exclusion(time.Time{}, year(2005), false), exclusion(year(2021), year(2022), false),
	}}
	changesAre(t, past{readers: []*status.Monitor{one, other}}.excluded()[0], map[time.Time]float64{
		remoteread.Always: 1, year(2005): 0, year(2010): 1, year(2014): 0, year(2020): 1,
	})
	other.Active = false
	if got := (past{readers: []*status.Monitor{one, other}}).excluded(); got != nil {
		t.Errorf("with a member unknown, the excluded times are %v", got)
	}
}

func TestALiveCurveReachesThePresentAndStops(t *testing.T) {
	now := year(2020).Add(15 * time.Hour)
	p := past{
		now: now, readers: []*status.Monitor{{LastEvent: now.Add(-time.Hour)}},
		timeline: &analysis.Timeline{Points: []point{
			{Time: year(2018), N: 100, TP: new(1.0)}, {Time: year(2019), N: 200}, {Time: year(2020), N: 300, TP: new(3.0)},
			{Time: year(2020).AddDate(0, 0, 1), N: 301, TP: new(4.0)},
		}},
	}
	changesAre(t, p.sigmas()[0], map[time.Time]float64{
		year(2018): 1, year(2019): math.NaN(), year(2020): 3, now.Add(-time.Hour): 4, year(2020).AddDate(0, 0, 1).Add(clockSlack): math.NaN(),
	})
}

func TestTheSpanHoldsTheEventsButNotAStrayTime(t *testing.T) {
	now := year(2026)
	for want, first := range map[string]time.Time{
		"23y": year(2004), "13M": year(2025), "8d": now.AddDate(0, 0, -7), "25h": now.AddDate(0, 0, -1),
		"35m": now.Add(-30 * time.Minute), "5m": now.Add(time.Hour),
	} {
		points := []point{{Time: year(1970), N: 2}, {Time: first, N: 40}, {Time: now.Add(2 * time.Hour), N: 5000}}
		if got := (past{now: now, timeline: &analysis.Timeline{Points: points}}).span()[0].Labels["span"]; got != want {
			t.Errorf("events since %v have the span %s, want %s", first, got, want)
		}
	}
}

func TestManyPanelsShareOneFetch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var fetches atomic.Int64
		takes, fault := time.Second, error(nil)
		cache := newMonitorCache(func(context.Context, string, accumulate.Period) (int64, error) {
			time.Sleep(takes)
			return fetches.Add(1), fault
		})
		gives := func(when string, state eventState, want int64, after time.Duration) {
			t.Helper()
			start := time.Now()
			var panels sync.WaitGroup
			for range 20 {
				panels.Go(func() {
					if got, err := cache.get(t.Context(), "sd", state); got != want || err != nil || time.Since(start) != after {
						t.Errorf("%s: fetch %d after %v, %v; want %d after %v", when, got, time.Since(start), err, want, after)
					}
				})
			}
			panels.Wait()
		}
		gives("cold", eventState{}, 1, takes)
		time.Sleep(time.Second)
		gives("while events pour in", eventState{flowing: true, read: 1e6}, 1, 0)
		gives("after an exclusion", eventState{decisions: 1, flowing: true}, 2, takes)
		gives("after a combination's refit", eventState{decisions: 1, fitted: 7}, 3, takes)
		gives("during a slow fetch", eventState{decisions: 1, flowing: true}, 3, patience)
		time.Sleep(usableFor + takes)
		synctest.Wait() // for the slow fetch to end
		gives("when the last is too old", eventState{decisions: 1, flowing: true}, 5, takes)
		takes = time.Millisecond
		gives("when the events have ended", eventState{decisions: 1, read: 1e6}, 6, takes)
		time.Sleep(time.Second)
		gives("while events trickle in", eventState{decisions: 1, flowing: true, read: 1e6 + 100}, 7, takes)
		takes = 20 * time.Second
		gives("when late events take too long", eventState{decisions: 1, read: 2e6}, 7, longPatience)
		time.Sleep(takes)
		synctest.Wait()
		takes = time.Millisecond
		fault = errors.New("NATS is down")
		if _, err := cache.get(t.Context(), "sd", eventState{decisions: 1}); !errors.Is(err, fault) {
			t.Errorf("a fault gives %v", err)
		}
	})
}
