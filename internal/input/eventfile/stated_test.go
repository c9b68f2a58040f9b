package eventfile

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/internal/input/guess"
	"crmon/internal/input/message"

	parquetformat "github.com/parquet-go/parquet-go/format"
	"gonum.org/v1/gonum/stat"
)

func stated(t testing.TB, name string) string { return contentOf(t, "testdata/stated/"+name) }

func mustSample(t *testing.T, text string, o FileOptions) *Sample {
	t.Helper()
	s, err := tryReading(t, text, o)
	if err != nil {
		t.Fatalf("%.80q: %v", text, err)
	}
	return s
}

func said(s *Sample) string { return strings.Join(slices.Concat(s.Lines(), s.Warnings), "\n") }

func TestWhatAFileStatesIsHonouredAndTold(t *testing.T) {
	for _, c := range []struct {
		name   string
		o      FileOptions
		events int64
		says   string
	}{
		{"hepdata_counts.csv", FileOptions{}, 4975, `count: "Data"`},
		{"good_times.fits", FileOptions{}, 40, "20 of the 60 rows are outside the file's good-time intervals, and left out"},
		{"good_times.fits", FileOptions{EnergyOnly: true}, 40, `honoured: the good times in "GTI"`},
		{"good_times.fits", FileOptions{AllRows: true}, 60, "and counted, as --all-rows says"},
		{"two_event_tables.fits", FileOptions{}, 55, `FITS extensions "EVENTS,1" and "EVENTS,2"`},
		{"two_event_tables.fits", FileOptions{Table: "events,2"}, 25, `left unread: the FITS extension "EVENTS,1"`},
		{"filtered_rows.xlsx", FileOptions{}, 30, "10 of the 40 rows are hidden in the sheet, and left out"},
		{"filtered_rows.xlsx", FileOptions{AllRows: true}, 40, `left unread: the field "quality"`},
		{"tabs_and_spaces.txt", FileOptions{}, 40, `energy: "E" (column 4)`},
		{"unset_clock.csv", FileOptions{}, 40, "3 times are from a clock that was not set"},
	} {
		if s := mustSample(t, stated(t, c.name), c.o); s.Events != c.events || !strings.Contains(said(s), c.says) {
			t.Errorf("%s: %d events, want %d and %q in:\n%s", c.name, s.Events, c.events, c.says, said(s))
		}
	}
	s := mustSample(t, stated(t, "zenith_unit.ecsv"), FileOptions{NeedZenith: true})
	if len(s.Zeniths) != 40 || s.Zeniths[29] != 59 || s.Zeniths[30] != 61 {
		t.Errorf("the zeniths in arcminutes are %v", s.Zeniths)
	}
}

func TestStatedTimesGiveUTC(t *testing.T) {
	for _, name := range []string{"time_format.ecsv", "time_in_tt.fits", "time_in_two_parts.ecsv", "time_scale.ecsv", "time_zero.fits", "prefixed_dates.csv", "unset_clock.csv"} {
		s := mustSample(t, stated(t, name), FileOptions{})
		if got := s.Event(0).Time.Format(time.RFC3339Nano); got != "2021-03-04T05:06:07Z" || !strings.Contains(said(s), "dates: 2021-03-04T05:06:07Z") {
			t.Errorf("%s starts at %s:\n%s", name, got, said(s))
		}
	}
	for text, want := range map[string]string{
		"evtYear evtMonth evtDay evtHour evtMin E\n2021 3 4 5 6 12\n":                         "2021-03-04T05:06:00Z",
		"obs_date,obs_hour,obs_minute,E\n2021-03-04,5,6,12\n":                                 "2021-03-04T05:06:00Z",
		"time (TAI),E\n2021-03-04 05:06:44,12\n":                                              "2021-03-04T05:06:07Z",
		"time,E\n1970-01-01T00:00:09Z,12\n2021-03-04T05:06:07Z,13\n":                          "0001-01-01T00:00:00Z",
		"gpstime,E\n17,12\n1298869585,13\n":                                                   "0001-01-01T00:00:00Z",
		"time,E\n1970-01-01T00:00:09Z,12\n1972-05-04T05:06:07Z,13\n2021-03-04T05:06:07Z,14\n": "1970-01-01T00:00:09Z",
	} {
		if got := mustSample(t, text, FileOptions{}).Event(0).Time.Format(time.RFC3339); got != want {
			t.Errorf("%q starts at %s, want %s", text, got, want)
		}
	}
}

