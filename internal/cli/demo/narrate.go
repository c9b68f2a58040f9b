package demo

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

// narrate prints the first monitor's significances, ever less often, its breaks
// whenever their number changes, and every alert, until ctx ends.
func narrate(ctx context.Context, out io.Writer, snapshot func() status.Snapshot) {
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	told := map[string]bool{}
	var shown int64 // the number of events in the last line
	breaks := 0
	for {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		s := snapshot()
		r := s.Monitors[0].Windows[0].Result
		if r != nil && r.N > shown+shown/20 {
			shown = r.N
			fmt.Fprintf(out, "%9s events   TP %s   LR %s   evidence %s\n", human.Count(r.N),
				sigmaText(r, analysis.StatTP), sigmaText(r, analysis.StatLR), sigmaText(r, analysis.StatAnytime))
		}
		if r != nil && r.SpectrumFit != nil && len(r.SpectrumFit.Features) != breaks {
			breaks = len(r.SpectrumFit.Features)
			fmt.Fprintf(out, "BREAKS in %s events: %s\n",
				human.Count(r.SpectrumFit.N), featuresText(r.SpectrumFit.Features, r.Emin))
		}
		for _, a := range s.Firing() {
			if !told[a.ID] {
				told[a.ID] = true
				fmt.Fprintf(out, "ALERT %s is firing (%s): %s\n", a.Rule, a.Severity, a.Summary)
			}
		}
	}
}

// sigmaText gives a statistic's robust value, and then the plain one.
func sigmaText(r *analysis.Result, s analysis.Statistic) string {
	robust, known := r.RobustSigma(s)
	if plain, _ := r.Sigma(s); known {
		return fmt.Sprintf("%6s (plain %6s)", human.Sigma(robust), human.Sigma(plain))
	}
	return fmt.Sprintf("%21s", "unknown")
}

func featuresText(features []analysis.Feature, emin float64) string {
	if len(features) == 0 {
		return "none"
	}
	texts := make([]string, len(features))
	for i, f := range features {
		at := human.Energy(f.Energy.Value, emin)
		texts[i] = fmt.Sprintf("a %s at %s (%s)", f.Kind, at, human.Sigma(f.SigmaRobust))
	}
	return strings.Join(texts, ", ")
}
