package analysis

import (
	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/dev/testenv"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"
)

// observatory is an ideal detector with faults of its own.
type observatory struct {
	exposure   float64
	scale      float64                      // it reads energies this many times too high
	efficiency func(energy float64) float64 // may be nil
}

// The skies give about one event above 3 EeV for each unit of exposure.
func powerLawSky(energy float64) float64 { return 11 * math.Pow(energy, -2.7) }
func suppressedSky(energy float64) float64 {
	return powerLawSky(energy) * math.Pow(1+math.Pow(energy/20, 20), -2.0/20)
}

// counts returns Poisson counts in bins of 0.1 in lg E from 3 EeV, from the midpoint rule over the true sky.
func (o observatory) counts(rng *rand.Rand, name string, sky func(float64) float64) DataSet {
	const bins, steps = 20, 40
	set := DataSet{Name: name, Settings: Settings{Emin: 3, Models: []Model{FP}, Errors: NoErrors}}
	set.Input.Exposure = o.exposure
	for i := range bins {
		lo, hi := 3*math.Pow(10, float64(i)/10), 3*math.Pow(10, float64(i+1)/10)
		var mean float64
		for j := range steps {
			energy := lo * math.Pow(hi/lo, (float64(j)+0.5)/steps) / o.scale
			mean += o.exposure * sky(energy) * energy * math.Log(hi/lo) / steps
		}
		if o.efficiency != nil {
			mean *= o.efficiency(lo)
		}
		set.Input.Counts = append(set.Input.Counts, CountBin{Lo: lo, Hi: hi, Count: distuv.Poisson{Lambda: mean, Src: rng}.Rand()})
	}
	return set
}

func pairOf(rng *rand.Rand, a, b observatory, sky func(float64) float64, scale Scale, shared bool) Result {
	sets := []DataSet{a.counts(rng, "north", sky), b.counts(rng, "south", sky)}
	sets[0].Settings.SharedFlux, sets[1].Settings.Scale = shared, scale
	return Run(Request{Sets: sets})
}

func covers(p *Param, truth float64) bool {
	return p != nil && p.Value-*p.ErrLo <= truth && truth <= p.Value+*p.ErrHi
}

func checkScaleCoverage(t *testing.T, pairs int) {
	north, south := observatory{exposure: 200_000, scale: 1}, observatory{exposure: 100_000, scale: 1.14}
	for _, shared := range []bool{false, true} {
		rng, covered, agreed, fixedAgreed := newRand(27), 0, 0, 0
		for range pairs {
			r := pairOf(rng, north, south, suppressedSky, Scale{Free: true}, shared)
			if covers(r.Joint.Sets[1].Scale, 1.14) {
				covered++
			}
			if r.Joint.Agreement.Agree {
				agreed++
			}
			if pairOf(rng, north, south, suppressedSky, Scale{}, shared).Joint.Agreement.Agree {
				fixedAgreed++
			}
		}
		t.Logf("shared %v: of %d pairs %d cover the scale and %d agree; %d agree with it fixed", shared, pairs, covered, agreed, fixedAgreed)
		if n := float64(pairs); math.Abs(float64(covered)-0.683*n) > 3*math.Sqrt(0.683*0.317*n) || agreed < pairs-1-pairs/100 || fixedAgreed > 0 {
			t.Fail()
		}
	}
}

func TestAScaleIsRecovered(t *testing.T) { checkScaleCoverage(t, 15) }

// countTwinsThatDisagree gives one twin an efficiency that is up to 2% off, in one of four shapes.
func countTwinsThatDisagree(pairs int) (disagreed int) {
	rng := newRand(28)
	shapes := []func(float64) float64{
		func(float64) float64 { return 0.98 },
		func(e float64) float64 { return 1 + 0.02*math.Tanh(3*math.Log(e/8)) },
		func(e float64) float64 { return 1 - 0.02*math.Sin(3*math.Log(e)) },
		func(e float64) float64 { return 1.02 - 0.04*min(math.Log(e/3)/3, 1) },
	}
	for i := range pairs {
		twin := observatory{exposure: math.Pow(10, float64(3+i%6)), scale: 1}
		other := twin
		other.efficiency = shapes[i/6%4]
		sky := []func(float64) float64{powerLawSky, suppressedSky}[i/24%2]
		setting := i / 48 % 3
		r := pairOf(rng, twin, other, sky, Scale{Free: setting > 0}, setting == 2)
		if a := r.Joint.Agreement; a != nil && !a.Agree {
			disagreed++
		}
	}
	return disagreed
}

func TestTwinsAgree(t *testing.T) {
	if n := countTwinsThatDisagree(48); n > 0 {
		t.Errorf("%d of 48 pairs disagree", n)
	}
}

