package demo

import (
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
)

// Simulation describes a list of simulated events. The same one always gives the same events and ids.
type Simulation struct {
	Spectrum analysis.Spectrum
	Settings analysis.Settings // its Emin and detector
	Events   int64
	Seed     uint64
	Period   accumulate.Period // if it is set, with both ends, the events come at a steady rate within it
	CSV      bool              // in place of JSON lines
}

// Write prints the events.
func (s Simulation) Write(ctx context.Context, w io.Writer) error {
	sampler, err := analysis.NewSampler(s.Spectrum, s.Settings.Detector, s.Settings.Emin)
	if err != nil {
		return err
	}
	// Other settings get other random numbers and ids, so that their events can be mixed.
	parts := []any{s.Spectrum, s.Settings.Detector, s.Settings.Emin, s.Seed}
	if !s.Period.IsZero() {
		parts = append(parts, s.Period, s.Events) // the times depend on both
	}
	recipe, err := json.Marshal(parts)
	if err != nil {
		return err
	}
	key := sha256.Sum256(recipe)
	rng, prefix := rand.New(rand.NewChaCha8(key)), fmt.Sprintf("sim-%x-", key[:5])
	out := bufio.NewWriterSize(w, 1<<16)
	left := s.Period.To.Sub(s.Period.From).Seconds()
	for i := int64(1); i <= s.Events && ctx.Err() == nil; i++ {
		e := event.Event{ID: prefix + strconv.FormatInt(i, 10), Energy: sampler.Draw(rng), Zenith: math.NaN()}
		if !s.Period.IsZero() {
			// The first of k times that are uniform in what is left leaves the share U^(1/k) of it.
			left *= math.Pow(1-rng.Float64(), 1/float64(s.Events-i+1))
			e.Time = s.Period.To.Add(-time.Duration(left*1000+1) * time.Millisecond)
		}
		if _, err := out.Write(append(s.appendEvent(out.AvailableBuffer(), e, i == 1), '\n')); err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	return ctx.Err()
}

// appendEvent appends an event's line. The first brings a header or a message's mark, which settles the unit.
func (s Simulation) appendEvent(line []byte, e event.Event, first bool) []byte {
	switch {
	case !s.CSV && first:
		return event.AppendMessage(line, []event.Event{e})
	case !s.CSV:
		return e.AppendJSON(line)
	case first && e.Time.IsZero():
		line = append(line, "id,energy_EeV\n"...)
	case first:
		line = append(line, "id,time,energy_EeV\n"...)
	}
	line = append(append(line, e.ID...), ',')
	if !e.Time.IsZero() {
		line = append(e.Time.UTC().AppendFormat(line, time.RFC3339Nano), ',')
	}
	return strconv.AppendFloat(line, e.Energy, 'g', -1, 64)
}
