package decode

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// looksLikeJSON reports whether text opens with JSON, or is mostly lines of it.
func looksLikeJSON(text []byte) bool {
	var rows, objects int
	for _, line := range firstLines(text, true) {
		if line.blank || line.comment {
			continue
		}
		if rows++; rows == 1 && opensJSON(text[line.offset:]) {
			return true
		}
		if opensJSON(line.text) && bytes.Contains(line.text, []byte(`":`)) {
			objects++
		}
	}
	return 2*objects >= max(rows, 1) || rows == 0 && opensJSON(text)
}

// opensJSON tells the start of JSON from that of a title or a name such as [EeV].
func opensJSON(b []byte) bool {
	i := skipSpace(b, 0)
	if i == len(b) || b[i] != '{' && b[i] != '[' {
		return false
	}
	next := skipSpace(b, i+1)
	if b[i] == '{' || next == len(b) || strings.IndexByte(`{["]`, b[next]) >= 0 {
		return true
	}
	end := skipScalar(b, next)
	if end < 0 {
		return false
	}
	end = skipSpace(b, end)
	return end == len(b) || b[end] == ',' || b[end] == ']' && skipSpace(b, end+1) == len(b)
}

// jsonFile reads the records of a JSON file.
type jsonFile struct {
	*Reader
	jsonRecords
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
		if _, whole := new(jsonRecords).next(s.text, 0, false); whole {
			break
		}
		s.grow()
	}
	if bytes.HasPrefix(s.text, []byte(standardMark)) {
		o.Defaults = Options{}
	}
	j := &jsonFile{Reader: r}
	notes := j.findWrapper(o)
	found, err := j.survey()
	if err = cmp.Or(s.failure(), err); err != nil {
		return err
	}
	r.scan, r.report.Format = j.scan, "JSON"
	if j.key != nil {
		r.report.Format = fmt.Sprintf("JSON with its events in %s", j.key)
	}
	if found.notes = notes; j.numbers && j.key != nil {
		r.report.Warnings = []string{fmt.Sprintf("only the array %s is read; ids, times and weights need an object for each event", j.key)}
	}
	if len(found.columns) == 0 || j.numbers {
		found.columns, o.EnergyField = append(found.columns, newColumn(standardNames[energyField]))[:1], ""
	}
	p, err := newPlan(found, o, &r.report)
	if err != nil {
		return err
	}
	// A standard member may first come up after the sample.
	for f, given := range o.fields() {
		if p.index[f] < 0 && given == "" && o.Defaults.fields()[f] != NoField && (field(f) != zenithField || !o.NeedZenith) {
			p.index[f], p.columns = len(p.columns), append(p.columns, newColumn(standardNames[f]))
			r.report.IDField = cmp.Or(r.report.IDField, `"id"`)
		}
	}
	if err := r.usePlan(p, o); err != nil {
		return err
	}
	var paths [cellCount]string
	for f, i := range p.index {
		if i >= 0 {
			paths[f] = p.columns[i].label
		}
	}
	j.jsonRecords = jsonRecords{jsonParser: newJSONParser(paths), oneArray: j.key != nil}
	return nil
}

// findWrapper looks for an object such as {"unit": "PeV", "events": [...]}, and
// returns what its other members say about units.
func (j *jsonFile) findWrapper(o FileOptions) (notes []string) {
	text := j.source.text
	start := skipSpace(text, 0)
	if start == len(text) || text[start] != '{' {
		return nil
	}
	var isEvent, likely bool
	var key string
	walkJSON(text, start, "", 0, func(path string, value []byte) {
		last := path[strings.LastIndexByte(path, '.')+1:]
		if value[0] != '[' {
			isEvent = isEvent || namesEnergy([]string{path}, o) && !strings.Contains(strings.ToLower(path), "meta")
			subject, text := strings.ReplaceAll(last, "_", " "), excerpt(scalarText(value), 200)
			if _, isUnit := parseUnit(text); isUnit {
				text = "in " + text
			}
			notes = append(notes, subject+": "+text)
			return
		}
		first := skipSpace(value, 1)
		holds := first < len(value) && value[first] != '{' && value[first] != '[' && parseName(last).rank(energyField) == 3
		if first < len(value) && value[first] == '{' {
			walkJSON(value, first, "", 0, func(path string, _ []byte) { holds = holds || namesEnergy([]string{path}, o) })
		}
		usual := oneOf(strings.ToLower(last), "events data records rows results items showers")
		if (holds || usual && first < len(value) && value[first] == ']') && (key == "" || usual && !likely) {
			key, likely = last, usual && holds
		}
	})
	if key == "" || isEvent && !likely {
		return nil
	}
	j.key = []byte(`"` + key + `"`)
	return notes
}

