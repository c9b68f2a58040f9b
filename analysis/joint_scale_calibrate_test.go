//go:build calibrate

package analysis

import "testing"

func TestScalesAndTwinsAtLength(t *testing.T) {
	checkScaleCoverage(t, 200)
	const pairs = 1440 // a 3σ test passes 2 of these, and more than 6 once in 200 times
	n := countTwinsThatDisagree(pairs)
	t.Logf("%d of %d pairs of twins disagree", n, pairs)
	if n > 6 {
		t.Fail()
	}
}