func TestTheRepeatedHourFollowsTheOrderOfTheRows(t *testing.T) {
	for zone, summer := range map[string]time.Month{"Europe/Berlin": 8, "America/Denver": 8, "Australia/Lord_Howe": 2} {
		location, _ := time.LoadLocation(zone)
		_, change := time.Date(2022, summer, 1, 0, 0, 0, 0, location).ZoneBounds()
		for _, step := range []time.Duration{7 * time.Minute, -7 * time.Minute} {
			text, want := "time,energy\n", []int64(nil)
			for i := -20; i < 20; i++ {
				at := change.Add(time.Duration(i) * step)
				text += at.In(location).Format(time.DateTime) + ",12.5\n"
				want = append(want, at.UnixNano())
			}
			s := mustSample(t, text, given(message.Options{TimeZone: zone}))
			if !slices.Equal(s.Times, want) || !strings.Contains(said(s), "the hour that came twice") {
				t.Errorf("%s by %v: got %v, want %v\n%s", zone, step, s.Times, want, said(s))
			}
		}
	}
}

// spectrum returns a table of 4,000 km² sr yr × turn-on of J = 1000 E^-3, with more columns from a bin's values.
func spectrum(header string, more func(e, width, exposure, flux float64) string) string {
	text := "lg_e_low,lg_e_high,N," + header + "\n"
	for i := range 8 {
		low, high := math.Pow(10, float64(i*i+i)/50), math.Pow(10, float64((i+1)*(i+2))/50)
		e, exposure := math.Sqrt(low*high), 500*float64(i+1)
		count := math.Round(1000 / (e * e * e) * exposure * (high - low))
		text += fmt.Sprintf("%.2f,%.2f,%g,%s\n", 18+math.Log10(low), 18+math.Log10(high), count, more(e, high-low, exposure, count/exposure/(high-low)))
	}
	return text
}

func TestEachBinsExposureComesFromItsFluxOrAperture(t *testing.T) {
	const year = 365.25 * 86400
	for header, c := range map[string]struct {
		relative bool
		value    func(e, width, exposure, flux float64) float64
	}{
		"J [km^-2 sr^-1 yr^-1 eV^-1]":     {false, func(_, _, _, j float64) float64 { return j / 1e18 }},
		"Flux (m² s sr GeV)⁻¹":            {false, func(_, _, _, j float64) float64 { return j / 1e6 / year / 1e9 }},
		"E^3 J [eV2/(km2 sr yr)]":         {false, func(e, _, _, j float64) float64 { return j * e * e * e * 1e36 }},
		"e2dnde [erg / (cm2 s)]":          {true, func(e, _, _, j float64) float64 { return 7 * j * e * e }},
		"dN/dlgE [km-2 sr-1 yr-1]":        {false, func(e, _, _, j float64) float64 { return j * e * math.Ln10 }},
		"flux [km-2 sr-1 yr-1]":           {false, func(_, w, _, j float64) float64 { return j * w }},
		"J*E^3":                           {true, func(e, _, _, j float64) float64 { return j * e * e * e }},
		"flux":                            {true, func(_, _, _, j float64) float64 { return 3 * j }},
		"aperture [km2 sr]":               {true, func(_, _, x, _ float64) float64 { return x / 4 }},
		"exposure [m2 sr s]":              {false, func(_, _, x, _ float64) float64 { return x * 1e6 * year }},
		"aperture [km2 sr],live time [d]": {false, func(_, _, x, _ float64) float64 { return x / 4 }},
	} {
		s := mustSample(t, spectrum(header, func(e, w, x, j float64) string {
			return fmt.Sprint(c.value(e, w, x, j), strings.Repeat(",1461", strings.Count(header, ",")))
		}), FileOptions{})
		first := 500.0
		if c.relative {
			first = s.Bins[0].Exposure
		}
		for i, bin := range s.Bins {
			if want := first * float64(i+1); !(math.Abs(bin.Exposure/want-1) < 1e-9) || s.RelativeExposure != c.relative {
				t.Errorf("%s: bin %d has the exposure %g, want %g\n%s", header, i, bin.Exposure, want, said(s))
				break
			}
		}
	}
	var x, y []float64
	for _, bin := range mustSample(t, stated(t, "counts_and_flux.csv"), FileOptions{}).Bins {
		x, y = append(x, math.Log(bin.Low)), append(y, math.Log(bin.Count/bin.Exposure/(bin.High-bin.Low)))
	}
	if _, slope := stat.LinearRegression(x, y, nil, false); math.Abs(slope+3.2) > 0.01 {
		t.Errorf("counts_and_flux.csv has the index %g, want 3.2", -slope)
	}
}

