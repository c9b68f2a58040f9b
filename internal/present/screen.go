package present

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// Screen is a result in brief, for a terminal: what was found, what to quote, and what that rests on.
type Screen struct {
	Lead []string // the finding, and the number to quote
	Rows []Fact   // a row without a name goes on from the one above
}

// NewScreen words a result of crmon analyze. It has few significances, so that the one to quote stands out.
func NewScreen(r *analysis.Result, s analysis.Settings) Screen {
	screen := Screen{Lead: nonEmpty(r.Finding.Text, r.Quote())}
	add := func(name string, lines ...string) {
		for _, line := range nonEmpty(lines...) {
			screen.Rows = append(screen.Rows, Fact{name, human.Line(line, MaxText)})
			name = ""
		}
	}
	for _, warning := range Cautions(r) {
		add("Warning", human.Capital(warning)+".")
	}
	if r.Outliers.Flagged() && r.Outliers.Without != nil && r.Outliers.Without.Finding != nil {
		add("Outliers", "Without them the finding would be: "+r.Outliers.Without.Finding.Text)
	}
	if r.Status == analysis.StatusOK {
		add("Events", eventsLine(r), cutNote(r), leftOut(r))
		add("Rate", rateLine(r), scaleLine(r))
		add("Data sets", setLines(r)...)
		add("Spectrum", spectrumLines(r)...)
		add("Checks", Watched(r), crossCheck(r), margin(r), scaleError(r),
			plainIsHigher(r), forecast(r), FirstDates(r.Timeline))
	}
	add("Assumed", assumptions(r, s))
	add("Next", nextStep(r))
	return screen
}

func nonEmpty(texts ...string) []string {
	return slices.DeleteFunc(texts, func(text string) bool { return text == "" })
}

func eventsLine(r *analysis.Result) string {
	text := human.Count(r.N) + " at or above " + human.ExactEnergy(r.Emin)
	if from, to := r.Period.From, r.Period.To; !from.IsZero() && !to.IsZero() {
		text += fmt.Sprintf(", from %s to %s", human.Date(from), human.Date(to))
	}
	return text
}

func undated(set analysis.SetResult) bool {
	return set.Result != nil && set.Result.N > 0 && set.Result.Period.To.IsZero()
}

// rateLine gives the mean rate, and whether the latest events keep to it.
func rateLine(r *analysis.Result) string {
	days := r.Period.To.Sub(r.Period.From).Hours() / 24
	switch {
	case r.Period.To.IsZero():
		return "Unknown, since the events have no times"
	case r.Joint != nil && slices.ContainsFunc(r.Joint.Sets, undated):
		return "Unknown, since the events of some data sets have no times"
	case r.Period.From.IsZero() || days <= 0:
		return "Unknown, since the events have no span of times"
	}
	text := human.Rate(float64(r.N)/days) + " on average"
	rate := r.Rate
	switch {
	case rate == nil:
		return text
	case rate.Sigma < human.EvidenceSigma:
		return text + ", with no change in the latest events"
	case rate.Sigma < human.ObservationSigma:
		text += "; it may have changed"
	default:
		text += "; it changed"
	}
	if rate.ByExposure {
		text += fmt.Sprintf(" by a factor of %s for the same exposure", human.Digits(rate.Ratio, 2))
	} else {
		text += fmt.Sprintf(" from %s to %s", human.Rate(rate.PerDayBefore), human.Rate(rate.PerDay))
	}
	if !rate.Since.IsZero() {
		text += " around " + human.Date(rate.Since)
	}
	if end := rate.Exclude.To; !end.IsZero() && end.Before(r.Period.To) {
		text += ", until about " + human.Date(end)
	}
	return text
}

// scaleLine says if the rate of whole months points to a move of the energy scale.
func scaleLine(r *analysis.Result) string {
	h := r.Scale
	if h == nil || h.Sigma < human.EvidenceSigma || h.Shift == nil || h.Since.IsZero() {
		return ""
	}
	direction := "higher"
	if *h.Shift < 0 {
		direction = "lower"
	}
	return fmt.Sprintf("Since about %s it is as if the energies were %s %s, unless the exposure changed.",
		human.Date(h.Since), human.Percent(math.Abs(*h.Shift)), direction)
}

