package simulation

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"crmon/analysis"
	"crmon/internal/input/guess"
)

// mostCells bounds the memory that a matrix takes: 1,000 bins by 1,000.
const mostCells = 1_000_000

var errStopped = errors.New("no more rows are wanted")

// Response reads simulated pairs, or a matrix.
func (f File) Response() (*analysis.Response, error) {
	r := responseReader{File: f}
	var readErr error
	// Only the columns tell the form, and a pipe can be read but once. So a matrix's cells are set aside on the way.
	response, err := analysis.ResponseFromPairs(func(yield func(analysis.SimulatedPair) bool) {
		readErr = f.read(r.choose, func(row []float64) error {
			if r.isMatrix {
				return r.addCell(row)
			}
			return r.addPair(row, yield)
		})
	})
	if readErr != nil && !errors.Is(readErr, errStopped) {
		if !r.isMatrix && strings.Contains(readErr.Error(), "number of cells") {
			return nil, fmt.Errorf("%w; give a lost event the energy 0 or nan", readErr)
		}
		return nil, readErr
	}
	if r.isMatrix {
		response, err = analysis.ResponseFromMatrix(r.cells)
	}
	if err != nil {
		return nil, f.named(err)
	}
	response.Name = filepath.Base(f.Path)
	return response, nil
}

type responseReader struct {
	File
	isMatrix bool
	scales   []scale // of the chosen columns that are energies
	cells    []analysis.MatrixCell
}

func (r *responseReader) choose(columns []guess.Column) (chosen []int, err error) {
	if r.TrueField+r.ObservedField == "" {
		chosen, err = matrixColumns(columns)
	}
	r.isMatrix = chosen != nil
	energies := 4
	if err == nil && !r.isMatrix {
		chosen, err = r.pairColumns(columns)
		energies = 2
	}
	if err != nil {
		return nil, err
	}
	r.scales, err = r.File.scales(columns, chosen[:energies]...)
	return chosen, err
}

func (r *responseReader) addPair(row []float64, yield func(analysis.SimulatedPair) bool) error {
	pair := analysis.SimulatedPair{True: r.scales[0].energy(row[0]), Observed: r.scales[1].energy(row[1]), Weight: 1}
	if len(row) > 2 {
		pair.Weight = row[2]
	}
	switch {
	case !(pair.Weight >= 0):
		return errors.New("the weight is missing or negative")
	case pair.Weight > 0 && !yield(pair):
		return errStopped
	}
	return nil
}

func (r *responseReader) addCell(row []float64) error {
	if len(r.cells) == mostCells {
		return fmt.Errorf("the matrix has over %d cells; leave out the empty ones, or merge bins", mostCells)
	}
	cell := analysis.MatrixCell{
		TrueLo: r.scales[0].energy(row[0]), TrueHi: r.scales[1].energy(row[1]),
		ObservedLo: r.scales[2].energy(row[2]), ObservedHi: r.scales[3].energy(row[3]),
		Probability: row[4],
	}
	// An underflow or overflow bin has an infinite edge, which is read as no number.
	if math.IsNaN(cell.ObservedLo) {
		cell.ObservedLo = 0
	} else if math.IsNaN(cell.ObservedHi) {
		cell.ObservedHi = math.Inf(1)
	}
	r.cells = append(r.cells, cell)
	return nil
}
