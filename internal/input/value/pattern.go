package value

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

var patternShorthands = strings.NewReplacer("%%", "%%", "%F", "%Y-%m-%d", "%T", "%H:%M:%S", "%R", "%H:%M", "%D",
	"%m/%d/%y",
	"%-", "%", "%:z", "%z", "%e", "%d", "%k", "%H", "%l", "%I", "%h", "%b", "%B", "%b", "%A", "%a", "%P", "%p", "%N",
	"%f", "%Z", "%z")

// expandPattern checks a strftime pattern, and writes it with the fewest kinds of directive.
func expandPattern(pattern string) (string, error) {
	pattern = patternShorthands.Replace(patternShorthands.Replace(pattern)) // %-e takes two steps
	var seen []byte
	for rest := pattern; strings.Contains(rest, "%"); rest = rest[1:] {
		_, rest, _ = strings.Cut(rest, "%")
		if rest == "" || !strings.Contains("YymdjHIMSfpbaz%", rest[:1]) {
			return "", fmt.Errorf("has %%%.1s, which is not one of %%Y %%y %%m %%b %%B %%d %%j %%a %%H %%I %%p %%M "+
				"%%S %%f %%z %%Z %%F %%T", rest)
		}
		seen = append(seen, rest[0])
	}
	has := func(directives string) bool { return strings.ContainsAny(string(seen), directives) }
	switch {
	case !has("Yy") || !has("j") && (!has("mb") || !has("d")):
		return "", errors.New("needs a year (%Y) with a month (%m) and a day (%d), or with a day of the year (%j)")
	case has("I") && !has("p"):
		return "", errors.New("has %I without %p; the hour of a 24-hour clock is %H")
	}
	return pattern, nil
}

// parsePattern reads b by an expanded pattern. What the pattern leaves out at its
// end may follow in the usual way: a time of day, seconds, their fraction or a zone.
func parsePattern(b []byte, pattern string, zone *time.Location) (time.Time, bool) {
	s := dateScanner{rest: b}
	var p patternParts
	var last byte // directive
	for i := 0; i < len(pattern) && !s.failed; i++ {
		if pattern[i] == ' ' {
			s.blanks()
			continue
		}
		if pattern[i] != '%' {
			s.need(pattern[i : i+1])
			continue
		}
		i++
		last = pattern[i]
		p.read(&s, last)
	}
	if last == 'M' && s.take(":") {
		p.second, last = s.number(2, 2, 60), 'S'
	}
	if last == 'S' && s.take(".,") {
		p.nanos = s.fraction()
	}
	p.seconds = 3600*p.half.halfOfDay(p.hour) + 60*p.minute + p.second
	if p.dayOfYear > 0 {
		p.setDayOfYear(p.dayOfYear)
	}
	if strings.Contains(pattern, "%H") || strings.Contains(pattern, "%I") {
		s.zone(&p.civil)
	} else {
		s.timeOfDay(&p.civil)
	}
	if s.failed || p.half.failed || len(s.rest) > 0 {
		return time.Time{}, false
	}
	return p.in(zone)
}

// patternParts holds what the directives of a pattern have read.
type patternParts struct {
	civil
	hour, minute, second, dayOfYear int
	half                            dateScanner // at the AM or PM
}

// read consumes the text of the directive %letter.
func (p *patternParts) read(s *dateScanner, letter byte) {
	switch letter {
	case 'Y':
		p.year = s.number(4, 4, 9999)
	case 'y':
		p.year = fullYear(s.number(2, 2, 99))
	case 'm':
		p.month = s.number(1, 2, 12)
	case 'b':
		p.month = s.monthName()
	case 'd':
		p.day = s.number(1, 2, 31)
	case 'j':
		p.dayOfYear = s.number(1, 3, 366)
	case 'a':
		s.failed = s.word(weekdayNames...) < 0
	case 'H', 'I':
		p.hour = s.number(1, 2, 23)
	case 'p':
		p.half = *s
		s.failed = s.word("am", "pm") < 0
	case 'M':
		p.minute = s.number(1, 2, 59)
	case 'S':
		p.second = s.number(1, 2, 60)
	case 'f':
		p.nanos = s.fraction()
	case 'z':
		s.zone(&p.civil)
		s.failed = s.failed || !p.hasZone
	default:
		s.need("%")
	}
}
