package detector

import (
	"fmt"
	"math"
	"sort"
)

// Table is a list of points (E in EeV, value) by rising energy. It is linear in
// ln E between its points and constant past its ends.
type Table [][2]float64

// at returns the value at u = ln(E/EeV), of a table that has a point.
func (t Table) at(u float64) float64 {
	energy := math.Exp(u)
	i := sort.Search(len(t), func(i int) bool { return t[i][0] > energy })
	switch i {
	case 0:
		return t[0][1]
	case len(t):
		return t[i-1][1]
	}
	lo, hi := t[i-1], t[i]
	return lo[1] + (hi[1]-lo[1])*math.Log(energy/lo[0])/math.Log(hi[0]/lo[0])
}

// atOr is at, with a default for an empty table.
func (t Table) atOr(u, otherwise float64) float64 {
	if len(t) == 0 {
		return otherwise
	}
	return t.at(u)
}

// knots returns ln(E/emin) of each point.
func (t Table) knots(emin float64) []float64 {
	knots := make([]float64, len(t))
	for i, point := range t {
		knots[i] = math.Log(point[0] / emin)
	}
	return knots
}

func (t Table) validate(key string, least, most float64) error {
	for i, point := range t {
		switch {
		case !(point[0] > 0) || math.IsInf(point[0], 0):
			return fmt.Errorf("%s: point %d has energy %g, which is not positive and finite", key, i+1, point[0])
		case i > 0 && point[0] <= t[i-1][0]:
			return fmt.Errorf("%s: energies must rise, but point %d has %g after %g", key, i+1, point[0], t[i-1][0])
		case !(point[1] >= least && point[1] <= most):
			return fmt.Errorf("%s: point %d has value %g, outside %g to %g", key, i+1, point[1], least, most)
		}
	}
	return nil
}
