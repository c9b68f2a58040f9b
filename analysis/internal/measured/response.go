package measured

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"hash"
	"math"
	"sort"
)

// The forms in which a response is given.
const (
	Pairs  = "pairs"
	Matrix = "matrix"
)

// Response is a detector as its simulation describes it. It never changes, and is safe for concurrent use.
//
// Users have it as analysis.Response, so what only the fits need is a function here, and not a method.
type Response struct {
	Name string `json:"-"`    // where it came from, for messages
	Form string `json:"form"` // Pairs or Matrix
	Rows int64  `json:"rows"` // pairs, or cells
	// Lost is the number of pairs with no observed energy, and Strays of those left out as mistakes.
	Lost   int64 `json:"lost,omitempty"`
	Strays int64 `json:"strays,omitempty"`
	// Lowest and Highest are the range of the true energies, in EeV.
	Lowest  float64 `json:"lowest"`
	Highest float64 `json:"highest"`
	// ObservedFrom and ObservedTo are the range of the observed energies that it tells of, or 0 where it has no end.
	ObservedFrom float64 `json:"observed_from,omitempty"`
	ObservedTo   float64 `json:"observed_to,omitempty"`
	// Digest is the SHA-256 of its numbers, whatever file they were in.
	Digest string `json:"digest"`

	kernel *kernel
	points []Point
	misses []Miss
	thrown []thrownIn // nil if a matrix doesn't tell
	// simulated maps u to the simulation's own, once the energies have been rescaled.
	simulated polyline
}

// thrownIn is the number of events that were thrown in a range of u.
type thrownIn struct{ lo, hi, events float64 }

// IsBuilt reports whether r has a kernel, which one that was decoded from JSON has not.
func IsBuilt(r *Response) bool { return r.kernel != nil }

// At returns the distribution of y at u.
func At(r *Response, u float64) Smearing { return r.kernel.at(r.simulated.at(u)) }

// Efficiency returns the chance that an event at u is seen. Where all are, noise may take it a little over 1.
func Efficiency(r *Response, u float64) float64 {
	return max(r.kernel.efficiency.at(r.simulated.at(u)), 0)
}

// Rescaled returns the response with each true energy t, in EeV, called f(t).
// Far from the events f may no longer rise, or be positive, and there the response ends.
func Rescaled(r *Response, f func(energy float64) float64) *Response {
	const step = 0.1
	moved := *r
	moved.simulated = nil
	steps := max(math.Ceil(math.Log(r.Highest/r.Lowest)/step), 1)
	last := 0.0
	for i := range int(steps) + 1 {
		energy := r.Lowest * math.Pow(r.Highest/r.Lowest, float64(i)/steps)
		if to := f(energy); to > last {
			moved.simulated = append(moved.simulated, [2]float64{math.Log(to), r.simulated.at(math.Log(energy))})
			last = to
		}
	}
	if moved.simulated == nil {
		return r
	}
	moved.Lowest, moved.Highest = math.Exp(moved.simulated[0][0]), last
	if r.ObservedFrom > 0 {
		moved.ObservedFrom = max(f(r.ObservedFrom), 0)
	}
	if r.ObservedTo > 0 {
		moved.ObservedTo = max(f(r.ObservedTo), 0)
	}
	return &moved
}

// polyline is a function through rising points (x, y), with the slope 1 past its ends. With no points it is y = x.
type polyline [][2]float64

func (p polyline) at(x float64) float64 {
	if len(p) == 0 {
		return x
	}
	i := sort.Search(len(p), func(i int) bool { return p[i][0] > x })
	if i == 0 || i == len(p) {
		end := p[max(i-1, 0)]
		return end[1] + x - end[0]
	}
	a, b := p[i-1], p[i]
	return a[1] + (b[1]-a[1])*(x-a[0])/(b[0]-a[0])
}

// digest hashes a stream of numbers.
type digest struct {
	hash.Hash
	pending []byte
}

func newDigest() *digest { return &digest{Hash: sha256.New()} }

func (d *digest) add(values ...float64) {
	for _, value := range values {
		d.pending = binary.LittleEndian.AppendUint64(d.pending, math.Float64bits(value))
	}
	if len(d.pending) >= 1<<15 {
		d.Write(d.pending)
		d.pending = d.pending[:0]
	}
}

func (d *digest) finish() string {
	d.Write(d.pending)
	return hex.EncodeToString(d.Sum(nil))
}
