package study

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"crmon/accumulate"
	"crmon/analysis"
)

// KSTest finds for each fit of result its Monte Carlo p-value, (k + 1)/(sets + 1)
// for k sets with a KS distance at least as large. Each set is drawn from the
// fit and refitted.
//
// If result has a scan, each set is scanned too. Its events below the best Emin
// are then drawn from the data's own, as Clauset, Shalizi and Newman do.
func (r *Runner) KSTest(
	ctx context.Context, result *analysis.Result, energies []float64, s analysis.Settings, sets int,
) (*analysis.KSTest, error) {
	s.Emin = result.Emin
	test := &analysis.KSTest{Sets: sets, Seed: r.Seed, Failed: map[analysis.Model]int{}}
	test.P = map[analysis.Model]float64{}
	var body []float64
	if result.Scan != nil {
		outside := func(energy float64) bool { return energy < result.Scan.Floor || energy >= result.Emin }
		body = slices.DeleteFunc(slices.Clone(energies), outside)
		slices.Sort(body)
	}
	r.plan(sets * len(result.Fits))
	for _, m := range analysis.Models() {
		sp, ok := result.Spectrum(m)
		if !ok {
			continue
		}
		source, err := NewSource(sp, s)
		if err != nil {
			return nil, err
		}
		source.emax = result.Emax
		distances, err := Each(ctx, r, sets, func(rng *rand.Rand) float64 {
			if result.Scan == nil {
				return ksDistance(source.Energies(rng, int(result.N)), bare(s, m), m, result.Emax)
			}
			return scannedDistance(resample(rng, body, source, int(result.N)), result.Scan, bare(s, m), m, result.Emax)
		})
		if err != nil {
			return nil, err
		}
		distances = slices.DeleteFunc(distances, math.IsNaN)
		test.Failed[m] = sets - len(distances)
		if len(distances) > 0 {
			fitted := len(distances)
			larger := len(slices.DeleteFunc(distances, func(d float64) bool { return d < result.Fits[m].KS }))
			test.P[m] = float64(larger+1) / float64(fitted+1)
		}
	}
	return test, nil
}

// ksDistance is NaN if the fit fails.
func ksDistance(energies []float64, s analysis.Settings, m analysis.Model, emax float64) float64 {
	in := analysis.Input{Summary: accumulate.Summarize(s.Emin, energies), Energies: energies, Emax: emax, Sliding: true}
	result := analysis.Analyze(in, s)
	if failed(&result, m) {
		return math.NaN()
	}
	return result.Fits[m].KS
}

// scannedDistance returns the distance above the best Emin of sorted energies.
func scannedDistance(
	sorted []float64, scan *analysis.Scan, s analysis.Settings, m analysis.Model, emax float64,
) float64 {
	options := analysis.ScanOptions{Floor: scan.Floor, MinTail: scan.MinTail}
	best, err := analysis.BestEmin(analysis.Input{Energies: sorted, Emax: emax}, s.Detector, options)
	if err != nil {
		return math.NaN()
	}
	s.Emin = best
	start, _ := slices.BinarySearch(sorted, best)
	return ksDistance(sorted[start:], s, m, emax)
}

// resample returns, in order, as many events as the data had. Each is one of
// the sorted body's or, with the tail's share, a new one from source.
func resample(rng *rand.Rand, body []float64, source *Source, tail int) []float64 {
	total := len(body) + tail
	picks := make([]int32, len(body))
	for range total {
		if i := rng.IntN(total); i < len(body) {
			picks[i]++
		}
	}
	energies := make([]float64, 0, total)
	for i, count := range picks {
		for range count {
			energies = append(energies, body[i])
		}
	}
	drawn := source.Energies(rng, total-len(energies))
	slices.Sort(drawn)
	return append(energies, drawn...)
}
