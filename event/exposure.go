package event

// The exposure has no spellings: a column of that name may as well hold each
// event's own directional exposure, so the user must name it.
func init() {
	register(Field{
		Name:    "exposure",
		Meaning: "the exposure so far, in km² sr yr",
		Get:     func(e Event) float64 { return max(e.Exposure, 0) },
		Set:     func(e *Event, value float64) { e.Exposure = max(value, 0) },
	})
}
