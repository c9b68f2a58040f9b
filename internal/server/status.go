package server

import (
	"time"

	"crmon/internal/monitor/status"
)

// Status is the answer of /api/v1/status.
type Status struct {
	status.Snapshot
	Time                 time.Time       `json:"time"`
	RefitIntervalSeconds float64         `json:"refit_interval_seconds"`
	Monitors             []MonitorStatus `json:"monitors"`
}

// MonitorStatus is a monitor in a [Status].
type MonitorStatus struct {
	status.Monitor
	BehindSeconds float64 `json:"behind_seconds"`
	Stale         string  `json:"stale,omitempty"` // why its results may be out of date
}

func newStatus(s status.Snapshot, now time.Time) Status {
	answer := Status{Snapshot: s, Time: now.UTC(), RefitIntervalSeconds: s.RefitInterval.Seconds(), Monitors: []MonitorStatus{}}
	for _, m := range s.Monitors {
		entry := MonitorStatus{Monitor: m, BehindSeconds: m.Behind.Seconds()}
		for i := 0; i < len(m.Windows) && entry.Stale == ""; i++ {
			entry.Stale = s.Staleness(&m, &m.Windows[i], now)
		}
		answer.Monitors = append(answer.Monitors, entry)
	}
	return answer
}
