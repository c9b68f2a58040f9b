package value

import (
	"strings"
	"time"
	_ "time/tzdata" // a container may have no zone files
)

// Abbreviations with one common meaning, and their hours east of UTC. CST, IST and BST have several.
var (
	zoneNames = strings.Fields("z ut utc gmt wet west cet cest mez mesz eet eest msk jst kst art brt est edt mst " +
		"mdt pst pdt hst")
	zoneHours = []int{0, 0, 0, 0, 0, 1, 1, 2, 1, 2, 2, 3, 3, 9, 9, -3, -3, -5, -4, -7, -6, -8, -7, -10}
)

// zone reads Z, -03:00, UTC-3, CET or +0100 CET, if one comes next.
func (s *dateScanner) zone(c *civil) {
	s.blanks()
	named := s.word(zoneNames...)
	if named >= 0 {
		c.offset, c.hasZone = 3600*zoneHours[named], true
		s.blanks()
	}
	west := s.take("-")
	if !west && !s.take("+") {
		return
	}
	s.blanks()
	s.failed = s.failed || c.offset != 0
	c.offset = 3600 * s.number(1, 2, 23)
	c.hasZone = true
	if s.take(":") || s.digits() > 0 {
		c.offset += 60 * s.number(2, 2, 59)
	}
	if west {
		c.offset = -c.offset
	}
	s.blanks()
	s.word(zoneNames...)
}

// ParseZone reads an offset such as -03:00 or UTC-3, an IANA name or an
// abbreviation. It returns nil for anything else.
func ParseZone(text string) *time.Location {
	if strings.Contains(text, "/") {
		zone, _ := time.LoadLocation(text)
		return zone
	}
	var c civil
	s := dateScanner{rest: []byte(strings.ReplaceAll(text, "\u2212", "-"))}
	s.zone(&c)
	if c.hasZone && !s.failed && len(s.rest) == 0 {
		if zone, err := time.LoadLocation(text); err == nil { // such as CET, with its summer time
			return zone
		}
		return time.FixedZone(text, c.offset)
	}
	if text == "" || text == "Local" { // it would differ from one machine to the next
		return nil
	}
	zone, _ := time.LoadLocation(text)
	return zone
}
