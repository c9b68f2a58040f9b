//go:build long

package eventfile

import (
	"errors"
	"math"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"crmon/internal/dev/testenv"
)

func writeStated(t *testing.T, writer string, modules ...string) (folder string) {
	folder = t.TempDir()
	python := testenv.Python(t, append(modules, writer, "numpy")...)
	if out, err := exec.CommandContext(t.Context(), python, "testdata/write_stated.py", writer, folder).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return folder
}

// checkWanted compares a sample with a .want file of write_stated.py.
func checkWanted(t *testing.T, s *Sample, path string) {
	t.Helper()
	lines := strings.Split(strings.TrimSpace(contentOf(t, path)), "\n")
	if len(lines) != len(s.Energies) {
		t.Fatalf("%d events, want %d; %+v", len(s.Energies), len(lines), s.Summary)
	}
	tolerance := 50 * time.Microsecond // of a Julian date in a float64
	if name := filepath.Base(path); strings.HasPrefix(name, "tdb") || strings.HasPrefix(name, "tcb") {
		tolerance = 2 * time.Millisecond // the yearly term of TDB − TT is left out
	}
	for i, line := range lines {
		words, e := strings.Fields(line), s.Event(i)
		energy, _ := strconv.ParseFloat(words[0], 64)
		at, _ := time.Parse("2006-01-02T15:04:05", words[1])
		zenith, noZenith := strconv.ParseFloat(words[2], 64)
		if math.Abs(e.Energy/energy-1) > 1e-12 || e.Time.Sub(at).Abs() > tolerance || noZenith == nil && !(math.Abs(e.Zenith-zenith) < 1e-9) {
			t.Fatalf("event %d is %+v, want %s; %+v", i, e, line, s.Summary)
		}
	}
}

func TestLongFilesMeanWhatTheirLibrariesReadBack(t *testing.T) {
	for writer, modules := range map[string][]string{"astropy": nil, "numpy": nil, "openpyxl": nil, "pandas": {"pyarrow"}} {
		t.Run(writer, func(t *testing.T) {
			wants, _ := filepath.Glob(writeStated(t, writer, modules...) + "/*.want")
			if len(wants) < 3 {
				t.Fatalf("only %d files were written", len(wants))
			}
			for _, want := range wants {
				t.Run(filepath.Base(want), func(t *testing.T) {
					o := FileOptions{NeedZenith: !strings.HasSuffix(contentOf(t, want), "-\n")}
					o.Defaults.TimeZone = "-03:00"
					checkWanted(t, readPath(t, strings.TrimSuffix(want, ".want"), nil, o), want)
				})
			}
		})
	}
}

func TestLongHDF5RecipeKeepsRunsAndUnitsAndChoosesNoTable(t *testing.T) {
	folder, python := writeStated(t, "h5py"), testenv.Python(t, "h5py")
	run := func(arguments ...string) (string, error) {
		command := exec.CommandContext(t.Context(), python, append([]string{"../format/hdf5.py", filepath.Join(folder, arguments[0])}, arguments[1:]...)...)
		out, err := command.Output()
		if exit, failed := errors.AsType[*exec.ExitError](err); failed {
			return string(exit.Stderr), err
		}
		return string(out), err
	}
	out, _ := run("runs.h5")
	s := readPath(t, "-", strings.NewReader(out), FileOptions{})
	checkWanted(t, s, filepath.Join(folder, "h5.want"))
	if first, last := s.Event(0), s.Event(len(s.Energies)-1); first.Run != "run_1" || last.Run != "run_2" || last.ID == "" {
		t.Errorf("the events run from %+v to %+v", first, last)
	}
	if said, err := run("simulation.h5"); err == nil || !strings.Contains(said, "/mc (900 rows), /reco (450 rows)") {
		t.Errorf("a simulation gives %v and %.200q", err, said)
	}
	out, _ = run("simulation.h5", "/reco")
	checkWanted(t, readPath(t, "-", strings.NewReader(out), FileOptions{}), filepath.Join(folder, "h5.want"))
}
