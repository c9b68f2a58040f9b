package layout

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"crmon/internal/dev/testenv"
)

var (
	// declaredKind matches a constant of analysis, and the kind that intake gives as text.
	declaredKind   = regexp.MustCompile(`WarningKind += "(\w+)"|\bwarn\("(\w+)",`)
	documentedKind = regexp.MustCompile("`(\\w+)`")
)

func TestTheManualListsEveryKindOfWarning(t *testing.T) {
	read := func(path string) string {
		data, err := os.ReadFile(filepath.Join(testenv.Root(), path))
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	declared, documented := map[string]bool{}, map[string]bool{}
	for name, files := range list(t, "GoFiles") {
		if name != "analysis" && !strings.HasPrefix(name, "internal/monitor") {
			continue
		}
		for _, file := range files {
			for _, match := range declaredKind.FindAllStringSubmatch(read(filepath.Join(name, file)), -1) {
				declared[match[1]+match[2]] = true
			}
		}
	}
	for line := range strings.Lines(read("docs/warnings.md")) {
		if cells := strings.Split(line, "|"); len(cells) > 2 {
			for _, match := range documentedKind.FindAllStringSubmatch(cells[1], -1) {
				documented[match[1]] = true
			}
		}
	}
	for kind := range declared {
		if !documented[kind] {
			t.Errorf("docs/warnings.md lacks the kind %s", kind)
		}
	}
	for kind := range documented {
		if !declared[kind] {
			t.Errorf("docs/warnings.md has the kind %s, which no result has", kind)
		}
	}
}
