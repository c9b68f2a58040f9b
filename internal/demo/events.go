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

	"crmon/analysis"
	"crmon/event"
)

// WriteEvents writes n simulated events as JSON lines. The same arguments give the same events and ids.
func WriteEvents(ctx context.Context, w io.Writer, sp analysis.Spectrum, s analysis.Settings, n int64, seed uint64) error {
	sampler, err := analysis.NewSampler(sp, s.Detector, s.Emin)
	if err != nil {
		return err
	}
	// Other settings get other random numbers and ids, so that their events can be mixed.
	recipe, err := json.Marshal([]any{sp, s.Detector, s.Emin, seed})
	if err != nil {
		return err
	}
	key := sha256.Sum256(recipe)
	rng, prefix := rand.New(rand.NewChaCha8(key)), fmt.Sprintf("sim-%x-", key[:5])
	out := bufio.NewWriterSize(w, 1<<16)
	for i := int64(1); i <= n && ctx.Err() == nil; i++ {
		e := event.Event{ID: prefix + strconv.FormatInt(i, 10), Energy: sampler.Draw(rng), Zenith: math.NaN()}
		line := e.AppendJSON(out.AvailableBuffer())
		if i == 1 { // a message's mark makes readers ignore a configured unit
			line = event.AppendMessage(nil, []event.Event{e})
		}
		if _, err := out.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	return ctx.Err()
}
