package study

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"crmon/analysis"
	"crmon/internal/base/version"
	"crmon/internal/present/plots"
	"crmon/internal/present/report"
)

var curveLabels = map[analysis.Statistic]string{
	analysis.StatLRDP: "LR", analysis.StatLRFP: "LR", paperDP: "LR as in the paper", paperFP: "LR as in the paper",
}

// WriteHTML writes the figures as a report.
func (p *Power) WriteHTML(w io.Writer) error {
	facts := []report.Fact{{Name: "Simulation", Value: Conditions(p.Emin, p.Detector, p.Seed)}}
	return report.WriteFigures(w, "Significance against the number of events", version.String(), facts, p.Figures()...)
}

// Figures draws each spectrum's curves.
func (p *Power) Figures() []plots.Figure {
	var figures []plots.Figure
	for _, curve := range p.Curves {
		var series []plots.PowerSeries
		for _, statistic := range curve.Statistics {
			q := queryOf(statistic)
			if q.Robust {
				continue // the table has them; six curves would hide each other
			}
			info, _ := q.Statistic.Info()
			s := plots.PowerSeries{Label: cmp.Or(curveLabels[statistic], info.Label)}
			for _, point := range curve.Points {
				if d := point.Sigma[statistic]; d != nil {
					s.N = append(s.N, float64(point.N))
					s.Mean = append(s.Mean, d.Mean)
					s.Spread = append(s.Spread, d.Spread)
				}
			}
			series = append(series, s)
		}
		name := fmt.Sprintf("power-%d-%s", len(figures)+1, strings.ToLower(string(curve.Spectrum.Model)))
		figures = append(figures, plots.Power(name, Describe(curve.Spectrum), series))
	}
	return figures
}
