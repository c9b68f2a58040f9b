package cut

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"crmon/accumulate"
	"crmon/internal/input/message"

	"github.com/expr-lang/expr"
)

// verdicts returns those on each event of a message.
func verdicts(t testing.TB, s Spec, text string) []accumulate.Verdict {
	t.Helper()
	d, err := NewDecoder(message.Options{}, s)
	if err != nil {
		t.Fatal(err)
	}
	return d.Decode([]byte(text)).Verdicts
}

func TestExpressionsMeanWhatTheLibraryMakesOfThem(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var records []map[string]any
	for range 300 {
		records = append(records, map[string]any{
			"energy": 12, "dec": float64(random.IntN(80)-60) / 2, "n": random.IntN(9), "zenith": 60 * random.Float64(),
			"site": []string{"north", "south", "so-so"}[random.IntN(3)], "ok": random.IntN(2) == 0,
			"sd": map[string]any{"chi2": random.Float64()}, "odd name": random.IntN(3),
		})
	}
	text, _ := json.Marshal(records)
	for _, where := range []string{
		"dec < -15 && n >= 5", "dec <= -15 or not ok", "-10 < dec <= 5", "n != 3 && zenith > 20", "n == 3 || dec > 0", "!(ok == false)",
		`site == "north"`, `site != 'north' and site < "sp"`, `site in ["north", "so-so"]`, "n not in [1, 2, 7]", "n in 2..4",
		`site startsWith "so" && !(site endsWith "th")`, `site contains "or"`, `site matches "^s.-"`,
		"sd.chi2 / (n + 1) * 2 - 0.1 > 0", `$env["odd name"] % 2 == 0`, "abs(dec) ** 2 > 100", "-dec > max(n, 5)",
		"round(zenith / 10) == floor(min(n, 4.5))", "ok ? n > 2 : n < 2", "(ok ? dec : n) > 3",
	} {
		got, passed := verdicts(t, Spec{Where: where}, string(text)), 0
		for i, record := range records {
			want, err := expr.Eval(where, record)
			if err != nil || want != (got[i] == accumulate.Passes) || got[i] == accumulate.Lacks {
				t.Fatalf("%s of %v: got %v, want %v (%v)", where, record, got[i], want, err)
			}
			if want == true {
				passed++
			}
		}
		if passed == 0 || passed == len(records) {
			t.Errorf("%s passes %d of the records, which shows nothing", where, passed)
		}
	}
}

func TestAnEventThatLacksAFieldNeitherPassesNorFails(t *testing.T) {
	const P, L, F = accumulate.Passes, accumulate.Lacks, accumulate.Fails
	const text = `{"energy":1,"a":4,"b":1} {"energy":1,"a":4} {"energy":1,"a":"4","B":null} {"energy":1,"a":-1,"b":"x"}
		{"energy":1,"a":NaN,"b":0} {"energy":1,"a":[4],"b":0,"time":"2020-06-01T00:00:00Z"} {"energy":1,"a":-1,"b":true}`
	for where, want := range map[string][]accumulate.Verdict{
		"a > 0 || b > 0":      {P, L, L, L, L, L, P},
		"!(a > 0)":            {F, F, F, P, L, L, P},
		"(b ?? 1) > 0":        {P, P, P, P, F, F, P},
		"b != nil && b > 0":   {P, F, F, L, F, F, P},
		"sqrt(a) < 3":         {P, P, P, L, L, L, L},
		`time > "2020-01-01"`: {L, L, L, L, L, P, L},
	} {
		if got := verdicts(t, Spec{Where: where}, text); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", where, got, want)
		}
	}
}

func TestEachValueIsInExactlyOneBand(t *testing.T) {
	edges := []float64{-1, 0, 2}
	for x, want := range map[float64]int{-1.5: -1, -1: 0, -0.1: 0, 0: 1, 2: 1, 2.5: -1} {
		for i := range 2 {
			band := Band{Field: "x", From: edges[i], To: edges[i+1], Low: -1, High: 2}
			got := verdicts(t, Spec{Band: band}, fmt.Sprintf(`{"energy":1,"x":%g}`, x))[0]
			if (got == accumulate.Passes) != (i == want) || (got == InNoBand) != (want < 0) {
				t.Errorf("%g has the verdict %d in %s", x, got, band)
			}
		}
	}
}

func TestWrongCutsAreRefusedAtTheStart(t *testing.T) {
	for where, want := range map[string]string{
		"energy < 100":                          "fake a suppression",
		"n > 3 && lgE < 20":                     "lgE is an energy",
		"fd_energy > 1":                         "--above",
		"S38 < 100":                             "S38 is an energy", // which the settings say
		"dec <":                                 "can't be read",
		"dec = 3":                               "can't be read at character 5",
		"dec + 1":                               "is not a condition",
		`dec + "a" > 1`:                         "is not a number",
		"1 < 2":                                 "names no field",
		"all(1..1000000, # > n)":                "is not a condition",
		"len(repeat(s, 99)) > 1":                "a function that a cut can call",
		`s matches "(a{99}){9}"`:                "slow down",
		strings.Repeat("n+", 150) + "n > 1":     "over 200 terms",
		strings.Repeat("n > 1 || ", 150) + "ok": "may have 1000",
		"a+b+c+d+f+g+h+i+j+k+l+m+n+o+p+q+r > 1": "17 fields",
	} {
		if _, err := Compile(Spec{Where: where}, "s38"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q", where, err, want)
		}
	}
	if _, err := Compile(Spec{Where: "energy_err < 2 && e_flag == 0"}, "energy"); err != nil {
		t.Error(err)
	}
}

func FuzzWhere(f *testing.F) {
	for _, where := range []string{`a < -1 && s in ["x", "y"] || !ok`, `(a ?? 1) ^ 2 > sd.n ? s matches "x+" : time > "2020-01-01"`, "a in 1..3 and s != nil"} {
		f.Add(where)
	}
	f.Fuzz(func(t *testing.T, where string) {
		if d, err := NewDecoder(message.Options{}, Spec{Where: where}); err == nil && where != "" {
			if batch := d.Decode([]byte(`{"energy":1,"a":2,"s":"x","ok":true,"sd":{"n":3}} {"energy":2}`)); len(batch.Verdicts) != 2 {
				t.Fatalf("two events have the verdicts %v", batch.Verdicts)
			}
		}
	})
}
