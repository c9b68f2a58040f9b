// Package study measures what the analysis does to simulated data, whose truth is known: how significance grows
// ([Runner.Power]), how well fits recover a spectrum ([Runner.Bias]), how often statistics and rules see what is not
// there ([Runner.Null]), and how well a fit describes real events ([Runner.KSTest]).
//
// A [Source] draws the sets, a [Runner] shares them among the cores, and each goes through the daemon's own analysis.
package study

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
)

// Runner shares out simulated sets among the cores. Each set has its own random
// stream, so a study's answer depends on the seed alone.
type Runner struct {
	Seed uint64
	// Progress, if set, is told how much of the planned work is done. Calls don't overlap.
	Progress func(done, total int64)

	mu          sync.Mutex
	done, total int64
	batches     uint64
}

// plan adds sets to the work that progress is measured against.
func (r *Runner) plan(sets int) { r.total += int64(sets) }

func (r *Runner) finish(cost int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.done += cost
	if r.Progress != nil {
		r.Progress(r.done, r.total)
	}
}

// Each returns the outcomes of simulating count sets, in order.
func Each[T any](ctx context.Context, r *Runner, count int, simulate func(*rand.Rand) T) ([]T, error) {
	return eachCosting(ctx, r, count, 1, simulate)
}

// eachCosting is Each for simulations that take as long as cost sets.
func eachCosting[T any](
	ctx context.Context, r *Runner, count int, cost int64, simulate func(*rand.Rand) T,
) ([]T, error) {
	r.batches++
	r.total = max(r.total, r.done+int64(count)*cost)
	outcomes := make([]T, count)
	// Sets leave much garbage and a tiny heap, which would be collected at every few MB.
	ballast := make([]byte, 16<<20)
	defer runtime.KeepAlive(ballast)
	var next atomic.Int64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(count) && ctx.Err() == nil; i = next.Add(1) - 1 {
				outcomes[i] = simulate(rand.New(rand.NewPCG(mix(r.Seed), mix(r.batches<<40+uint64(i)))))
				r.finish(cost)
			}
		})
	}
	workers.Wait()
	return outcomes, ctx.Err()
}

// mix is the SplitMix64 finaliser: it puts neighbouring seeds far apart.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
