package format

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"

	"crmon/internal/input/guess"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// This file follows section 9 of the FITS Standard, and OGIP's memo 93-003.

// inheritedKeys are the groups of keywords that a table takes from the primary header if it has none of the group.
var inheritedKeys = []string{
	"MJDREF MJDREFI MJDREFF JDREF JDREFI JDREFF DATEREF", "TIMEZERO TIMEZERI TIMEZERF", "TIMEOFFS",
	"TIMESYS", "TIMEUNIT", "TREFPOS TIMEREF", "OBS_ID",
}

func (h fitsHeader) inherit(from fitsHeader) {
	for _, group := range inheritedKeys {
		keys := strings.Fields(group)
		if slices.ContainsFunc(keys, func(key string) bool { return h[key] != "" }) {
			continue
		}
		for _, key := range keys {
			h[key] = from[key]
		}
	}
}

// secondsIn returns the length of a unit of time, or 0 if it is none.
func secondsIn(unit string) float64 {
	const day = value.SecondsPerDay
	for names, seconds := range map[string]float64{
		"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s sec second seconds": 1, "min": 60, "h": 3600, "d day days": day,
		"a yr": julianYear * day, "cy": 100 * julianYear * day,
	} {
		if value.OneOf(strings.ToLower(unit), names) {
			return seconds
		}
	}
	return 0
}

// stateTime gives a column the clock of the header's keywords, if it may hold times. n is its number, if it has one.
func (h fitsHeader) stateTime(stated *guess.Stated, label, n string, o Options) {
	name, scale := value.ParseName(label), h["TCTYP"+n]
	_, isScale := value.ParseTimeScale(scale)
	stated.IsTime = stated.IsTime || isScale && scale != "" || strings.EqualFold(scale, "TIME")
	if !isScale || scale == "" {
		scale = h["TIMESYS"]
	}
	rank := guess.Rank(name, message.Time)
	// A column counts from the reference unless its name gives it an origin of its own.
	hasOrigin := name.TimeFormat != value.AnyTime || guess.HasWord(name, "unix unixtime epoch posix utc")
	counts := h["TCTYP"+n] != "" && stated.IsTime || !hasOrigin &&
		(rank == 3 || rank == 2 && stated.Unit != "" || name.Stem == "met" || strings.EqualFold(label, o.TimeField))
	clock, hasReference := h.reference()
	if !counts && rank == 0 && !guess.HasWord(name, "year") || !hasReference && scale == "" {
		return
	}
	stated.Clock = &value.Clock{}
	if unit := cmp.Or(stated.Unit, h["TIMEUNIT"], "s"); counts && hasReference {
		clock.Unit = secondsIn(unit)
		clock.Name = fmt.Sprintf("%s since MJD %.11g", strings.ToLower(unit), clock.Day+clock.Fraction)
		if offset := clock.Offset[0] + clock.Offset[1]; offset != 0 {
			clock.Name = fmt.Sprintf("%s + %.15g s", clock.Name, offset)
		}
		stated.Clock = &clock
		if clock.Unit == 0 && stated.Unit != "" && o.TimeFormat == "" && o.TimeEpoch == "" {
			stated.Unreadable = fmt.Sprintf("counts in %q", value.Excerpt([]byte(unit), 30))
		}
	}
	stateScale(stated, scale)
	place := strings.ToUpper(cmp.Or(h["TRPOS"+n], h["TREFPOS"], h["TIMEREF"]))
	if strings.HasPrefix(place, "BAR") || strings.HasPrefix(place, "HEL") || place == "SOLARSYSTEM" {
		stated.Caveat = "holds times at the Sun or the barycentre, up to 8.4 minutes from those at the detector"
	}
}

// reference returns the origin from which times count.
func (h fitsHeader) reference() (c value.Clock, ok bool) {
	unit := cmp.Or(secondsIn(h["TIMEUNIT"]), 1)
	whole, rest := math.Modf(h.number("TIMEZERO", 0))
	if h["TIMEZERI"] != "" || h["TIMEZERF"] != "" {
		whole = h.number("TIMEZERI", 0)
		rest = h.number("TIMEZERF", 0)
	}
	c.Offset[0], c.Offset[1] = math.Modf(whole * unit)
	c.Offset[1] += (rest + h.number("TIMEOFFS", 0)) * unit
	switch {
	case h["MJDREFI"] != "":
		c.Day, c.Fraction = h.number("MJDREFI", 0), h.number("MJDREFF", 0)
	case h["MJDREF"] != "":
		c.Day = h.number("MJDREF", 0)
	case h["JDREFI"] != "":
		c.Day, c.Fraction = h.number("JDREFI", 0)+value.MJDFromJD, h.number("JDREFF", 0)
	case h["JDREF"] != "":
		c.Day = h.number("JDREF", 0) + value.MJDFromJD
	default:
		t, _, ok := (&value.TimeReader{Format: value.RFC3339}).ReadLoose([]byte(h["DATEREF"]))
		midnight := t.Truncate(24 * time.Hour)
		const unixEpochMJD = 40587
		c.Day = float64(midnight.Unix()/value.SecondsPerDay + unixEpochMJD)
		c.Fraction = t.Sub(midnight).Hours() / 24
		return c, ok
	}
	return c, true
}

