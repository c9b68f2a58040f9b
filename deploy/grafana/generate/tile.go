package main

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/stat"

	"crmon/internal/present/human"
)

const (
	sigmaUnit  = "suffix:σ"
	energyUnit = "suffix:EeV"
	ageUnit    = "dtdurations"
	perDayUnit = "count:a day"
)

// A tile's query gives one of these numbers, which no measurement has, where it has no value.
const (
	unknownCode   = -1000
	unscrapedCode = -1001
	absentCode    = -1002 // and downwards, for each of the tile's reasons
)

const unscraped = "not scraped"

// tile shows one value as it stood at the end of the range. Without a value it says why: a blank
// tile for what is known not to be there, and a grey one for what is not known.
type tile struct {
	title, help string
	value       string
	absent      []absence // the first that holds
	byDate      string    // the value by the date of the events, from UNSCRAPED series
	named       string    // a label whose values the tile shows, one for each series, in place of the number
	unit        string
	decimals    *float64              // nil leaves them to Grafana
	words       []state               // for the values 0, 1, 2 and so on
	levels      []dashboard.Threshold // colours other than blue
	width       uint32                // of 24; 0 is 3
}

// absence is a reason for which a tile has no value, and an expression that has series while it holds.
type absence struct{ text, while string }

// state is the word and colour for one value of a query.
type state struct{ text, color string }

// Expressions for an absence.
const (
	reporting = `crmon_result_ok{WINDOW}`
	fitted    = `crmon_result_ok{WINDOW} == 1`
)

// Build implements cog.Builder.
func (t tile) Build() (dashboard.Panel, error) {
	words := numbered(t.words)
	choices := []string{t.value}
	otherwise := func(code int, s state, while string) {
		words[code] = s
		expr := when(code, while)
		if t.named != "" {
			expr = labelled(expr, t.named, s.text)
		}
		choices = append(choices, expr)
	}
	for i, a := range t.absent {
		otherwise(absentCode-i, state{a.text, blank}, a.while)
	}
	otherwise(unknownCode, state{"unknown", grey}, "up{JOB}")
	legend, textMode := t.title, common.BigValueTextModeValue
	if t.named != "" {
		legend, textMode = "{{"+t.named+"}}", common.BigValueTextModeName
		otherwise(unscrapedCode, state{unscraped, grey}, "vector(1)")
	}
	if t.byDate != "" {
		// Only the window "all" has a timeline.
		choices = append(choices, "("+t.byDate+`) and on () crmon_timeline_info{UNSCRAPED, window="$window", window="all"}`)
	}
	mappings := []dashboard.ValueMapping{valueMap(words)}
	if t.unit == sigmaUnit {
		mappings = append(mappings, justBelow(human.EvidenceSigma), justBelow(human.ObservationSigma))
	}
	// An instant query does not show on a value that has gone.
	queries := targets{target(0, query{legend, firstOf(choices...)}).Instant()}
	panel := stat.NewPanelBuilder().Title(t.title).Description(t.help).Datasource(source).Targets(queries).
		Span(cmp.Or(t.width, 3)).Height(3).
		Unit(t.unit).NoValue(unscraped).TextMode(textMode).Mappings(mappings).Thresholds(levels(t.levels...)).
		ColorMode(common.BigValueColorModeBackgroundSolid).GraphMode(common.BigValueGraphModeNone).
		Orientation(common.VizOrientationAuto).JustifyMode(common.BigValueJustifyModeCenter).
		ReduceOptions(common.NewReduceDataOptionsBuilder().Calcs([]string{"last"}))
	if t.decimals != nil {
		panel.Decimals(*t.decimals)
	}
	return panel.Build()
}

// inSigmas makes a tile one of a significance.
func (t tile) inSigmas() tile {
	t.help += " Yellow from 3σ, vermillion from 5σ."
	t.unit = sigmaUnit
	t.decimals = new(1.0)
	t.levels = []dashboard.Threshold{from(human.EvidenceSigma, yellow), from(human.ObservationSigma, vermillion)}
	return t
}

// asCount makes a tile one of a whole number.
func (t tile) asCount() tile {
	t.unit = "locale"
	t.decimals = new(0.0)
	return t
}

// justBelow keeps a significance from being rounded up to a level that it has not reached.
func justBelow(level float64) dashboard.ValueMapping {
	const halfDigit, least = 0.05, 1e-12
	return dashboard.ValueMapping{RangeMap: &dashboard.RangeMap{
		Type: dashboard.MappingTypeRangeToText,
		Options: dashboard.DashboardRangeMapOptions{
			From: new(level - halfDigit), To: new(level - least),
			Result: dashboard.ValueMappingResult{Text: new(human.Sigma(level - halfDigit))},
		},
	}}
}

func from(value float64, color string) dashboard.Threshold {
	return dashboard.Threshold{Value: &value, Color: color}
}

// levels colours values blue, or by the steps. Grafana gives a missing value the base colour, so that is grey.
func levels(steps ...dashboard.Threshold) *dashboard.ThresholdsConfigBuilder {
	return dashboard.NewThresholdsConfigBuilder().Mode(dashboard.ThresholdsModeAbsolute).
		Steps(append([]dashboard.Threshold{{Color: grey}, from(unknownCode+1, blue)}, steps...))
}

func numbered(states []state) map[int]state { return maps.Collect(slices.All(states)) }

func valueMap(words map[int]state) dashboard.ValueMapping {
	options := map[string]dashboard.ValueMappingResult{}
	for i, value := range slices.Sorted(maps.Keys(words)) {
		s := words[value]
		options[strconv.Itoa(value)] = dashboard.ValueMappingResult{Text: &s.text, Color: &s.color, Index: new(int32(i))}
	}
	return dashboard.ValueMapping{
		ValueMap: &dashboard.ValueMap{Type: dashboard.MappingTypeValueToText, Options: options},
	}
}
