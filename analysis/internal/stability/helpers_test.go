package stability

import "crmon/analysis/internal/fixture"

var (
	smeared   = fixture.Smeared
	pureLaw   = fixture.PureLaw
	brokenLaw = fixture.BrokenLaw
	newRand   = fixture.NewRand
	draw      = fixture.Draw
	near      = fixture.Near
)
