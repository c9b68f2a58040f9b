package layout

import (
	"go/scanner"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"crmon/internal/dev/testenv"
)

// handRounded matches a format that rounds a significance, and a lone σ that is joined to a number.
var handRounded = regexp.MustCompile(`%[-+# 0-9]*(\.[0-9*]+[fge]|f) ?(σ|sigma)|^"σ"$`)

func TestOnlyHumanRoundsASigma(t *testing.T) {
	for _, text := range []string{`"%.1fσ"`, `"by %5.2f sigma"`, `"%.3gσ"`, `"σ"`} {
		if !handRounded.MatchString(text) {
			t.Errorf("%s would pass", text)
		}
	}
	for name, files := range list(t, "GoFiles") {
		if name == "internal/present/human" {
			continue
		}
		for _, file := range files {
			source, err := os.ReadFile(filepath.Join(testenv.Root(), name, file))
			if err != nil {
				t.Fatal(err)
			}
			positions := token.NewFileSet().AddFile(name+"/"+file, -1, len(source))
			var tokens scanner.Scanner
			tokens.Init(positions, source, nil, 0)
			for at, kind, text := tokens.Scan(); kind != token.EOF; at, kind, text = tokens.Scan() {
				if kind == token.STRING && handRounded.MatchString(text) {
					t.Errorf("%s rounds a sigma by hand, in %s; use human.Sigma or human.Level", positions.Position(at), text)
				}
			}
		}
	}
}