func TestAWrongExposureIsReported(t *testing.T) {
	rng, site := newRand(29), observatory{exposure: 50_000, scale: 1}
	sets := []DataSet{site.counts(rng, "north", suppressedSky), site.counts(rng, "south", suppressedSky)}
	sets[1].Input.Exposure /= 2
	r := Run(Request{Sets: sets})
	ratio := r.Joint.Sets[1].FluxRatio
	// Two counts of about 50,000 fix a ratio to √(2/50,000).
	near(t, "the ratio", ratio.Value, 2, 3*2*math.Sqrt(2.0/50_000))
	near(t, "its error", *ratio.ErrHi, 2*math.Sqrt(2.0/50_000), 0.002)
	if a := r.Joint.Agreement; a.Agree || a.ShapeSigma > 3 || !strings.Contains(strings.Join(r.Warnings, "\n"), "times that of north") {
		t.Errorf("%+v %q", a, r.Warnings)
	}

	// A scale that is uncertain by 30% explains a flux that is off by 1.7 times that.
	for _, explain := range []func(*Settings){
		func(s *Settings) { s.Exposure.Error = 0.3 },
		func(s *Settings) { s.Systematic.P1 = 0.2 },
		func(s *Settings) { s.Exposure.Error, s.Systematic.P1 = 0.2, 0.1 },
	} {
		explained := []DataSet{sets[0], sets[1]}
		explain(&explained[1].Settings)
		if a := Run(Request{Sets: explained}).Joint.Agreement; !a.Agree {
			t.Errorf("with %+v the flux differs by %gσ", explained[1].Settings, *a.FluxSigma)
		}
	}
}

func TestAScaleThatTheDataCannotFixIsSaidSo(t *testing.T) {
	north, south := observatory{exposure: 1e6, scale: 1}, observatory{exposure: 1e6, scale: 1.14}
	r := pairOf(newRand(30), north, south, powerLawSky, Scale{Free: true}, false)
	if set := r.Joint.Sets[1]; set.Scale != nil || !set.ScaleUnknown || !r.Warned(WarnScaleUnknown) || !r.Joint.Agreement.Agree {
		t.Errorf("with no break and no shared flux: %+v, %q", set, r.Warnings)
	}
	r = pairOf(newRand(30), north, south, powerLawSky, Scale{Error: 0.1}, false)
	if set := r.Joint.Sets[1]; !set.ScaleUnknown || math.Abs(*set.Scale.ErrHi/set.Scale.Value-0.105) > 0.01 || !r.Joint.Agreement.Agree {
		t.Errorf("with an error of 10%%: %+v, %q", set.Scale, r.Warnings)
	}
	r = pairOf(newRand(30), north, south, powerLawSky, Scale{Free: true}, true)
	if set := r.Joint.Sets[1]; set.ScaleUnknown || math.Abs(set.Scale.Value-1.14) > 0.003 || r.Finding.Kind != FoundNothing {
		t.Errorf("with a shared flux: %+v, %s", set.Scale, r.Finding.Text)
	}
}

func TestEventsOnATiltedScaleAreBroughtBack(t *testing.T) {
	const scale, tilt, above = 1.1, 0.2, 2.0
	rng, sky := newRand(31), NewSpectrum(FP, 2.7, 12, 0.1)
	first, second := draw(t, rng, sky, ideal, 150_000), draw(t, rng, sky, ideal, 150_000)
	for i, energy := range second {
		// The tilt goes by the energy that is read: ln E' - ln E = ln s + tilt·lg(E'/above).
		second[i] = energy * scale
		if second[i] > above {
			second[i] = above * math.Pow(second[i]/above, 1/(1-tilt/math.Ln10))
		}
	}
	sets := []DataSet{
		{Name: "a", Input: inputOf(first, 1), Settings: Settings{Emin: 1, SharedFlux: true}},
		{Name: "b", Input: inputOf(second, 1.2), Settings: Settings{Emin: 1.2, Scale: Scale{TiltAbove: above}}},
	}
	sets[0].Input.Exposure, sets[1].Input.Exposure = 1, 1
	r := Run(Request{Sets: sets})
	for name, p := range map[string]struct {
		got  *Param
		want float64
	}{"scale": {r.Joint.Sets[1].Scale, scale}, "tilt": {r.Joint.Sets[1].Tilt, tilt}, "E_half": {r.Finding.Energy, 12}} {
		near(t, name, p.got.Value, p.want, 3**p.got.ErrHi)
	}
	if !r.Joint.Agreement.Agree || r.Joint.Sets[1].Result.Emin != 1.2 {
		t.Errorf("%+v %q", r.Joint.Agreement, r.Warnings)
	}
}

