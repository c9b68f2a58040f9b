package eventfile

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
	"time"

	"crmon/internal/dev/testenv"
	"crmon/internal/input/message"
)

func fault(t testing.TB, name string) string { return contentOf(t, "testdata/faults/"+name) }

// tryReading reads text as analyze reads a file.
func tryReading(t testing.TB, text string, o FileOptions) (*Sample, error) {
	f, err := Open(saved(t, text), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	return f.ReadAll(t.Context(), o, false, io.Discard)
}

func TestTimesAsPeopleWriteThem(t *testing.T) {
	cases := map[string]FileOptions{
		"E,time\n5,21/12/2026 14:03\n":                                      {},
		"E,time\n5,12/21/26 2:03 pm\n":                                      {},
		"E time\n5 21.12.2026 14:03:00\n":                                   {},
		"E;Datum;Uhrzeit\n5;21.12.2026;14:03\n":                             {},
		"E,YMD,HMS\n5,20261221,140300\n":                                    {},
		"E,date,UT\n5,2026-12-21,1403\n6,2026-12-22,5\n":                    {},
		"E,date,time (UTC+11)\n5,2026-12-22,10300\n":                        {},
		"E,date,hour,min\n5,21-Dec-2026,14,3\n":                             {},
		"E,year,doy,time\n5,2026.0,355,14:03:00\n":                          {},
		"E,yy,mm,dd,hh,mm,ss\n5,26,12,21,14,3,0.0\n":                        {},
		"E,time\n5,2461396.08541667\n":                                      {},
		"E,time_JST\n5,2026-12-21 23:03\n":                                  {},
		"E,time [Europe/Berlin]\n5,2026-12-21 15:03\n":                      {},
		"# Times are in UTC+05:30\nE,time\n5,2026-12-21 19:33\n":            {},
		"# written at 10:00 CET\nE,time\n5,2026-12-21 14:03\n":              {},
		"E,time (UTC-3)\n5,2026-12-21T14:03:00Z\n":                          {},
		"E,time (UTC-3)\n5,2026-12-21 15:03\n":                              given(message.Options{TimeZone: "+01:00"}),
		"E,time\n5,2026-12-21 11:03\n":                                      {Defaults: message.Options{TimeZone: "America/Argentina/Mendoza"}},
		"E,time\n5,2026-12-21 14:03\n":                                      {Defaults: message.Options{TimeFormat: "%d.%m.%Y %H:%M"}},
		"E,time\n5,180\n":                                                   {Defaults: message.Options{TimeEpoch: "2026-12-21T14:00:00Z"}},
		"E,date,time\n5,2026-12-21,14:03\n":                                 given(message.Options{TimeField: "time"}),
		"E,date,time\n5,26/12/21,14:03\n":                                   given(message.Options{TimeFormat: "%y/%m/%d"}),
		"E,date (yy/mm/dd),time\n5,26/12/21,14:03\n":                        {},
		"2026 12 21 14 03 00 30.47 5\n":                                     given(message.Options{EnergyField: "8"}),
		`{"energy":5,"year":2026,"month":12,"day":21,"hour":14,"minute":3}`: {},
		`{"energy":5,"date":"2026-12-21","time":"14:03"}`:                   {},
	}
	for _, name := range strings.Fields("digits dots gps_in_units_row julian month_name six_columns two_columns zone_in_header") {
		cases[fault(t, "time_"+name+".csv")] = FileOptions{}
	}
	for text, o := range cases {
		s, err := tryReading(t, text, o)
		if err != nil || !s.Event(0).Time.Equal(time.Date(2026, 12, 21, 14, 3, 0, 0, time.UTC)) || s.Warnings != nil {
			t.Errorf("%q: got %+v and %v", text, s, err)
		}
	}
}

func TestAmbiguousDatesStopUnlessALaterOneSettlesThem(t *testing.T) {
	slashes := fault(t, "time_slashes.csv")
	if _, err := tryReading(t, slashes, FileOptions{}); err == nil || !strings.Contains(err.Error(), "--time-format '%d/%m/%Y'") {
		t.Errorf("got %v", err)
	}
	if _, err := tryReading(t, slashes+"5,13/12/2026 10:00\n5,12/13/2026 10:00\n", FileOptions{}); err == nil {
		t.Error("dates in both orders are read")
	}
	many := strings.Repeat("5,02/12/2026 10:00\n", 1000)
	for _, c := range []struct {
		text, format string
		month        time.Month
	}{
		{slashes, "%d/%m/%Y", time.December},
		{slashes, "%m/%d/%Y %H:%M", time.January},
		{slashes + many + "5,13/12/2026 10:00\n", "", time.December},
		{slashes + many + "5,02/13/2026 10:00\n", "", time.January},
	} {
		if s, err := tryReading(t, c.text, given(message.Options{TimeFormat: c.format})); err != nil || s.Event(0).Time.Month() != c.month || s.Warnings != nil {
			t.Errorf("as %q: got %v, want a date in %v", c.format, err, c.month)
		}
	}
}

func TestDoubtfulTimesAreWarnedOf(t *testing.T) {
	var singles, exact string
	for i := range 20 {
		singles += fmt.Sprintf("5,%.1f\n", float32(1700000000+1000*i))
		exact += fmt.Sprintf("5,%.9e\n", float64(1700000000+3600*i))
	}
	for text, want := range map[string]string{
		fault(t, "mission_seconds.csv"):                                        "dates are doubtful",
		"E,time\n5,2026122114\n":                                               "dates are doubtful",
		"* Row * time * E *\n* 0 * 1.700e+09 * 5 *\n":                          "good only to 1e+06 s",
		"E,time\n" + singles:                                                   "good only to 128 s",
		"E,local time\n5,2026-12-21 14:03\n":                                   "--time-zone",
		"E,date\n5,the day after\n":                                            "unreadable time",
		"E,date,time\n5,2026-12-21,14:03\n6,2026-12-21,\n7,2026-12-21,14:04\n": "1 event with an unreadable time",
		"E,time\n" + exact:                                                     "",
	} {
		s, err := tryReading(t, text, FileOptions{})
		if got := strings.Join(cmp.Or(s, &Sample{}).Warnings, "\n"); err != nil || !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%q: got %q and %v, want %q", text, got, err, want)
		}
	}
	s, _ := tryReading(t, fault(t, "mission_seconds.csv"), given(message.Options{TimeEpoch: "2001-01-01T00:00:00Z"}))
	if s.Event(0).Time.Format(time.DateOnly) != "2008-08-04" || s.Warnings != nil {
		t.Errorf("with its epoch: %+v", s.Summary)
	}
}

