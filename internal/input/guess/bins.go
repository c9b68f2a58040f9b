package guess

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"crmon/event"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
	"crmon/internal/present/human"
)

// Bin is a row of a table of counts.
type Bin struct {
	Low, High float64 // EeV
	Count     float64
	Exposure  float64 // km² sr yr; 0 when unknown
}

const (
	maxBins = 10000
	// edgeTolerance is the share of a bin's width by which rounding may have moved its edge or centre.
	edgeTolerance = 0.05
)

// binTable gathers the rows of a table of counts, with the energies as they are written.
type binTable struct {
	plan     *Plan
	fromLow  bool // the energy is the lower edge, and not the centre
	exposure binExposure
	rows     []binRow
}

type binRow struct{ energy, high, width, count, exposure, liveTime float64 }

// Add takes a row, or gives the reason to reject it.
func (t *binTable) Add(record *message.Cells) (message.Reason, error) {
	if b := record[countField]; value.IsMissing(b) || value.IsNotFinite(b) {
		return message.CountMissing, nil
	}
	if len(t.rows) == maxBins {
		return "", fmt.Errorf("the table has more than %d bins, which is the limit; "+
			"give --count-field none if each row is an event", maxBins)
	}
	if t.plan.Index[highField] == t.plan.Index[message.Energy] {
		var ok bool
		record[message.Energy], record[highField], ok = cutRange(record[message.Energy])
		if !ok {
			return message.NoRange, nil
		}
	}
	if t.plan.Index[highField] >= 0 && value.IsNotFinite(record[highField]) {
		return message.NoUpperEdge, nil
	}
	var row binRow
	for f, v := range map[message.Field]*float64{
		message.Energy: &row.energy,
		highField:      &row.high,
		widthField:     &row.width,
		countField:     &row.count,
		exposureField:  &row.exposure,
		liveTimeField:  &row.liveTime,
	} {
		c := t.plan.Converter
		c.Grouped = c.Grouped || f == countField // 83,143 events are not 83.143
		d, reason := c.Number(record[f])
		*v = d.Float()
		switch {
		case t.plan.Index[f] < 0:
		case f == message.Energy && reason != "" && reason != message.EnergyAmbiguous:
			return reason, nil
		case f == exposureField && reason != "" && t.exposure.isFlux: // such as an upper limit
			*v = math.NaN()
		case reason != "" || math.IsInf(*v, 0):
			return "", fmt.Errorf("%q in %s is not a plain number",
				value.Excerpt(record[f], 40), t.plan.describe(t.plan.Index[f]))
		}
	}
	if t.plan.Index[liveTimeField] >= 0 {
		row.exposure *= row.liveTime
	}
	switch {
	case row.count < 0 || row.count > 1<<53 || math.Abs(row.count-math.Round(row.count)) > 1e-6:
		return "", fmt.Errorf("the count %g is not a number of events; the likelihoods need raw counts, "+
			"not weighted, unfolded or background-subtracted ones", row.count)
	case t.plan.Index[exposureField] >= 0 && !t.exposure.isFlux &&
		(row.exposure < 0 || row.exposure == 0 && row.count > 0):
		return "", fmt.Errorf("the exposure %g can't give %g events", row.exposure, row.count)
	}
	t.rows = append(t.rows, row)
	return "", nil
}

