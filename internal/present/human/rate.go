package human

// RateUnit is a length of time by which events are counted.
type RateUnit struct {
	Name string // such as "a day"
	Days float64
}

// RateUnitFor returns the shortest unit in which at least one event comes, at perDay events a day.
func RateUnitFor(perDay float64) RateUnit {
	for _, unit := range []RateUnit{{"a second", 1.0 / 86400}, {"a minute", 1.0 / 1440}, {"a day", 1}} {
		if perDay*unit.Days >= 1 {
			return unit
		}
	}
	return RateUnit{"a year", 365.25}
}

// Rate writes events a day in the unit that suits them, such as "41.2 a day" or "92 a second".
func Rate(perDay float64) string {
	unit := RateUnitFor(perDay)
	return Digits(perDay*unit.Days, 3) + " " + unit.Name
}
