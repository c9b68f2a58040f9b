// Package testenv finds what tests need from outside the module. What is
// missing skips the test, or fails it when CRMON_TEST_STRICT is set.
package testenv

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
)

// Root returns the module's folder.
func Root() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	return dir
}

// Program returns the path of the first of names that is installed.
func Program(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		// Debian puts nats-server in /usr/sbin, which is not on every user's PATH.
		for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
			if path, err := exec.LookPath(candidate); err == nil {
				return path
			}
		}
	}
	missing(t, strings.Join(names, " or ")+" is not installed")
	return ""
}

// Prometheus returns the path of the server that CRMON_TEST_PROMETHEUS names, or else of the one that is installed.
func Prometheus(t testing.TB) string {
	t.Helper()
	return Program(t, cmp.Or(os.Getenv("CRMON_TEST_PROMETHEUS"), "prometheus"))
}

// Tool returns the path of a program in the conda environment that
// CRMON_TEST_TOOLS names, or else on the PATH.
func Tool(t testing.TB, name string) string {
	t.Helper()
	return Program(t, append(inTools(name), name)...)
}

func inTools(name string) []string {
	if prefix := os.Getenv("CRMON_TEST_TOOLS"); prefix != "" {
		return []string{filepath.Join(prefix, "bin", name)}
	}
	return nil
}

// Python returns the path of a Python that has all of modules: Debian's, that
// of CRMON_TEST_TOOLS, or the one on the PATH.
func Python(t testing.TB, modules ...string) string {
	t.Helper()
	const find = "import importlib.util, sys; sys.exit(not all(map(importlib.util.find_spec, sys.argv[1:])))"
	for _, python := range slices.Concat([]string{"/usr/bin/python3"}, inTools("python"), []string{"python3"}) {
		if exec.Command(python, append([]string{"-c", find}, modules...)...).Run() == nil {
			return python
		}
	}
	missing(t, "no Python has the modules "+strings.Join(modules, ", "))
	return ""
}

// Shared returns the path of a file in the folder of public data and reference
// cases: CRMON_TEST_SHARED, or else "shared" beside the module.
func Shared(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("CRMON_TEST_SHARED")
	if dir == "" {
		dir = filepath.Join(Root(), "..", "shared")
	}
	if _, err := os.Stat(dir); err != nil {
		// The folder can't be installed, so its absence is never a failure.
		t.Skipf("no public data at %s", dir)
	}
	path := filepath.Join(dir, name)
	if _, err := os.Stat(path); err != nil {
		missing(t, err.Error())
	}
	return path
}

func missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CRMON_TEST_STRICT") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// build links crmon beside the test binary, in a folder that go test removes.
var build = sync.OnceValues(func() (string, error) {
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	path := filepath.Join(filepath.Dir(self), "crmon-under-test")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	cmd := exec.Command("go", "build", "-o", path, "./cmd/crmon")
	cmd.Dir = Root()
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building crmon: %w\n%s", err, out)
	}
	return path, nil
})

// Binary returns the path of a crmon built from this source, once for each test
// process. CRMON_TEST_BINARY names another, such as an earlier release.
func Binary(t testing.TB) string {
	t.Helper()
	if path := os.Getenv("CRMON_TEST_BINARY"); path != "" {
		return path
	}
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// Manual returns the text of the README and of each page in docs, by its path in the project.
func Manual(t testing.TB) map[string]string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(Root(), "docs", "*.md"))
	pages := map[string]string{}
	for _, path := range append(paths, filepath.Join(Root(), "README.md")) {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		name, _ := filepath.Rel(Root(), path)
		pages[filepath.ToSlash(name)] = string(text)
	}
	return pages
}