// The values are those of an independent MINUIT fit of the same counts.
func TestTelescopeArrayAgainstAuger(t *testing.T) {
	sets := []DataSet{{Name: "auger2020"}, {Name: "ta2019"}}
	for i, set := range sets {
		counts, settings := testenv.Shared(t, "data/"+set.Name+"_counts.csv"), testenv.Shared(t, "breaks/"+set.Name+".yaml")
		sets[i].Input, sets[i].Settings = readCountsCase(t, counts, settings)
		sets[i].Settings.Errors, sets[i].Settings.Models = NoErrors, []Model{P}
	}
	for _, want := range []struct {
		scale                  Scale
		shared                 bool
		read                   func(SetResult) *Param
		value, error, deviance float64
		dof                    int
	}{
		{Scale{}, false, func(s SetResult) *Param { return s.FluxRatio }, 1.2115, 0.0079, 131.2, 33},
		{Scale{Free: true}, true, func(s SetResult) *Param { return s.Scale }, 1.0968, 0.0034, 106.1, 33},
		{Scale{Free: true}, false, func(s SetResult) *Param { return s.Scale }, 1.12, 0.03, 105.0, 32},
		{Scale{TiltAbove: 10}, true, func(s SetResult) *Param { return s.Scale }, 1.095, 0.0034, 47.9, 32},
		{Scale{TiltAbove: 10}, true, func(s SetResult) *Param { return s.Tilt }, 0.255, 0.032, 47.9, 32},
	} {
		sets[0].Settings.SharedFlux, sets[1].Settings.Scale = want.shared, want.scale
		r := Run(Request{Sets: sets})
		got := want.read(r.Joint.Sets[1])
		near(t, "the value", got.Value, want.value, want.error/5)
		near(t, "its error", *got.ErrHi, want.error, want.error/5)
		near(t, "the deviance", r.SpectrumFit.Deviance, want.deviance, 0.2)
		if r.SpectrumFit.DOF != want.dof || r.Joint.Agreement.Agree != (want.scale.TiltAbove > 0) {
			t.Errorf("%+v gives %d degrees of freedom and %+v", want.scale, r.SpectrumFit.DOF, r.Joint.Agreement)
		}
	}
}

func TestAJointTimelineEndsAtTheResultOnTheCommonScale(t *testing.T) {
	rng, sky := newRand(32), NewSpectrum(FP, 2.7, 8, 0.1)
	var sets []DataSet
	var histories []TimelineSet
	for _, scale := range []float64{1, 1.3} {
		energies := draw(t, rng, sky, ideal, 3000)
		history := accumulate.Collect(scale, func(yield func(event.Event) bool) {
			for i, energy := range energies {
				yield(event.Event{Energy: energy * scale, Time: time.Unix(1.6e9+int64(i)*100, 0)})
			}
		})
		s := Settings{Emin: scale, Models: []Model{FP}, SharedFlux: true, Scale: Scale{Free: true}, Exposure: Exposure{Total: 1}}
		sets = append(sets, DataSet{Input: InputOf(history.ViewOf(accumulate.Period{}, 0), s), Settings: s})
		histories = append(histories, TimelineSet{History: history, Settings: s})
	}
	r := Run(Request{Sets: sets})
	near(t, "the scale", r.Joint.Sets[1].Scale.Value, 1.3, 3**r.Joint.Sets[1].Scale.ErrHi)
	timeline, err := NewTimeline(nil, histories...)
	if err != nil {
		t.Fatal(err)
	}
	last := timeline.Points[len(timeline.Points)-1].Finding
	near(t, "the last sigma", *last.Sigma, *r.Finding.Sigma, 1e-6)
	near(t, "the last energy", last.Energy.Value, r.Finding.Energy.Value, 1e-4)
}

func TestADistortionThatMovesAFittedScaleIsNoDifferenceOfFlux(t *testing.T) {
	twin := observatory{exposure: 1e8, scale: 1}
	other := twin
	other.efficiency = func(e float64) float64 { return 1 + 0.02*math.Tanh(3*math.Log(e/8)) }
	if r := pairOf(newRand(33), twin, other, suppressedSky, Scale{Free: true}, false); !r.Joint.Agreement.Agree {
		t.Errorf("%q", r.Warnings)
	}
	other.exposure *= 2
	rng := newRand(33)
	sets := []DataSet{twin.counts(rng, "north", suppressedSky), other.counts(rng, "south", suppressedSky)}
	sets[1].Input.Exposure, sets[1].Settings.Scale = twin.exposure, Scale{Free: true}
	if Run(Request{Sets: sets}).Joint.Agreement.Agree {
		t.Error("twice the flux agrees")
	}
}
