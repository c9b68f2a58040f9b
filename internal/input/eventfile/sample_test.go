package eventfile

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crmon/internal/dev/testenv"
	"crmon/internal/input/message"
)

func readPath(t testing.TB, path string, stdin io.Reader, o FileOptions) *Sample {
	t.Helper()
	f, err := Open(path, stdin)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	sample, err := f.ReadAll(t.Context(), o, false, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	return sample
}

func saved(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "events.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestRepeatedIDs(t *testing.T) {
	givenID := FileOptions{Options: message.Options{IDField: "id"}}
	for name, c := range map[string]struct {
		text    string
		o       FileOptions
		want    []float64
		warning string
	}{
		"next to each other":      {"id,E\n1,5\n1,5\n2,5\n", FileOptions{}, []float64{5, 5}, `1 row left out as repeats of an id, such as "1"`},
		"far apart":               {"id,E\n9,5\n10,6\n11,7\n9,5\n10,6.0\n", FileOptions{}, []float64{5, 6, 7}, "2 rows left out"},
		"a particle type":         {"ID,E\n22,5\n22,5\n11,7\n22,6\n", FileOptions{}, []float64{5, 5, 7, 6}, `"ID" (column 1) is not taken as an event id, since "22" has both 5 and 6 EeV`},
		"TTree::Scan's instances": {"* Row * Instance * E *\n* 0 * 0 * 5 *\n* 0 * 1 * 5 *\n* 1 * 0 * 5 *\n", FileOptions{}, []float64{5, 5}, "1 row left out"},
		"a given id":              {"id,E\n1,5\n2,7\n1,6\n", givenID, []float64{5, 7}, "1 of them with another energy"},
		"no id":                   {"id,E\n1,5\n1,5\n", FileOptions{Options: message.Options{IDField: "none"}}, []float64{5, 5}, ""},
		"placeholders":            {"id,E\n,5\n,5\nNaN,5\nNaN,5\n", givenID, []float64{5, 5, 5, 5}, ""},
		"past 53 bits":            {`{"id":9007199254740992,"energy":5} {"id":9007199254740993,"energy":5}`, FileOptions{}, []float64{5, 5}, ""},
		"first one rejected":      {"id,E\n1,\n1,5\n", FileOptions{}, []float64{5}, `1 row rejected: the energy is missing (line 2: "1,")`},
	} {
		for _, path := range []string{"-", saved(t, c.text)} {
			s := readPath(t, path, strings.NewReader(c.text), c.o)
			if warnings := strings.Join(s.Warnings, "\n"); !slices.Equal(s.Energies, c.want) || !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
				t.Errorf("%s from %s: got %v and %q, want %v and %q", name, path, s.Energies, warnings, c.want, c.warning)
			}
		}
	}
}