// Finish returns the bins in order of energy.
func (t *binTable) Finish() ([]Bin, error) {
	slices.SortFunc(t.rows, func(a, b binRow) int { return cmp.Compare(a.energy, b.energy) })
	edges, err := t.edges()
	if err != nil {
		return nil, err
	}
	bins := make([]Bin, 0, len(t.rows))
	gaps := 0
	for i, row := range t.rows {
		if i > 0 { // neighbours share an edge to the last bit
			step := edges[i][0] - edges[i-1][1]
			if math.Abs(step) <= edgeTolerance*min(edges[i][1]-edges[i][0], edges[i-1][1]-edges[i-1][0]) {
				edges[i][0] = edges[i-1][1]
			} else if step < 0 {
				return nil, fmt.Errorf("the bins at %g and %g overlap; give each spectrum a file of its own",
					t.rows[i-1].energy, row.energy)
			} else {
				gaps++
			}
		}
		bin := Bin{
			Low:   t.inEeV(edges[i][0]),
			High:  t.inEeV(edges[i][1]),
			Count: math.Round(row.count),
		}
		if !(bin.Low > 0 && bin.High > bin.Low) {
			return nil, fmt.Errorf("the bin from %g to %g is not a range of energies between 1e-30 and 1e30 EeV",
				edges[i][0], edges[i][1])
		}
		bin.Exposure = t.exposure.of(bin, row.exposure)
		if t.plan.Index[exposureField] < 0 || bin.Exposure != 0 {
			bins = append(bins, bin)
		}
	}
	if gaps > 0 {
		t.plan.Warn("the bins leave %s, taken as not observed; a bin without events needs a row with the count 0",
			human.Plural(int64(gaps), "gap", "gaps"))
	}
	if t.exposure.isFlux {
		return bins, fillExposures(bins)
	}
	return bins, nil
}

// inEeV converts an edge as an event's energy would be, so that an edge at Emin has its bits. It returns 0 for none.
func (t *binTable) inEeV(edge float64) float64 {
	var record message.Cells
	var e event.Event
	record[message.Energy] = strconv.AppendFloat(nil, edge, 'g', 14, 64) // without the rounding of 18.45 − 0.05
	c := message.Converter{Unit: t.plan.Unit, Log10: t.plan.Log10, Point: '.'}
	c.Convert(&record, &e)
	return e.Energy
}

// edges returns each row's, on the scale of its energy.
func (t *binTable) edges() ([][2]float64, error) {
	var readings []func(binRow) [2]float64
	around := func(r binRow, half float64) [2]float64 { return [2]float64{r.energy - half, r.energy + half} }
	half := func(r binRow) [2]float64 { return around(r, r.width) }
	full := func(r binRow) [2]float64 { return around(r, r.width/2) }
	switch i := t.plan.Index[widthField]; {
	case t.plan.Index[highField] >= 0:
		return t.edgesBy(func(r binRow) [2]float64 { return [2]float64{r.energy, r.high} }), nil
	case i < 0:
	case t.fromLow:
		readings = append(readings, func(r binRow) [2]float64 { return [2]float64{r.energy, r.energy + r.width} })
	case !t.plan.Log10 && (t.plan.Columns[i].Log10 || logPrefix().MatchString(t.plan.Columns[i].Stem)):
		for _, share := range []float64{1, 0.5} {
			readings = append(readings, func(r binRow) [2]float64 {
				return [2]float64{r.energy / math.Pow(10, share*r.width), r.energy * math.Pow(10, share*r.width)}
			})
		}
	case strings.Contains(t.plan.Columns[i].Stem, "hw") || strings.Contains(t.plan.Columns[i].Stem, "half"):
		return t.edgesBy(half), nil
	default: // a name such as dE may mean either, about the middle or the geometric mean
		readings = append(readings, half, full, func(r binRow) [2]float64 {
			middle := math.Hypot(r.energy, r.width/2)
			return [2]float64{middle - r.width/2, middle + r.width/2}
		})
	}
	var energies []float64
	for _, row := range t.rows {
		energies = append(energies, row.energy)
	}
	var best [][2]float64
	least := math.Inf(1)
	for _, reading := range readings {
		if edges := t.edgesBy(reading); typicalGap(edges) < least {
			best, least = edges, typicalGap(edges)
		}
	}
	if least <= edgeTolerance {
		return best, nil
	}
	if edges, ok := gridEdges(energies, t.fromLow); ok {
		return edges, nil
	}
	return nil, errors.New("the bins are not evenly spaced, so their edges are unknown; " +
		"give them as lg_e_low and lg_e_high")
}

