// Package layout holds the tests of which package may import which, and of the links in the manual.
package layout
