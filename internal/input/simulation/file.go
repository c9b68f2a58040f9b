package simulation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"crmon/internal/input/format"
	"crmon/internal/input/guess"
	"crmon/internal/input/value"
)

// File is a table, with what it may not say about itself.
type File struct {
	Path string
	Unit string // of its energies, in place of what its columns say
	// TrueField and ObservedField name the columns of pairs, or give their numbers from 1.
	TrueField, ObservedField string
}

// read streams the columns that choose picks.
func (f File) read(choose func([]guess.Column) ([]int, error), row func([]float64) error) error {
	file, err := os.Open(f.Path)
	if err != nil {
		return err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return fmt.Errorf("%s is a folder", f.Path)
	}
	rows := 0
	err = format.ReadNumbers(context.Background(), file, choose, func(values []float64) error {
		if !slices.ContainsFunc(values, func(v float64) bool { return !math.IsNaN(v) }) {
			return nil // an empty row, or a rule
		}
		rows++
		return row(values)
	})
	if err == nil && rows == 0 {
		err = errors.New("it has no rows")
	}
	return f.named(err)
}

func (f File) named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", f.Path, err)
}

// scale turns a column's numbers into EeV.
type scale struct {
	unit  value.EnergyUnit
	log10 bool
}

// eV is that unit, as a power of ten of EeV.
const eV value.EnergyUnit = -18

func (s scale) energy(number float64) float64 {
	switch {
	case s.log10 && s.unit == eV && number <= 0: // it marks a missing value
		return 0
	case s.log10:
		return math.Pow(10, number+float64(s.unit))
	}
	return number / math.Pow10(-int(s.unit))
}

// scales settles the units of some columns of energies. One without a unit takes that of the others.
func (f File) scales(columns []guess.Column, chosen ...int) ([]scale, error) {
	given, isGiven := value.ParseUnit(f.Unit)
	if f.Unit != "" && !isGiven {
		return nil, fmt.Errorf("the unit %q is not one of %s", f.Unit, strings.Join(value.UnitNames(), ", "))
	}
	var shared value.EnergyUnit
	for _, i := range chosen {
		c := columns[i]
		switch {
		case c.Odd == "ln" || c.Odd == "log2" || c.Odd != "" && !isGiven:
			return nil, fmt.Errorf("%s is in %s, which can't be read; convert it", describe(columns, i), c.Odd)
		case c.HasUnit:
			shared = c.Unit
		case c.Log10 && c.Mostly(isLogOfElectronvolts):
			shared = cmp.Or(shared, eV)
		}
	}
	scales := make([]scale, len(chosen))
	for k, i := range chosen {
		c := columns[i]
		scales[k] = scale{shared, c.Log10}
		switch {
		case isGiven:
			scales[k].unit = given
		case c.HasUnit:
			scales[k].unit = c.Unit
		case c.Log10 && c.Mostly(isLogOfElectronvolts):
			scales[k].unit = eV
		}
	}
	return scales, nil
}

// isLogOfElectronvolts reports whether a logarithm suits no other unit, in air showers.
func isLogOfElectronvolts(cell []byte) bool {
	d, _, ok := value.ParseLoose(cell)
	return ok && d.Float() >= 13 && d.Float() <= 23
}

func describe(columns []guess.Column, i int) string {
	if columns[i].Label == "" {
		return fmt.Sprintf("column %d", i+1)
	}
	return fmt.Sprintf("%q", value.Excerpt([]byte(columns[i].Label), 60))
}

func list(columns []guess.Column) string {
	var names []string
	for i := range min(len(columns), guess.ListedNames) {
		names = append(names, describe(columns, i))
	}
	return strings.Join(names, ", ")
}

// best returns the columns with the highest merit above 0.
func best(columns []guess.Column, merit func(i int, c guess.Column) int) (indices []int) {
	top := 1
	for i, c := range columns {
		switch m := merit(i, c); {
		case m > top:
			top, indices = m, []int{i}
		case m == top:
			indices = append(indices, i)
		}
	}
	return indices
}
