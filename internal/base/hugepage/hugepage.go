// Package hugepage allocates tables that are read at random. With pages of 4 kB,
// finding the page costs more than reading it, most of all in a virtual machine.
package hugepage

import "unsafe"

// size is that of a huge page on amd64, and usually on arm64.
const size = 2 << 20

// Make is make([]T, n), with the advice to the system to keep a large slice in huge pages.
func Make[T any](n int) []T {
	table := make([]T, n)
	if bytes := n * int(unsafe.Sizeof(*new(T))); bytes >= 2*size {
		advise(unsafe.Slice((*byte)(unsafe.Pointer(&table[0])), bytes))
	}
	return table
}