func setLines(r *analysis.Result) []string {
	if r.Joint == nil {
		return nil
	}
	var lines []string
	for _, set := range r.Joint.Sets {
		if own := set.Result; own != nil {
			line := fmt.Sprintf("%s: %s", SetName(r, set.Name), human.Events(own.N))
			if energy := FindingEnergy(own); energy != nil {
				line += fmt.Sprintf(", with a %s at %s %s", own.Finding.Kind, energy.interval(), energy.Unit.Name)
			} else if own.Finding != nil && own.Finding.Kind == analysis.FoundNothing {
				line += ", with no significant fall of its own"
			}
			lines = append(lines, line)
		}
		if text := comparisonOf(set, r.Joint.SharedFlux); text != "" {
			lines = append(lines, human.Line(set.Name, 40)+": "+text)
		}
	}
	if a := r.Joint.Agreement; a != nil && a.Agree { // a warning says if they don't
		lines = append(lines, "They agree "+agreedIn(a)+".")
	}
	return lines
}

// spectrumLines gives model B from Emin up, or else the finding's index.
func spectrumLines(r *analysis.Result) []string {
	fit := r.SpectrumFit
	if fit == nil || len(fit.Indices) != len(fit.Features)+1 {
		if r.Finding.Index == nil {
			return nil
		}
		return []string{fmt.Sprintf("Index %s, by model %s", numberEstimate(r.Finding.Index, r).brief(), r.Finding.Model)}
	}
	if len(fit.Features) == 0 {
		return []string{fmt.Sprintf("Index %s, with no break that stands out", numberEstimate(&fit.Indices[0], r).brief())}
	}
	lines := []string{fmt.Sprintf("Index %s from Emin", numberEstimate(&fit.Indices[0], r).brief())}
	for i, f := range fit.Features {
		line := fmt.Sprintf("Index %s above a %s at %s",
			numberEstimate(&fit.Indices[i+1], r).brief(), f.Kind, energyEstimate(&f.Energy, r).brief())
		if f.Unresolved != nil {
			line += fmt.Sprintf(", which may be two breaks, at about %s and %s",
				human.Energy(f.Unresolved.ELo, r.Emin), human.Energy(f.Unresolved.EHi, r.Emin))
		}
		lines = append(lines, line)
	}
	return lines
}

func scaleError(r *analysis.Result) string {
	energy := FindingEnergy(r)
	if energy == nil || !energy.moves() {
		return ""
	}
	return fmt.Sprintf("The error of the energy scale moves the %s %s by %s %[2]s.",
		energy.Value, energy.Unit.Name, energy.systematic())
}

func plainIsHigher(r *analysis.Result) string {
	if clause := r.Explanation(); clause != "" && found(r) == nil && r.Finding.Test == analysis.TestLR {
		return "The plain significance is higher, but " + clause + "."
	}
	return ""
}

// assumptions names what the finding takes the detector to be.
func assumptions(r *analysis.Result, s analysis.Settings) string {
	text := "Each data set's own detector"
	if r.Joint == nil || r.Cut != nil && r.Cut.Bands != "" { // bands have one detector
		text = human.Capital(strings.Join(detectorInBrief(s.Detector), ", "))
	}
	if r.SettingsHash != "" {
		text += "; settings " + r.SettingsHash
	}
	return text
}

func nextStep(r *analysis.Result) string {
	const more = "--full prints every table, and --report FILE draws the plots."
	switch c := r.Finding; {
	case r.Status != analysis.StatusOK:
		return "Check Emin (--emin) and the energies' column and unit (--energy-field, --energy-unit)."
	case r.Outliers.Flagged():
		return "Look the outliers up; --full lists them. If they are wrong, --above ENERGY leaves them out."
	case len(Cautions(r)) > 0:
		return "Read the warnings before you quote anything. " + more
	case c.Strength != "":
		return "Check that what is assumed is your detector, and was fixed before you saw the data. " + more
	}
	return more
}
