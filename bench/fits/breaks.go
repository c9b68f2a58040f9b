package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"crmon/analysis"
)

// readCounts reads the table that the oracle takes: lg_e_low, lg_e_high, count and exposure, under a header.
func readCounts(path string) (bins []analysis.CountBin, err error) {
	const lgEeV = 18
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	_, rows, _ := strings.Cut(string(text), "\n")
	for line := range strings.Lines(rows) {
		var b analysis.CountBin
		if _, err := fmt.Sscanf(line, "%g,%g,%g,%g", &b.Lo, &b.Hi, &b.Count, &b.Exposure); err != nil {
			return nil, fmt.Errorf("%s: %q: %w", path, line, err)
		}
		b.Lo, b.Hi = math.Pow(10, b.Lo-lgEeV), math.Pow(10, b.Hi-lgEeV)
		bins = append(bins, b)
	}
	return bins, nil
}

// readDetector reads Emin and the detector from a settings file.
func readDetector(path string) (analysis.Settings, error) {
	var file struct {
		Analysis struct {
			Emin             float64
			Resolution       analysis.Resolution
			Acceptance, Bias struct{ Table analysis.Table }
		}
	}
	text, err := os.ReadFile(path)
	if err == nil {
		err = yaml.Unmarshal(text, &file)
	}
	a := file.Analysis
	detector := analysis.Detector{Resolution: a.Resolution, Acceptance: a.Acceptance.Table, Bias: a.Bias.Table}
	return analysis.Settings{Emin: a.Emin, Detector: detector}, err
}

func againstOracle(string) error {
	const sameDeviance, searches = 0.1, 20
	bins, err := readCounts(*counts)
	if err != nil {
		return err
	}
	settings, err := readDetector(*detector)
	if err != nil {
		return err
	}
	var want struct {
		Features []any
		Deviance float64
	}
	t, err := inTurns(3, func() (time.Duration, error) {
		return meanCPU(searches, func(int) error {
			got := analysis.FitSpectrum(analysis.Input{Counts: bins}, settings)
			if got == nil || len(got.Features) != len(want.Features) ||
				math.Abs(got.Deviance-want.Deviance) > sameDeviance {
				return fmt.Errorf("the search gives %+v, but the oracle has %d breaks and a deviance of %g",
					got, len(want.Features), want.Deviance)
			}
			return nil
		})
	}, func() (time.Duration, error) {
		var taken float64
		said, err := runPeer(&want, *python, "bench/peer/oracle.py", *counts, *detector)
		if err == nil {
			_, err = fmt.Sscanf(said, "%g s", &taken)
		}
		return seconds(taken), err
	})
	if err == nil {
		row(fmt.Sprintf("Search for breaks in %s, against iminuit", filepath.Base(*counts)), t, t.faster())
	}
	return err
}