func TestFaultsGiveTheirEvents(t *testing.T) {
	for name, c := range map[string]struct {
		o     message.Options
		n     int
		first float64
	}{
		"columns.json":                {message.Options{EnergyField: "recoEnergy"}, 5, 12.5},
		"columns_two.json":            {message.Options{EnergyField: "recoEnergy"}, 5, 112.5},
		"prose_comment.txt":           {message.Options{EnergyField: "8"}, 5, 88.1},
		"tabs_and_spaces.txt":         {message.Options{}, 40, 10.9},
		"dex_unit.ecsv":               {message.Options{}, 5, math.Pow(10, 1.0688)},
		"logarithms_named_energy.csv": {message.Options{EnergyLog10: true}, 200, math.Pow(10, 1.0688)},
	} {
		if s, err := tryReading(t, fault(t, name), given(c.o)); err != nil || len(s.Energies) != c.n || math.Abs(s.Energies[0]/c.first-1) > 1e-12 || s.Warnings != nil {
			t.Errorf("%s: got %+v and %v", name, s, err)
		}
	}
}

func TestProseIsNoHeader(t *testing.T) {
	for _, comment := range []string{"Aa A., Bb B., Ee E.", "A. Aa, B. Bb, E. Ee", "The events of the year, in order, with the energy of each shower", "Sorted by date, then by zenith, and by energy"} {
		if _, err := tryReading(t, "# "+comment+"\n1 21.6 35\n2 32 10\n", FileOptions{}); err == nil || !strings.Contains(err.Error(), "no header fits") {
			t.Errorf("%q: got %v", comment, err)
		}
	}
}

