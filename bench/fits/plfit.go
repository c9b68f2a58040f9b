package main

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"time"

	"crmon/analysis"
)

// plfitSets is how many sets plfit simulates for its default precision of 0.01.
const plfitSets = "2500"

func againstPlfit(dir string) error {
	path := filepath.Join(dir, "values.txt")
	if _, err := simulate(path, "", pure, analysis.Settings{Emin: 1}, 1e6, 1); err != nil {
		return err
	}
	err := compareScan("Emin scan, 10^6 events, against plfit", path, nil, nil)
	if err != nil || *flares == "" {
		return err
	}
	return compareScan("KS p-value of flares.txt, "+plfitSets+" sets, against plfit", *flares,
		[]string{"--ks-sets", plfitSets}, []string{"-p", "exact", "-s", "1"})
}

func compareScan(what, path string, ourFlags, peerFlags []string) error {
	scan := []string{"analyze", path, "--scan-emin", "--models", "P", "--resolution", "0", "--json"}
	ours, err := process(3, append(scan, ourFlags...)...)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), *limit)
	defer cancel()
	start := time.Now()
	err = exec.CommandContext(ctx, "plfit", append(peerFlags, "-c", path)...).Run()
	t := timing{ours, time.Since(start)}
	ratio := t.faster()
	if ctx.Err() != nil {
		ratio = "over " + ratio + " (plfit was stopped)"
	} else if err != nil {
		return fmt.Errorf("plfit: %w", err)
	}
	row(what, t, ratio)
	return nil
}