func (t *binTable) edgesBy(reading func(binRow) [2]float64) (edges [][2]float64) {
	for _, row := range t.rows {
		edges = append(edges, reading(row))
	}
	return edges
}

// typicalGap returns the median gap or overlap between neighbours, as a share of their width.
func typicalGap(edges [][2]float64) float64 {
	gaps := []float64{math.Inf(1)}
	for i := 1; i < len(edges); i++ {
		gaps = append(gaps, math.Abs((edges[i][0]-edges[i-1][1])/(edges[i][1]-edges[i][0])))
	}
	slices.Sort(gaps)
	return gaps[(len(gaps)-1)/2]
}

// gridEdges returns the edges of bins whose sorted centres, or lower edges, are
// evenly spaced as they are or in their logarithm.
func gridEdges(values []float64, fromLow bool) (edges [][2]float64, ok bool) {
	if len(values) < 2 {
		return nil, false
	}
	edges, misfit := evenEdges(values, fromLow)
	if values[0] > 0 {
		logs := make([]float64, len(values))
		for i, v := range values {
			logs[i] = math.Log10(v)
		}
		if logEdges, logMisfit := evenEdges(roundedLogs(logs), fromLow); logMisfit < misfit-1e-9 && len(values) > 2 {
			for i, e := range logEdges {
				logEdges[i] = [2]float64{math.Pow(10, e[0]), math.Pow(10, e[1])}
			}
			edges, misfit = logEdges, logMisfit
		}
	}
	if misfit > edgeTolerance && !fromLow {
		return wideningEdges(values)
	}
	return edges, misfit <= edgeTolerance
}

// roundedLogs undoes the rounding of energies such as 2.82 and 3.55, which stand for 10^0.45 and 10^0.55.
func roundedLogs(logs []float64) []float64 {
	const grain, threeDigits = 0.025, 0.0022
	rounded := make([]float64, len(logs))
	for i, v := range logs {
		rounded[i] = grain * math.Round(v/grain)
		if math.Abs(rounded[i]-v) > threeDigits {
			return logs
		}
	}
	return rounded
}

// evenEdges lays a grid over sorted values, which may skip some of its places.
// misfit is the largest distance of a value from its place, in steps.
func evenEdges(values []float64, fromLow bool) (edges [][2]float64, misfit float64) {
	steps := make([]float64, len(values)-1)
	for i := range steps {
		steps[i] = values[i+1] - values[i]
	}
	usual := slices.Sorted(slices.Values(steps))[(len(steps)-1)/2]
	places := []float64{0}
	for i, step := range steps {
		if !(step/usual > 0.5 && usual > 0) {
			return nil, math.Inf(1)
		}
		places = append(places, places[i]+math.Round(step/usual))
	}
	step, start := (values[len(steps)]-values[0])/places[len(steps)], -0.5
	if fromLow {
		start = 0
	}
	for i, place := range places {
		misfit = max(misfit, math.Abs((values[i]-values[0])/step-place))
		edges = append(edges, [2]float64{values[0] + (place+start)*step, values[0] + (place+start+1)*step})
	}
	return edges, misfit
}

// wideningEdges takes centres such as 19.85, 19.95, 20.1, whose last bins are whole multiples of the first.
func wideningEdges(centres []float64) (edges [][2]float64, ok bool) {
	first := centres[1] - centres[0]
	edge, multiple := centres[0]-first/2, 1.0
	for _, centre := range centres {
		times := 2 * (centre - edge) / first
		if !(math.Abs(times-math.Round(times)) < 1e-3 && math.Round(times) >= multiple) {
			return nil, false
		}
		multiple = math.Round(times)
		edges = append(edges, [2]float64{edge, edge + multiple*first})
		edge = edge + multiple*first
	}
	return edges, len(centres) >= 4 && math.Abs(centres[2]-centres[1]-first) < 1e-3*first
}