// quantiles returns the energies of n events of a power law, after a function.
func quantiles(n int, lowest, index float64, f func(float64) float64) string {
	text := "energy\n"
	for i := range n {
		text += fmt.Sprintf("%.4f\n", f(lowest*math.Pow((float64(i)+0.5)/float64(n), -1/(index-1))))
	}
	return text
}

func TestLogarithmsNamedEnergyStopUntilSettled(t *testing.T) {
	for _, text := range []string{fault(t, "logarithms_named_energy.csv"), quantiles(10, 1e19, 3, math.Log10), quantiles(300, 1e15, 2.7, math.Log10), quantiles(300, 1e6, 2.7, math.Log10)} {
		if _, err := tryReading(t, text, FileOptions{}); err == nil || !strings.Contains(err.Error(), "--energy-log10") {
			t.Errorf("%.30q: got %v", text, err)
		}
		if _, err := tryReading(t, text, given(message.Options{EnergyUnit: "EeV"})); err != nil {
			t.Errorf("with a unit: %v", err)
		}
	}
	for _, text := range []string{quantiles(8, 13, 6, math.Abs), quantiles(300, 1, 5, math.Abs), quantiles(40, 14, 3, math.Abs)} {
		if _, err := tryReading(t, text, FileOptions{}); err != nil {
			t.Errorf("a steep spectrum gives %v", err)
		}
	}
}

func TestZenithUnit(t *testing.T) {
	radians := message.Options{ZenithUnit: "radians"}
	for _, c := range []struct {
		text string
		o    FileOptions
		want float64
	}{
		{"E,zenith\n5,1\n", given(radians), 180 / math.Pi},
		{"E,zenith\n5,1\n", FileOptions{Defaults: radians}, 180 / math.Pi},
		{"E,zenith\n5,1\n5,40\n", FileOptions{Defaults: radians}, 1},
		{"E,zenith\n" + strings.Repeat("5,1\n5,2\n", 10), given(message.Options{ZenithUnit: "degrees"}), 1},
	} {
		if events, _ := mustRead(t, c.text, c.o); math.Abs(events[0].Zenith-c.want) > 1e-12 {
			t.Errorf("%q with %+v: got %g°", c.text, c.o, events[0].Zenith)
		}
	}
}

func TestExposureIsReadOnlyWhereNamed(t *testing.T) {
	const text = "E,exposure\n5,\n6,30.9\n"
	if s, _ := tryReading(t, text, FileOptions{}); s.Exposures != nil {
		t.Errorf("unasked: %v", s.Exposures)
	}
	if s, _ := tryReading(t, text, FileOptions{Defaults: message.Options{ExposureField: "exposure"}, EnergyOnly: true}); fmt.Sprint(s.Exposures) != "[0 30.9]" {
		t.Errorf("got %v", s.Exposures)
	}
}

// binned writes five bins of 0.1 in lg E from 10 EeV, given a row for their lg(E/eV) at the lower edge and their count.
func binned(header string, row func(lg float64, count int) string) string {
	for i, count := range []int{900, 400, 170, 0, 3} {
		header += "\n" + row(19+0.1*float64(i), count)
	}
	return header + "\n"
}

