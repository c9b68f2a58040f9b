package backup

import (
	"archive/zip"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"crmon/stream"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func written(t *testing.T, summary string) string {
	path := filepath.Join(t.TempDir(), "backup")
	must(t, writeFile(path, func(archive *zip.Writer) error { return Summary{}.put(archive, summaryEntry, []byte(summary)) }))
	return path
}

func TestAnyCutOrChangedByteIsRefused(t *testing.T) {
	path := written(t, `{"format": 1}`)
	whole, err := os.ReadFile(path)
	must(t, err)
	f, err := Open(path)
	must(t, err)
	f.Close()
	for i := range whole {
		changed := slices.Clone(whole)
		changed[i] ^= 0x20
		for _, data := range [][]byte{changed, whole[:i], slices.Concat(whole, whole[:i+1])} {
			must(t, os.WriteFile(path, data, 0o600))
			if _, err := Open(path); !errors.Is(err, ErrDamaged) {
				t.Fatalf("damage at byte %d gives %v", i, err)
			}
		}
	}
}

func TestALaterFormatIsNotTakenForDamage(t *testing.T) {
	if _, err := Open(written(t, `{"format": 2, "monitors": {}}`)); !errors.Is(err, stream.ErrTooNew) {
		t.Errorf("it gives %v", err)
	}
}

func TestAFailedBackupLeavesTheOneBefore(t *testing.T) {
	path, failure := written(t, `{"format": 1, "version": "earlier"}`), errors.New("failure")
	if err := writeFile(path, func(*zip.Writer) error { return failure }); !errors.Is(err, failure) {
		t.Errorf("it gives %v", err)
	}
	f, err := Open(path)
	must(t, err)
	defer f.Close()
	if files, _ := os.ReadDir(filepath.Dir(path)); f.Version != "earlier" || len(files) != 1 {
		t.Errorf("the folder holds %v, and the backup is by %q", files, f.Version)
	}
}
