package breaks

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"crmon/analysis/internal/detector"
	"crmon/analysis/internal/fit"
	"crmon/event"
)

// Bins chooses the flux points. The zero value is a table's own bins, and for events 0.1 in lg E from Emin.
type Bins struct {
	Width float64   `json:"width,omitempty"` // in lg E, from Emin
	Edges []float64 `json:"edges,omitempty"` // in EeV, in place of Width
}

// The range of Bins.Width, and the most Bins.Edges.
const minBinWidth, maxBinWidth, maxEdges = 0.01, 2.0, 1000

// ValidateBins reports what is wrong with bins for events above emin. The message starts with the setting's key.
func ValidateBins(b Bins, emin float64) error {
	switch {
	case b.Width != 0 && len(b.Edges) > 0:
		return errors.New("bins: give either width or edges, not both")
	case b.Width != 0 && !(b.Width >= minBinWidth && b.Width <= maxBinWidth):
		return fmt.Errorf("bins.width: %g is outside %g to %g (it is in lg E)", b.Width, minBinWidth, maxBinWidth)
	case len(b.Edges) == 0:
		return nil
	case len(b.Edges) < 2 || len(b.Edges) > maxEdges:
		return fmt.Errorf("bins.edges: give from 2 to %d energies, not %d", maxEdges, len(b.Edges))
	}
	for i, edge := range b.Edges {
		switch {
		case !(edge >= event.MinEnergy && edge <= event.MaxEnergy):
			return fmt.Errorf("bins.edges: %g is not an energy in EeV", edge)
		case i > 0 && edge <= b.Edges[i-1]:
			return fmt.Errorf("bins.edges: the energies must rise, but %g comes after %g", edge, b.Edges[i-1])
		}
	}
	if last := b.Edges[len(b.Edges)-1]; last <= emin {
		return fmt.Errorf("bins.edges: the last, %g EeV, is not above emin", last)
	}
	return nil
}

// groups returns, for each flux point of a data set, the bins that make it up.
func (b Bins) groups(data *fit.Data) (groups [][]detector.Bin) {
	edges := b.Edges
	if b.Width > 0 { // up to one empty bin past the largest event
		step := b.Width * math.Ln10
		for i := range int(data.Highest(data.Emin)/step) + 3 {
			edges = append(edges, data.Energy(float64(i)*step))
		}
	}
	if len(edges) > 0 {
		return data.Between(edges)
	}
	return slices.Collect(slices.Chunk(data.Bins(), 1))
}