func TestCountsInAnySpelling(t *testing.T) {
	eeV := func(lg float64) float64 { return math.Pow(10, lg-18) }
	edges := func(lg float64, n int) string { return fmt.Sprintf("%.1f,%.1f,%d", lg, lg+0.1, n) }
	centre := func(more string) func(float64, int) string {
		return func(lg float64, n int) string { return fmt.Sprintf("%.2f,%s%d", lg+0.05, more, n) }
	}
	for _, text := range []string{
		binned("lg_e_low,lg_e_high,count", edges), binned("lgEmin,lgEmax,N", edges), binned("log10(E_lo/eV),log10(E_hi/eV),n_events", edges),
		binned("logE_lower_edge,logE_upper_edge,Number of events", edges),
		binned("lgE,counts", centre("")), binned("log10(E/eV),N", centre("")), binned("lg_e_center,entries", centre("")),
		binned("lgE,lgE_hw,count", centre("0.05,")), binned("lgE,dlgE,count", centre("0.05,")), binned("lgE,bin_width,count", centre("0.1,")),
		binned("lgE,flux_err,count_err,count", centre("1e-20,3,")),
		binned("lg_e_low,count", func(lg float64, n int) string { return fmt.Sprintf("%.1f,%d", lg, n) }),
		binned("E_low [GeV],E_high [GeV],count", func(lg float64, n int) string { return fmt.Sprintf("%e,%e,%d", 1e9*eeV(lg), 1e9*eeV(lg+0.1), n) }),
		binned("bin_low;bin_high;counts", func(lg float64, n int) string {
			return strings.ReplaceAll(fmt.Sprintf("%f;%f;%d", eeV(lg), eeV(lg+0.1), n), ".", ",")
		}),
		binned("energy,count", func(lg float64, n int) string { return fmt.Sprintf("%.3g,%d", eeV(lg+0.05), n) }),
		binned("", func(lg float64, n int) string { return fmt.Sprintf(`{"lgE":%.2f,"count":%d}`, lg+0.05, n) }),
		"lgE count\n19.45 3\n19.35 0\n19.25 170\n19.15 400\n19.05 900\n",
		`{"lg_e_low":[19,19.1,19.2,19.3,19.4],"lg_e_high":[19.1,19.2,19.3,19.4,19.5],"count":[900,400,170,0,3]}`,
	} {
		s, err := tryReading(t, text, FileOptions{})
		if err != nil || len(s.Bins) != 5 || len(s.Energies) != 0 || s.Events != 1473 || s.Warnings != nil {
			t.Errorf("%q: got %+v and %v", text, s, err)
			continue
		}
		for i, bin := range s.Bins {
			if low := eeV(19 + 0.1*float64(i)); math.Abs(bin.Low/low-1) > 1e-6 || math.Abs(bin.High/low/math.Pow(10, 0.1)-1) > 1e-6 || s.Bins[0].Low != 10 || s.Bins[2].Count != 170 {
				t.Errorf("%q: bin %d is %+v", text, i, bin)
			}
		}
		if _, _, err := readFrom(t.Context(), strings.NewReader(text), FileOptions{}); err == nil || !strings.Contains(err.Error(), "is a table of counts") {
			t.Errorf("%q as events gives %v", text, err)
		}
	}
}

func TestBinsOfOtherShapes(t *testing.T) {
	for _, c := range []struct {
		text string
		o    FileOptions
		want string
	}{
		{"lgE,count\n19.75,9\n19.85,5\n19.95,3\n20.1,1\n", FileOptions{}, "{100 158.5 1 0}"},
		{"lg_e_low,lg_e_high,count,exposure [m^2 sr s]\n9,10,5,3.15576e13\n", FileOptions{}, "{1e-09 1e-08 5 1}"},
		{"lgE,count,exposure [10^3 km2 sr yr]\n18.5,9,2\n19.5,5,2\n20.5,0,2\n21.5,0,0\n", FileOptions{}, "{100 1000 0 2000}"},
		{"E,dE,count\n15,5,9\n30,10,5\n60,20,3\n", FileOptions{}, "{40 80 3 0}"},
		{"19.5 9\n20.5 5\n", FileOptions{CountField: "2", Options: message.Options{EnergyField: "1", EnergyLog10: true}}, "{100 1000 5 0}"},
	} {
		if s, err := tryReading(t, c.text, c.o); err != nil || s.Bins == nil || fmt.Sprintf("%.4g", s.Bins[len(s.Bins)-1]) != c.want {
			t.Errorf("%q: got %+v and %v, want the last bin %s", c.text, s, err, c.want)
		}
	}
}

