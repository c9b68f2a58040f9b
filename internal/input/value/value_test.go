package value

import (
	"fmt"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestEveryUnitGivesTheFloatThatStrconvDoes(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		digits := rapid.StringMatching(`[1-9]\d{0,3}\.\d{0,15}`).Draw(r, "digits")
		exponent := rapid.IntRange(-25, 25).Draw(r, "exponent")
		want, _ := strconv.ParseFloat(fmt.Sprintf("%se%d", digits, exponent), 64)
		for i, name := range unitNames {
			text := fmt.Sprintf("%se%d %s", digits, exponent+18-3*i, name)
			if got, err := ParseEnergy(text); got != want {
				r.Fatalf("%s is %v (%v), want %v", text, got, err, want)
			}
		}
	})
}

func TestDatesAgreeWithTheStandardLibrary(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		zone := time.FixedZone("", 60*rapid.IntRange(-720, 840).Draw(r, "zone"))
		want := time.Unix(0, rapid.Int64Range(-2e18, 7e18).Draw(r, "time")).In(zone)
		if got, ok := parseDate([]byte(want.Format(time.RFC3339Nano)), 0, nil); !ok || !got.Equal(want) {
			r.Fatalf("got %v, want %v", got, want)
		}
	})
}
