package eventfile

import (
	"bytes"
	"encoding/json"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/input/cut"
	"crmon/internal/input/message"
)

func selected(t *testing.T, path string, s Selection) *File {
	f, err := Open(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(f.Close)
	f.Selection = s
	return f
}

// published returns a file's events as one message.
func published(t *testing.T, f *File) (text []byte) {
	checked, err := f.Check(t.Context(), FileOptions{}, io.Discard)
	if err == nil {
		err = checked.Each(t.Context(), func(events []message.Outgoing, _ []event.Event) error {
			text = append(message.AppendMessage(text, events, nil), '\n')
			return nil
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestACutMeansTheSameForAFileAndItsMessages(t *testing.T) {
	const P, L, F = accumulate.Passes, accumulate.Lacks, accumulate.Fails
	spec := cut.Spec{Where: `dec < -15.2 && n_stations >= 5 && site != "007" && zenith < 60 && !bad`}
	for _, text := range []string{
		"E,Dec [deg],n stations,site,theta (rad),bad\n11,-20,5,a,1,False\n12,-15.1,5,a,1,False\n13,,5,a,1,False\n14,-20,+6,007,1,0\n15,-20,5.,a,1.1,F\n",
		"E;DEC(deg);n-stations;site;zenith;bad\n11,5;-15,3;5;é;50;no\n12;-15,1;5;a;50;no\n13;-20;NaN;a;50;no\n14;-20;5;a;50;yes\n15;-20;4;a;50;no\n",
		`[{"E":11,"dec":-20,"n_stations":"5","site":"a\"","zenith":9,"bad":false,"trace":[1]},{"E":12,"dec":0,"n_stations":5,"site":"a","zenith":9,"bad":false},
		{"E":13,"dec":null,"n_stations":5,"site":"a","zenith":9,"bad":false},{"E":14,"dec":-20,"n_stations":5,"site":"a","zenith":9,"bad":true},
		{"E":15,"dec":-20,"n_stations":5,"site":"a","zenith":70,"bad":false}]`,
	} {
		path, want := aged(t, saved(t, text), time.Hour), []accumulate.Verdict{P, F, L, F, F}
		s, err := selected(t, path, Selection{Cuts: []cut.Spec{spec}}).ReadAll(t.Context(), FileOptions{}, false, io.Discard)
		if err != nil {
			t.Fatal(err)
		}
		if got := s.Verdicts(spec); !slices.Equal(got, want) || !strings.Contains(said(s), "1 row is left out, for lack of a value") {
			t.Errorf("%.30q: got %v, want %v\n%s", text, got, want, said(s))
		}
		d, _ := cut.NewDecoder(message.Options{}, spec)
		all := published(t, selected(t, path, Selection{}))
		if got := d.Decode(all).Verdicts; !slices.Equal(got, want) {
			t.Errorf("got %v, want %v, from\n%s", got, want, all)
		}
		for line := range bytes.Lines(all) {
			if !json.Valid(line) {
				t.Errorf("%s is not JSON", line)
			}
		}
		first, _, _ := bytes.Cut(all, []byte("\n"))
		if sent := published(t, selected(t, path, Selection{Cuts: []cut.Spec{spec}})); string(sent) != string(first)+"\n" {
			t.Errorf("the cut sends %s, want %s", sent, first)
		}
		if sent := published(t, selected(t, path, Selection{Carry: []string{"none"}})); bytes.Contains(sent, []byte("site")) {
			t.Errorf("no other field is asked for, but %s is sent", sent)
		}
	}
}

func TestACutNamesWhatTheFileHas(t *testing.T) {
	for _, c := range []struct{ text, where, want string }{
		{"E,Dec [deg],n stations,theta\n11,1,2,30\n", "ra > 1", "names ra, but there is no such field; the fields are E, Dec, n_stations, theta, zenith"},
		{"E,dec\n11,1\n", "zenith < 60", "names zenith, but"},
		{"S\n11\n", "s < 60", "fake a suppression"},
		{stated(t, "hepdata_counts.csv"), "dec < 1", "table of counts"},
	} {
		f := selected(t, saved(t, c.text), Selection{Needs: []cut.Spec{{Where: c.where}}})
		if _, err := f.ReadAll(t.Context(), FileOptions{}, false, io.Discard); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.where, err, c.want)
		}
	}
}
