package guess

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// ListedNames bounds a list of columns or sheets in a message.
const ListedNames = 40

// FewValues is the least number of values from which their spread is judged.
const FewValues = 8

// Plan says how a file's records become events.
type Plan struct {
	Schema
	message.Converter
	Index  [message.CellCount]int // the column of each field, or -1
	Wanted []message.Field        // those that have one
	*Conclusions

	masks      []mask
	unset      []time.Time // see IsUnset
	partPrefix string      // of the names of the time's parts, such as "arrival"
	Others     []Other
	timeParts  []timePart
	joined     []byte // the last time that was made of them
}

func (p *Plan) took(f message.Field, how ...string) {
	p.Taken = append(p.Taken, f.String()+": "+strings.Join(append([]string{p.describe(p.Index[f])}, how...), ", "))
}

// ColumnOf names the column of a field, for a message.
func (p *Plan) ColumnOf(f message.Field) string { return p.describe(p.Index[f]) }

func (p *Plan) describe(i int) string {
	switch label := value.Excerpt([]byte(p.Columns[i].Label), 60); {
	case p.JSON && label == "":
		return "each number"
	case p.JSON:
		return fmt.Sprintf("%q", label)
	case label == "":
		return fmt.Sprintf("column %d", i+1)
	default:
		return fmt.Sprintf("%q (column %d)", label, i+1)
	}
}

func (p *Plan) list(indices []int) string {
	var parts []string
	for _, i := range indices[:min(len(indices), ListedNames)] {
		part := p.describe(i)
		if c := p.Columns[i]; !p.Named && len(c.Values) > 0 {
			part += fmt.Sprintf(" (%q)", value.Excerpt(c.Values[0], 30))
		}
		parts = append(parts, part)
	}
	if len(indices) > ListedNames {
		parts = append(parts, fmt.Sprintf("and %d more", len(indices)-ListedNames))
	}
	return cmp.Or(strings.Join(parts, ", "), "none")
}

// NewPlan works out how the records of a file become events, and adds what it understood to found.
func NewPlan(s Schema, o Options, found *Conclusions) (*Plan, error) {
	p := &Plan{Schema: s, Conclusions: found, Converter: message.Converter{Point: '.', Loose: !s.JSON}}
	for f := range p.Index {
		p.Index[f] = -1
	}
	if o.Choose != nil {
		return p, p.takeChosen(o)
	}
	if err := p.findFields(o); err != nil {
		return nil, err
	}
	if o.NeedZenith && p.Index[message.Zenith] < 0 && p.Bins == nil {
		return nil, fmt.Errorf("a zenith range is set, so give the zenith angle with --zenith-field: %s",
			p.list(p.all()))
	}
	if err := cmp.Or(p.honour(o), p.takeExtras(o)); err != nil {
		return nil, err
	}
	p.tellStatements()
	p.Understood = p.asOptions()
	if s.JSON {
		p.expectStandardMembers(o)
	}
	p.dropUnneeded(o)
	return p, nil
}

// takeChosen plans a table that is not one of events. Its first column has the energy's part in telling rows from text.
func (p *Plan) takeChosen(o Options) error {
	chosen, err := o.Choose(p.Columns)
	if err != nil {
		return err
	}
	if len(chosen) == 0 || len(chosen) > message.MaxExtras {
		return fmt.Errorf("%d columns are asked for, but 1 to %d can be read", len(chosen), message.MaxExtras)
	}
	p.Index[message.Energy] = chosen[0]
	p.Unit = p.Columns[chosen[0]].Unit
	copy(p.Index[message.FirstExtra:], chosen)
	p.dropUnneeded(o)
	return p.findDecimalMark(o)
}

