package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"crmon/internal/dev/testenv"
)

func TestAnalyzePrintsOneScreenOfAugersEvents(t *testing.T) {
	args := "analyze " + testenv.Shared(t, "data/AugerApJS2022_Yr_JD_UTC_Th_Ph_RA_Dec_E_Expo.dat") + " --emin 32 --resolution 0.08"
	screen := piped(t, "", args)
	// The reader's account of the file, on stderr, takes the other six of 24 lines.
	if lines := strings.Count(screen, "\n"); lines > 18 || strings.Count(screen, "σ") > 4 {
		t.Errorf("%d lines and %d sigmas:\n%s", lines, strings.Count(screen, "σ"), screen)
	}
	for line := range strings.SplitSeq(screen, "\n") {
		if utf8.RuneCountInString(line) > 100 {
			t.Errorf("this line is too wide: %s", line)
		}
	}
	for _, part := range []string{"Flux suppression, an observation at 6.6σ", "\nQuote 6.6σ", "5.2σ is left", "155 a year", "\nNext "} {
		if !strings.Contains(screen, part) {
			t.Errorf("%q is not in:\n%s", part, screen)
		}
	}
	if full := piped(t, "", args+" --full"); !strings.Contains(full, "LR, FP against P") || strings.Count(full, "Quote ") != 1 {
		t.Errorf("--full gives:\n%s", full)
	}
}

func TestTheReadmeShowsWhatAnalyzePrints(t *testing.T) {
	readme, err := os.ReadFile(filepath.Join(testenv.Root(), "README.md"))
	if err != nil {
		t.Fatal(err)
	}
	events := piped(t, "", "simulate -n 15000 --e-cut 50 --csv")
	lead, _, _ := strings.Cut(piped(t, events, "analyze - --emin 10 --resolution 0.15"), "\n\n")
	if !strings.Contains(string(readme), "```text\n"+lead+"\n") {
		t.Errorf("the README lacks:\n%s", lead)
	}
}
