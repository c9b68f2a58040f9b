//go:build long

package offline

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/analysis"
	"crmon/internal/input/cut"
	"crmon/internal/input/eventfile"
)

// A thinned file must give the analysis all that a whole one does, but for the single energies.
func TestLongAThinnedFileLosesNothing(t *testing.T) {
	defer func(was int) { eventfile.ThinFrom = was }(eventfile.ThinFrom)
	eventfile.ThinFrom = 50_000
	const n = 2*eventsForRate + 20_000
	random, text := rand.New(rand.NewPCG(1, 2)), []byte("id,time,energy,zenith,n\n")
	for i, id := range random.Perm(n) {
		row := fmt.Appendf(nil, "%d,%d,%.2f,%d,%d\n", id, 1.6e9+int64(i/3+random.IntN(9000)), 9/math.Sqrt(1-random.Float64()), 4+random.IntN(58), random.IntN(50))
		text = append(text, row...)
		if i%5000 == 0 {
			text = append(text, row...)
		}
	}
	path := filepath.Join(t.TempDir(), "events.csv")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	m := parse(t, fmt.Sprintf(plain, "")+"zenith: {max: 60}\nwhere: n > 0").Monitors[0]
	o := Options{Above: 300, Period: accumulate.Period{To: time.Unix(1.6e9+n/3, 0)}, Log: io.Discard}
	var sets [2]analysis.DataSet
	var facts [2]string
	for i, thinned := range []*Thinned{nil, NewThinned(m, o)} {
		reader := Reader{Options: eventfile.FileOptions{NeedZenith: true}, Cuts: []cut.Spec{m.Cut()}, Thinned: thinned, Log: io.Discard}
		sample, err := reader.Read(t.Context(), path)
		if err != nil {
			t.Fatal(err)
		}
		if sample.Events != n || (len(sample.Energies) == n) != (thinned == nil) {
			t.Fatalf("the sample holds %d of %d events, and the file has %d", len(sample.Energies), sample.Events, n)
		}
		s, err := selectFrom(File{sample, m, thinned}, o)
		if err != nil {
			t.Fatal(err)
		}
		sets[i], facts[i] = s.dataSet(o), fmt.Sprint(s.facts[:3])
	}
	whole, thinned := sets[0].Input, sets[1].Input
	for name, summaries := range map[string][2]*accumulate.Summary{"events": {whole.Summary, thinned.Summary}, "unexcluded": {whole.Origin.Unexcluded, thinned.Origin.Unexcluded}} {
		for i := range summaries[0].Bins() {
			if a, b := summaries[0].CountFrom(i), summaries[1].CountFrom(i); a != b {
				t.Fatalf("%s: %d lie from bin %d on, and %d after thinning", name, a, i, b)
			}
		}
	}
	whole.Origin.Unexcluded, thinned.Origin.Unexcluded = nil, nil
	if !reflect.DeepEqual(whole.Origin, thinned.Origin) || facts[0] != facts[1] {
		t.Errorf("thinning changes\n%+v %s\nto\n%+v %s", whole.Origin, facts[0], thinned.Origin, facts[1])
	}
	if !reflect.DeepEqual(whole.Recent, thinned.Recent) || !slices.Equal(thinned.Sample, whole.Energies[len(whole.Energies)-latestEnergies:]) {
		t.Error("thinning changes the latest events")
	}
}