// findFields finds the column of each field, and how its values are written.
func (p *Plan) findFields(o Options) error {
	p.Export = p.isExport()
	if p.Export {
		o.Defaults = p.exportDefaults(o.Defaults)
	}
	for _, f := range message.Fields() {
		if err := p.takeGiven(f, f.String(), f.In(o.Options)); err != nil {
			return err
		}
	}
	if p.Fluxes != "" {
		return fluxError(p.Fluxes, "")
	}
	if isCounts, err := p.findCounts(o); isCounts || err != nil {
		return err
	}
	if err := cmp.Or(p.refuseStatedPoints(o), p.findEnergy(o)); err != nil {
		return err
	}
	if err := cmp.Or(p.refuseFluxes(o), p.refuseSpectrum(o)); err != nil {
		return err
	}
	p.findOtherFields(o)
	if err := p.findDecimalMark(o); err != nil {
		return err
	}
	if err := p.findScale(o); err != nil {
		return err
	}
	p.checkEnergies(o)
	if err := p.planTime(o); err != nil {
		return err
	}
	p.planID(o)
	if err := p.planZenith(o); err != nil {
		return err
	}
	for _, f := range message.Fields()[message.Run:] {
		if p.Index[f] >= 0 && f != message.Exposure {
			p.took(f)
		}
	}
	return p.planExposure()
}

// dropUnneeded leaves out the fields that the caller has no use for, and lists the others.
func (p *Plan) dropUnneeded(o Options) {
	for cell, column := range p.Index {
		f := message.Field(cell)
		isTime := f == message.Time || f >= firstTimePart && f < firstMask
		unneeded := isTime || f == message.Run && !o.NeedRun || f == message.Zenith && !o.NeedZenith
		switch {
		case column < 0:
		case o.EnergyOnly && unneeded && o.Own == nil:
			p.Index[f] = -1
		default:
			p.Wanted = append(p.Wanted, f)
		}
	}
}

// asOptions returns the settings that say what the plan does.
func (p *Plan) asOptions() message.Options {
	o := message.Options{EnergyLog10: p.Log10, TimeFormat: cmp.Or(p.Times.Pattern, p.Times.Format.String())}
	for _, f := range message.Fields() {
		if setting, i := f.Setting(&o), p.Index[f]; setting != nil && i >= 0 &&
			(f != message.Time || p.timeParts == nil) {
			*setting = cmp.Or(p.Columns[i].Label, strconv.Itoa(i+1))
		}
	}
	if _, named := value.ParseUnit(p.Unit.String()); named {
		o.EnergyUnit = p.Unit.String()
	}
	if p.Angles != value.Degrees {
		o.ZenithUnit = string(p.Angles)
	}
	if p.Times.Order != 0 && o.TimeField != "" {
		o.TimeFormat = datePattern(p.Times.Order, p.Columns[p.Index[message.Time]].Values[0])
	}
	if p.Times.Zone != nil {
		o.TimeZone = p.Times.Zone.String()
	}
	if !p.Times.Epoch.IsZero() {
		o.TimeEpoch = p.Times.Epoch.Format(time.RFC3339Nano)
	}
	return o
}

// expectStandardMembers adds those that the sample lacks, since they may first come up after it.
func (p *Plan) expectStandardMembers(o Options) {
	for _, f := range message.Fields() {
		if p.Index[f] < 0 && f.In(o.Options) == "" && f.In(o.Defaults) != message.NoField &&
			(!f.OnlyIfNamed() || f.In(o.Defaults) == f.String()) {
			p.Index[f] = len(p.Columns)
			p.Columns = append(p.Columns, NewColumn(f.String()))
			p.IDField = cmp.Or(p.IDField, `"id"`)
		}
	}
}

// The cells that only files have.
const (
	Weight    = message.FirstSpare + iota
	highField // those of a bin
	widthField
	countField
	exposureField
	liveTimeField
	firstTimePart // the month, day, hour, minute and second after a year, or a time of day
	firstMask     = firstTimePart + 5
	maxMasks      = int(message.FirstExtra - firstMask)
)
