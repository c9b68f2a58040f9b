package state

import (
	"fmt"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/monitor/logbook"
	"crmon/internal/monitor/status"
)

// Operations are what people have done to a monitor, apart from its ledger's exclusions and its
// alerts' silences. They are a stored format. Their slices are only appended to, or cut from the front.
type Operations struct {
	Settings    map[string]string   `json:"settings,omitempty"` // as they last were, by key
	Changes     []status.Change     `json:"changes,omitempty"`
	Rate        analysis.RateMemory `json:"rate,omitzero"`
	Unjudged    []Decision          `json:"unjudged,omitempty"` // that no refit has seen yet
	Unpublished []ExclusionNotice   `json:"unpublished,omitempty"`
	Epochs      map[string]Epoch    `json:"epochs,omitempty"`  // by window or combination
	Restore     *status.Change      `json:"restore,omitempty"` // that no daemon has recorded yet

	Passages map[string]analysis.Passage `json:"passages,omitempty"` // the latest timeline's; replaced, never changed

	Unlogged   []logbook.Entry `json:"unlogged,omitempty"`    // that the logbook may lack
	HasLogbook bool            `json:"has_logbook,omitempty"` // false in what a version without one stored
	Holder     string          `json:"holder,omitempty"`      // the instance that runs it, until that stops in order
}

// Epoch is a stretch of time in which a result's settings have not changed.
type Epoch struct {
	Hash  string    `json:"hash"`
	Since time.Time `json:"since"`
}

// Decision is a change that may end an alert, which must then say so.
type Decision struct {
	Text        string `json:"text"` // what was excluded, or who accepted the rate
	AcceptsRate bool   `json:"accepts_rate,omitempty"`
	Replaces    bool   `json:"replaces,omitempty"` // it put one reconstruction in the place of another
}

// ExclusionNotice is the message that announces a change of the exclusions.
type ExclusionNotice struct {
	accumulate.Exclusion
	Monitor   string    `json:"monitor"`
	Change    string    `json:"change"` // added or removed
	Time      time.Time `json:"time"`
	ChangedBy string    `json:"changed_by,omitempty"`
}

// DescribeExclusion names an exclusion and its reason, within a sentence.
func DescribeExclusion(x accumulate.Exclusion) string {
	if x.Published > 0 {
		return fmt.Sprintf("the new reconstruction of %s (%.200q)", x.Period, x.Reason)
	}
	return fmt.Sprintf("the exclusion of %s (%.200q)", x, x.Reason)
}
