package eventfile

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

// Each table has five bins from 10^19 to 10^19.5 eV, with the counts of binned.
func TestBinsAsPapersAndProgramsWriteThem(t *testing.T) {
	logs := func(format string) func(float64, int) string {
		return func(lg float64, n int) string { return fmt.Sprintf(format, lg, lg+0.1, n) }
	}
	peV := func(format string) func(float64, int) string {
		return func(lg float64, n int) string {
			return fmt.Sprintf(format, math.Pow(10, lg-15), math.Pow(10, lg-14.9), n)
		}
	}
	array := func(values ...float64) string {
		return npyOf("'<f8'", fmt.Sprintf("(%d,)", len(values)), floats64(values...))
	}
	for name, c := range map[string]struct{ text, warning string }{
		"range":               {text: binned("log10(E/eV),N", logs("%.1f-%.1f,%d"))},
		"range with spaces":   {text: binned("lgE N", logs("%.1f - %.1f %d"))},
		"range with a dash":   {text: binned("Energy range (PeV)\tNumber of events", peV("%.3f – %.3f\t%d"))},
		"range of exponents":  {text: binned("Energy bin [PeV],Events", peV("%e-%e,%d"))},
		"range in words":      {text: binned("lgE;count", logs("%.1f to %.1f;%d"))},
		"pandas' intervals":   {text: binned("lgE,count", logs(`"(%.1f, %.1f]",%d`))},
		"aligned intervals":   {text: binned("lgE count", logs("[%.1f, %.1f) %d"))},
		"unit on one edge":    {text: binned("E_min,E_max (PeV),N", peV("%f,%f,%d"))},
		"unit on the centre":  {text: binned("E [PeV],low,high,N", peV("%[1]f,%[1]f,%f,%d"))},
		"row of units":        {text: binned("Elow,Ehigh,N\nPeV,PeV,", peV("%f,%f,%d"))},
		"events per bin":      {text: binned("log10(E/eV) bin,Number of events per bin", logs("%.1f - %.1f,%d"))},
		"N of a kind":         {text: binned("Ek_min [PeV],Ek_max [PeV],N_e", peV("%f,%f,%d"))},
		"N before its kinds":  {text: binned("lgE_lo,lgE_hi,N_corr,N", logs("%.1f,%.1f,7,%d"))},
		"showers":             {text: binned("lgE_lo,showers", logs("%.1[1]f,%[3]d"))},
		"a flux's unit":       {text: binned("# Emin Emax N Flux\n# PeV PeV - m-2s-1sr-1GeV-1", peV("%f %f %d 1e-9"))},
		"# of events":         {text: binned("logE1,logE2,# of events", logs("%.1f,%.1f,%d"))},
		"ROOT's histogram":    {text: binned("xlow [PeV],xup [PeV],content", peV("%f,%f,%d"))},
		"no header":           {text: binned("# energies in PeV", peV("%f %f %d"))},
		"unnamed logarithms":  {binned("bin_low,bin_high,n", logs("%.1f,%.1f,%d")), "read as log10(E/eV)"},
		"open last bin":       {binned("lgE_lo,lgE_hi,N", logs("%.1f,%.1f,%d")) + "19.5,inf,2\n", "no upper edge"},
		"numbered bins":       {text: "bin,lgE,N\n1,19.05,900\n2,19.15,400\n3,19.25,170\n4,19.35,0\n5,19.45,3\n"},
		"logarithm in a note": {text: binned("# energies as log10(E/GeV)\nlg_e_low,lg_e_high,count", func(lg float64, n int) string { return logs("%.1f,%.1f,%d")(lg-9, n) })},
		"ranges in JSON":      {text: binned("", logs(`{"lgE":"%.1f-%.1f","count":%d}`))},
		"edges in JSON":       {text: `{"lg_e_edges":[19,19.1,19.2,19.3,19.4,19.5],"counts":[900,400,170,0,3]}`},
		"edges in NumPy":      {text: archiveOf("hist.npy", array(900, 400, 170, 0, 3), "lgE_bins.npy", array(19, 19.1, 19.2, 19.3, 19.4, 19.5))},
	} {
		s, err := tryReading(t, c.text, FileOptions{})
		if err != nil || len(s.Bins) != 5 || s.Events != 1473 {
			t.Errorf("%s: got %+v and %v", name, s, err)
			continue
		}
		if said := strings.Join(s.Warnings, "\n"); !strings.Contains(said, c.warning) || c.warning == "" && said != "" {
			t.Errorf("%s: the warnings are %q, want %q", name, said, c.warning)
		}
		for i, bin := range s.Bins {
			if low := math.Pow(10, 1+0.1*float64(i)); math.Abs(bin.Low/low-1) > 1e-6 || math.Abs(bin.High/low/math.Pow(10, 0.1)-1) > 1e-6 || s.Bins[2].Count != 170 {
				t.Errorf("%s: bin %d is %+v", name, i, bin)
			}
		}
	}
}

