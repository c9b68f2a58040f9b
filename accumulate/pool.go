package accumulate

import (
	"math"
	"runtime"
	"slices"
	"sync"
	"weak"
)

// Pool lets ledgers that are given the same events keep one copy of them. The
// zero value is ready, and is safe for concurrent use.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
type Pool struct {
	mu     sync.Mutex
	chunks map[poolKey]pooled
}

// pooled is the chunk that its equals share. It goes when the last of them has left its store.
type pooled struct {
	weak.Pointer[chunk]
	anchor float64 // of its digest
}

// poolKey tells most chunks apart without reading them.
type poolKey struct {
	start, lastTime int64
	lastEnergy      float64
}

// share makes a full chunk use an equal one's columns, or offers its own.
func (p *Pool) share(c *chunk, anchor float64) {
	if p == nil {
		return
	}
	key := poolKey{c.start, c.time[chunkSize-1], c.energy[chunkSize-1]}
	p.mu.Lock()
	defer p.mu.Unlock()
	if known := p.chunks[key].Value(); known != nil {
		if known.equal(&c.columns) {
			c.columns, c.pooled = known.columns, known
			if p.chunks[key].anchor == anchor {
				c.digest = known.digest
			}
		}
		return
	}
	if p.chunks == nil {
		p.chunks = map[poolKey]pooled{}
	}
	c.pooled = &chunk{columns: c.columns, digest: c.digest}
	p.chunks[key] = pooled{weak.Make(c.pooled), anchor}
	runtime.AddCleanup(c.pooled, p.forget, key)
}

func (p *Pool) forget(key poolKey) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.chunks[key].Value() == nil {
		delete(p.chunks, key)
	}
}

func (c *columns) equal(other *columns) bool {
	sameBits := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
	return slices.Equal(c.energy, other.energy) && slices.EqualFunc(c.zenith, other.zenith, sameBits) &&
		slices.Equal(c.exposure, other.exposure) && slices.Equal(c.extra, other.extra) &&
		slices.Equal(c.time, other.time) &&
		slices.Equal(c.origin, other.origin) && slices.Equal(c.origins, other.origins) &&
		slices.Equal(c.idEnd, other.idEnd) && string(c.ids) == string(other.ids)
}
