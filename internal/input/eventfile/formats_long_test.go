//go:build long

package eventfile

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"crmon/internal/dev/testenv"
)

// write has a library write 1,000 events, which is more than the sample, a page or a batch.
func write(t *testing.T, writer string, modules ...string) (folder string) {
	folder = t.TempDir()
	python := testenv.Python(t, append(modules, writer, "numpy")...)
	if out, err := exec.CommandContext(t.Context(), python, "testdata/write_files.py", writer, folder, "1000").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return folder
}

func TestLongFilesOfInstalledLibraries(t *testing.T) {
	for writer, modules := range map[string][]string{"numpy": nil, "astropy": nil, "openpyxl": nil, "pandas": {"pyarrow"}} {
		t.Run(writer, func(t *testing.T) { checkFolder(t, write(t, writer, modules...), 8) })
	}
}

// runRecipe runs what the refusal of a file prints, up to its pipe, with program's folder first in the PATH.
func runRecipe(t *testing.T, path, needs, program string) {
	f, err := Open(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	if _, err = f.Check(t.Context(), FileOptions{}, io.Discard); err == nil {
		t.Fatal("the file is not refused")
	}
	_, recipe, _ := strings.Cut(err.Error(), "With "+needs+":")
	recipe, _, found := strings.Cut(recipe, "| crmon publish -\n")
	if !found {
		t.Fatalf("there is no recipe with %s in: %v", needs, err)
	}
	var stderr bytes.Buffer
	shell := exec.CommandContext(t.Context(), "sh", "-c", recipe)
	shell.Env, shell.Stderr = append(os.Environ(), "PATH="+filepath.Dir(program)+string(os.PathListSeparator)+os.Getenv("PATH")), &stderr
	out, err := shell.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", recipe, err, &stderr)
	}
	sameEvents(t, needs, readPath(t, "-", bytes.NewReader(out), FileOptions{NeedZenith: true}), writtenEvents(t, filepath.Dir(path)))
}

func TestLongRecipesForHDF5(t *testing.T) {
	folder := write(t, "h5py")
	for _, name := range []string{"it's columns.h5", "records.h5"} {
		runRecipe(t, filepath.Join(folder, name), "h5py", testenv.Python(t, "h5py"))
	}
}

func TestLongRecipesForROOT(t *testing.T) {
	root, folder := testenv.Tool(t, "root"), write(t, "numpy")
	macro, _ := filepath.Abs("testdata/write_tree.C")
	writer := exec.CommandContext(t.Context(), root, "-l", "-b", "-q", macro)
	writer.Dir = folder
	if out, err := writer.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	path := filepath.Join(folder, "it's a tree.root")
	runRecipe(t, path, "ROOT alone", root)
	runRecipe(t, path, "uproot", testenv.Python(t, "uproot"))
}