func TestCountAndTotalAreWarnedOf(t *testing.T) {
	rows := strings.Repeat("2.5\n", 12)
	for text, want := range map[string]string{rows: "", "12\n" + rows: "if it is a count", rows + "30\n": "if it is a total"} {
		if got := strings.Join(readPath(t, "-", strings.NewReader(text), FileOptions{}).Warnings, ""); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestIDSetAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var set idSet
	want := map[string]float64{}
	for i := range 50000 {
		id := strconv.Itoa(i)
		if i > 3000 {
			id = strconv.Itoa(random.IntN(30000))
		}
		row := set.add([]byte(id), original{energy: float64(i)})
		first, known := cmp.Or(row, &original{}).energy, row != nil
		wantFirst, wantKnown := want[id]
		if first != wantFirst || known != wantKnown {
			t.Fatalf("%s: got %g, %v; want %g, %v", id, first, known, wantFirst, wantKnown)
		}
		if !known {
			want[id] = float64(i)
		}
	}
}

func TestZenithsAndChecksumSurviveASecondReading(t *testing.T) {
	f, err := Open(saved(t, "id,E,zenith\n2,5,10\n1,6,\n2,5,10\n3,7,30\n"), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	s, err := f.ReadAll(t.Context(), FileOptions{NeedZenith: true}, true, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	const sum = "11cb327022efe594c6798e7eb2e521d1219cff46f14379f94085474723ee2fc1" // from sha256sum
	if got := fmt.Sprint(s.Energies, s.Zeniths); got != "[5 6 7] [10 NaN 30]" || s.SHA256 != sum {
		t.Errorf("got %s with the checksum %s", got, s.SHA256)
	}
}

func TestSummaryGivesTheFirstLines(t *testing.T) {
	var out strings.Builder
	readPath(t, "-", strings.NewReader("energy\n5\n"+strings.Repeat("0\n", 1200)+"x\n"), FileOptions{}).Print(&out)
	const want = `Read 1 event from standard input (single column from line 2)
  energy: "energy" (column 1), EeV (by default; --energy-unit changes it)
  warning: 1,200 rows rejected: the energy is zero or negative (line 3: "0"; also lines 4, 5, 6, 7, …)
  warning: 1 row rejected: the energy is not a number (line 1203: "x")
`
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
}

// The counts are the publishers'. The sums of ln(E/EeV) come from awk.
func TestPublicFilesReadAsTheyAre(t *testing.T) {
	for name, want := range map[string]struct {
		n      int
		sumLog float64
		time   string
	}{
		"AugerApJS2022_Yr_JD_UTC_Th_Ph_RA_Dec_E_Expo.dat": {2635, 9947.252292, `"UTC" (column 3), unix`},
		"dataSummaryInclined.csv":                         {2355, 4521.564553, `"gpstime" (column 3), gps`},
		"events_10FR.txt":                                 {10057, 31578.326139, ``},
		"events_IC86c.txt":                                {591, -8209.475710, `"MJD" (column 1), mjd`},
		"kascade_example.txt":                             {9, -66.351753, `"GT" (column 12), unix`},
		"flares.txt":                                      {12773, 61703.174057, ``},
		"blackouts.txt":                                   {211, 2415.858031, ``},
		"continuous_data.txt":                             {10000, 6606.639270, ``},
	} {
		s := readPath(t, testenv.Shared(t, filepath.Join("data", name)), nil, FileOptions{})
		var sumLog float64
		for _, energy := range s.Energies {
			sumLog += math.Log(energy)
		}
		if len(s.Energies) != want.n || math.Abs(sumLog-want.sumLog) > 1e-5 || s.Rejected != 0 || !strings.Contains(strings.Join(s.Taken, "\n"), want.time) {
			t.Errorf("%s: %d events with the sum %.6f, want %+v; %+v", name, len(s.Energies), sumLog, want, s.Summary)
		}
	}
}

func writeRows(b *testing.B, n int, id func(int) int) string {
	file, err := os.Create(filepath.Join(b.TempDir(), "rows.csv"))
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	out, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 2))
	fmt.Fprintln(out, "id,time,energy,zenith")
	for i := range n {
		fmt.Fprintf(out, "%d,%d,%.6g,%d\n", id(i), 1767323045+i, 10/math.Sqrt(1-random.Float64()), random.IntN(60))
	}
	if err := out.Flush(); err != nil {
		b.Fatal(err)
	}
	return file.Name()
}

// BenchmarkTenTimesTheRows reads 10^6 rows ten times and 10^7 rows once, in turn.
func BenchmarkTenTimesTheRows(b *testing.B) {
	for _, c := range []struct {
		name string
		id   func(int) int
	}{
		{"rising ids", func(i int) int { return 1e9 + i }},
		{"shuffled ids", func(i int) int { return 1e9 + i*387420489%1e9 }},
	} {
		b.Run(c.name, func(b *testing.B) {
			small, large := writeRows(b, 1e6, c.id), writeRows(b, 1e7, c.id)
			timed := func(path string, n int) float64 {
				debug.FreeOSMemory() // as in a new process
				start := time.Now()
				if got := len(readPath(b, path, nil, FileOptions{}).Energies); got != n {
					b.Fatalf("%d of %d rows", got, n)
				}
				return time.Since(start).Seconds()
			}
			var short, long float64
			for b.Loop() {
				for range 10 {
					short += timed(small, 1e6) / 10
				}
				long += timed(large, 1e7)
			}
			b.ReportMetric(short/float64(b.N), "s/1e6-rows")
			b.ReportMetric(long/float64(b.N), "s/1e7-rows")
			b.ReportMetric(long/short, "ratio")
		})
	}
}

// Users' files would count twice if a later version gave their rows other ids.
func TestRowIDsStayTheSame(t *testing.T) {
	rows := []Row{{Number: 1, Text: []byte("21.6")}, {Number: 2, Text: []byte("32")}}
	var ids rowIDs
	ids.learn(rows)
	if got, want := ids.file().id(&rows[1]), "2amaj10pydenu-2"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
