package event_test

import (
	"fmt"
	"math"
	"time"

	"crmon/event"
)

func ExampleAppendMessage() {
	noon := time.Date(2025, time.March, 1, 13, 0, 0, 0, time.FixedZone("CET", 3600))
	fmt.Printf("%s\n", event.AppendMessage(nil, []event.Event{
		{ID: "4114", Time: noon, Energy: 21.6, Zenith: 38.5, Run: "7"},
		{ID: `a "b"`, Energy: 1e-7, Zenith: math.NaN(), Exposure: 5500},
	}))
	// Output:
	// {"crmon":1,"id":"4114","time":"2025-03-01T12:00:00Z","energy":21.6,"zenith":38.5,"run":"7"}
	// {"id":"a \"b\"","energy":1e-07,"exposure":5500}
}
