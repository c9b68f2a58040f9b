package guess

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// A cut, and the message that carries a row, know a column by its key: its name without its unit, with an
// underscore for whatever can't stand in a name. So a cut means the same for a file and for its messages.

var (
	unitInLabel = value.Regexp(`\s*\[.*|\s+\(.*|\((?:deg\w*|rad\w*|°|[kc]?m|[mn]?s|days?|d)\)$`)
	notInKey    = value.Regexp(`[^\pL\pN_.]+`)
)

// keys returns that of each column. One without a name is col3, say, and the second of a name ends in _2.
func (s Schema) keys() []string {
	keys := make([]string, len(s.Columns))
	seen := map[string]int{}
	for i, c := range s.Columns {
		key := c.Label
		if !s.JSON {
			key = strings.Trim(notInKey().ReplaceAllString(unitInLabel().ReplaceAllString(key, ""), "_"), ".")
			if !strings.HasPrefix(c.Label, "_") {
				key = strings.Trim(key, "_")
			}
		}
		if key == "" {
			key = fmt.Sprint("col", i+1)
		}
		seen[key]++
		if seen[key] > 1 {
			key = fmt.Sprint(key, "_", seen[key])
		}
		keys[i] = key
	}
	return keys
}

// Other is a column that goes along with each event.
type Other struct {
	Key    string
	Column int
	Mask   int // the column that says where its values are missing, or -1
}

// takeExtras finds the columns that cuts name, and those that go along with a published event.
func (p *Plan) takeExtras(o Options) error {
	keys := p.keys()
	if p.Bins != nil && (o.Extras != nil || o.Own != nil) {
		return errors.New(`a cut needs single events, and this is a table of counts; give --where "" to do without`)
	}
	lacks := func(name string) error {
		hint := ""
		if p.Export {
			hint = `. An export holds events that have been cut already, so give --where ""`
		}
		return fmt.Errorf("the cut names %s, but there is no such field; the fields are %s%s",
			name, p.listKeys(keys), hint)
	}
	for _, f := range o.Own {
		if p.Index[f] < 0 {
			return lacks(f.String())
		}
	}
	for n, name := range o.Extras {
		i := slices.Index(keys, name)
		if i < 0 {
			i = slices.IndexFunc(keys, func(key string) bool { return strings.EqualFold(key, name) })
		}
		switch {
		case i < 0:
			return lacks(name)
		case i == p.Index[message.Energy]:
			return &EnergyCutError{name}
		case p.Columns[i].Stated.Unreadable != "":
			return fmt.Errorf("the cut names %s, which %s", name, p.Columns[i].Stated.Unreadable)
		}
		p.Index[message.FirstExtra+message.Field(n)] = i
		p.takeMask(message.FirstExtra + message.Field(n))
	}
	for i, key := range keys {
		c := p.Columns[i]
		wanted := o.Carry != nil && o.Carry(key) && c.Stated.Unreadable == "" && !strings.HasSuffix(key, ".mask")
		if wanted && i != p.Index[message.Energy] && !message.IsReserved(key) && !strings.ContainsAny(key, "\"\\") {
			p.Others = append(p.Others, Other{key, i, p.labelled(c.bareName() + ".mask")})
		}
	}
	return nil
}

// EnergyCutError says that a cut names the column of the energy.
type EnergyCutError struct{ Name string }

func (e *EnergyCutError) Error() string { return e.Name + " holds the energy" }

func (p *Plan) listKeys(keys []string) string {
	const listed = 100
	names := slices.Clone(keys[:min(len(keys), listed)])
	for _, f := range []message.Field{message.Zenith, message.Time, message.Run, message.ID} {
		if p.Index[f] >= 0 &&
			!slices.ContainsFunc(names, func(key string) bool { return strings.EqualFold(key, f.String()) }) {
			names = append(names, f.String())
		}
	}
	for i, name := range names {
		names[i] = value.Excerpt([]byte(name), 60)
	}
	if len(keys) > listed {
		names = append(names, fmt.Sprintf("and %d more", len(keys)-listed))
	}
	return strings.Join(names, ", ")
}
