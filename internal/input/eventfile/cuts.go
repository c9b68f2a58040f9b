package eventfile

import (
	"fmt"
	"slices"
	"strings"

	"crmon/accumulate"
	"crmon/internal/input/cut"
	"crmon/internal/input/format"
	"crmon/internal/input/guess"
	"crmon/internal/input/message"
)

// Selection says what a File's readings do with the columns that are no field of an event.
type Selection struct {
	// Cuts are judged for each row. ReadAll keeps every event, with its verdicts. Publishing takes one cut at most,
	// and sends only the events that pass.
	Cuts []cut.Spec
	// Needs are the cuts that others will apply to the published events. The file must have their fields.
	Needs []cut.Spec
	// Carry lists the other columns that are published with each event. Nil means all.
	Carry []string
}

// judging is a Selection at work on one reading.
type judging struct {
	cuts   []*cut.Cut
	judges []*cut.Judge
	own    []message.Field
	extras []string
	carry  func(key string) bool

	verdicts [][]accumulate.Verdict // by cut, of each row of the batch
	others   []byte                 // that the batch's rows point into
}

func (f *File) newJudging() (*judging, error) {
	j := &judging{}
	for i, spec := range slices.Concat(f.Cuts, f.Needs) {
		c, err := cut.Compile(spec, "")
		if err != nil {
			return nil, err
		}
		if i < len(f.Cuts) {
			j.cuts = append(j.cuts, c)
		}
		for _, name := range c.Fields() {
			if own, isOwn := cut.Own(name); isOwn {
				j.own = append(j.own, own)
			} else if j.indexOf(name) < 0 {
				j.extras = append(j.extras, name)
			}
		}
	}
	if len(j.extras) > message.MaxExtras {
		return nil, fmt.Errorf("the cuts name %d fields, and may name %d", len(j.extras), message.MaxExtras)
	}
	if f.publishing {
		j.carry = func(key string) bool {
			return f.Carry == nil || j.indexOf(key) >= 0 ||
				slices.ContainsFunc(f.Carry, func(name string) bool { return strings.EqualFold(name, key) })
		}
	}
	j.verdicts = make([][]accumulate.Verdict, len(j.cuts))
	return j, nil
}

func (j *judging) indexOf(name string) int {
	return slices.IndexFunc(j.extras, func(other string) bool { return strings.EqualFold(other, name) })
}

// begin readies the judges for a plan.
func (j *judging) begin(p *guess.Plan) {
	cellOf := func(name string) message.Field { return message.FirstExtra + message.Field(j.indexOf(name)) }
	for _, c := range j.cuts {
		j.judges = append(j.judges, c.NewJudge(cellOf, &p.Converter))
	}
}

// newBatch forgets the last one.
func (j *judging) newBatch() {
	j.others = j.others[:0]
	for i := range j.verdicts {
		j.verdicts[i] = j.verdicts[i][:0]
	}
}

// judge adds the verdicts on the next row of the batch, and gives it the columns that go along.
func (j *judging) judge(row *Row, record *format.Record, found *findings) {
	for i, judge := range j.judges {
		verdict := judge.Judge(record.Cells, &row.Event)
		j.verdicts[i] = append(j.verdicts[i], verdict)
		if verdict == accumulate.Lacks && i == 0 && !row.leftOut {
			found.lacking.Add(record.Line, []byte(judge.Lacking))
		}
		if j.carry != nil && !row.leftOut {
			found.judged.Add(verdict)
			row.leftOut = verdict != accumulate.Passes
		}
	}
	if j.carry != nil && !row.leftOut {
		start := len(j.others)
		j.others = record.AppendOthers(j.others)
		row.others = j.others[start:]
	}
}

// Verdicts returns that of one of the file's Cuts on each event, or nil if it was not among them.
func (s *Sample) Verdicts(spec cut.Spec) []accumulate.Verdict {
	if i := slices.Index(s.cuts, spec); i >= 0 {
		return s.verdicts[i]
	}
	return nil
}

// Keep takes out the events that fail one of the file's Cuts, and returns what it made of them all.
func (s *Sample) Keep(spec cut.Spec) (counts cut.Counts) {
	var failed []int
	for i, verdict := range s.Verdicts(spec) {
		if verdict != accumulate.Passes {
			failed = append(failed, i)
		}
	}
	counts.Add(s.Verdicts(spec)...)
	s.remove(failed)
	return counts
}