// maxGoodTimes bounds the intervals of a file, which are held in memory.
const maxGoodTimes = 1 << 22

// goodTimeTables returns the tables of good times for the events in table i. In a file with several tables of
// events, they are those of the same observation or version, or else those that follow it.
func goodTimeTables(tables []fitsTable, i int) []int {
	var all, observation, version, following []int
	events, follows := 0, false
	own := tables[i].header
	for j, t := range tables {
		name := strings.ToUpper(t.header["EXTNAME"])
		if t.isEvents() {
			events++
			follows = j == i
		}
		if j == i || !t.is("GTI") && !strings.HasPrefix(name, "STDGTI") && !strings.HasPrefix(name, "GTI") {
			continue
		}
		all = append(all, j)
		if own["OBS_ID"] != "" && t.header["OBS_ID"] == own["OBS_ID"] {
			observation = append(observation, j)
		}
		if own["EXTVER"] != "" && t.header["EXTVER"] == own["EXTVER"] {
			version = append(version, j)
		}
		if follows {
			following = append(following, j)
		}
	}
	for _, matched := range [][]int{observation, version, following} {
		if events > 1 && matched != nil && len(matched) < len(all) {
			return matched
		}
	}
	return all
}

// instant is a time in Unix seconds, or a file's own count if it has no origin.
type instant = float64

// instantOf returns a reader of the times in the first column with one of the names, or nil.
func (t *typedTable) instantOf(names string, o Options) func() (instant, bool) {
	i := slices.IndexFunc(t.columns, func(c typedColumn) bool { return value.OneOf(strings.ToUpper(c.label), names) })
	if i < 0 {
		return nil
	}
	o.TimeField = t.columns[i].label
	stated := guess.Stated{Unit: t.of(o.TimeField).Unit}
	t.keywords.stateTime(&stated, o.TimeField, strconv.Itoa(i+1), o)
	times := value.TimeReader{Clock: stated.Clock}
	var text []byte
	return func() (instant, bool) {
		text, _ = t.columns[i].next(text[:0]) // a FITS column does not fail, and can be read again
		if times.Clock == nil || times.Clock.Unit == 0 {
			d, ok := value.ParseDecimal(text, '.')
			return d.Float(), ok
		}
		at, _, ok := times.Read(text, '.')
		return float64(at.UnixMicro()) / 1e6, ok
	}
}

// keepGoodTimes leaves out the rows of table i whose time is in no interval of the tables gtis, ends included.
// It reports whether there are any to go by. left is how many intervals may still be read.
func (t *typedTable) keepGoodTimes(file seekable, tables []fitsTable, i int, gtis []int, left *int64, o Options) (bool,
	error) {
	o.TimeFormat, o.TimeEpoch = "", ""
	timeOfRow := t.instantOf("TIME "+strings.ToUpper(o.TimeField), o)
	if gtis == nil || timeOfRow == nil {
		return false, nil
	}
	_, hasOrigin := tables[i].header.reference()
	var intervals [][2]instant
	for _, j := range gtis {
		gti := fitsTable{maps.Clone(tables[j].header), tables[j].data}
		if _, own := gti.header.reference(); !own {
			gti.header.inherit(tables[i].header)
		} else if !hasOrigin { // then only the counts can be compared
			maps.DeleteFunc(gti.header, func(key, _ string) bool { return value.OneOf(key, inheritedKeys[0]) })
		}
		gti.header["TIMESYS"] = cmp.Or(gti.header["TIMESYS"], tables[i].header["TIMESYS"])
		*left -= max(gti.header.count("NAXIS2", 0), 1)
		if *left < 0 {
			return false, fmt.Errorf("the file has more good-time intervals than the limit of %d", maxGoodTimes)
		}
		more, err := gti.intervals(file, o)
		if err != nil {
			return false, err
		}
		intervals = append(intervals, more...)
	}
	slices.SortFunc(intervals, func(a, b [2]instant) int { return cmp.Compare(a[0], b[0]) })
	for k := 1; k < len(intervals); k++ { // so that the last to start before a time reaches furthest
		intervals[k][1] = max(intervals[k][1], intervals[k-1][1])
	}
	t.leftOut = func() message.Reason {
		at, known := timeOfRow()
		after := sort.Search(len(intervals), func(k int) bool { return intervals[k][0] > at })
		if !known || after == 0 || at > intervals[after-1][1] {
			return message.OutsideGoodTimes
		}
		return ""
	}
	return true, nil
}

// intervals reads a table of good times.
func (t fitsTable) intervals(file seekable, o Options) (intervals [][2]instant, err error) {
	table, err := t.open(file, o)
	if err != nil {
		return nil, err
	}
	start := table.instantOf("START TSTART", o)
	stop := table.instantOf("STOP TSTOP", o)
	if start == nil || stop == nil {
		return nil, damaged("FITS", errors.New("its table of good times has no START and STOP"))
	}
	for {
		if err := table.advance(); err == io.EOF { //nolint:errorlint // a wrapped EOF is damage
			return intervals, nil
		} else if err != nil {
			return nil, err
		}
		from, hasStart := start()
		to, hasStop := stop()
		if !hasStart || !hasStop {
			return nil, damaged("FITS", fmt.Errorf("its good-time interval %d can't be read", len(intervals)+1))
		}
		intervals = append(intervals, [2]instant{from, to})
	}
}
