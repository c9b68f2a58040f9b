package layout

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"crmon/internal/dev/testenv"
)

// leaves import nothing of ours, so any package may use them.
var leaves = []string{
	"internal/base/dialer",
	"internal/base/label", "internal/base/progress", "internal/base/quiet", "internal/base/secret", "internal/base/version",
	"internal/present/human",
}

// mayImport is the direction of imports that docs/development.md describes. A package's own subfolders are always allowed.
var mayImport = map[string][]string{
	"event":                     {},
	"internal/input/value":      {"event"},
	"internal/input/message":    {"event", "internal/input/value"},
	"internal/input/guess":      {"event", "internal/input/value", "internal/input/message"},
	"internal/input/cut":        {"event", "accumulate", "internal/input/value", "internal/input/message", "internal/input/guess"},
	"internal/input/format":     {"event", "internal/input/value", "internal/input/message", "internal/input/guess"},
	"internal/input/eventfile":  {"event", "internal/input/value", "internal/input/message", "internal/input/guess", "internal/input/format", "internal/input/cut", "accumulate"},
	"internal/input/simulation": {"internal/input/value", "internal/input/message", "internal/input/guess", "internal/input/format", "analysis"},
	"stream/event":              {"event", "internal/input/value", "internal/input/message", "internal/input/eventfile"},
	"stream":                    {},
	"accumulate":                {"event"},
	"analysis":                  {"event", "accumulate"},
	"alerts/internal/notice":    {},
	"alerts/internal/notify":    {"alerts/internal/notice"},
	"alerts":                    {"event", "accumulate", "analysis", "internal/present"},
	"internal/present":          {"accumulate", "analysis"},
	"internal/monitor/status":   {"event", "internal/input/message", "accumulate", "analysis", "alerts"},
	"internal/monitor/logbook":  {"accumulate", "alerts"},
	"internal/monitor/intake":   {"event", "internal/input/cut", "internal/input/message", "stream", "accumulate", "analysis", "alerts", "config", "internal/monitor/status"},
	"internal/monitor/state":    {"event", "internal/input/message", "stream", "accumulate", "analysis", "alerts", "internal/monitor/intake", "internal/monitor/logbook", "internal/monitor/status"},
}

// mustNotLink names what a package may not depend on, however indirectly.
var mustNotLink = map[string][]string{
	"event":                  {"compress/gzip"},
	"internal/input/message": {"compress/gzip"},
	"analysis":               {"compress/gzip", "net"},
	"internal/monitor":       {"internal/server", "internal/present/page", "internal/input/eventfile"},
}

// watchSource opens every folder of the module. The test cache doesn't see what
// go list reads, and without this would repeat an old pass after an import has changed.
func watchSource(t *testing.T) {
	root := testenv.Root()
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != root && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

// list returns a field of go list, such as Imports, by package.
func list(t *testing.T, field string) map[string][]string {
	watchSource(t)
	cmd := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .`+field+` " "}}`, "./...")
	cmd.Dir = testenv.Root()
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go list: %v", err)
	}
	packages := map[string][]string{}
	for line := range strings.Lines(string(out)) {
		words := strings.Fields(line)
		packages[strings.TrimPrefix(words[0], "crmon/")] = words[1:]
	}
	return packages
}

func TestImportsFollowTheLayout(t *testing.T) {
	packages := list(t, "Imports")
	for name := range mayImport {
		if packages[name] == nil {
			t.Errorf("the layout names %s, which is no package", name)
		}
	}
	for name, imports := range packages {
		allowed, ruled := mayImport[name]
		for _, path := range imports {
			imported, ours := strings.CutPrefix(path, "crmon/")
			switch {
			case !ours:
			case imported == "stream/event":
				t.Errorf("%s imports stream/event, which is only for programs written against its released names", name)
			case slices.Contains(leaves, name) && !slices.Contains(leaves, imported):
				t.Errorf("%s imports %s, but every package may import it", name, imported)
			case ruled && !slices.Contains(allowed, imported) && !slices.Contains(leaves, imported) && !strings.HasPrefix(imported, name+"/"):
				t.Errorf("%s imports %s, but may import only %v", name, imported, allowed)
			}
		}
	}
}

func TestPackagesLinkOnlyWhatTheirJobNeeds(t *testing.T) {
	packages := list(t, "Deps")
	for name, forbidden := range mustNotLink {
		if packages[name] == nil {
			t.Errorf("the layout names %s, which is no package", name)
		}
		for _, path := range packages[name] {
			if slices.Contains(forbidden, strings.TrimPrefix(path, "crmon/")) {
				t.Errorf("%s links %s", name, path)
			}
		}
	}
}

func TestNoFolderIsCrowded(t *testing.T) {
	const mostSources, mostInInternal = 26, 8
	for name, files := range list(t, "GoFiles") {
		if len(files) > mostSources {
			t.Errorf("%s has %d source files, over %d: give a part of it a package", name, len(files), mostSources)
		}
	}
	entries, err := os.ReadDir(filepath.Join(testenv.Root(), "internal"))
	if err != nil || len(entries) > mostInInternal {
		t.Errorf("internal has %d entries, over %d (%v)", len(entries), mostInInternal, err)
	}
}

// analysisParts are in order: each may import only those before it.
var analysisParts = []string{
	"num", "vec", "panel", "newton", "measured", "detector", "model", "fixture", "fit", "significance", "breaks",
	"compare", "stability",
}

func TestThePartsOfAnalysisImportInOrder(t *testing.T) {
	for name, imports := range list(t, "Imports") {
		part, ok := strings.CutPrefix(name, "analysis/internal/")
		if !ok {
			continue
		}
		place := slices.Index(analysisParts, part)
		if place < 0 {
			t.Errorf("%s has no place in the order", name)
			continue
		}
		for _, path := range imports {
			imported, ours := strings.CutPrefix(path, "crmon/")
			earlier := slices.Contains(analysisParts[:place], strings.TrimPrefix(imported, "analysis/internal/"))
			if ours && !earlier && !slices.Contains(mayImport["analysis"], imported) && !slices.Contains(leaves, imported) {
				t.Errorf("%s imports %s, but of analysis may import only %v", name, imported, analysisParts[:place])
			}
		}
	}
}
