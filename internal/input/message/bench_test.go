package message

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

// Rows take an id, a time, an energy and a zenith angle.
const (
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

func BenchmarkDecode(b *testing.B) {
	for _, n := range []int{1, 1000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			d, _ := NewDecoder(Options{})
			message := sampleFile(n, "", jsonRow)
			b.ReportAllocs()
			for b.Loop() {
				d.Decode(message)
			}
			reportPerEvent(b, n)
		})
	}
}
