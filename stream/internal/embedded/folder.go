package embedded

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// ErrFolderInUse reports a data folder that another process holds.
var ErrFolderInUse = errors.New("already in use by another crmon")

const (
	copyPoll    = 50 * time.Millisecond
	longestCopy = 5 * time.Minute
	// roomNeeded is two of the server's blocks.
	roomNeeded = 16 << 20
)

// folder is a locked data folder. The lock ends with the process, however that ends.
type folder struct {
	path string
	lock *flock.Flock
}

func lockFolder(path string) (*folder, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	}
	lock := flock.New(lockPath(path))
	for start := time.Now(); ; time.Sleep(copyPoll) {
		locked, err := lock.TryLock()
		switch {
		case errors.Is(err, os.ErrPermission):
			return nil, fmt.Errorf("locking the data folder: %w; "+
				"it and all its files must belong to the user who runs crmon", err)
		case err != nil:
			return nil, fmt.Errorf("locking the data folder: %w", err)
		case locked:
			return &folder{path, lock}, nil
		}
		// Those who only copy the folder share their lock, and are soon done.
		copying, _ := lock.TryRLock()
		_ = lock.Unlock()
		if !copying || time.Since(start) > longestCopy {
			return nil, fmt.Errorf("the data folder %s is %w; stop it, or choose another --data-dir",
				path, ErrFolderInUse)
		}
	}
}

func lockPath(dir string) string { return filepath.Join(dir, "lock") }

// CopyFolder copies the streams of a folder in which no daemon runs to a temporary one, and writes nothing in it.
func CopyFolder(path string) (string, error) {
	lock := flock.New(lockPath(path), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	if locked, err := lock.TryRLock(); err != nil && !errors.Is(err, os.ErrNotExist) {
		return "", fmt.Errorf("locking the data folder: %w", err)
	} else if err == nil && !locked {
		return "", ErrFolderInUse
	}
	scratch, err := os.MkdirTemp("", "crmon-")
	if err == nil {
		err = os.CopyFS(filepath.Join(scratch, "jetstream"), os.DirFS(filepath.Join(path, "jetstream")))
	}
	if err != nil {
		return scratch, fmt.Errorf("with the daemon stopped, the data folder is read from a copy, "+
			"for which TMPDIR must have room: %w", err)
	}
	return scratch, nil
}

func (f *folder) unlock() {
	_ = os.Remove(accessPath(f.path))
	_ = f.lock.Unlock()
}

// hasRoom reports why a few more of the server's blocks can't be written.
func (f *folder) hasRoom() error {
	path := filepath.Join(f.path, "probe")
	defer os.Remove(path)
	return os.WriteFile(path, make([]byte, roomNeeded), 0o600)
}

// Access lets the folder's owner reach the running server, whose password lasts for one run.
type Access struct {
	Listen   string `json:"listen"`
	User     string `json:"user,omitempty"`
	Password string `json:"password,omitempty"`
	CertFile string `json:"cert_file,omitempty"`
	KeyFile  string `json:"key_file,omitempty"`
}

func accessPath(dir string) string { return filepath.Join(dir, "access.json") }

func (f *folder) writeAccess(a Access) error {
	data, err := json.Marshal(a)
	if err != nil {
		return err
	}
	return os.WriteFile(accessPath(f.path), data, 0o600)
}

// ReadAccess returns how to reach the server that runs in dir.
func ReadAccess(dir string) (Access, error) {
	var a Access
	data, err := os.ReadFile(accessPath(dir))
	if err == nil {
		err = json.Unmarshal(data, &a)
	}
	if err != nil {
		return a, fmt.Errorf("finding the crmon that runs in %s: %w", dir, err)
	}
	return a, nil
}
