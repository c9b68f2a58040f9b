package stream

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"crmon/internal/secret"
)

// ErrFolderInUse reports a data folder that another process holds.
var ErrFolderInUse = errors.New("already in use by another crmon")

// folder is a locked data folder. The lock ends with the process, however that ends.
type folder struct {
	path string
	lock *flock.Flock
}

func lockFolder(path string) (*folder, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, fmt.Errorf("data_dir: %w", err)
	}
	lock := flock.New(filepath.Join(path, "lock"))
	switch locked, err := lock.TryLock(); {
	case err != nil:
		return nil, fmt.Errorf("locking the data folder: %w", err)
	case !locked:
		return nil, fmt.Errorf("the data folder %s is %w; stop it, or choose another --data-dir", path, ErrFolderInUse)
	}
	return &folder{path, lock}, nil
}

func (f *folder) unlock() {
	_ = os.Remove(accessPath(f.path))
	_ = f.lock.Unlock()
}

// hasRoom reports why a few more of the server's blocks can't be written.
func (f *folder) hasRoom() error {
	path := filepath.Join(f.path, "probe")
	defer os.Remove(path)
	return os.WriteFile(path, make([]byte, 16<<20), 0o600)
}

// access lets the folder's owner reach the running server, whose password lasts for one run.
type access struct {
	Listen   string `json:"listen"`
	User     string `json:"user,omitempty"`
	Password string `json:"password,omitempty"`
	CertFile string `json:"cert_file,omitempty"`
	KeyFile  string `json:"key_file,omitempty"`
}

func accessPath(dir string) string { return filepath.Join(dir, "access.json") }

func (f *folder) writeAccess(a access) error {
	data, err := json.Marshal(a)
	if err != nil {
		return err
	}
	return os.WriteFile(accessPath(f.path), data, 0o600)
}

// withAccess returns o pointed at the server that runs in dir.
func withAccess(o Options, dir string) (Options, error) {
	var a access
	data, err := os.ReadFile(accessPath(dir))
	if err == nil {
		err = json.Unmarshal(data, &a)
	}
	if err != nil {
		return o, fmt.Errorf("finding the crmon that runs in %s: %w", dir, err)
	}
	o.URL, o.CredsFile = "", ""
	o.Listen, o.User, o.Password = a.Listen, a.User, secret.Text(a.Password)
	o.TLS = TLS{CertFile: a.CertFile, KeyFile: a.KeyFile}
	return o, nil
}
