package event

// The exposure has no spellings: a column of that name may as well hold each
// event's own directional exposure, so the user must name it.
func init() {
	register(Field{
		Name:    "exposure",
		Meaning: "the exposure so far, in km² sr yr",
		Append: func(dst []byte, e Event) []byte {
			if e.Exposure <= 0 {
				return dst
			}
			return appendNumber(dst, e.Exposure)
		},
		Set: func(e *Event, value float64) { e.Exposure = max(value, 0) },
	})
}
