package accumulate

// Exposure says how much observing lies behind a view, with exclusions taken out. What is unknown is 0.
type Exposure struct {
	Carried float64 // by the events' own exposure field
	Years   float64 // of event time covered
	Share   float64 // of the time that all the events cover
}

// Of returns the view's exposure: the events' own if they carry one, or else
// from a detector's exposure per year or its total. It is 0 if unknown.
func (e Exposure) Of(total, perYear float64) float64 {
	switch {
	case e.Carried > 0:
		return e.Carried
	case perYear > 0:
		return perYear * e.Years
	}
	return total * e.Share
}
