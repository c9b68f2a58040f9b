package export

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/event"
	"crmon/internal/input/message"
)

func TestCSVHasTheColumnsInUseAndNoFormula(t *testing.T) {
	at := time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC)
	events := []event.Event{
		{ID: "-7", Time: at, Energy: 12.5, Zenith: math.NaN(), Run: "a;=b"},
		{ID: " @x", Time: at, Energy: 40, Zenith: 30, Run: "1-2", Exposure: 8},
	}
	for n, want := range map[int]string{
		1: "id,time,energy,zenith,run\n'-7,2020-01-02T03:04:05Z,12.5,,a;'=b\n",
		2: "id,time,energy,zenith,run,exposure\n'-7,2020-01-02T03:04:05Z,12.5,,a;'=b,\n' @x,2020-01-02T03:04:05Z,40,30,1-2,8\n",
	} {
		var got strings.Builder
		if err := writeCSV(&got, slices.Values(events[:n]), message.Options{}.Normalized()); got.String() != want {
			t.Errorf("got (%v)\n%swant\n%s", err, &got, want)
		}
	}
}
