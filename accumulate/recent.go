package accumulate

// Recent describes the latest events at or above Emin, for the tests of stability.
type Recent struct {
	// Stretches are series of consecutive arrivals, oldest first. The last ends
	// with the latest event; the others are samples from further back.
	Stretches [][]Arrival
	// ByArrival says that most of them came without a time, so their arrival stands for it.
	ByArrival bool
	// Ladder holds the latest 100, 300, 1,000, ... events, for a sliding window.
	Ladder []*Summary
}

// Arrival is one of the Recent events.
type Arrival struct {
	Time     int64 // Unix ns
	Energy   float64
	Exposure float64 // so far; 0 if unknown
}
