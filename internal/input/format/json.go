package format

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"crmon/event"
	"crmon/internal/input/guess"
	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// looksLikeJSON reports whether text opens with JSON, or is mostly lines of it.
func looksLikeJSON(text []byte) bool {
	var rows, objects int
	for _, line := range firstLines(text, true) {
		if line.blank || line.comment {
			continue
		}
		rows++
		if rows == 1 && message.OpensJSON(text[line.offset:]) {
			return true
		}
		if message.OpensJSON(line.text) && bytes.Contains(line.text, []byte(`":`)) {
			objects++
		}
	}
	return 2*objects >= max(rows, 1) || rows == 0 && message.OpensJSON(text)
}

// jsonFile reads the records of a JSON file.
type jsonFile struct {
	*Reader
	message.JSONRecords
	key     []byte // quoted: that of the arrays that hold the events, if objects wrap them
	numbers bool   // the records are bare energies
}

func (r *Reader) startJSON(o Options) error {
	s := r.source
	for _, line := range firstLines(s.text, true) {
		if !line.blank && !line.comment {
			s.skip(line.offset)
			break
		}
	}
	for len(s.text) <= maxRecordSize && s.err == nil {
		if _, whole := new(message.JSONRecords).Next(s.text, 0, false); whole {
			break
		}
		s.grow()
	}
	if bytes.HasPrefix(s.text, []byte(event.StandardMark)) {
		o.Defaults = guess.StandardDefaults(o.Defaults)
	}
	j := &jsonFile{Reader: r}
	notes, columns := j.findWrapper(o)
	if columns {
		return r.startJSONColumns(o)
	}
	found, err := j.survey()
	err = cmp.Or(s.failure(), err)
	if err != nil {
		return err
	}
	r.scan = r.scanText(j.scan)
	r.Format = "JSON"
	if j.key != nil {
		r.Format = fmt.Sprintf("JSON with its events in %s", j.key)
	}
	if len(found.Columns) == 0 || j.numbers {
		found.Columns = append(found.Columns, guess.NewColumn(message.Energy.String()))[:1]
		o.EnergyField = ""
	}
	found.Notes = notes
	if err := r.usePlan(found, o); err != nil {
		return err
	}
	p := r.Plan
	var paths message.Paths
	for f, i := range p.Index {
		if i >= 0 {
			paths[f] = p.Columns[i].Label
		}
	}
	j.JSONRecords = message.NewJSONRecords(paths, j.key != nil)
	return nil
}

// findWrapper looks for an object such as {"unit": "PeV", "events": [...]}, and
// returns what its other members say about units. columns says that the object
// has an array for each field instead.
func (j *jsonFile) findWrapper(o Options) (notes []string, columns bool) {
	text := j.source.text
	start := value.SkipSpace(text, 0)
	if start == len(text) || text[start] != '{' {
		return nil, false
	}
	lists, _ := findLists(text, start, "", 0)
	isEnergy := func(path string) bool {
		if o.EnergyField != "" { // it beats any guess
			return guess.NewColumn(path).Matches(o.EnergyField) > 0
		}
		return guess.NamesEnergy([]string{path}, o.Options)
	}
	inList := func(path string) bool {
		return slices.ContainsFunc(lists,
			func(l jsonList) bool { return l.keys && strings.HasPrefix(path, l.name+".") })
	}
	var isEvent, likely bool
	var key string
	visits := 0
	message.WalkJSON(text, start, "", 0, func(path string, raw []byte) {
		visits++
		if visits > maxColumns || inList(path) {
			return
		}
		if raw[0] != '[' {
			isEvent = isEvent || isEnergy(path) && !strings.Contains(strings.ToLower(path), "meta")
			notes = append(notes, noteOf(path, message.ScalarText(raw)))
			return
		}
		last := path[strings.LastIndexByte(path, '.')+1:]
		first := value.SkipSpace(raw, 1)
		holds := false
		if first < len(raw) && raw[first] == '{' {
			message.WalkJSON(raw, first, "", 0, func(path string, _ []byte) {
				holds = holds || isEnergy(path) || guess.NamesEnergy([]string{path}, o.Options)
			})
		}
		usual := value.OneOf(strings.ToLower(last), "events data records rows results items showers")
		if (holds || usual && first < len(raw) && raw[first] == ']') && (key == "" || usual && !likely) {
			key, likely = last, usual && holds
		}
	})
	given := o.EnergyField != "" && slices.ContainsFunc(lists, func(l jsonList) bool { return isEnergy(l.name) })
	if given || key == "" || isEvent && !likely {
		return nil, given || !isEvent && lists != nil
	}
	j.key = []byte(`"` + key + `"`)
	return notes, false
}

