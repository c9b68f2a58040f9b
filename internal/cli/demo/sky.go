package demo

import (
	"fmt"
	"math"
	"strings"

	"crmon/analysis"
	"crmon/config"
)

// Sky is what a simulated detector looks at.
type Sky struct {
	Name string
	Rate float64 // events a second, at which its features appear soon but not at once
	// exposure is in km² sr yr for each event, or 0 if the sky has no real flux.
	exposure float64
	// adopt replaces a monitor's detector with the sky's own. It may be nil.
	adopt    func(*config.Monitor)
	spectrum func(emin float64) (sp analysis.Spectrum, inWords string)
}

// Skies are the skies to choose from, the default first.
var Skies = []Sky{
	{
		Name: "toy", Rate: 150,
		// A break at 4 Emin takes about 2,000 events to see at 5 sigma.
		spectrum: func(emin float64) (analysis.Spectrum, string) {
			sp := analysis.Spectrum{Model: analysis.DP, Gamma: 2.75, ECut: 4 * emin, Delta: 4.75}
			return sp, fmt.Sprintf("index %g, steepening to %g at %.4g EeV", sp.Gamma, sp.Delta, sp.ECut)
		},
	},
	{
		// Pierre Auger Collaboration, Phys. Rev. D 102, 062005 (2020): 215,030 events in 60,400 km² sr yr.
		Name: "auger", Rate: 2000, exposure: 60400.0 / 215030,
		adopt: func(m *config.Monitor) {
			m.Analysis.Emin, m.EminSet, m.Analysis.Detector = augerEmin, true, augerDetector()
		},
		spectrum: func(float64) (analysis.Spectrum, string) {
			const width = analysis.DefaultBreakWidth
			return analysis.NewSpectrum(analysis.B, 3.29, 5, 2.51, width, 13, 3.05, width, 46, 5.1, width),
				"Auger's spectrum of 2020, with an ankle at 5 EeV, an instep at 13 EeV and a suppression at 46 EeV"
		},
	},
}

// SkyNamed returns the sky of that name.
func SkyNamed(name string) (Sky, error) {
	var names []string
	for _, sky := range Skies {
		if strings.EqualFold(sky.Name, name) {
			return sky, nil
		}
		names = append(names, sky.Name)
	}
	return Sky{}, fmt.Errorf("%q is not %s", name, strings.Join(names, " or "))
}

// HasDetector reports whether the sky is seen through a detector of its own.
func (s Sky) HasDetector() bool { return s.adopt != nil }

// Adopt gives every monitor the sky's own detector and Emin, if it has them.
func (s Sky) Adopt(c *config.Config) {
	for i := 0; s.HasDetector() && i < len(c.Monitors); i++ {
		s.adopt(&c.Monitors[i])
	}
}

// augerEmin is 10^18.4 eV, where the array's trigger becomes fully efficient.
var augerEmin = math.Pow(10, 0.4)

// augerDetector approximates the response of Auger's 1500 m array, averaged over
// zenith angles up to 60°. These are not the collaboration's own tables.
func augerDetector() analysis.Detector {
	d := analysis.Detector{
		Acceptance: analysis.Table{
			{0.316, 0.050}, {0.398, 0.103}, {0.501, 0.187}, {0.631, 0.303}, {0.794, 0.444}, {1, 0.592}, {1.26, 0.728},
			{1.58, 0.837}, {2, 0.912}, {2.51, 0.958}, {3.16, 0.982}, {3.98, 0.993}, {5.01, 0.998}, {10, 1},
		},
		Bias: analysis.Table{{0.316, 0.242}, {0.631, 0.166}, {1, 0.113}, {1.58, 0.058}, {2.51, 0}},
	}
	for tenth := -5; tenth <= 18; tenth++ {
		energy := math.Pow(10, float64(tenth)/10)
		d.Resolution.Table = append(d.Resolution.Table, [2]float64{energy, 0.078 + 0.16*math.Exp(-energy/6.6)})
	}
	return d
}
