//go:build unix

package e2e

import (
	"archive/zip"
	"encoding/json"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/analysis"
	"crmon/internal/monitor/status"
)

// released is a site as a release left it. Its archive holds the data folder and settings, and the daemon's last status.
type released struct {
	*site
	was   status.Monitor
	files string // the archive, unpacked
}

// siteOf unpacks a release's site, and adds to its settings.
func siteOf(t *testing.T, release, settings string) released {
	archive, err := zip.OpenReader("testdata/released-" + release + ".zip")
	must(t, err)
	defer archive.Close()
	files := t.TempDir()
	must(t, os.CopyFS(files, archive))
	read := func(name string) []byte {
		data, err := fs.ReadFile(archive, name)
		must(t, err)
		return data
	}
	var last status.Snapshot
	must(t, json.Unmarshal(read("status.json"), &last))
	r := released{newSite(t, string(read("crmon.yaml"))+settings), last.Monitors[0], files}
	r.dir = filepath.Join(files, "data")
	return r
}

// newReleased is the first release's site, with the last file that it published.
//
// The 8,500 events are 864 s apart from 2020-01-01, in runs of 1,000, and the rolling
// store holds the last 1,500. Three alerts fire, and one is acknowledged.
func newReleased(t *testing.T) released { return siteOf(t, "ad75327", "") }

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
	if m := c.monitors()[0]; m.Events.Accepted != r.was.Events.Accepted || m.Events.BelowEmin != r.was.Events.BelowEmin || m.Losses != 0 || m.StoreEvents != r.was.StoreEvents {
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
	c.publishFiles(filepath.Join(r.files, "no-ids.csv"))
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

// testdata/used_site.py says what the second release's site has been through.
func TestAllThatTheSecondReleaseStoredOpens(t *testing.T) {
	t.Parallel()
	for _, from := range []string{"data folder", "backup"} {
		t.Run(from, func(t *testing.T) {
			t.Parallel()
			hook := newWebhook(t)
			r := siteOf(t, "f754942", "alerts: {"+hook.receiver()+"}")
			if from == "backup" {
				r.dir = t.TempDir()
				r.do("restore", filepath.Join(r.files, "crmon.backup"))
			}
			c := r.start()
			r.check(c)
			m := c.monitors()[0]
			if !reflect.DeepEqual(m.Silences, r.was.Silences) || len(m.Exclusions) != len(r.was.Exclusions) {
				t.Fatalf("the silences are %+v, and the exclusions %+v", m.Silences, m.Exclusions)
			}
			for i, was := range r.was.Exclusions {
				if is := m.Exclusions[i]; is.ID != was.ID || is.String() != was.String() || is.Reason != was.Reason || !is.At.Equal(was.At) {
					t.Errorf("the exclusion %+v became %+v", was, is)
				}
			}
			for _, a := range r.was.Alerts {
				eventually(t, func() error {
					return expect(slices.Contains(hook.heard(a.Rule), "fired "+a.ID), "the queued notice of %s has not come", a.Rule)
				})
			}
			if history := get[[]analysis.Result](c, "/api/v1/results/default/all/history"); history[0].N != 0 {
				t.Errorf("the history begins with %d events", history[0].N)
			}

			// Only the slices can divide January, and only the replacement keeps its days from counting twice.
			c.result("default/all?from=2020-01-10&to=2020-01-15", 500)
			for _, x := range r.was.Exclusions[:4] {
				c.takeBack("default", x.ID)
			}
			c.result("default/all", 4700)
		})
	}
}