// survey collects the members of the first records.
func (j *jsonFile) survey() (schema, error) {
	found := schema{json: true, named: true}
	at := map[string]int{}
	add := func(path string, value []byte) {
		i, known := at[strings.ToLower(path)]
		if !known && len(at) < 1000 && value[0] != '[' {
			i, known, at[strings.ToLower(path)] = len(at), true, len(at)
			found.columns = append(found.columns, newColumn(path))
		}
		if known && value[0] != '[' && !isMissing(scalarText(value)) {
			found.columns[i].values = append(found.columns[i].values, scalarText(value))
		}
	}
	text := j.source.text
	j.jsonRecords = jsonRecords{oneArray: j.key != nil}
	var bare column
	var objects, broken int
	for i, n := 0, 0; n < sampleRows; n++ {
		record, ok := j.nextRecord(text, i)
		if !ok {
			break
		}
		switch i = record.end; {
		case record.reason != "":
			broken++
		case text[record.start] == '{' || text[record.start] == '[':
			objects++
			walkJSON(text, record.start, "", 0, add)
		default:
			bare.values = append(bare.values, scalarText(text[record.start:record.end]))
		}
	}
	switch j.numbers = len(bare.values) > objects; {
	case j.numbers && j.key == nil && j.arrays > 1:
		return found, errors.New("each line is an array without names; write the events as objects or as CSV")
	case j.numbers:
		bare.label = strings.Trim(string(j.key), `"`)
		bare.name = parseName(bare.label)
		found.columns, found.named = []column{bare}, false
	case objects == 1 && j.key == nil && (bytes.Contains(text, []byte(`"columns"`)) && !namesEnergy(slices.Collect(maps.Keys(at)), FileOptions{}) ||
		slices.ContainsFunc(found.columns, func(c column) bool { return strings.HasSuffix(c.label, ".0") })):
		return found, errors.New(`the file holds columns, not events; write it with to_json(orient="records") or to_csv`)
	case objects == 0 && broken > 0 && bytes.Contains(text, []byte("{'")):
		return found, errors.New("the file has Python's single quotes, so it is not JSON; write it with json.dumps")
	}
	return found, nil
}

// walkJSON calls visit with the path of each scalar and each inner array in the
// container at b[i]. An array's value runs to the end of b.
func walkJSON(b []byte, i int, prefix string, depth int, visit func(path string, value []byte)) int {
	closer := b[i] + 2
	for n := 1; depth < MaxDepth; n++ {
		if i = skipSpace(b, i+1); i == len(b) || b[i] == closer {
			return i + 1
		}
		key := []byte(strconv.Itoa(n))
		if closer == '}' {
			if key, i = memberKey(b, i); i < 0 {
				return i
			}
		}
		switch path, start := prefix+string(key), i; b[i] {
		case '{':
			i = walkJSON(b, i, path+".", depth+1, visit)
		case '[':
			visit(path, b[i:])
			i = new(jsonParser).container(b, i, 0, 0, depth+1)
		default:
			if i = skipScalar(b, i); i >= 0 {
				visit(path, b[start:i])
			}
		}
		if i < 0 {
			return i
		}
		if i = skipSpace(b, i); i >= len(b) || b[i] != ',' {
			return i + 1
		}
	}
	return tooDeep
}

// nextRecord is next, but passes over what wraps the arrays of events.
func (j *jsonFile) nextRecord(b []byte, i int) (jsonRecord, bool) {
	for {
		for j.key != nil && !j.inArray {
			n := bytes.Index(b[i:], j.key)
			if n < 0 {
				return jsonRecord{end: max(i, len(b)-len(j.key))}, false
			}
			colon := skipSpace(b, i+n+len(j.key))
			open := skipSpace(b, colon+1)
			if open >= len(b) {
				return jsonRecord{end: i + n}, false
			}
			if i = colon; b[colon] == ':' && b[open] == '[' {
				i, j.inArray = open+1, true
			}
		}
		record, ok := j.next(b, i, j.source.ended())
		if ok || j.key == nil || j.inArray {
			return record, ok
		}
		i = record.end
	}
}

func (j *jsonFile) scan() (used int, err error) {
	text := j.source.text
	for len(j.rows) < batchRows {
		record, ok := j.nextRecord(text, used)
		if used = record.end; !ok {
			record.start, record.end = used, len(text)
		}
		if record.end-record.start > maxRecordSize {
			return 0, fmt.Errorf("line %d: an event is longer than the limit of %d MiB, or its JSON is broken", j.lineAt(record.start), maxRecordSize>>20)
		}
		if !ok {
			break
		}
		reason := record.reason
		if reason == "" && j.numbers == (text[record.start] == '{' || text[record.start] == '[') {
			reason = NotAnEvent
		}
		if reason == "" {
			if reason, err = j.accept(&j.cells, record.start, record.end); err != nil {
				return 0, err
			}
		}
		if reason == "" {
			continue
		}
		if first, _, _ := bytes.Cut(text[record.start:record.end], []byte{'\n'}); len(first) == 0 || !isComment(first) && !isBlank(first) {
			j.reject(reason, record.start, record.end)
		}
	}
	return used, nil
}
