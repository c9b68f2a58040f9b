package config

import (
	"math"
	"slices"

	"github.com/nats-io/nats-server/v2/server"
)

// Divide fits the cuts and exposures of a joint fit's monitors together, wherever two of them divide one detector's
// events between them. sameEvents says whether the monitors at two places read the same events.
//
// An event on the edge between two zenith ranges goes to the upper one. And an exposure that was not given for one
// monitor alone is that of all the events, so neither takes it.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
func Divide(monitors []*Monitor, sameEvents func(i, j int) bool) {
	var given []Monitor
	for _, m := range monitors {
		given = append(given, *m)
	}
	for i, m := range monitors {
		for j, other := range given {
			if i != j && sameEvents(i, j) {
				m.divideWith(given[i], other)
			}
		}
	}
}

// divideWith changes m, which was given as own, for one other monitor of the same events.
func (m *Monitor) divideWith(own, other Monitor) {
	if own.Band.Of != "" && own.Band.Of == other.Band.Of {
		return // bands have their shares
	}
	ownInput, otherInput := own.Input.Normalized(), other.Input.Normalized()
	if ownInput.EnergyField != otherInput.EnergyField {
		return // two reconstructions, each with events and an exposure of its own
	}
	exposure, otherExposure := own.Analysis.Exposure, other.Analysis.Exposure
	otherExposure.Error = exposure.Error // only the amounts are compared
	inherited := exposure == otherExposure && (!own.ownExposure || !other.ownExposure)
	if endsBefore(own.Period, other.Period) || endsBefore(other.Period, own.Period) {
		// An exposure per year, or one that the events carry, divides itself by time.
		if inherited && exposure.Total > 0 {
			m.Analysis.Exposure.Total = 0
			m.Shared.Setting = true
		}
		return
	}
	if own.Zenith.Max != 0 && own.Zenith.Max == other.Zenith.Min {
		m.Zenith.Max = math.Nextafter(own.Zenith.Max, 0) // a range includes both of its ends
	}
	if inherited && exposure.Total+exposure.PerYear > 0 {
		m.Analysis.Exposure.Total, m.Analysis.Exposure.PerYear = 0, 0
		m.Shared.Setting = true
	}
	if ownInput.ExposureField == otherInput.ExposureField {
		m.Shared.Field = true
	}
}

// SharedExposure says which exposures a monitor does not take, since they are also those of another monitor's
// events. The zero value is none.
//
// Deprecated: This is crmon's own plumbing. It keeps working, but other programs should not need it.
type SharedExposure struct {
	Setting bool // an inherited analysis.exposure, which the monitor's settings no longer have
	Field   bool // the one that the events carry
}

// Warning says why there is no flux, given the exposure that is left and whether the events carry one. It is "" if
// there is a flux, or would be none anyway.
func (s SharedExposure) Warning(left float64, carried bool) string {
	if left > 0 || !s.Setting && (!s.Field || !carried) {
		return ""
	}
	return "there is no flux, since the exposure is that of all the events and this monitor counts only a part; " +
		"give it an analysis.exposure of its own"
}

// divideMembers divides the monitors that a combination names.
func (c *Config) divideMembers(combination Monitor) {
	var members []*Monitor
	for i := range c.Monitors {
		if slices.Contains(combination.Combine, c.Monitors[i].Name) {
			members = append(members, &c.Monitors[i])
		}
	}
	Divide(members, func(i, j int) bool {
		return server.SubjectsCollide(members[i].Subject, members[j].Subject)
	})
}
