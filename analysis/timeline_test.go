package analysis

import (
	"errors"
	"math"
	"testing"
	"time"

	"crmon/accumulate"
)

var firstDay = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

// steadyHistory has perDay events on each day from firstDay, and offers a date every stride days.
type steadyHistory struct {
	energies       []float64
	perDay, stride int
	err            error
}

func (h steadyHistory) Dates(int) (dates []time.Time) {
	for day := h.stride; day <= len(h.energies)/h.perDay; day += h.stride {
		dates = append(dates, firstDay.AddDate(0, 0, day))
	}
	return dates
}

func (h steadyHistory) until(date time.Time) *accumulate.Summary {
	days := max(int(date.Unix()-firstDay.Unix())/86400, 0)
	return accumulate.Summarize(1, h.energies[:min(days*h.perDay, len(h.energies))])
}

func (h steadyHistory) Growth(dates []time.Time) (steps []accumulate.Step, err error) {
	for _, date := range dates {
		steps = append(steps, accumulate.Step{Time: date, Summary: h.until(date)})
	}
	return steps, h.err
}

func timelineOf(t *testing.T, previous *Timeline, sets ...TimelineSet) *Timeline {
	t.Helper()
	timeline, err := NewTimeline(previous, sets...)
	if err != nil {
		t.Fatal(err)
	}
	return timeline
}

// firstDatesByEveryDay analyses each day in turn.
func firstDatesByEveryDay(h steadyHistory, s Settings) map[string]time.Time {
	first := map[string]time.Time{}
	h.stride = 1
	for _, date := range h.Dates(0) {
		r := Analyze(Input{Summary: h.until(date)}, s)
		for _, track := range timelineTracks {
			if sigma, _ := r.Read(track.Query); sigma >= 5 && first[track.name()].IsZero() {
				first[track.name()] = date
			}
		}
	}
	return first
}

func TestTimelineEqualsAnalysesUntilEachDate(t *testing.T) {
	s := Settings{Emin: 1, Errors: NoErrors}
	h := steadyHistory{energies: draw(t, newRand(1), brokenLaw, ideal, 6000), perDay: 50}
	want := firstDatesByEveryDay(h, s)
	if len(want) < 3 {
		t.Fatalf("only %v pass 5σ", want)
	}
	// With a stride of 120 the only date is the last, long after the first at 5σ.
	for _, h.stride = range []int{15, 120} {
		timeline := timelineOf(t, nil, TimelineSet{h, s})
		for _, track := range timelineTracks {
			if got := timeline.First5Sigma[track.name()]; !got.Equal(want[track.name()]) {
				t.Errorf("stride %d: %s first passes on %v, want %v", h.stride, track.name(), got, want[track.name()])
			}
		}
		for i, p := range timeline.Points {
			r := Analyze(Input{Summary: h.until(p.Time)}, s)
			if p.N != r.N || i > 0 && !p.Time.After(timeline.Points[i-1].Time) {
				t.Errorf("point %d at %v has %d events, want %d, in order", i, p.Time, p.N, r.N)
			}
			for _, track := range timelineTracks {
				sigma, _ := r.Read(track.Query)
				near(t, track.name(), track.of(p), sigma, 1e-9)
			}
		}
	}
}

func TestTimelineRefitsOnlyWhatChanged(t *testing.T) {
	s := Settings{Emin: 1}
	h := steadyHistory{energies: draw(t, newRand(2), pureLaw, ideal, 400), perDay: 100, stride: 1}
	before := timelineOf(t, nil, TimelineSet{h, s})
	h.energies[250] *= math.E
	for i, p := range timelineOf(t, before, TimelineSet{h, s}).Points {
		if reused := p.TP == before.Points[i].TP; reused != (i < 2) {
			t.Errorf("an event of day 3 changed, and day %d was reused: %t", i+1, reused)
		}
	}
	s.Detector = turnOn
	if p := timelineOf(t, before, TimelineSet{h, s}).Points[0]; *p.TP == *before.Points[0].TP {
		t.Error("a point was reused with another detector")
	}
}

func TestTimelineOfNothingAndOfAFault(t *testing.T) {
	h := steadyHistory{perDay: 1, stride: 1}
	if timeline := timelineOf(t, nil, TimelineSet{h, Settings{Emin: 1}}); timeline.Points == nil || len(timeline.Points)+len(timeline.First5Sigma) > 0 {
		t.Errorf("got %+v", timeline)
	}
	h.err = errors.New("the slices can't be read")
	if _, err := NewTimeline(nil, TimelineSet{h, Settings{Emin: 1}}); !errors.Is(err, h.err) {
		t.Errorf("got %v", err)
	}
}
