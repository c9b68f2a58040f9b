package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"crmon/analysis"
	"crmon/internal/input/value"
)

// spectrumFlags describe a true spectrum.
type spectrumFlags struct {
	cmd              *cobra.Command
	model, cut       string
	gamma, delta, wc float64
	indices, values  []float64
	breakEnergies    []string
}

// parameterFlags are the flags that set parameters, and the models that take each. P, DP and FP have their own.
var parameterFlags = []struct {
	name   string
	models []analysis.Model
}{
	{"indices", []analysis.Model{analysis.B}},
	{"break-energies", []analysis.Model{analysis.B}},
	{"w-c", []analysis.Model{analysis.FP}},
	{"delta", []analysis.Model{analysis.DP}},
	{"e-cut", []analysis.Model{analysis.DP, analysis.FP}},
	{"gamma", []analysis.Model{analysis.P, analysis.DP, analysis.FP}},
}

func addSpectrumFlags(cmd *cobra.Command) *spectrumFlags {
	f, set := &spectrumFlags{cmd: cmd}, cmd.Flags()
	set.StringVar(&f.model, "model", "", fmt.Sprintf(
		"`model` of the true spectrum, one of %v (default: P, or the one that the other flags describe)",
		append(analysis.Models(), analysis.B)))
	set.Float64Var(&f.gamma, "gamma", 2.75, "spectral `index`")
	set.StringVar(&f.cut, "e-cut", "",
		"DP's break or FP's half-flux `energy`, in EeV or with a unit (default 10 × Emin)")
	set.Float64Var(&f.delta, "delta", 4.75, "DP's `index` above the break")
	set.Float64Var(&f.wc, "w-c", 0.1, "FP's cut-off `width` in lg E")
	set.Float64SliceVar(&f.indices, "indices", nil, "B's `indices`, by rising energy: one more than its breaks")
	set.StringSliceVar(&f.breakEnergies, "break-energies", nil,
		"the `energies` of B's breaks, rising; --break-width gives their width")
	set.Float64SliceVar(&f.values, "params", nil,
		"the `values` of all of --model's parameters, in the order of its fit, with energies in EeV")
	for _, flag := range parameterFlags {
		cmd.MarkFlagsMutuallyExclusive("params", flag.name)
	}
	return f
}

func (f *spectrumFlags) given() bool {
	changed := f.cmd.Flags().Changed
	for _, flag := range parameterFlags {
		if changed(flag.name) {
			return true
		}
	}
	return changed("model") || changed("params")
}

// spectrum returns what the flags describe. If they don't settle the model, it is fallback.
func (f *spectrumFlags) spectrum(emin float64, fallback analysis.Model) (analysis.Spectrum, error) {
	model, err := f.chosenModel()
	if err != nil {
		return analysis.Spectrum{}, err
	}
	model = cmp.Or(model, fallback)
	values, err := f.parameters(model, emin)
	if err != nil {
		return analysis.Spectrum{}, err
	}
	sp := analysis.NewSpectrum(model, values...)
	return sp, sp.Validate()
}

// chosenModel returns the model that is named, or that the given parameters belong to, or "".
func (f *spectrumFlags) chosenModel() (analysis.Model, error) {
	model := analysis.Model(strings.ToUpper(f.model))
	for _, flag := range parameterFlags {
		known := model == analysis.B || model.Params() != nil
		switch {
		case !f.cmd.Flags().Changed(flag.name):
		case model == "" && flag.name != "gamma":
			model = flag.models[0]
		case known && !slices.Contains(flag.models, model):
			return "", fmt.Errorf("--%s is not a parameter of the model %s", flag.name, model)
		}
	}
	return model, nil
}

// parameters returns the model's values, in the order of its fit.
func (f *spectrumFlags) parameters(model analysis.Model, emin float64) ([]float64, error) {
	cut := 10 * emin
	if f.cut != "" {
		given, err := value.ParseEnergy(f.cut)
		if err != nil {
			return nil, fmt.Errorf("--e-cut: %w", err)
		}
		cut = given
	}
	if f.values != nil {
		return f.values, nil
	}
	switch model {
	case analysis.P:
		return []float64{f.gamma}, nil
	case analysis.DP:
		return []float64{f.gamma, cut, f.delta}, nil
	case analysis.FP:
		return []float64{f.gamma, cut, f.wc}, nil
	case analysis.B:
		return f.breakValues()
	}
	return nil, nil
}

// breakValues returns model B's parameters.
func (f *spectrumFlags) breakValues() ([]float64, error) {
	given, err := analysis.ParseBreaks("", f.cmd.Flags().Lookup("break-width").Value.String())
	breaks, width := len(f.breakEnergies), cmp.Or(given.Width, analysis.DefaultBreakWidth)
	switch {
	case len(f.indices) != breaks+1:
		return nil, fmt.Errorf("--indices: give one more than the %d of --break-energies, "+
			"as in --indices 3.29,2.51,3.05,5.1 --break-energies 5,13,46", breaks)
	case err != nil || given.FreeWidth:
		return nil, errors.New("--break-width: a simulation needs a number")
	case f.indices[breaks] <= 1:
		return nil, errors.New("--indices: the last must be above 1, or the spectrum has no end")
	}
	values, last := []float64{f.indices[0]}, 0.0
	for i, text := range f.breakEnergies {
		energy, err := value.ParseEnergy(text)
		if err == nil && energy <= last {
			err = errors.New("they must rise")
		}
		if err != nil {
			return nil, fmt.Errorf("--break-energies: %w", err)
		}
		values = append(values, energy, f.indices[i+1], width)
		last = energy
	}
	return values, nil
}
