//go:build !unix

package backup

// giveToOwner has nothing to do where a new file inherits its folder's rights.
func giveToOwner(string) error { return nil }
