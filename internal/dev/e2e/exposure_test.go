//go:build unix

package e2e

import (
	"crmon/analysis"
	"math"
	"strings"
	"testing"
)

func TestTheFluxIsNotBentByARestartAUnitOrAStop(t *testing.T) {
	t.Parallel()
	const settings = "input: {exposure_field: exposure}\nstore: {events: 500}\nwindows: []\nanalysis: {models: [P], exposure: {per_year: 365.25}}"
	for name, c := range map[string]struct {
		exposure func(i int) float64
		want     float64
		warns    string
	}{
		"each run starts from zero": {func(i int) float64 { return float64(1 + i%1000) }, 5000, ""},
		// The setting takes the field's place: 50 days, of the 80 from the first event to the last.
		"another unit": {func(i int) float64 { return float64(1+i) * math.Pow(1000, float64(i/3000)) }, 50, "unit had changed"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, events := newSite(t, settings), daily(suppressed(5000), 100)
			for i := range events {
				events[i].Exposure = c.exposure(i)
				events[i].Time = events[i].Time.AddDate(0, 0, 30*(i/3000))
			}
			daemon := s.start()
			publish(t, daemon.nats, events)
			for source, r := range map[string]analysis.Result{"the daemon": daemon.searched("default/all", 5000), "analyze": s.analyze(events)} {
				warnings := strings.Join(r.Warnings, "\n")
				if math.Abs(r.SpectrumFit.Exposure-c.want) > 0.02 || !strings.Contains(warnings, c.warns) {
					t.Errorf("%s has the exposure %v, want %v, and warns:\n%s", source, r.SpectrumFit.Exposure, c.want, warnings)
				}
				if c.warns != "" {
					contains(t, warnings, "leaves out 30 days")
				}
			}
		})
	}
}