func TestAnEventsExposureHasItsUnit(t *testing.T) {
	s := mustSample(t, "energy,expo [m2 sr d]\n12,730.5e6\n", given(message.Options{ExposureField: "expo"}))
	if math.Abs(s.Exposures[0]-2) > 1e-12 {
		t.Errorf("got %v km² sr yr, want 2", s.Exposures)
	}
}

const hepDataYAML = `independent_variables:
- header: {name: '$E_{rec}$', units: PEV}
  values: [{low: 1000, high: 2000}, {low: 2000, high: 5000}, {low: 5000, high: 6000}]
dependent_variables:
- header: {name: Events}
  qualifiers: [{name: Sample, value: Background}, {name: RE, value: CR}]
  values: [{value: 1}, {value: 1}, {value: 0}]
- header: {name: Events}
  qualifiers: [{name: Sample, value: Data}, {name: RE, value: CR}]
  values: [{value: 9, errors: [{symerror: 3}]}, {value: 4}, {value: 0}]
`

const hepDataCSV = `#: name: Table 2
#: Sample,,,Data
E [PEV],E [PEV] LOW,E [PEV] HIGH,Yield,stat +,stat -
1500,1000,2000,9,3,-3
3500,2000,5000,4,2,-2
5500,5000,6000,0,1,0

#: Sample,,,Background
E [PEV],E [PEV] LOW,E [PEV] HIGH,Yield
1500,1000,2000,1
3500,2000,5000,1
5500,5000,6000,0
`

func TestHEPDataIsReadAsCounts(t *testing.T) {
	for _, text := range []string{hepDataYAML, hepDataCSV,
		"Ecal [PeV] low;Ecal [PeV] high;Data\n1000,0;2000,0;9,0\n2000,0;5000,0;4,0\n5000,0;6000,0;0,0\n"} {
		want := []guess.Bin{{Low: 1, High: 2, Count: 9}, {Low: 2, High: 5, Count: 4}, {Low: 5, High: 6}}
		if s := mustSample(t, text, FileOptions{}); !slices.Equal(s.Bins, want) {
			t.Errorf("got %v, want %v\n%s", s.Bins, want, said(s))
		}
	}
}

// table returns 500 rows in no order of energy. u is a random number for each.
func table(header string, row func(i int, e, u float64) string) string {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 500 {
		header += "\n" + row(i, math.Round(1000/math.Sqrt(1-random.Float64()))/100, random.Float64())
	}
	return header + "\n"
}

const voTable = `<?xml version="1.0"?><VOTABLE><RESOURCE><TIMESYS ID="t" timescale="TT" timeorigin="MJD-origin"/><TABLE>
<FIELD name="obs" ref="t" unit="d" datatype="double"/><FIELD name="E" unit="PeV" datatype="int"><VALUES null="-1"/></FIELD>
<DATA><TABLEDATA><TR><TD>59277.5</TD><TD>12000</TD></TR><TR><TD/><TD>-1</TD></TR></TABLEDATA></DATA></TABLE>
<INFO name="QUERY_STATUS" value="OVERFLOW"/></RESOURCE></VOTABLE>`

func TestVOTable(t *testing.T) {
	s := mustSample(t, voTable, FileOptions{})
	want := time.Date(2021, 3, 4, 12, 0, 0, 0, time.UTC).Add(-69184 * time.Millisecond)
	if e := s.Event(0); s.Events != 1 || e.Energy != 12 || !e.Time.Equal(want) || !strings.Contains(said(s), "cut the answer short") {
		t.Errorf("got %+v\n%s", e, said(s))
	}
}

