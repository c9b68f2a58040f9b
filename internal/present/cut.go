package present

import (
	"cmp"
	"fmt"
	"strings"

	"crmon/analysis"
	"crmon/internal/present/human"
)

// Cut states a result's cut on other fields with what it has left out, or returns "" if it has none.
func Cut(c *analysis.CutCounts) string {
	if c == nil {
		return ""
	}
	var conditions, leftOut []string
	if c.Where != "" {
		conditions = append(conditions, c.Where)
		leftOut = append(leftOut, human.Count(c.Removed)+" failed it")
	}
	if band := cmp.Or(c.Band, c.Bands); band != "" {
		conditions = append(conditions, band)
	}
	for _, part := range []struct {
		n    int64
		what string
	}{{c.InOtherBand, " lie in another band"}, {c.InNoBand, " lie in no band"}, {c.Missing, " lack a field"}} {
		if part.n > 0 {
			leftOut = append(leftOut, human.Count(part.n)+part.what)
		}
	}
	kept := c.Read - c.Removed - c.Missing - c.InNoBand - c.InOtherBand
	text := fmt.Sprintf("%s keeps %s of %s at any energy",
		strings.Join(conditions, ", with "), human.Count(kept), human.Events(c.Read))
	if leftOut != nil && kept < c.Read {
		text += "; " + human.List(leftOut)
	}
	return text
}

// cutFacts states the cut of a result and, for a joint fit, of each set that has its own.
func cutFacts(r *analysis.Result) (facts []Fact) {
	if r.Cut != nil {
		facts = append(facts, Fact{"Cut", Cut(r.Cut)})
	}
	if r.Joint == nil {
		return facts
	}
	for _, set := range r.Joint.Sets {
		if own := set.Result.Cut; own != nil && r.Cut == nil { // a band's is in its SetName
			facts = append(facts, Fact{"Cut of " + set.Name, Cut(own)})
		}
	}
	return facts
}

// SetName returns the name of one of a joint fit's sets, with its range if it is a band.
func SetName(r *analysis.Result, name string) string {
	if r.Joint != nil {
		for _, set := range r.Joint.Sets {
			if set.Name == name && set.Result != nil && set.Result.Cut != nil && set.Result.Cut.Band != "" {
				return fmt.Sprintf("%s (%s)", human.Line(name, 24), human.Line(set.Result.Cut.Band, 40))
			}
		}
	}
	return human.Line(name, 40)
}

// cutNote is cutFacts as sentences.
func cutNote(r *analysis.Result) string {
	var sentences []string
	for _, fact := range cutFacts(r) {
		sentences = append(sentences, fact.Name+": "+fact.Value+".")
	}
	return strings.Join(sentences, " ")
}