// survey collects the members of the first records.
func (j *jsonFile) survey() (guess.Schema, error) {
	found := guess.Schema{JSON: true, Named: true}
	at := map[string]int{}
	add := func(path string, raw []byte) {
		i, known := at[strings.ToLower(path)]
		if !known && len(at) < 1000 && raw[0] != '[' {
			i = len(at)
			known = true
			at[strings.ToLower(path)] = len(at)
			found.Columns = append(found.Columns, guess.NewColumn(path))
		}
		if known && raw[0] != '[' && !value.IsMissing(message.ScalarText(raw)) {
			found.Columns[i].Values = append(found.Columns[i].Values, message.ScalarText(raw))
		}
	}
	text := j.source.text
	j.JSONRecords = message.NewJSONRecords(message.Paths{}, j.key != nil)
	var bare guess.Column
	var objects, broken int
	for i, n := 0, 0; n < sampleRows; n++ {
		record, ok := j.nextRecord(text, i)
		if !ok {
			break
		}
		i = record.End
		switch {
		case record.Reason != "":
			broken++
		case text[record.Start] == '{' || text[record.Start] == '[':
			objects++
			message.WalkJSON(text, record.Start, "", 0, add)
		default:
			bare.Values = append(bare.Values, message.ScalarText(text[record.Start:record.End]))
		}
	}
	found.Whole = j.source.ended() && objects < sampleRows
	j.numbers = len(bare.Values) > objects
	switch {
	case j.numbers && j.Arrays > 1:
		return found, errors.New("each line is an array without names; write the events as objects or as CSV")
	case j.numbers:
		found.Columns, found.Named = []guess.Column{bare}, false
	case objects == 1 && j.key == nil && len(found.Columns) > 0 && strings.HasPrefix(found.Columns[0].Label, "0."):
		return found, errors.New(`the events are the members of one object; write them with to_json(orient="records") or to_csv`)
	case objects == 0 && broken > 0 && bytes.Contains(text, []byte("{'")):
		return found, errors.New("the file has Python's single quotes, so it is not JSON; write it with json.dumps")
	}
	return found, nil
}

// nextRecord is next, but passes over what wraps the arrays of events.
func (j *jsonFile) nextRecord(b []byte, i int) (message.JSONRecord, bool) {
	for {
		for j.key != nil && !j.InArray {
			n := bytes.Index(b[i:], j.key)
			if n < 0 {
				return message.JSONRecord{End: max(i, len(b)-len(j.key))}, false
			}
			colon := value.SkipSpace(b, i+n+len(j.key))
			open := value.SkipSpace(b, colon+1)
			if open >= len(b) {
				return message.JSONRecord{End: i + n}, false
			}
			i = colon
			if b[colon] == ':' && b[open] == '[' {
				i, j.InArray = open+1, true
			}
		}
		record, ok := j.Next(b, i, j.source.ended())
		if ok || j.key == nil || j.InArray {
			return record, ok
		}
		i = record.End
	}
}

func (j *jsonFile) scan() (used int, err error) {
	text := j.source.text
	for j.accepted < BatchRows {
		record, ok := j.nextRecord(text, used)
		used = record.End
		if !ok {
			record.Start = used
			record.End = len(text)
		}
		if record.End-record.Start > maxRecordSize {
			return 0, fmt.Errorf("line %d: an event is longer than the limit of %d MiB, or its JSON is broken",
				j.lineAt(record.Start), maxRecordSize>>20)
		}
		if !ok {
			break
		}
		reason := record.Reason
		if reason == "" && j.numbers == (text[record.Start] == '{' || text[record.Start] == '[') {
			reason = message.NotAnEvent
		}
		if reason == "" {
			reason, err = j.accept(&j.Cells, text[record.Start:record.End], record.Start)
			if err != nil {
				return 0, err
			}
		}
		if reason == "" {
			continue
		}
		first, _, _ := bytes.Cut(text[record.Start:record.End], []byte{'\n'})
		if len(first) == 0 || !isComment(first) && !isBlank(first) {
			j.reject(reason, text[record.Start:record.End], record.Start)
		}
	}
	return used, nil
}
