package message

// Reason says why a message or a row was rejected. It suits a metric's label.
type Reason string

// The reasons for a rejection.
const (
	NotJSON           Reason = "not_json"
	NotAnEvent        Reason = "not_an_event"
	TooLarge          Reason = "too_large"
	TooDeep           Reason = "too_deep"
	TextTooLong       Reason = "text_too_long"
	WrongCellCount    Reason = "wrong_cell_count"
	CommentedOut      Reason = "commented_out"
	SummaryRow        Reason = "summary_row"
	AboveHeader       Reason = "above_header"
	Unfinished        Reason = "unfinished"
	CountMissing      Reason = "count_missing"
	NoRange           Reason = "no_range"
	NoUpperEdge       Reason = "no_upper_edge"
	UnitUnknown       Reason = "unit_unknown"
	EnergyMissing     Reason = "energy_missing"
	EnergyRepeated    Reason = "energy_repeated"
	EnergyNotNumber   Reason = "energy_not_number"
	EnergyNotFinite   Reason = "energy_not_finite"
	EnergyNotPositive Reason = "energy_not_positive"
	EnergyOutOfRange  Reason = "energy_out_of_range"

	// The reasons for which a file itself leaves out a row that is a good event.
	Hidden           Reason = "hidden"
	OutsideGoodTimes Reason = "outside_good_times"

	// EnergyAmbiguous is that of a number such as 1,234. It stops the reading of a table.
	EnergyAmbiguous Reason = "energy_ambiguous"
)

var reasonTexts = map[Reason]string{
	NotJSON:           "not JSON",
	Hidden:            "hidden in the sheet",
	OutsideGoodTimes:  "outside the file's good-time intervals",
	NotAnEvent:        "not a JSON object",
	TooLarge:          "the message is larger than 8 MiB",
	TooDeep:           "nested deeper than 32 levels",
	TextTooLong:       "the id or run is longer than 256 bytes",
	WrongCellCount:    "the number of cells differs from the table's",
	CommentedOut:      "it starts with a comment mark",
	SummaryRow:        "a total or a mean, not an event",
	AboveHeader:       "it stands above the header",
	Unfinished:        "it has no line end and may be half written; if the file is finished, add one",
	CountMissing:      "the count is missing",
	NoRange:           "the bin is no range with two edges, so its energies count as not observed",
	NoUpperEdge:       "the bin has no upper edge, so its energies count as not observed",
	UnitUnknown:       "the unit is not one from eV to EeV",
	EnergyMissing:     "the energy is missing",
	EnergyRepeated:    "the event has two different energies",
	EnergyNotNumber:   "the energy is not a number",
	EnergyNotFinite:   "the energy is NaN or infinite",
	EnergyNotPositive: "the energy is zero or negative",
	EnergyOutOfRange:  "the energy is outside 1e-30 to 1e30 EeV",
}

// Text returns the reason in plain words.
func (r Reason) Text() string { return reasonTexts[r] }

// Reasons returns every reason for which a part of a message can be rejected.
func Reasons() []Reason {
	return []Reason{NotJSON, NotAnEvent, TooLarge, TooDeep, TextTooLong,
		EnergyMissing, EnergyRepeated, EnergyNotNumber, EnergyNotFinite, EnergyNotPositive, EnergyOutOfRange}
}
