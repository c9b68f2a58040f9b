package intake

import (
	"fmt"
	"math"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/event"
	"crmon/internal/input/message"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

const (
	// needMemory is about how many of the latest events decide whether a field is lacking.
	needMemory = 200
	// lackingShare of them may lack it. It is what a view's exposure allows.
	lackingShare = 0.1
)

// need is a field of the events that a setting relies on.
type need struct {
	field, setting string
	outcome        string // completes "so ..."
	lacks          func(e *event.Event) bool
}

// needs returns at most one for each field, that with the gravest outcome.
func (s *Settings) needs() (needs []need) {
	add := func(field string, lacks func(e *event.Event) bool, reasons ...need) {
		for _, n := range reasons {
			if n.setting != "" {
				needs = append(needs, need{field, n.setting, n.outcome, lacks})
				return
			}
		}
	}
	when := func(set bool, setting, outcome string) need {
		if !set {
			return need{}
		}
		return need{setting: setting, outcome: outcome}
	}
	// named is for a field whose place the settings give, other than the usual one.
	named := func(field, place, outcome string) need {
		return when(place != field && place != "" && place != message.NoField, "input."+field+"_field", outcome)
	}
	in := s.Input
	add("exposure", func(e *event.Event) bool { return !(e.Exposure > 0) },
		when(in.ExposureField != "", "input.exposure_field",
			"they have no flux of their own, and the rate is not tested"))
	add("zenith", func(e *event.Event) bool { return math.IsNaN(e.Zenith) },
		when(s.Zenith != accumulate.ZenithRange{}, "the zenith range", "they are cut"),
		named("zenith", in.ZenithField, "a zenith cut could not be made later"))
	add("time", func(e *event.Event) bool { return e.Time.IsZero() },
		when(!s.Period.IsZero(), "the period", "their arrival stands for it"),
		named("time", in.TimeField, "their arrival stands for it"))
	add("id", func(e *event.Event) bool { return e.ID == "" },
		when(in.Revisions, "input.revisions", "a copy counts as another event"),
		named("id", in.IDField, "a copy counts as another event"))
	add("run", func(e *event.Event) bool { return e.Run == "" },
		when(s.PerRun, "a window with per_run", "that window does not hold them"),
		named("run", in.RunField, "no run of theirs can be excluded, and equal ids of two runs clash"))
	return needs
}

// Lack says how many of the latest events lacked a field. Both counts fade. It is a stored format.
type Lack struct {
	Lacking float64 `json:"lacking"`
	Of      float64 `json:"of"`
}

// watchNeeds counts the events of a message that lack what the settings rely on.
func (c *Counter) watchNeeds(events []event.Event) {
	if len(c.needs) > 0 && c.Lacks == nil {
		c.Lacks = map[string]Lack{}
	}
	for _, n := range c.needs {
		var lacking int64
		for i := range events {
			if n.lacks(&events[i]) {
				lacking++
			}
		}
		lack := c.Lacks[n.field]
		keep := math.Exp(-float64(len(events)) / needMemory)
		known := c.lacksTooOften(n)
		c.Lacks[n.field] = Lack{keep*lack.Lacking + float64(lacking), keep*lack.Of + float64(len(events))}
		if lacking == 0 {
			continue
		}
		c.lacking = append(c.lacking, status.Lacking{Field: n.field, Events: lacking, Setting: n.setting,
			Outcome: n.outcome})
		if !known && c.lacksTooOften(n) {
			c.needLog.Warn("events lack a field that a setting relies on", "field", n.field, "setting", n.setting)
		}
	}
}

func (c *Counter) lacksTooOften(n need) bool {
	lack := c.Lacks[n.field]
	return lack.Lacking > lackingShare*lack.Of
}

// needWarnings returns one for each field that too many of the latest events lack.
func (c *Counter) needWarnings() (warnings []analysis.Warning) {
	for _, n := range c.needs {
		if !c.lacksTooOften(n) {
			continue
		}
		lack := c.Lacks[n.field]
		warnings = append(warnings, analysis.Warning{Kind: lackKind(n.field), Text: fmt.Sprintf(
			"%s of the latest events have no %s, which %s relies on, so %s; "+
				"check the producer, or give crmon publish --%[2]s-field",
			human.Percent(lack.Lacking/lack.Of), n.field, n.setting, n.outcome)})
	}
	return warnings
}

// The exposure has a kind of its own, since the test of the rate depends on it.
const (
	warnNoExposure analysis.WarningKind = "no_exposure"
	warnNoField    analysis.WarningKind = "no_field"
)

func lackKind(field string) analysis.WarningKind {
	if field == "exposure" {
		return warnNoExposure
	}
	return warnNoField
}

// LacksExposure reports whether a warning is of events without the exposure that they should carry.
func LacksExposure(w analysis.Warning) bool { return w.Kind == warnNoExposure }