func TestSpectraThatCantBeUsedAreRefused(t *testing.T) {
	var unnamed string
	for i := range 12 {
		unnamed += fmt.Sprintf("%.2f %d\n", 18.45+0.1*float64(i), 90000>>i)
	}
	fluxes := func(lg float64, n int) string { return fmt.Sprintf("%.2f,%de-20", lg, n) }
	for text, want := range map[string]string{
		binned("lgE,flux", fluxes): "fluxes", binned("lgE,J [km-2 sr-1 yr-1 eV-1]", fluxes): "fluxes", binned("lgE,E^3 J", fluxes): "fluxes", binned("lgE,dN/dE", fluxes): "fluxes",
		"E_min,E_max,Flux\n1,2,5\n2,4,1\n":                               "fluxes",
		"E_min,E_max,x\n1,2,5\n2,4,1\n":                                  "--count-field",
		"lgE x\n" + unnamed:                                              "--count-field 2",
		"E,count\n10,90\n13,50\n14.1,30\n22,1\n":                         "not evenly spaced",
		"energy,count\n18.45,90\n18.55,50\n18.65,30\n":                   "--energy-log10",
		"lgE,count\n18.45,90.5\n18.55,50\n18.65,30\n":                    "line 2: the count 90.5",
		"lgE,sd_counts,fd_counts\n18.45,9,1\n18.55,5,1\n18.65,3,1\n":     "several fields may be the count",
		"lgE,count,exposure [ha]\n18.45,9,1\n18.55,5,1\n18.65,3,1\n":     "km² sr yr",
		"lg_e_low,lg_e_high,count\n18,19,5\n19,20,1\n18,19,7\n19,20,2\n": "overlap",
	} {
		if s, err := tryReading(t, text, FileOptions{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %+v and %v, want an error with %q", text, s, err, want)
		}
	}
}

func TestEventsAreNotTakenForBins(t *testing.T) {
	for _, text := range []string{
		"n,E\n1,10\n2,11\n3,12\n4,13\n5,14\n",
		"E,E_min,E_max,N\n21,19,23,9\n32,29,35,4\n22,20,24,5\n50,45,55,3\n25,22,28,1\n",
		"E,flux,counts\n21,1,9\n32,1,4\n22.5,1,5\n50.1,1,3\n25,1,1\n",
	} {
		if s, err := tryReading(t, text, FileOptions{}); err != nil || len(s.Energies) != 5 {
			t.Errorf("%q: got %+v and %v", text, s, err)
		}
	}
}

// The totals are the publishers'.
func TestPublicSpectra(t *testing.T) {
	for name, want := range map[string]string{
		"auger_spectrum_2020.txt": "18 215030 {2.5119 3.1623 83143 60426}",
		"auger2020_counts.csv":    "20 215030 {2.5119 3.1623 83143 60426}",
	} {
		s := readPath(t, testenv.Shared(t, "data/"+name), nil, FileOptions{})
		if got := fmt.Sprintf("%d %d %.5g", len(s.Bins), s.Events, s.Bins[0]); got != want || s.Warnings != nil {
			t.Errorf("%s: got %s and %q", name, got, s.Warnings)
		}
	}
}

func TestBinnedFaultIsCounts(t *testing.T) {
	if s, err := tryReading(t, fault(t, "binned.txt"), FileOptions{}); err != nil || len(s.Bins) != 18 || fmt.Sprintf("%.5g", s.Bins[17]) != "{125.89 158.49 31 60000}" {
		t.Errorf("got %+v and %v", s, err)
	}
}
