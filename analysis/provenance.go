package analysis

import (
	"crypto/sha256"
	"fmt"
	"time"
)

// Provenance says which settings made a result, and whether they were fixed before its events were seen. A
// significance that was watched holds only if they were.
type Provenance struct {
	// SettingsHash changes with every setting that can change a number.
	SettingsHash string `json:"settings_hash,omitempty"`
	// SettingsSince is when a daemon began to run with them. It is zero for a file.
	SettingsSince time.Time `json:"settings_since,omitzero"`
	// EventsSince is how many of the result's events arrived after that, or nil for a file. With exclusions, or for
	// a period, it is a lower bound.
	EventsSince *int64 `json:"events_since_settings,omitempty"`
}

// addProvenance passes on that of the sets. A joint fit's settings are all of theirs, and date from the latest.
// The sets' events are to be counted from that time.
func (r *Result) addProvenance(sets []DataSet) {
	if r.Joint == nil {
		if len(sets) == 1 {
			r.Provenance = sets[0].Input.Origin.Provenance
		}
		return
	}
	var joint Provenance
	var hashes []byte
	for i, set := range sets {
		own := set.Input.Origin.Provenance
		r.Joint.Sets[i].Result.Provenance = own
		hashes = append(hashes, own.SettingsHash...)
		if own.SettingsSince.After(joint.SettingsSince) {
			joint.SettingsSince = own.SettingsSince
		}
	}
	if len(hashes) > 0 {
		sum := sha256.Sum256(hashes)
		joint.SettingsHash = fmt.Sprintf("%x", sum[:6])
	}
	if !joint.SettingsSince.IsZero() {
		joint.EventsSince = new(int64)
	}
	for _, set := range r.Joint.Sets {
		if own := set.Result; own.EventsSince != nil && own.Status == StatusOK && joint.EventsSince != nil {
			*joint.EventsSince += *own.EventsSince
		}
	}
	r.Provenance = joint
}
