package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
)

// The range of the relative resolution σ/E.
const (
	minWidth = 0.01
	maxWidth = 1.0
)

// The range of the bias: observed energies are from half to twice the true ones.
const minBias, maxBias = -0.5, 1.0

// maxAcceptance lets the acceptance be an exposure in any unit, since only its shape matters.
const maxAcceptance = 1e30

// Detector maps true energies to observed ones. The zero value is the ideal detector.
type Detector struct {
	Resolution Resolution `json:"resolution"`
	Acceptance Table      `json:"acceptance,omitempty"` // against true energy; default 1
	// Bias is b against true energy t, where the observed energy has the mean
	// t(1 + b); default 0. With no resolution it is folded with the least, 0.01.
	Bias Table `json:"bias,omitempty"`
}

// Resolution is the standard deviation of the observed energy over the true
// energy t: P1 + P2 lg(t/EeV), or Table if it is set. It is kept within
// [0.01, 1], except that the zero value means no smearing at all.
type Resolution struct {
	P1    float64 `json:"p1"`
	P2    float64 `json:"p2"`
	Table Table   `json:"table,omitempty"`
}

// Table is a list of points (E in EeV, value) by rising energy. It is linear in
// ln E between its points and constant past its ends.
type Table [][2]float64

// at returns the table's value at u = ln(E/EeV).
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

func (d Detector) validate(emin float64) error {
	r := d.Resolution
	err := cmp.Or(
		r.Table.validate("resolution.table", 0, maxWidth),
		d.Acceptance.validate("acceptance.table", 0, maxAcceptance),
		d.Bias.validate("bias.table", minBias, maxBias),
	)
	if err != nil {
		return err
	}
	atEmin := r.P1 + r.P2*math.Log10(emin)
	switch {
	case math.IsNaN(r.P2) || math.IsInf(r.P2, 0):
		return fmt.Errorf("resolution.p2: %g is not a finite number", r.P2)
	case len(r.Table) > 0 && (r.P1 != 0 || r.P2 != 0):
		return errors.New("resolution: give either table or p1 and p2, not both")
	case !(atEmin <= maxWidth) || (r.P2 == 0 && r.P1 < 0) || math.IsInf(atEmin, 0):
		return fmt.Errorf("resolution.p1: sigma/E is %g at emin, outside 0 to 1 (0.15 means 15%%)", atEmin)
	}
	if len(d.Acceptance) == 0 || d.acceptance(math.Log(emin)) > 0 {
		return nil
	}
	for _, point := range d.Acceptance {
		if point[0] > emin && point[1] > 0 {
			return nil
		}
	}
	return errors.New("acceptance.table: the acceptance is 0 everywhere above emin")
}

// clone returns a copy that shares no table with d.
func (d Detector) clone() Detector {
	d.Resolution.Table, d.Acceptance, d.Bias = slices.Clone(d.Resolution.Table), slices.Clone(d.Acceptance), slices.Clone(d.Bias)
	return d
}

// smears reports whether observed energies differ from true ones.
func (d *Detector) smears() bool {
	r := &d.Resolution
	return r.P1 != 0 || r.P2 != 0 || len(r.Table) > 0 || slices.ContainsFunc(d.Bias, func(point [2]float64) bool { return point[1] != 0 })
}

// width returns σ/t at u = ln(t/EeV), for a detector that smears.
func (d *Detector) width(u float64) float64 {
	r := &d.Resolution
	if len(r.Table) > 0 {
		return max(r.Table.at(u), minWidth)
	}
	return min(max(r.P1+r.P2*u/math.Ln10, minWidth), maxWidth)
}

// acceptance returns Ω at u = ln(t/EeV).
func (d *Detector) acceptance(u float64) float64 {
	if len(d.Acceptance) == 0 {
		return 1
	}
	return d.Acceptance.at(u)
}

// bias returns b at u = ln(t/EeV).
func (d *Detector) bias(u float64) float64 {
	if len(d.Bias) == 0 {
		return 0
	}
	return d.Bias.at(u)
}

// scaleFree reports whether a power law is still a power law once observed.
func (d Detector) scaleFree() bool {
	return d.Resolution.P2 == 0 && len(d.Resolution.Table) == 0 && len(d.Acceptance) == 0 && len(d.Bias) == 0
}

// knots returns, in order, extra and the values of ln(t/emin) where the width,
// the acceptance or the bias has a kink.
func (d Detector) knots(emin float64, extra ...float64) []float64 {
	knots := slices.Clone(extra)
	for _, t := range []Table{d.Resolution.Table, d.Acceptance, d.Bias} {
		for _, point := range t {
			knots = append(knots, math.Log(point[0]/emin))
		}
	}
	if r := d.Resolution; r.P2 != 0 {
		for _, limit := range []float64{minWidth, maxWidth} {
			knots = append(knots, (limit-r.P1)/r.P2*math.Ln10-math.Log(emin))
		}
	}
	sort.Float64s(knots)
	return knots
}
