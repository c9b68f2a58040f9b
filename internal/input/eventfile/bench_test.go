package eventfile

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

// Rows take an id, a time, an energy and a zenith angle.
const (
	csvRow  = "%d,%s,%.6g,%.1f,17\n"
	jsonRow = `{"id":"%d","time":"%s","energy":%.6g,"zenith":%.1f,"run":"17"}` + "\n"
)

func sampleFile(n int, header, row string) []byte {
	random, text := rand.New(rand.NewPCG(1, 2)), []byte(header)
	for i := range n {
		when := time.Unix(1767323045, int64(i)*1e6).UTC().Format(time.RFC3339Nano)
		text = fmt.Appendf(text, row, i+1, when, 10*math.Pow(random.Float64(), -0.5), 60*random.Float64())
	}
	return text
}

func reportPerEvent(b *testing.B, events int) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*events), "ns/event")
}

func BenchmarkRead(b *testing.B) {
	const n = 1000000
	for _, c := range []struct{ name, header, row string }{
		{"column", "energy\n", "%.6[3]g\n"},
		{"csv", "id,time,energy,zenith,run\n", csvRow},
		{"aligned", "id time energy zenith\n", "%8d %s %10.6g %5.1f\n"},
		{"json", "", jsonRow},
	} {
		b.Run(c.name, func(b *testing.B) {
			text := sampleFile(n, c.header, c.row)
			for b.Loop() {
				r, err := NewReader(b.Context(), bytes.NewReader(text), FileOptions{EnergyOnly: true})
				count := 0
				for err == nil {
					var rows []Row
					rows, err = r.Read()
					count += len(rows)
				}
				if count != n {
					b.Fatal(count, err)
				}
			}
			reportPerEvent(b, n)
		})
	}
}
