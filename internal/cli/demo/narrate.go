package demo

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"crmon/alerts"
	"crmon/analysis"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

// narrate prints the first monitor's finding, ever less often, its breaks
// whenever their number changes, and every alert, until ctx ends.
func narrate(ctx context.Context, out io.Writer, snapshot func() status.Snapshot) {
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	n := narrator{out: out, told: map[string]bool{}}
	for {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		s := snapshot()
		if r := s.Monitors[0].Windows[0].Result; r != nil {
			n.tellResult(r)
		}
		for _, a := range s.Firing() {
			n.tellAlert(a)
		}
	}
}

// narrator remembers what has been said.
type narrator struct {
	out    io.Writer
	events int64 // in the last line
	breaks int
	told   map[string]bool // alerts by their ids, and findings by their monitor and first words
}

func (n *narrator) tellResult(r *analysis.Result) {
	if r.N > n.events+n.events/20 && r.Finding != nil {
		n.events = r.N
		fmt.Fprintf(n.out, "%9s events   %s\n", human.Count(r.N), r.Finding.Text)
	}
	if fit := r.SpectrumFit; fit != nil && len(fit.Features) != n.breaks {
		n.breaks = len(fit.Features)
		fmt.Fprintf(n.out, "BREAKS in %s: %s\n", human.Events(fit.N), featuresText(fit.Features, r.Emin))
	}
}

// tellAlert gives a finding's text once for each strength, however many rules report it.
func (n *narrator) tellAlert(a alerts.Alert) {
	if n.told[a.ID] {
		return
	}
	n.told[a.ID] = true
	text := a.Summary
	words, _, _ := strings.Cut(a.Summary, " at ") // the kind and the strength, before the sigma
	if finding := a.Monitor + "/" + words; a.Finding != "" {
		if n.told[finding] {
			text = "the same finding."
		}
		n.told[finding] = true
	}
	fmt.Fprintf(n.out, "ALERT %s is firing (%s): %s\n", a.Rule, a.Severity, text)
}

func featuresText(features []analysis.Feature, emin float64) string {
	if len(features) == 0 {
		return "none"
	}
	texts := make([]string, len(features))
	for i, f := range features {
		texts[i] = fmt.Sprintf("a %s at %s", f.Kind, human.Energy(f.Energy.Value, emin))
	}
	return strings.Join(texts, ", ")
}
