package guess

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// A table's counts follow its spectrum only where each bin has the same exposure. The table may give each bin's
// own in three ways: as it is, as an aperture and a live time, or through the flux J = N / (exposure · ΔE).

// binExposure says how the values of a column become exposures.
type binExposure struct {
	size     float64 // of the column's unit, in EeV, km, yr and sr
	relative bool    // the exposures are known only up to a common factor

	isFlux bool
	log10  bool
	power  float64 // the column holds E^power · J
	perBin bool    // it holds J · ΔE
}

func isExposure(c Column) bool { return HasWord(c.Name, "exposure expo") && !isAboutValues(c) }

func isAperture(c Column) bool {
	return HasWord(c.Name, "aperture acceptance aeff area efficiency") && !isAboutValues(c)
}

func isLiveTime(c Column) bool {
	return (strings.HasPrefix(c.Stem, "livetime") || HasWord(c.Name, "ontime duration")) && !isAboutValues(c)
}

// findExposureColumns returns the column that says most about the bins' exposures, and a live time to multiply it by.
func (p *Plan) findExposureColumns(o Options) (column, liveTime int) {
	first := func(test func(Column) bool) int {
		return slices.IndexFunc(p.Columns, func(c Column) bool { return test(c) && c.Mostly(IsNumeric) })
	}
	exposure := first(isExposure)
	aperture := first(isAperture)
	liveTime = first(isLiveTime)
	flux := first(func(c Column) bool {
		return isFlux(c) && (!isAboutValues(c) || differentialName().MatchString(c.Label))
	})
	switch given := p.Index[message.Exposure]; {
	case o.ExposureField != "" && (given != aperture || given < 0):
		return given, -1
	case exposure >= 0 && o.ExposureField == "":
		return exposure, -1
	case aperture >= 0 && (liveTime >= 0 || flux < 0 || given >= 0):
		return aperture, liveTime
	case flux >= 0:
		return flux, -1
	}
	return liveTime, -1
}

// planBinExposure finds how the column of exposures, apertures or fluxes is written.
func (p *Plan) planBinExposure() error {
	i := p.Index[exposureField]
	if i < 0 {
		return nil
	}
	c, e, from := p.Columns[i], &p.Bins.exposure, p.describe(i)
	switch {
	case !isExposure(c) && (isAperture(c) || isLiveTime(c)):
		unit, _ := value.DimensionsIn(c.Label)
		if j := p.Index[liveTimeField]; j >= 0 {
			duration, _ := value.DimensionsIn(p.Columns[j].Label)
			unit = unit.Times(duration, 1)
			from = from + " times " + p.describe(j)
		}
		*e = binExposure{size: unit.Size, relative: !unit.IsExposure()}
	case !isExposure(c) && isFlux(c):
		if err := p.planFlux(i); err != nil {
			return err
		}
		from = "the count over the flux " + from + ", which may hold the detector already; if so, give --resolution 0"
	default:
		size, known := value.ExposureUnit(c.Label)
		if !known {
			return p.exposureUnitError(i)
		}
		e.size = size
		from = from + ", " + inExposureUnits(size)
	}
	if e.relative {
		e.size, from = 1, "in proportion to "+from
	}
	p.RelativeExposure = e.relative
	p.Taken = append(p.Taken, "exposure: "+from)
	return nil
}

func (p *Plan) exposureUnitError(column int) error {
	return fmt.Errorf("%s is not in a unit such as km² sr yr or m² sr s; convert it, or give --exposure-field none",
		p.describe(column))
}

func inExposureUnits(size float64) string { return fmt.Sprintf("in units of %.6g km² sr yr", size) }

var (
	energyPower  = value.Regexp(`(?:^|[^a-z]|[jx]|flux)e[\s^*{(]*(\d(?:\.\d+)?)(?:$|[^\d])`)
	perLogarithm = value.Regexp(`d\W*(ln|log_?10|log|lg)\W*e|^\W*e[\s*×·x_]+(?:j|dn|flux|phi)|^edn`)
)

// planFlux reads a label such as "E^3 J [eV2 km-2 sr-1 yr-1]". Its name or its unit gives the power of E.
func (p *Plan) planFlux(column int) error {
	c, e := p.Columns[column], &p.Bins.exposure
	name, _, _ := strings.Cut(strings.NewReplacer("²", "2", "³", "3").Replace(strings.ToLower(c.bareName())), "[")
	unit, hasUnit := value.DimensionsIn(c.Label)
	hasUnit = hasUnit && (unit.Length != 0 || unit.Energy != 0)
	*e = binExposure{
		isFlux: true,
		size:   cmp.Or(unit.Size, 1),
		log10:  strings.HasPrefix(name, "lg") || strings.HasPrefix(name, "log"),
	}
	e.relative = e.log10 || unit.Length != -2 || unit.Time != -1 || unit.SolidAngle != -1

	power := energyPower().FindStringSubmatch(name)
	perLog := perLogarithm().FindStringSubmatch(name)
	switch {
	case power != nil:
		e.power, _ = strconv.ParseFloat(power[1], 64)
	case perLog != nil:
		e.power = 1
		if perLog[1] != "" && perLog[1] != "ln" { // dN/dlg E = ln 10 · E · J
			e.size /= math.Ln10
		}
	case hasUnit:
		e.power, e.perBin = unit.Energy+1, unit.Energy == 0
	default:
		p.Warn("%s has no unit, and is taken as dN/dE; if it is not, add its unit, or give --exposure-field none",
			p.describe(column))
	}
	if isCumulative(c) || hasUnit && math.Abs(unit.Energy+1-e.power) > 1e-9 {
		return fmt.Errorf("%s is no flux in a bin whose name and unit agree, so the bins' exposures are unknown; "+
			"add a column of them, or give --exposure-field none if they are all the same", p.describe(column))
	}
	return nil
}

// of returns the exposure of a bin whose column holds v. It is NaN if a flux leaves it open.
func (e binExposure) of(bin Bin, v float64) float64 {
	if !e.isFlux {
		return v * e.size
	}
	if e.log10 {
		v = math.Pow(10, v)
	}
	inBin := v * e.size
	if !e.perBin {
		inBin *= (bin.High - bin.Low) / math.Pow(bin.Low*bin.High, e.power/2)
	}
	if exposure := bin.Count / inBin; exposure > 0 && !math.IsInf(exposure, 0) {
		return exposure
	}
	return math.NaN()
}

// fillExposures gives each bin without a flux, such as an empty one, the exposure of the nearest one below, or
// else above.
func fillExposures(bins []Bin) error {
	known := slices.IndexFunc(bins, func(b Bin) bool { return b.Exposure > 0 })
	if known < 0 {
		return errors.New("no bin has both events and a flux, so the exposures are unknown; give --exposure-field none")
	}
	for i := range bins {
		if bins[i].Exposure > 0 {
			known = i
		}
		bins[i].Exposure = bins[known].Exposure
	}
	return nil
}
