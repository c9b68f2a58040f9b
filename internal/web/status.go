package web

import (
	"fmt"
	"time"

	"crmon/internal/human"
)

// Status is the answer of /api/v1/status.
type Status struct {
	Snapshot
	Time                 time.Time       `json:"time"`
	RefitIntervalSeconds float64         `json:"refit_interval_seconds"`
	Monitors             []MonitorStatus `json:"monitors"`
}

// MonitorStatus is a monitor in a [Status].
type MonitorStatus struct {
	Monitor
	BehindSeconds float64 `json:"behind_seconds"`
	Stale         string  `json:"stale,omitempty"` // why its results may be out of date
}

func newStatus(s Snapshot, now time.Time) Status {
	status := Status{Snapshot: s, Time: now.UTC(), RefitIntervalSeconds: s.RefitInterval.Seconds(), Monitors: []MonitorStatus{}}
	for _, m := range s.Monitors {
		entry := MonitorStatus{Monitor: m, BehindSeconds: m.Behind.Seconds()}
		for i := 0; i < len(m.Windows) && entry.Stale == ""; i++ {
			entry.Stale = s.Staleness(&m, &m.Windows[i], now)
		}
		status.Monitors = append(status.Monitors, entry)
	}
	return status
}

// Staleness says why a window's result may be out of date, or nothing.
func (s Snapshot) Staleness(m *Monitor, w *Window, now time.Time) string {
	switch age := now.Sub(w.LastRefit); {
	case m.Error != "":
		return fmt.Sprintf("Monitor %s is in trouble: %s.", m.Name, m.Error)
	case !s.Connected:
		return "crmon is not connected to NATS, so it sees no new events."
	case !m.Known():
		return m.standby()
	case !s.Ready:
		return fmt.Sprintf("crmon is not ready: %s.", s.Reason)
	case !w.LastRefit.IsZero() && age > 3*s.RefitInterval+10*time.Second:
		return fmt.Sprintf("The last refit was %s ago.", human.Span(age))
	case m.Behind > s.RefitInterval+30*time.Second:
		return fmt.Sprintf("crmon is still reading events that arrived %s ago.", human.Span(m.Behind))
	}
	return ""
}

func (m *Monitor) standby() string {
	if m.Holder != "" {
		return fmt.Sprintf("This instance is on standby. Monitor %s runs on %s.", m.Name, m.Holder)
	}
	return fmt.Sprintf("Monitor %s is not running on this instance.", m.Name)
}
