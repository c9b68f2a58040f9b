package accumulate

// Within returns the same events as a ledger with this period has them, so that Dates, Growth and Tallies speak of
// that period alone. No ledger keeps the change.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func (s *Snapshot) Within(p Period) *Snapshot {
	narrowed := *s
	narrowed.period = p.interval().intersect(s.period)
	return narrowed.with(s.Exclusions())
}
