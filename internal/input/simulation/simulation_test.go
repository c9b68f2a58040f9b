package simulation

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"crmon/analysis"
)

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "mc.txt")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// pairs writes 2,000 events from 1 to 100 EeV, 10% too high and 15% wide. Every fourth is lost, and has NaN.
func pairs(header string, row func(t, e float64) string) string {
	rng := rand.New(rand.NewPCG(1, 1))
	var text strings.Builder
	text.WriteString(header)
	for i := range 2000 {
		t := math.Pow(100, rng.Float64())
		e := 1.1 * t * math.Exp(0.15*rng.NormFloat64())
		if i%4 == 0 {
			e = math.NaN()
		}
		text.WriteString(row(t, e) + "\n")
	}
	return text.String()
}

func plain(layout string, factor float64, lost string) func(t, e float64) string {
	return func(t, e float64) string {
		return strings.ReplaceAll(fmt.Sprintf(layout, t*factor, e*factor), "NaN", lost)
	}
}

func logs(layout string, offset float64, lost string) func(t, e float64) string {
	return func(t, e float64) string { return plain(layout, 1, lost)(math.Log10(t)+offset, math.Log10(e)+offset) }
}

func TestPairsInTheirUsualSpellings(t *testing.T) {
	for _, c := range []struct {
		header string
		row    func(t, e float64) string
		file   File
	}{
		{header: "energy_true,energy\n", row: plain("%g,%g", 1, "")},
		{header: "energy,energy_true\n", row: plain("%[2]g,%[1]g", 1, "")},
		{header: "id;E_MC [PeV];E_rec [PeV]\n", row: plain("7;%g;%g", 1e3, "-1")},
		{header: "mcEnergy\trecoEnergy\tweight\n", row: plain("%g\t%g\t0.5", 1, "nan")},
		{header: "# Etrue/eV Ereco\n", row: plain("%g %g", 1e18, "0")},
		{header: "true,reco\n", row: plain("%g,%g", 1, "NA")},
		{header: "energy,reco_energy,reco_energy_err\n", row: plain("%g,%g,1", 1, "")},
		{header: "lgE_true,lgE\n", row: logs("%g,%g", 18, "-999")},
		{header: "log10(E_true/GeV),log10(E_obs/GeV)\n", row: logs("%g,%g", 9, "-inf")},
		{header: "", row: plain("%g %g", 1, "0")},
		{header: "", row: plain(`{"energy_true":%g,"energy":%g}`, 1, "null")},
		{header: "", row: plain(`{"mc":{"energy":%g},"rec":{"energy":%g}}`, 1, "null")},
		{header: "true_energy,energy\n", row: plain("%g,%g", 1e9, ""), file: File{Unit: "GeV"}},
		{header: "a,b,c\n", row: plain("%[2]g,1,%[1]g", 1, ""), file: File{TrueField: "c", ObservedField: "1"}},
	} {
		text := pairs(c.header, c.row)
		c.file.Path = write(t, text)
		r, err := c.file.Response()
		if err != nil {
			t.Errorf("%.60q: %v", text, err)
			continue
		}
		p := r.At(10)
		if r.Rows != 2000 || r.Lost != 500 || math.Abs(r.Highest-100) > 1 || math.Abs(p.Bias-0.1) > 0.015 || math.Abs(p.Efficiency-0.75) > 0.02 {
			t.Errorf("%.60q: %d rows, %d lost, up to %g, and %+v", text, r.Rows, r.Lost, r.Highest, p)
		}
	}
}

// matrix writes a log-normal of 20%, half a bin too high, that sees 80% of the events, on bins of 0.1 in lg E from 1 to 100 EeV.
func matrix(header, layout string, edge func(lg float64) float64) string {
	text := header
	for i := range 20 {
		for j := range 20 {
			var p float64
			for k := range 10 {
				z := func(j int) float64 {
					return (float64(j-i) - 0.5 - (float64(k)+0.5)/10) * math.Ln10 / 10 / 0.2 / math.Sqrt2
				}
				p += 0.8 * (math.Erf(z(j+1)) - math.Erf(z(j))) / 20
			}
			at := func(i int) float64 { return edge(float64(i) / 10) }
			text += fmt.Sprintf(layout+"\n", at(i), at(i+1), at(j), at(j+1), p)
		}
	}
	return text
}

func TestMatricesInTheirUsualSpellings(t *testing.T) {
	const inOrder, observedFirst = "%.5g,%.5g,%.5g,%.5g,%.6f", "%.5[3]g,%.5[4]g,%.5[1]g,%.5[2]g,%.6[5]f"
	inEeV := func(lg float64) float64 { return math.Pow(10, lg) }
	inLgEV := func(lg float64) float64 { return lg + 18 }
	for _, text := range []string{
		matrix("true_lo,true_hi,observed_lo,observed_hi,probability\n", inOrder, inEeV),
		matrix("energy_lo,energy_hi,energy_true_lo,energy_true_hi,p\n", observedFirst, inEeV),
		matrix("lgErec_min,lgErec_max,lgEtrue_min,lgEtrue_max,prob,error\n", observedFirst+",0", inLgEV),
		matrix("", inOrder, inEeV),
	} {
		r, err := File{Path: write(t, text)}.Response()
		if err != nil {
			t.Errorf("%.70q: %v", text, err)
			continue
		}
		if p := r.At(10); r.Form != "matrix" || math.Abs(p.Bias-0.122) > 1e-3 || math.Abs(p.Width-0.2) > 2e-3 || math.Abs(p.Efficiency-0.8) > 1e-3 {
			t.Errorf("%.70q: %+v", text, p)
		}
	}
}

func TestTablesFromFiles(t *testing.T) {
	want := analysis.Table{{1, 0.25}, {10, 0.5}}
	for _, text := range []string{
		"energy,efficiency\n1,0.25\n10,0.5\n",
		"energy,efficiency\n1,0.25\n,\n10,0.5\n,\n",
		"10 0.5\n1 0.25\n",
		"value;E [PeV]\n0,25;1000\n0,5;10000\n",
		"lg(E/eV),thrown,efficiency [%],efficiency error\n18,100,25,1\n19,100,50,1\n",
		`{"energy": [1, 10], "acceptance": [0.25, 0.5]}`,
	} {
		if got, err := (File{Path: write(t, text)}).Table("acceptance"); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %v and %v", text, got, err)
		}
	}
}

func TestWhatCannotBeReadIsNamed(t *testing.T) {
	for text, cause := range map[string]string{
		"":                          "no rows",
		"energy,zenith\n1,2\n":      "no column is named like the true energy",
		"energy_true,zenith\n1,2\n": "no column is named like the observed energy",
		"energy_true,sd_energy,fd_energy\n1,2,3\n": "observed_field",
		"energy_true,energy,weight\n1,2,-1\n":      "line 2: the weight",
		"ln_E_true,energy\n1,2\n":                  "ln",
		"true_lo,true_hi,e_lo,e_hi\n1,2,1,2\n":     "probabilities",
	} {
		_, err := File{Path: write(t, text)}.Response()
		if err == nil || !strings.Contains(err.Error(), cause) || !strings.Contains(err.Error(), "mc.txt") {
			t.Errorf("%q: got %v, want %q", text, err, cause)
		}
	}
	for text, cause := range map[string]string{"energy,a,b\n1,2,3\n": "two columns", "energy,bias\n1,2\n3,\n": "line 3"} {
		if _, err := (File{Path: write(t, text)}).Table("bias"); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %q", text, err, cause)
		}
	}
}
