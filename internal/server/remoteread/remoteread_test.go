package remoteread

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/snappy"
	"google.golang.org/protobuf/encoding/protowire"
)

const day = 24 * 3600 * 1000

func number(id protowire.Number, value int64) []byte {
	return protowire.AppendVarint(protowire.AppendTag(nil, id, protowire.VarintType), uint64(value))
}

func nested(id protowire.Number, parts ...[]byte) []byte {
	return appendField(nil, id, slices.Concat(parts...))
}

func matching(kind matchKind, name, value string) []byte {
	return nested(3, number(1, int64(kind)), nested(2, []byte(name)), nested(3, []byte(value)))
}

func request(parts ...[]byte) []byte { return snappy.Encode(nil, nested(1, parts...)) }

// seen is what PromQL makes of samples at a time: the latest within reach, unless that ends the series.
func seen(samples []sample, at, reach int64) float64 {
	for _, s := range slices.Backward(samples) {
		if s.time <= at && s.time > at-reach {
			return s.value
		}
	}
	return math.NaN()
}

func TestEveryStepSeesTheValueOfItsTime(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		step := []int64{15_000, 60_000, day, 30 * day, 1 + rng.Int64N(day)}[rng.IntN(5)]
		first := rng.Int64N(4000*day) - 1000*day
		steps := 1 + rng.Int64N(30)
		q := Query{step: step}
		reach, beyond := int64(lookback), rng.Int64N(step)
		switch rng.IntN(5) {
		case 0:
			q.step, steps, beyond = 0, 1, 0 // an instant query
		case 1:
			reach, beyond = 60_000, 0 // --query.lookback-delta=1m, from Grafana
		case 2:
			q.window = 1000 + rng.Int64N(2*step)
			reach = q.window
		}
		prometheus3 := rng.Int64N(2)
		q.start = first - reach + prometheus3
		q.end = first + (steps-1)*step + beyond

		var series Series
		var truth []sample
		for at := first - 3*step; at < q.end+step; at += []int64{1, step - 1, step, 1 + rng.Int64N(5*step)}[rng.IntN(4)] {
			value := []float64{math.NaN(), 0, rng.Float64(), rng.Float64()}[rng.IntN(4)]
			series.Set(time.UnixMilli(at), value)
			truth = append(truth, sample{at, value})
		}
		samples := slices.Collect(q.samples(series))
		for i, s := range samples {
			if s.time < q.start || s.time > q.end || i > 0 && s.time <= samples[i-1].time {
				t.Fatalf("%+v: sample %d is out of order or range: %v", q, i, samples)
			}
		}
		if most := q.mostSamples(series); float64(len(samples)) > most {
			t.Fatalf("%+v: %d samples, but at most %g were foreseen", q, len(samples), most)
		}
		for k := range steps {
			at := first + k*step
			got, want := seen(samples, at, reach), seen(truth, at, farthest)
			if got != want && (!math.IsNaN(got) || !math.IsNaN(want)) {
				t.Fatalf("%+v: step %d sees %g, want %g", q, k, got, want)
			}
		}
	}
}

func TestAPanelGetsOneSampleForEachStep(t *testing.T) {
	var series Series
	series.Set(Always, 1)
	for _, start := range []int64{100*day - lookback, 100*day - lookback + 1} {
		q := Query{start: start, end: 1099 * day, step: day}
		if n := len(slices.Collect(q.samples(series))); n < 1000 || n > 1000+2 {
			t.Errorf("1,000 steps and two ends have %d samples", n)
		}
	}
}

func TestMatchers(t *testing.T) {
	labels, own := map[string]string{"monitor": "sd"}, []string{"monitor", "statistic"}
	for _, c := range []struct {
		kind        matchKind
		name, value string
		want        bool
	}{
		{equal, "monitor", "sd", true}, {equal, "monitor", "fd", false}, {notEqual, "monitor", "sd", false},
		{matches, "monitor", "fd|sd", true}, {matches, "monitor", "s", false}, {notMatches, "monitor", "s", true},
		{equal, "statistic", "lr", false}, {equal, "statistic", "", true},
		{equal, "site", "malargue", true}, {matches, "site", ".+", false}, {notEqual, "site", "x", true},
	} {
		queries, err := ParseRequest(request(matching(c.kind, c.name, c.value)))
		if err != nil || queries[0].Selects(labels, own) != c.want {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, body := range map[string][]byte{
		"Snappy":                   []byte(`{"query": "up"}`),
		"protocol buffers":         snappy.Encode(nil, []byte{0x0a, 0x7f, 1}),
		"no query":                 snappy.Encode(nil, nil),
		"ends before":              request(number(1, 2), number(2, 1)),
		"negative":                 request(nested(4, number(1, -1))),
		"unknown type":             request(matching(4, "a", "b")),
		"not a regular expression": request(matching(matches, "a", "(")),
		"unpacks":                  protowire.AppendVarint(nil, 1<<30),
		"16 queries":               snappy.Encode(nil, bytes.Repeat(nested(1), maxQueries+1)),
		"64 matchers":              request(bytes.Repeat(matching(equal, "a", "b"), maxMatchers+1)),
		"regular expressions have": request(bytes.Repeat(matching(matches, "a", strings.Repeat("a", 1500)), 3)),
	} {
		if _, err := ParseRequest(body); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}

	var series Series
	series.Set(Always, 1)
	for step, refused := range map[int64]bool{0: false, 1: true, day: true} {
		queries, err := ParseRequest(request(number(1, math.MinInt64), number(2, math.MaxInt64), nested(4, number(1, step))))
		if err != nil {
			t.Fatal(err)
		}
		if _, err := Response([]Answer{{queries[0], []Series{series}}}); errors.Is(err, ErrTooLarge) != refused {
			t.Errorf("all of time in steps of %d ms: %v", step, err)
		}
	}
}

func FuzzRequest(f *testing.F) {
	f.Add(nested(1, number(1, day), number(2, 9*day), matching(matches, "a", "b.*"), nested(4, number(1, day), number(7, day))))
	var series Series
	series.Set(time.UnixMilli(3*day), 1)
	series.End(time.UnixMilli(5 * day))
	f.Fuzz(func(t *testing.T, message []byte) {
		queries, err := ParseRequest(snappy.Encode(nil, message))
		if err != nil {
			return
		}
		queries[0].Selects(nil, nil)
		if _, err := Response([]Answer{{queries[0], []Series{series}}}); err != nil && !errors.Is(err, ErrTooLarge) {
			t.Error(err)
		}
	})
}
