package simulation

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"crmon/analysis"
	"crmon/internal/input/guess"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// mostPoints bounds a table, each of whose points makes the fold's mesh finer.
const mostPoints = 1000

// valueNames has the words that name each quantity's column, where a table has more than two.
var valueNames = map[string]string{
	"resolution": "resolution res sigma width",
	"bias":       "bias",
	"acceptance": "acceptance efficiency eff",
}

// Table reads the resolution, bias or acceptance against energy. A column whose name has % holds percentages.
func (f File) Table(quantity string) (analysis.Table, error) {
	var energies scale
	unit := 1.0
	choose := func(columns []guess.Column) ([]int, error) {
		energy, other, err := tableColumns(columns, quantity)
		if err != nil {
			return nil, err
		}
		if strings.Contains(columns[other].Label, "%") || guess.HasWord(columns[other].Name, "percent") {
			unit = 100
		}
		scales, err := f.scales(columns, energy)
		if err != nil {
			return nil, err
		}
		energies = scales[0]
		return []int{energy, other}, nil
	}
	var table analysis.Table
	err := f.read(choose, func(row []float64) error {
		switch {
		case math.IsNaN(row[0]) || math.IsNaN(row[1]):
			return errors.New("the energy or its value is no number")
		case len(table) == mostPoints:
			return fmt.Errorf("the table has over %d points; simulated events belong in analysis.response", mostPoints)
		}
		table = append(table, [2]float64{energies.energy(row[0]), row[1] / unit})
		return nil
	})
	slices.SortStableFunc(table, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
	return table, err
}

func tableColumns(columns []guess.Column, quantity string) (energy, other int, err error) {
	isValue := func(c guess.Column) bool {
		return slices.ContainsFunc(c.Words, func(word string) bool { return value.OneOf(word, valueNames[quantity]) })
	}
	energies := best(columns, func(_ int, c guess.Column) int {
		return guess.Rank(c.Name, message.Energy) * guess.RankOf(!isValue(c))
	})
	if len(energies) > 0 {
		energy = energies[0]
	}
	if len(columns) == 2 {
		return energy, 1 - energy, nil
	}
	values := best(columns, func(_ int, c guess.Column) int {
		return guess.RankOf(isValue(c) && len(c.Words) == 1, isValue(c))
	})
	if len(energies) != 1 || len(values) != 1 {
		return 0, 0, fmt.Errorf("give two columns, or name them energy and %s; it has %s", quantity, list(columns))
	}
	return energy, values[0], nil
}
