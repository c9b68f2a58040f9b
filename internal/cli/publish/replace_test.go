package publish

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/dev/bubble"
	"crmon/internal/monitor/intake"
	"crmon/internal/monitor/status"
)

func TestTheReplacedPeriodIsTheFilesUnlessThatCantBeMeant(t *testing.T) {
	const stray, timeless, day = "9999,1985-01-02T00:00:00Z,20,30\n", "9998,,20,30\n", 24 * 60
	year := accumulate.Period{From: time.Date(1990, 1, 1, 0, 0, 0, 0, time.UTC), To: time.Date(1991, 1, 1, 0, 0, 0, 0, time.UTC)}
	good := header + rows(5, 100, 20, 30)
	for name, c := range map[string]struct {
		files  []string
		period accumulate.Period
		want   string
	}{
		"two files":          {[]string{header + rows(200, 300, 20, 30), good}, accumulate.Period{}, "1990-01-01T00:05:00Z to 1990-01-01T04:59:00Z by 195 events"},
		"one end":            {[]string{good}, accumulate.Period{To: year.To}, "1990-01-01T00:05:00Z to 1991-01-01 by 95 events"},
		"a stray time":       {[]string{good + stray}, accumulate.Period{}, "none lies between 1985-01-02 and 1990-01-01"},
		"a stray left out":   {[]string{good + stray + timeless}, year, "leaves out 2 events with no time in 1990-01-01 to 1991-01-01"},
		"a missing file":     {[]string{good, header + rows(30*day, 30*day+50, 20, 30)}, accumulate.Period{}, "Publish the parts one by one"},
		"a gap by chance":    {[]string{header + rows(0, 1, 20, 30) + rows(30*day, 30*day+2, 21, 30)}, accumulate.Period{}, "by 3 events"},
		"a gap that is said": {[]string{good, header + rows(30*day, 30*day+50, 20, 30)}, year, "by 145 events"},
		"a missing time":     {[]string{good + timeless}, accumulate.Period{}, "the time is missing for 1 event;"},
		"no times":           {[]string{"energy_EeV\n20\n30\n"}, year, "needs the events' times"},
		"no events":          {[]string{good}, accumulate.Period{From: year.To}, "no event to publish"},
	} {
		u, out := upload(new(bubble.Link))
		u.DryRun, u.Replace = true, &Replacement{Period: c.period}
		u.Stdin = strings.NewReader(c.files[0])
		paths := []string{"-"}
		for _, text := range c.files[1:] {
			paths = append(paths, file(t, text))
		}
		err := u.Run(context.Background(), paths)
		if got := fmt.Sprint(out, err); !strings.Contains(got, c.want) {
			t.Errorf("%s: %q is not in:\n%s", name, c.want, got)
		}
	}
}

func TestFilesThatNumberTheirRowsAreAllInOneReplacement(t *testing.T) {
	numbered := func(firstMinute int, factor float64) string {
		text, rng := header, rand.New(rand.NewPCG(uint64(firstMinute), 1))
		for i := range 300 {
			at := time.Date(1990, 1, 1, 0, firstMinute, i, 0, time.UTC)
			text += fmt.Sprintf("%d,%s,%g,30\n", i, at.Format(time.RFC3339), factor*(10+10*rng.ExpFloat64()))
		}
		return file(t, text)
	}
	bubble.Run(t, func(t *testing.T, s *bubble.Server) {
		serve(t, s, "windows: []")
		u, out := upload(s.Link())
		must(t, u.Run(context.Background(), []string{numbered(0, 1), numbered(5, 1), numbered(10, 1)}))
		u.Replace, u.Batch = new(Replacement), 70
		must(t, u.Run(context.Background(), []string{numbered(0, 1.1), numbered(5, 1.1)}))
		contains(t, out.String(), "900 new, 0 duplicates, 0 conflicts", "600 new, 0 duplicates, 0 conflicts", "They replace 600 events")
	})
}

func TestTheLastEventIsWithheldIfTheFileHasChanged(t *testing.T) {
	events := []event.Event{{Time: time.Unix(1e9, 0), Energy: 20}, {Time: time.Unix(1e9+1, 0), Energy: 30}}
	first := newSurvey(accumulate.Period{})
	first.take(&events[0])
	first.take(&events[1])
	r := &replacing{part: intake.Part{ID: first.id(), Total: 2}, again: newSurvey(accumulate.Period{})}
	events[0].Energy = 21
	sent, _ := r.take(&events[0])
	if last, err := r.take(&events[1]); !sent || last || err == nil {
		t.Errorf("the first is sent: %v, and the last: %v (%v)", sent, last, err)
	}
}

func TestAMonitorThatKnowsNoReplacementsIsAnError(t *testing.T) {
	u, out := upload(new(bubble.Link))
	u.Replace = new(Replacement)
	err := u.printReceipts(map[string]status.Receipt{
		"old":  {Rejected: 1},
		"slow": {New: 4, Replacement: &accumulate.Reconstruction{Missing: 6}},
	}, 10)
	contains(t, fmt.Sprint(out, err), "monitor old has replaced nothing: its crmon is too old", "It has yet to read 6 events")
}
