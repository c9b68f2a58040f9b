package alerts

import (
	"time"

	"crmon/internal/present/human"
)

const (
	// incidentMemory is how long an incident stands if nobody acknowledges it.
	incidentMemory = 24 * time.Hour
	// conflictsPause is how long conflicts must have stopped for their alert to close.
	// They come in floods, so without it each acknowledgement would start a new episode.
	conflictsPause = time.Minute
)

// incidents counts what doesn't heal, such as losses. It is a stored format.
type incidents struct {
	Total int64   `json:"total"`
	New   int64   `json:"new,omitempty"`   // those that nobody has seen
	Since float64 `json:"since,omitempty"` // seconds since the latest
	Last  string  `json:"last,omitempty"`  // the latest, in words
}

func (s *incidents) advance(dt float64, total int64, last string) {
	s.Since += dt
	if n := rise(&s.Total, total); n > 0 {
		s.New += n
		s.Since = 0
		s.Last = human.Line(last, maxDetail)
	}
}

// unseen returns the incidents that stand. It closes those of an acknowledged
// alert, once there has been none for the length of pause.
func (s *incidents) unseen(firing *Alert, pause time.Duration) float64 {
	switch {
	case s.Since > incidentMemory.Seconds():
		s.New = 0
	case firing != nil && firing.Acknowledged != nil && s.Since >= pause.Seconds():
		s.New = max(s.New-int64(firing.Value), 0)
		return 0 // those since the acknowledgement start a new episode
	}
	return float64(s.New)
}
