package breaks

import "crmon/analysis/internal/fixture"

var (
	near = fixture.Near
)
