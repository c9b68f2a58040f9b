package fit

import (
	"fmt"
	"math"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/model"
	"crmon/analysis/internal/newton"
)

// MinEvents is the fewest events that can be analysed.
const MinEvents = 3

// Data is observations at or above Emin, with their detector.
type Data struct {
	*Sample
	kind  kind
	Upper float64 // the x = ln(E/Emin) at which observation ends, or +Inf
	// unshiftedEmin is Emin before a shift of the energy scale, or 0 if there was none.
	unshiftedEmin float64
	like          *Likelihood // whose response serves for these data too, if one does

	// The caller sets these.
	Name          string // in a joint fit
	Detector      detector.Detector
	Systematic    Systematic
	Exposure      float64 // in km² sr yr, or 0 if it is unknown or the bins have their own
	ExposureError float64 // relative
	Relative      bool    // the bins' exposures are right only in proportion
}

// kind is what differs between the two kinds of data set: events and counts.
type kind interface {
	// coarseBins returns the bins in which the data are compared with a model.
	coarseBins(d *Data) []detector.Bin
	// between returns the bins that make up each range between rising edges, in EeV. A range with none is left out.
	between(d *Data, edges []float64) [][]detector.Bin
	// extent returns ln(E/emin) of the highest energy about which the data say something.
	extent(d *Data, emin float64) float64
	// move sets the data of d, a copy, to those after a shift of the energy scale. It reports whether that can be done.
	move(d *Data, shift scaleShift) bool
	// rescale sets the data of d, a copy, to those on a scale that calls each energy E f(E).
	rescale(d *Data, f func(energy float64) float64)

	// respond returns the response, and its index tables if it is kept in the cache, which may be nil.
	respond(d *Data, cache *Cache) (*detector.Response, *indexTables)
	// coarse returns the response in coarse bins, and those bins. They cover what a power law of index gamma fills.
	coarse(l *Likelihood, gamma float64) (*detector.Response, []detector.Bin)
	// fill sets a likelihood's counts and offset.
	fill(l *Likelihood)
	// openEnded reports whether events can be observed above the last row of the response.
	openEnded() bool
	// possible reports whether the detector can have seen every event.
	possible(l *Likelihood, m *model.Model, theta newton.Vector) bool
	// fitted returns a model's distribution of single events, or nil, and the KS distance from it.
	fitted(l *Likelihood, m *model.Model, theta newton.Vector) (*Curve, float64)
}

// checkSize returns an error if there are too few events for a fit.
func (d *Data) checkSize() error {
	if d.N < MinEvents {
		return fmt.Errorf("too few events at or above Emin: %g, and a fit needs %d", d.N, MinEvents)
	}
	return nil
}

// Bins returns the data in coarse bins: their own, or 0.1 wide in lg E for events.
func (d *Data) Bins() []detector.Bin { return d.kind.coarseBins(d) }

// Between returns the bins that make up each range between rising edges, in EeV, as far as the data reach.
// For events that is one bin, whose edges have moved to the summary's nearest.
func (d *Data) Between(edges []float64) [][]detector.Bin { return d.kind.between(d, edges) }

// Highest returns ln(E/emin) of the largest event, or of the end of the last bin.
func (d *Data) Highest(emin float64) float64 { return d.kind.extent(d, emin) }

// Binned reports whether the data are counts in bins.
func (d *Data) Binned() bool { return !d.kind.openEnded() }

// ScaleFree reports whether a power law is observed as a power law, with no end.
func (d *Data) ScaleFree() bool { return detector.ScaleFree(d.Detector) && math.IsInf(d.Upper, 1) }
