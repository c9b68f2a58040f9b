//go:build unix

package e2e

import (
	"archive/zip"
	"encoding/json"
	"io/fs"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"crmon/analysis"
	"crmon/internal/monitor/status"
)

// released is a site as commit ad753273 left it. Its archive holds the data folder
// and settings, the daemon's last status, and the last file that it published.
//
// The 8,500 events are 864 s apart from 2020-01-01, in runs of 1,000, and the rolling
// store holds the last 1,500. Three alerts fire, and one is acknowledged.
type released struct {
	*site
	was       status.Monitor
	published string
}

func newReleased(t *testing.T) released {
	archive, err := zip.OpenReader("testdata/released.zip")
	must(t, err)
	defer archive.Close()
	read := func(name string) string {
		data, err := fs.ReadFile(archive, name)
		must(t, err)
		return string(data)
	}
	var last status.Snapshot
	must(t, json.Unmarshal([]byte(read("status.json")), &last))
	r := released{newSite(t, read("crmon.yaml")), last.Monitors[0], writeFile(t, "no-ids.csv", read("no-ids.csv"))}
	data, err := fs.Sub(archive, "data")
	must(t, err)
	must(t, os.CopyFS(r.dir, data))
	return r
}

// check requires the results and episodes that the released crmon had.
func (r released) check(c *crmon) {
	t := r.t
	t.Helper()
	// The window "decades" reached only as far as the rolling store, and said so.
	for _, w := range r.was.Windows[:3] {
		was, is := w.Result, c.result("default/"+w.Name, int(w.Result.N))
		// The release ended its fits of γ early, which left up to 0.013 in ln e.
		if (was.Anytime == nil) != (is.Anytime == nil) || was.Anytime != nil && math.Abs(is.Anytime.LogE-was.Anytime.LogE) > 0.013 {
			t.Errorf("anytime of window %s was %+v and is %+v", w.Name, was.Anytime, is.Anytime)
		}
		for _, statistic := range []analysis.Statistic{analysis.StatTP, analysis.StatLR} {
			want, wasKnown := was.Sigma(statistic)
			if got, known := is.Sigma(statistic); known != wasKnown || math.Abs(got-want) > 1e-6 {
				t.Errorf("%s of window %s was %v and is %v", statistic, w.Name, want, got)
			}
		}
		if want, got := was.Fits[analysis.P].Params["gamma"].Value, is.Fits[analysis.P].Params["gamma"].Value; math.Abs(got-want) > 1e-6 || is.Run != was.Run {
			t.Errorf("window %s had the index %v in run %q, and has %v in run %q", w.Name, want, was.Run, got, is.Run)
		}
	}
	for _, was := range r.was.Alerts {
		is := c.alert(was.Rule)
		if is.ID != was.ID || (is.Acknowledged == nil) != (was.Acknowledged == nil) || is.Acknowledged != nil && *is.Acknowledged != *was.Acknowledged {
			t.Errorf("the episode %+v became %+v", was, is)
		}
	}
	if m := c.monitors()[0]; m.Events.Accepted != r.was.Events.Accepted || m.Events.BelowEmin != r.was.Events.BelowEmin || m.Losses != 0 || m.StoreEvents != 1500 {
		t.Errorf("the counts are %+v, with %d losses and %d events in the store", m.Events, m.Losses, m.StoreEvents)
	}
}

func TestTheReleasedDataFolderOpensWithTheSameResults(t *testing.T) {
	t.Parallel()
	r := newReleased(t)
	if n := strings.Count(r.export(), "\n"); n != 1501 {
		t.Errorf("export gives %d lines", n)
	}
	c := r.start()
	r.check(c)
	if oldest := get[[]analysis.Result](c, "/api/v1/results/default/all/history")[0]; oldest.N != 0 {
		t.Errorf("the history begins with %d events", oldest.N)
	}
	c.publishFiles(r.published)
	if m := c.read(8600); m.Events.Duplicate != 100 {
		t.Errorf("a file that was published before the upgrade gives %+v", m.Events)
	}
	c.stop()
	r.check(r.start())
}

// The first checkpoint in the present format is saved right after the log says "restored".
func TestACrashDuringTheUpgradeLosesNothing(t *testing.T) {
	t.Parallel()
	r := newReleased(t)
	for _, delay := range []time.Duration{0, time.Millisecond, 3 * time.Millisecond} {
		c := r.launch()
		for start := time.Now(); !strings.Contains(c.output(), "msg=restored") && !c.ended() && time.Since(start) < patience; {
			time.Sleep(100 * time.Microsecond)
		}
		time.Sleep(delay)
		c.kill()
	}
	r.check(r.start())
}
