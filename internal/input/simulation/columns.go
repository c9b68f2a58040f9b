package simulation

import (
	"errors"
	"fmt"
	"slices"

	"crmon/internal/input/guess"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// These match a name's words, joined.
var (
	trueName     = value.Regexp(`true|truth|mc|sim|thrown|gen|prim|^e0|^et(?:lo|hi|min|max|$)`)
	observedName = value.Regexp(`rec|meas|obs|est|detected`)
	// bareName is a kind of energy that doesn't say "energy".
	bareName = value.Regexp(`^e?(?:true|truth|mc|sim|simulated|thrown|gen|generated|0|t|` +
		`reco?|reconstructed|meas|measured|obs|observed|est|estimated)e?$`)
	lowName         = value.Regexp(`(?:lo|low|lower|min|from|left|start)(?:edge)?$`)
	highName        = value.Regexp(`(?:hi|high|up|upper|max|to|right|end|stop)(?:edge)?$`)
	probabilityName = value.Regexp(`^(?:p|r|m|value|matrix)$|prob|frac|response|migration`)
)

// matrixColumns returns the true bin's edges, the observed bin's and the probability, or nil if it is no matrix.
func matrixColumns(columns []guess.Column) ([]int, error) {
	var lows, highs, others []int
	for i, c := range columns {
		switch {
		case isEdge(c, lowName().MatchString, "lo low lower min"):
			lows = append(lows, i)
		case isEdge(c, highName().MatchString, "hi high upper max"):
			highs = append(highs, i)
		default:
			others = append(others, i)
		}
	}
	if len(lows) != 2 || len(highs) != 2 {
		if len(columns) == 5 && columns[0].Label == "" {
			return []int{0, 1, 2, 3, 4}, nil
		}
		return nil, nil
	}
	for _, edges := range [][]int{lows, highs} {
		if truthOf(columns[edges[1]]) > truthOf(columns[edges[0]]) {
			slices.Reverse(edges)
		}
	}
	if len(others) > 1 {
		others = slices.DeleteFunc(others, func(i int) bool { return !probabilityName().MatchString(columns[i].Stem) })
	}
	if len(others) != 1 {
		return nil, errors.New("a matrix needs one column of probabilities beside its edges; name it probability. " +
			"The columns are " + list(columns))
	}
	return []int{lows[0], highs[0], lows[1], highs[1], others[0]}, nil
}

func isEdge(c guess.Column, endsSo func(string) bool, words string) bool {
	return endsSo(c.Stem) || guess.HasWord(c.Name, words)
}

// truthOf is 1 for the name of a true energy, -1 for that of an observed one, and otherwise 0.
func truthOf(c guess.Column) int {
	switch {
	case observedName().MatchString(c.Stem): // mc_reco_energy is the simulation's observed one
		return -1
	case trueName().MatchString(c.Stem):
		return 1
	}
	return 0
}

// energyRank says how surely a name is that of an energy: 0 for not at all.
func energyRank(c guess.Column) int {
	if bareName().MatchString(c.Stem) && c.Stem != "t" {
		return 2
	}
	return guess.Rank(c.Name, message.Energy)
}

// pairColumns returns the true energy, the observed one and, if there is one, the weight.
func (f File) pairColumns(columns []guess.Column) ([]int, error) {
	if len(columns) == 2 && columns[0].Label == "" && f.TrueField+f.ObservedField == "" {
		return []int{0, 1}, nil
	}
	has := func(truth int) bool {
		return slices.ContainsFunc(columns, func(c guess.Column) bool {
			return energyRank(c) > 0 && truthOf(c) == truth
		})
	}
	plainIsTrue := !has(1) && has(-1) // as in "energy" and "reco_energy"
	trueOne, err := pick(columns, "true", f.TrueField, func(_ int, c guess.Column) int {
		if plainIsTrue && truthOf(c) == 0 {
			return energyRank(c)
		}
		return energyRank(c) * max(truthOf(c), 0)
	})
	if err != nil {
		return nil, err
	}
	observed, err := pick(columns, "observed", f.ObservedField, func(i int, c guess.Column) int {
		if i == trueOne || truthOf(c) > 0 || energyRank(c) == 0 {
			return 0
		}
		return energyRank(c) - truthOf(c) // so "energy" beside "energy_reco" is in doubt
	})
	if err != nil {
		return nil, err
	}
	if observed == trueOne {
		return nil, fmt.Errorf("%s can't be both the true and the observed energy", describe(columns, observed))
	}
	weights := best(columns, func(_ int, c guess.Column) int { return guess.Rank(c.Name, guess.Weight) })
	if len(weights) > 1 {
		weights = best(columns, func(_ int, c guess.Column) int { return guess.RankOf(c.Stem == "weight") })
		if len(weights) != 1 {
			return nil, errors.New("several columns look like weights; name the one to use weight")
		}
	}
	return append([]int{trueOne, observed}, weights...), nil
}

// pick returns the column that a setting names, or else the one with the highest merit.
func pick(columns []guess.Column, kind, field string, merit func(int, guess.Column) int) (int, error) {
	if field != "" {
		merit = func(i int, c guess.Column) int {
			if number, ok := message.ColumnNumber(field); ok && number == i {
				return 1
			}
			return 2 * c.Matches(field)
		}
	}
	switch found := best(columns, merit); {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return 0, fmt.Errorf("both %s and %s could be the %s energy; choose with analysis.response.%[3]s_field",
			describe(columns, found[0]), describe(columns, found[1]), kind)
	case field != "":
		return 0, fmt.Errorf("it has no column %q, only %s", field, list(columns))
	}
	return 0, fmt.Errorf("no column is named like the %s energy, among %s. Pairs have energy_true and energy, "+
		"or what analysis.response.%[1]s_field names; a matrix has true_lo, true_hi, observed_lo, observed_hi "+
		"and probability", kind, list(columns))
}
