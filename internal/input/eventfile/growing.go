package eventfile

import (
	"os"
	"path/filepath"
	"time"
)

// A table's last row may lack its line end because the file is finished so, or
// because its writer has not got further: 21.6 may stand there as 2.
const (
	// growthWait is how long publish watches a file that has just changed.
	growthWait = time.Second
	// recentChange is how long after a change a row that looks cut is held back.
	recentChange = 10 * time.Minute
)

// mayGrow reports whether the file is still being written. Every pass gets the same answer.
func (f *File) mayGrow(looksCut bool) bool {
	if f.growing == nil {
		f.growing = new(f.section != nil && f.watch(looksCut))
	}
	return *f.growing
}

func (f *File) watch(looksCut bool) bool {
	age := time.Since(f.opened.ModTime())
	if f.publishing && looksCut && age < recentChange || isOpenForWriting(f.opened) {
		return true
	}
	if f.publishing {
		time.Sleep(growthWait - max(age, 0))
	}
	now, err := f.reader.(*os.File).Stat()
	return err == nil && now.Size() != f.opened.Size()
}

// isOpenForWriting looks through the processes that Linux lets this user see. Elsewhere it finds none.
func isOpenForWriting(file os.FileInfo) bool {
	const ownerMayWrite = 0o200 // a descriptor's link has the mode in which it was opened
	folders, _ := filepath.Glob("/proc/[0-9]*/fd")
	for _, folder := range folders {
		links, _ := os.ReadDir(folder)
		for _, link := range links {
			path := filepath.Join(folder, link.Name())
			// Only a file of the same name is looked at, since another may be on a server that hangs.
			if target, err := os.Readlink(path); err != nil || filepath.Base(target) != file.Name() {
				continue
			}
			mode, err := os.Lstat(path)
			target, failed := os.Stat(path)
			if err == nil && failed == nil && mode.Mode()&ownerMayWrite != 0 && os.SameFile(target, file) {
				return true
			}
		}
	}
	return false
}
