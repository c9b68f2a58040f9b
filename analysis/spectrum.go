package analysis

import (
	"fmt"
	"math"

	"crmon/analysis/internal/newton"
)

// The ranges that a fit searches. The cut-off lies between minCut·Emin and
// maxCut times the largest energy.
const (
	minGamma, maxGamma = 1.1, 10.0
	maxDelta           = 30.0
	minWC, maxWC       = 0.02, 1.0
	minCut, maxCut     = 1.1, 10.0
)

// Spectrum is a model with its parameters.
type Spectrum struct {
	Model Model   `json:"model"`
	Gamma float64 `json:"gamma"`
	ECut  float64 `json:"e_cut,omitempty"` // DP's E_b or FP's E_half, in EeV
	Delta float64 `json:"delta,omitempty"` // DP only
	WC    float64 `json:"w_c,omitempty"`   // FP only
}

// Values returns the parameters in the order of Model.Params.
func (s Spectrum) Values() []float64 {
	switch s.Model {
	case DP:
		return []float64{s.Gamma, s.ECut, s.Delta}
	case FP:
		return []float64{s.Gamma, s.ECut, s.WC}
	}
	return []float64{s.Gamma}
}

// Validate reports the first parameter that is out of range. Unlike a fit, it
// lets delta be below gamma, which makes a spectrum that hardens.
func (s Spectrum) Validate() error {
	within := func(name string, value, lo, hi float64) error {
		if !(value >= lo && value <= hi) {
			return fmt.Errorf("%s: %g is outside %g to %g", name, value, lo, hi)
		}
		return nil
	}
	if s.Model.Params() == nil {
		return fmt.Errorf("model: %q is not P, DP or FP", s.Model)
	}
	if err := within("gamma", s.Gamma, minGamma, maxGamma); err != nil || s.Model == P {
		return err
	}
	if err := within("cut-off energy", s.ECut, 1e-31, 1e32); err != nil {
		return err
	}
	if s.Model == DP {
		return within("delta", s.Delta, minGamma, maxDelta)
	}
	return within("w_c", s.WC, minWC, maxWC)
}

// Spectrum returns a model's fitted spectrum, and whether there is one.
func (r *Result) Spectrum(m Model) (Spectrum, bool) {
	fit := r.Fits[m]
	if fit == nil {
		return Spectrum{}, false
	}
	value := func(name string) float64 {
		if p := fit.Params[name]; p != nil {
			return p.Value
		}
		return 0
	}
	return Spectrum{m, value("gamma"), value("e_break") + value("e_half"), value("delta"), value("w_c")}, true
}

// A fit moves the vector (γ, ln(E_cut/Emin), ln δ or ln w_c).
const (
	iGamma = iota
	iCut
	iShape
)

func (s Spectrum) vector(emin float64) newton.Vector {
	if s.Model == P {
		return newton.Vector{s.Gamma}
	}
	return newton.Vector{s.Gamma, math.Log(s.ECut / emin), math.Log(s.Values()[iShape])}
}

// natural returns element i of a fit's vector as it is reported.
func natural(i int, value, emin float64) float64 {
	switch i {
	case iCut:
		return emin * math.Exp(value)
	case iShape:
		// The logarithm's round trip must not move a limit, nor cross it.
		for _, limit := range []float64{minWC, minGamma, maxDelta} {
			if value == math.Log(limit) {
				return limit
			}
		}
		return math.Exp(value)
	}
	return value
}

// shape is a model's unnormalised density f(v) in v = ln(t/Emin), for true energy t.
type shape struct {
	model      Model
	gamma, cut float64
	steepness  float64 // DP's δ, or FP's exponent 1/(w_c ln 10)
}

func newShape(m Model, theta newton.Vector) shape {
	s := shape{model: m, gamma: theta[iGamma], cut: theta[iCut], steepness: math.Exp(theta[iShape])}
	if m == FP {
		s.steepness = 1 / (s.steepness * math.Ln10)
	}
	return s
}

// log returns ln f(v).
func (s *shape) log(v float64) float64 {
	pure := (1 - s.gamma) * v
	switch s.model {
	case DP:
		return pure - (s.steepness-s.gamma)*max(v-s.cut, 0)
	case FP:
		return pure - logAdd(0, s.steepness*(v-s.cut))
	}
	return pure
}

// jet is a value and its derivatives by the fit's vector.
type jet struct {
	first  [4]float64 // the value, then by γ, cut and shape
	second [6]float64 // γγ, γc, γs, cc, cs, ss
}

func (j *jet) addScaled(scale float64, other *jet) {
	for i, x := range other.first {
		j.first[i] += scale * x
	}
	for i, x := range other.second {
		j.second[i] += scale * x
	}
}

// expand sets out to weight·f(v) and its derivatives. DP's second derivative by
// the cut also has a spike at the break, which is the caller's to add. The
// elements are set one by one, since array literals here halve the speed.
func (s *shape) expand(out *jet, v, weight float64) {
	k, d, h := s.steepness, &out.first, &out.second
	switch {
	case s.model == FP:
		y := k * (v - s.cut)
		pass := 1 / (1 + math.Exp(min(y, 600)))
		f, q := weight*math.Exp((1-s.gamma)*v)*pass, 1-pass
		byCut, byShape, bend := f*k*q, f*y*q, q-pass
		d[0], d[1], d[2], d[3] = f, -v*f, byCut, byShape
		h[0], h[1], h[2] = v*v*f, -v*byCut, -v*byShape
		h[3], h[4], h[5] = byCut*k*bend, byCut*(y*bend-1), byShape*(y*bend-1)
	case s.model == DP && v > s.cut:
		b, drop, past := s.cut, k-s.gamma, -k*(v-s.cut)
		f := weight * math.Exp(v-s.gamma*b+past)
		d[0], d[1], d[2], d[3] = f, -b*f, drop*f, past*f
		h[0], h[1], h[2] = b*b*f, (-b*drop-1)*f, -b*past*f
		h[3], h[4], h[5] = drop*drop*f, (drop*past+k)*f, past*(past+1)*f
	default:
		f := weight * math.Exp((1-s.gamma)*v)
		*out = jet{}
		d[0], d[1], h[0] = f, -v*f, v*v*f
	}
}

// expandLogFermi returns FP's ln f(v) and its derivatives.
func (s *shape) expandLogFermi(v float64) jet {
	k := s.steepness
	y := k * (v - s.cut)
	pass := 1 / (1 + math.Exp(min(y, 600)))
	q := 1 - pass
	return jet{
		first:  [4]float64{(1-s.gamma)*v + math.Log(pass) - max(y-600, 0), -v, k * q, y * q},
		second: [6]float64{3: -k * k * q * pass, 4: -k * q * (y*pass + 1), 5: -y * q * (y*pass + 1)},
	}
}