func TestLowerEdgesThatAreGivenAreNoCentres(t *testing.T) {
	o := FileOptions{CountField: "3"}
	o.EnergyField = "1"
	s, err := tryReading(t, "1 2 90 7\n2 4 50 7\n4 8 30 7\n", o)
	if err != nil || fmt.Sprint(s.Bins) != "[{1 2 90 0} {2 4 50 0} {4 8 30 0}]" {
		t.Errorf("got %+v and %v", s, err)
	}
}

func TestCumulativeCountsAreRefused(t *testing.T) {
	for _, header := range []string{"lgE_min,N(>E)", "lgE,cumulative_count", "lgE,counts (>E)", "lgE,Counts above E"} {
		if s, err := tryReading(t, header+"\n19.0,90\n19.1,50\n19.2,30\n19.3,4\n", FileOptions{}); err == nil || !strings.Contains(err.Error(), "is cumulative") {
			t.Errorf("%s: got %+v and %v", header, s, err)
		}
	}
}

func TestGentleSpectrumIsNotTakenForEvents(t *testing.T) {
	text := "lgE,y\n"
	for i, n := range []int{4750, 2865, 1784, 1243, 871, 605, 411, 262, 169, 99, 62, 0} {
		text += fmt.Sprintf("%.2f,%d\n", 18.55+0.1*float64(i), n)
	}
	if s, err := tryReading(t, text, FileOptions{}); err == nil || !strings.Contains(err.Error(), "--count-field 2") {
		t.Errorf("got %+v and %v", s, err)
	}
}

func TestEventsBesideWhatLooksLikeBins(t *testing.T) {
	for _, text := range []string{
		"previous,id,E,N\n1,2,21.6,9\n2,3,32,5\n3,4,105.25,1\n",
		"E flag zenith\n21.6 - 35\n32 - 40\n105.25 - 159\n",
		`{"energy":[21.6,32,105.25],"edges":[10,100,1000],"counts":[2,1]}`,
	} {
		if s, err := tryReading(t, text, FileOptions{}); err != nil || fmt.Sprint(s.Energies) != fmt.Sprint(formEnergies) {
			t.Errorf("%q: got %+v and %v", text, s, err)
		}
	}
}

// Each has one event of 100 TeV.
func TestUnitsThatPublishersLeaveOut(t *testing.T) {
	for name, text := range map[string]string{
		"IceCube's starting events": `{"recoDepositedEnergy":[1e5],"recoMorphology":[0],"recoZenith":[1.2]}`,
		"IceCube's alerts":          "NAME,RUNID,EVENTID,EVENTMJD,I3TYPE,ENERGY,FAR\nIC000000A,1,2,55695.06,gfu-gold,100,1.3\n",
		"SkyLLH's names":            npyOf("[('ra', '<f8'), ('dec', '<f8'), ('ang_err', '<f8'), ('log_energy', '<f8')]", "(1,)", floats64(1, 1, 1, 5)),
		"EUNIT":                     fitsOf("\x00\x64", "NAXIS1=2", "NAXIS2=1", "TFIELDS=1", "TTYPE1='ENERGY'", "TFORM1='I'", "EUNIT='TeV'"),
	} {
		if s, err := tryReading(t, text, FileOptions{}); err != nil || len(s.Energies) != 1 || s.Energies[0] != 1e-4 {
			t.Errorf("%s: got %+v and %v", name, s, err)
		}
	}
}
