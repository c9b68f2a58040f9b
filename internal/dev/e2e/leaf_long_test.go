//go:build unix && long

package e2e

import "testing"

// The rolling store holds the last 50 days, and the rest are 120 months and many pages of slices.
func TestLongTenYearsOfStateCrossALeafNodesLinkAt64kB(t *testing.T) {
	t.Parallel()
	throughALeaf(t, "64KB", 64<<10, daily(suppressed(365_300), 100))
}
