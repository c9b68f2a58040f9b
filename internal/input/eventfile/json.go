package eventfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"crmon/event"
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
		if rows++; rows == 1 && message.OpensJSON(text[line.offset:]) {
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

func (r *Reader) startJSON(o FileOptions) error {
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
		o.Defaults = standardDefaults(o.Defaults)
	}
	j := &jsonFile{Reader: r}
	notes, columns := j.findWrapper(o)
	if columns {
		return r.startJSONColumns(o)
	}
	found, err := j.survey()
	if err = cmp.Or(s.failure(), err); err != nil {
		return err
	}
	r.scan, r.report.Format = r.scanText(j.scan), "JSON"
	if j.key != nil {
		r.report.Format = fmt.Sprintf("JSON with its events in %s", j.key)
	}
	if len(found.columns) == 0 || j.numbers {
		found.columns, o.EnergyField = append(found.columns, newColumn(energyField.String()))[:1], ""
	}
	found.notes = notes
	if err := r.usePlan(found, o); err != nil {
		return err
	}
	p := r.plan
	var paths message.Paths
	for f, i := range p.index {
		if i >= 0 {
			paths[f] = p.columns[i].label
		}
	}
	j.JSONRecords = message.NewJSONRecords(paths, j.key != nil)
	return nil
}

// expectStandardMembers adds those that the sample lacks, since they may first come up after it.
func (p *plan) expectStandardMembers(o FileOptions) {
	for _, f := range message.Fields() {
		if p.index[f] < 0 && f.In(o.Options) == "" && f.In(o.Defaults) != message.NoField && (!f.OnlyIfNamed() || f.In(o.Defaults) == f.String()) {
			p.index[f], p.columns = len(p.columns), append(p.columns, newColumn(f.String()))
			p.report.IDField = cmp.Or(p.report.IDField, `"id"`)
		}
	}
}

// findWrapper looks for an object such as {"unit": "PeV", "events": [...]}, and
// returns what its other members say about units. columns says that the object
// has an array for each field instead.
func (j *jsonFile) findWrapper(o FileOptions) (notes []string, columns bool) {
	text := j.source.text
	start := value.SkipSpace(text, 0)
	if start == len(text) || text[start] != '{' {
		return nil, false
	}
	lists, _ := findLists(text, start, "", 0)
	isEnergy := func(path string) bool {
		if o.EnergyField != "" { // it beats any guess
			return newColumn(path).matches(o.EnergyField) > 0
		}
		return namesEnergy([]string{path}, o)
	}
	inList := func(path string) bool {
		return slices.ContainsFunc(lists, func(l jsonList) bool { return l.keys && strings.HasPrefix(path, l.name+".") })
	}
	var isEvent, likely bool
	var key string
	visits := 0
	message.WalkJSON(text, start, "", 0, func(path string, raw []byte) {
		if visits++; visits > maxColumns || inList(path) {
			return
		}
		if raw[0] != '[' {
			isEvent = isEvent || isEnergy(path) && !strings.Contains(strings.ToLower(path), "meta")
			notes = append(notes, noteOf(path, message.ScalarText(raw)))
			return
		}
		last, first, holds := path[strings.LastIndexByte(path, '.')+1:], value.SkipSpace(raw, 1), false
		if first < len(raw) && raw[first] == '{' {
			message.WalkJSON(raw, first, "", 0, func(path string, _ []byte) { holds = holds || isEnergy(path) || namesEnergy([]string{path}, o) })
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
func (j *jsonFile) survey() (schema, error) {
	found := schema{json: true, named: true}
	at := map[string]int{}
	add := func(path string, raw []byte) {
		i, known := at[strings.ToLower(path)]
		if !known && len(at) < 1000 && raw[0] != '[' {
			i, known, at[strings.ToLower(path)] = len(at), true, len(at)
			found.columns = append(found.columns, newColumn(path))
		}
		if known && raw[0] != '[' && !value.IsMissing(message.ScalarText(raw)) {
			found.columns[i].values = append(found.columns[i].values, message.ScalarText(raw))
		}
	}
	text := j.source.text
	j.JSONRecords = message.NewJSONRecords(message.Paths{}, j.key != nil)
	var bare column
	var objects, broken int
	for i, n := 0, 0; n < sampleRows; n++ {
		record, ok := j.nextRecord(text, i)
		if !ok {
			break
		}
		switch i = record.End; {
		case record.Reason != "":
			broken++
		case text[record.Start] == '{' || text[record.Start] == '[':
			objects++
			message.WalkJSON(text, record.Start, "", 0, add)
		default:
			bare.values = append(bare.values, message.ScalarText(text[record.Start:record.End]))
		}
	}
	found.whole = j.source.ended() && objects < sampleRows
	switch j.numbers = len(bare.values) > objects; {
	case j.numbers && j.Arrays > 1:
		return found, errors.New("each line is an array without names; write the events as objects or as CSV")
	case j.numbers:
		found.columns, found.named = []column{bare}, false
	case objects == 1 && j.key == nil && len(found.columns) > 0 && strings.HasPrefix(found.columns[0].label, "0."):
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
			if i = colon; b[colon] == ':' && b[open] == '[' {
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
	for len(j.rows) < batchRows {
		record, ok := j.nextRecord(text, used)
		if used = record.End; !ok {
			record.Start, record.End = used, len(text)
		}
		if record.End-record.Start > maxRecordSize {
			return 0, fmt.Errorf("line %d: an event is longer than the limit of %d MiB, or its JSON is broken", j.lineAt(record.Start), maxRecordSize>>20)
		}
		if !ok {
			break
		}
		reason := record.Reason
		if reason == "" && j.numbers == (text[record.Start] == '{' || text[record.Start] == '[') {
			reason = message.NotAnEvent
		}
		if reason == "" {
			if reason, err = j.accept(&j.Cells, text[record.Start:record.End], record.Start); err != nil {
				return 0, err
			}
		}
		if reason == "" {
			continue
		}
		if first, _, _ := bytes.Cut(text[record.Start:record.End], []byte{'\n'}); len(first) == 0 || !isComment(first) && !isBlank(first) {
			j.reject(reason, text[record.Start:record.End], record.Start)
		}
	}
	return used, nil
}
