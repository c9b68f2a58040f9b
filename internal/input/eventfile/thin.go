package eventfile

import (
	"runtime"
	"slices"
)

// A Thinner keeps the sample of a long file small. It is called each time that the sample has grown large, sums up
// what it needs of the events that are free to go, and returns their places. A second reading has a new sample.
type Thinner func(s *Sample, isFree func(i int) bool) (gone []int)

// ThinFrom is the number of events from which a sample is thinned. Tests lower it.
var ThinFrom = 1 << 20

// thin applies a Thinner. The repeated rows stay, since they may yet turn out to count. It returns their new places.
func (s *Sample) thin(thinner Thinner, repeated []int) []int {
	gone := thinner(s, func(i int) bool {
		_, isRepeated := slices.BinarySearch(repeated, i)
		return !isRepeated
	})
	s.remove(gone)
	s.thinned += int64(len(gone))
	s.ids, s.runs = s.ids.compacted(), s.runs.compacted()
	for k, i := range repeated {
		before, _ := slices.BinarySearch(gone, i)
		repeated[k] = i - before
	}
	runtime.GC() // quick, since the heap holds few pointers; left alone, it would grow to twice what is needed
	return repeated
}

// compacted returns the texts without the room of those that were removed.
func (t *texts) compacted() texts {
	if t.spans == nil {
		return texts{}
	}
	fresh := texts{spans: t.spans[:0]}
	for i := range t.spans {
		fresh.add(i, 0, []byte(t.at(i)))
	}
	return fresh
}
