package intake

import (
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/internal/input/cut"
)

// BenchmarkCut counts the same messages without a cut, and with one of three terms that every event passes.
func BenchmarkCut(b *testing.B) {
	const events = 200
	random := rand.New(rand.NewPCG(1, 2))
	messages := make([][]byte, 5000)
	for i := range events * len(messages) {
		messages[i/events] = fmt.Appendf(messages[i/events],
			`{"id":"%d","time":"%s","energy":%.5g,"zenith":%.1f,"run":"17","dec":%.2f,"stations":%d,"chi2":%.3f}`+"\n",
			i, time.Unix(1767323045, int64(i)*1e6).UTC().Format(time.RFC3339Nano), 10/math.Sqrt(1-random.Float64()),
			60*random.Float64(), -90+100*random.Float64(), 3+random.IntN(20), 3*random.Float64())
	}
	wheres := [2]string{"", "dec < 15 && stations >= 3 && chi2 < 3.5"}
	var fastest [2][]time.Duration // of each message, so that other work on the machine counts for neither
	for b.Loop() {
		var counters [2]*Counter
		for k, where := range wheres {
			s := Settings{Emin: 10, Capacity: 500_000, Cut: cut.Spec{Where: where}}
			counters[k], _ = NewCounter("m", s, accumulate.NewLedger(s.LedgerOptions()), Counts{}, slog.New(slog.DiscardHandler))
		}
		for i, data := range messages {
			for _, k := range [2]int{i % 2, 1 - i%2} {
				start := time.Now()
				counters[k].Message("s", data, uint64(i), start)
				if took := time.Since(start); i == len(fastest[k]) {
					fastest[k] = append(fastest[k], took)
				} else {
					fastest[k][i] = min(fastest[k][i], took)
				}
			}
		}
	}
	var sums [2]float64
	for k := range fastest {
		for _, took := range fastest[k] {
			sums[k] += float64(took)
		}
	}
	b.ReportMetric(sums[0]/float64(events*len(messages)), "ns/event")
	b.ReportMetric(sums[0]/sums[1], "speed-with-cut")
}
