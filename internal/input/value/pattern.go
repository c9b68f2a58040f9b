package value

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

var patternShorthands = strings.NewReplacer("%%", "%%", "%F", "%Y-%m-%d", "%T", "%H:%M:%S", "%R", "%H:%M", "%D", "%m/%d/%y",
	"%-", "%", "%:z", "%z", "%e", "%d", "%k", "%H", "%l", "%I", "%h", "%b", "%B", "%b", "%A", "%a", "%P", "%p", "%N", "%f", "%Z", "%z")

// expandPattern checks a strftime pattern, and writes it with the fewest kinds of directive.
func expandPattern(pattern string) (string, error) {
	pattern = patternShorthands.Replace(patternShorthands.Replace(pattern)) // %-e takes two steps
	var seen []byte
	for rest := pattern; strings.Contains(rest, "%"); rest = rest[1:] {
		if _, rest, _ = strings.Cut(rest, "%"); rest == "" || !strings.Contains("YymdjHIMSfpbaz%", rest[:1]) {
			return "", fmt.Errorf("has %%%.1s, which is not one of %%Y %%y %%m %%b %%B %%d %%j %%a %%H %%I %%p %%M %%S %%f %%z %%Z %%F %%T", rest)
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
	var c civil
	var hour, minute, second, dayOfYear int
	half, last := dateScanner{}, byte(0)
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
		switch last = pattern[i]; last {
		case 'Y':
			c.year = s.number(4, 4, 9999)
		case 'y':
			c.year = fullYear(s.number(2, 2, 99))
		case 'm':
			c.month = s.number(1, 2, 12)
		case 'b':
			c.month = s.monthName()
		case 'd':
			c.day = s.number(1, 2, 31)
		case 'j':
			dayOfYear = s.number(1, 3, 366)
		case 'a':
			s.failed = s.word(weekdayNames...) < 0
		case 'H', 'I':
			hour = s.number(1, 2, 23)
		case 'p':
			half = s
			s.failed = s.word("am", "pm") < 0
		case 'M':
			minute = s.number(1, 2, 59)
		case 'S':
			second = s.number(1, 2, 60)
		case 'f':
			c.nanos = s.fraction()
		case 'z':
			s.zone(&c)
			s.failed = s.failed || !c.hasZone
		default:
			s.need("%")
		}
	}
	if last == 'M' && s.take(":") {
		second, last = s.number(2, 2, 60), 'S'
	}
	if last == 'S' && s.take(".,") {
		c.nanos = s.fraction()
	}
	if c.seconds = 3600*half.halfOfDay(hour) + 60*minute + second; dayOfYear > 0 {
		c.setDayOfYear(dayOfYear)
	}
	if strings.Contains(pattern, "%H") || strings.Contains(pattern, "%I") {
		s.zone(&c)
	} else {
		s.timeOfDay(&c)
	}
	if s.failed || half.failed || len(s.rest) > 0 {
		return time.Time{}, false
	}
	return c.in(zone)
}