func TestWhatCantBeHonouredStopsAndIsNamed(t *testing.T) {
	falling := func(_ int, e, u float64) string { return fmt.Sprint(e, ",", (1+u/10)/e/e/e) }
	flat := func(_ int, e, u float64) string { return fmt.Sprint(e, ",", u) }
	ecsv := func(yaml string) string { return "# %ECSV 1.0\n# ---\n# " + yaml + "\nenergy zenith\n12.5 3\n" }
	oldCodec := changedFooter(t, written(t, "none.parquet"), func(m *parquetformat.FileMetaData) {
		m.RowGroups[0].Columns[0].MetaData.Codec = parquetformat.Lz4
	})
	for text, want := range map[string]string{
		stated(t, "flux_points.ecsv"):                               "gives fluxes",
		table("E,flux", falling):                                    "gives fluxes",
		table("E [TeV],J", falling):                                 "gives fluxes",
		table("energy,E^3 J", flat):                                 "gives fluxes",
		table("energy,y [cm-2 s-1 TeV-1]", flat):                    "gives fluxes",
		"e_ref,e_min,e_max,dnde,counts\n2,1,3,0.5,9\n4,3,5,0.1,3\n": "gives fluxes",
		ecsv("meta: {SED_TYPE: likelihood}"):                        "SED_TYPE",
		strings.ReplaceAll(hepDataCSV, "Yield", "SIG [MB]"):         "--count-field",
		ecsv("datatype: [{name: energy, unit: adu}]"):               "is in adu",
		ecsv("datatype: [{name: zenith, unit: m}]"):                 "no unit of angles",
		ecsv("datatype: [{name: energy, subtype: 'float64[2]'}]"):   "holds an array",
		ecsv("datatype: [{name: energy"):                            "astropy's description",
		fitsOf("", "TFIELDS=1", "NAXIS1=4", "NAXIS2=0", "TTYPE1='CHANNEL'", "TFORM1='J'", "EXTNAME='SPECTRUM'"): "OGIP spectrum",
		strings.Replace(stated(t, "two_event_tables.fits"), "'EeV ", "'PeV ", 1):                                `"EVENTS,1" and "EVENTS,2" all hold events`,
		strings.ReplaceAll(voTable, "TABLEDATA", "BINARY2"):                                                     "BINARY2 form",
		voTable[:300]: "cut short",
		"<html><table><tr><td>12</td></tr></table></html>": "XML or HTML",
		oldCodec: "older codec LZ4",
	} {
		if _, err := tryReading(t, text, FileOptions{NeedZenith: strings.Contains(text, "unit: m")}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q: got %v, want %q", text, err, want)
		}
	}
}

func TestEventsMayHaveAFluxOrAnError(t *testing.T) {
	for header, row := range map[string]func(i int, e, u float64) string{
		"energy,flux,error":               func(_ int, e, u float64) string { return fmt.Sprint(e, ",", u, ",", e/10) },
		"id,energy,flux [GeV-1 cm-2 s-1]": func(i int, e, _ float64) string { return fmt.Sprint(i, ",", e, ",", 1/e/e) },
		"time,energy,flux,flux_err":       func(i int, e, u float64) string { return fmt.Sprint(1700000000+i, ",", e, ",", u, ",", u/9) },
		"energy,energy_low,energy_high,n": func(i int, e, _ float64) string { return fmt.Sprint(e, ",", e*0.9, ",", e*1.1, ",", i%9) },
	} {
		if s := mustSample(t, table(header, row), FileOptions{}); len(s.Energies) != 500 {
			t.Errorf("%s: %d events", header, len(s.Energies))
		}
	}
}

func TestRowsThatAreLeftOutDoNotChangeTheIDsOfOthers(t *testing.T) {
	ids := func(o FileOptions) (ids []string) {
		sent, _, err := outgoing(t, "testdata/stated/filtered_rows.xlsx", o)
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range sent {
			ids = append(ids, e.ID)
		}
		return ids
	}
	all, shown := ids(FileOptions{AllRows: true}), ids(FileOptions{})
	if kept := slices.DeleteFunc(all, func(id string) bool { return !slices.Contains(shown, id) }); len(shown) != 30 || len(kept) != 30 {
		t.Errorf("%d of the %d rows that are shown keep their ids", len(kept), len(shown))
	}
}
