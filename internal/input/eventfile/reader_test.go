package eventfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"crmon/event"
	"crmon/internal/input/message"
)

func TestFieldsAreFoundByName(t *testing.T) {
	want := event.Event{ID: "4114", Time: time.Date(2004, 1, 3, 23, 15, 45, 0, time.UTC), Energy: 21.6, Zenith: 45, Run: "17"}
	for _, text := range []string{
		"id,time,energy,zenith,run\n4114,2004-01-03T23:15:45Z,21.6,45,17\n",
		"Run No;Theta (°);E;GPS time;Event ID\n17;45°;21,6;757206958;4114\n",
		"event_id date time E zen run\n4114 2004-01-03 23:15:45 21.6 45 17\n",
		"id MJD E theta[rad] run\n4114 53007.969270833333334 21.6 0.7853981633974483 17\n",
		"id,sd_gpsnanotime,timestamp,fd_theta,sd_theta,sd_energy,run\n4114,919151000,\"1,073,171,745,000\",1,45,21.6,17\n",
		`{"info":{"id":4114},"sdrec":{"energy":21.6,"theta":45},"gpstime":757206958,"run":17}`,
	} {
		events, report := mustRead(t, text, FileOptions{})
		if len(events) == 1 {
			events[0].Time = events[0].Time.Round(time.Millisecond)
		}
		if len(events) != 1 || events[0] != want || len(report.Taken) < 5 {
			t.Errorf("%q:\ngot %+v, taking %q", text, events, report.Taken)
		}
	}
}

func TestReportSaysWhatWasTaken(t *testing.T) {
	_, report := mustRead(t, zipped("Title\ngpstime;E [PeV]\n757206958;3,5\n"), FileOptions{})
	want := Report{Format: "semicolon-separated table with decimal commas from line 3, gzip", GuessedID: true, Taken: []string{
		`energy: "E [PeV]" (column 2), PeV (from its name)`,
		`time: "gpstime" (column 1), gps, from 2004-01-03T23:15:45Z`,
	}}
	if !reflect.DeepEqual(report, want) {
		t.Errorf("got  %+v\nwant %+v", report, want)
	}
}

func TestCRPropaIDIsNoEventID(t *testing.T) {
	if events, _ := mustRead(t, crpropaHeader+crpropaRows, FileOptions{}); events[0].ID != "" {
		t.Errorf("the id is %q", events[0].ID)
	}
}

func TestWeightsOfAnyNameAreRefused(t *testing.T) {
	for _, name := range strings.Fields("W w1 wt Weight1 evt_weight genWeight weight_mc flux_weight OneWeight wgt") {
		_, _, err := readFrom(t.Context(), strings.NewReader("weight,E,"+name+"\n1,5,1\n1,6,2\n"), FileOptions{})
		if err == nil || !strings.Contains(err.Error(), "weighted") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestZenithsInRadiansAreRecognised(t *testing.T) {
	events, _ := mustRead(t, "E,zenith\n"+strings.Repeat("1,0.5\n1,1\n", 10), FileOptions{})
	if got := events[1].Zenith; math.Abs(got-57.29578) > 1e-5 {
		t.Errorf("1 rad is read as %g°", got)
	}
}

func TestGuessesAreWarnedOf(t *testing.T) {
	for text, warning := range map[string]string{
		"energy,count\n3,100\n":                   "histogram",
		"E [kJ]\n3\n":                             "no unit from eV to EeV",
		"about 3\n4\n5\n":                         "1 line skipped as a title",
		"id;E\n1;14.829\n2;10.303\n":              "--decimal-mark comma",
		"1\n2\n3\n5\n8\n9\n11\n12\n15\n16\n":      "row numbers",
		"energy\n3e19\n":                          "--energy-unit eV",
		"log10(E)\n1.5\n":                         "log10(E/EeV)",
		"E\n" + strings.Repeat("18.5\n19.1\n", 5): "--energy-log10",
		"Showers above 3 PeV\nn,E\n1,4\n":         "mentions PeV",
		"21,6\n12,5\n30,1\n":                      "--separator comma",
		"E XC YC ZE AZ\n15.5 1 2 3 4\n":           "log10(E/eV)",
		"E,sd_theta,fd_theta\n1,2,3\n":            "--zenith-field",
	} {
		if _, report := mustRead(t, text, FileOptions{}); !strings.Contains(strings.Join(report.Warnings, "\n"), warning) {
			t.Errorf("%q: the warnings %q lack %q", text, report.Warnings, warning)
		}
	}
}

func TestFlagsBeatTheFileWhichBeatsTheSettings(t *testing.T) {
	settings := message.Options{EnergyField: "size", EnergyUnit: "PeV"}
	for _, c := range []struct {
		text string
		o    FileOptions
		want float64
	}{
		{"energy,size\n1,2000\n", FileOptions{Defaults: settings}, 2},
		{"2000\n", FileOptions{Defaults: settings}, 2},
		{"E,n\n2,1\n", FileOptions{Defaults: settings}, 2},
		{"size [EeV]\n2\n", FileOptions{Defaults: settings}, 2},
		{"size [EeV]\n2e9\n", FileOptions{Defaults: settings, Options: message.Options{EnergyUnit: "gev"}}, 2},
		{"lgE\n19\n", FileOptions{Defaults: message.Options{EnergyUnit: "EeV"}}, 10},
		{"n,E\n1,19\n", given(message.Options{EnergyUnit: "eV", EnergyLog10: true}), 10},
		{string(event.AppendMessage(nil, []event.Event{{Energy: 2}})), FileOptions{Defaults: message.Options{EnergyUnit: "eV"}}, 2},
	} {
		if events, _ := mustRead(t, c.text, c.o); !slices.Equal(energiesOf(events), []float64{c.want}) {
			t.Errorf("%q: got %v, want %g", c.text, energiesOf(events), c.want)
		}
	}
	_, _, err := readFrom(t.Context(), strings.NewReader(plainCSV), given(message.Options{RunField: "night"}))
	if err == nil || !strings.Contains(err.Error(), `--run-field: there is no "night"`) {
		t.Errorf("a field that is not there gives %v", err)
	}
}

func TestBadRowsAreCountedByReasonAndLine(t *testing.T) {
	for text, want := range map[string]string{
		"id,energy,th\n1,,1\n2,5,1\n3,NaN,1\n4,-1,1\n5,0,1\n6,abc,1\n7,1e99,1\n8,2,5,1\n9,2\n\"10,3,1\n11,6,1\nTotal,11,1\n": "" +
			"energy_missing[2] energy_not_finite[4] energy_not_positive[5 6] energy_not_number[7] energy_out_of_range[8] wrong_cell_count[9 10] summary_row[13] 5 3 6",
		"E\nabc\n5\n#N/A\n#DIV/0!\n6\n":            "energy_not_number[2 5] energy_missing[4] 5 6",
		"id,E\n#1,4\n2,5\n# a remark\n#3,4\n4,6\n": "commented_out[2 5] 5 6",
		"1,4\nid,energy\n2,5\n":                    "above_header[1] 5",
		"NaN\n5\n6\n":                              "energy_not_finite[1] 5 6",
		"n E th\n1 5 30\n2 30\n3 6 30\n":           "wrong_cell_count[3] 5 6",
		"E,how\n5,mean\n6,mean\n7,best\n":          "5 6 7",
		"junk\n{\"energy\":5}\n{\"energy\":\n{\"energy\":NaN}\n{\"energy\":null}\n{\"energy\":6}\n{\"ener": "not_json[1 3 7] energy_not_finite[4] energy_missing[5] 5 6",
		"[\n{\"energy\":5},\n{\"energy\":oops},\n3,\n{\"energy\":6},\n":                                    "not_json[3 6] not_an_event[4] 5 6",
	} {
		events, report := mustRead(t, text, FileOptions{})
		var got []string
		for _, tally := range report.Rejected {
			got = append(got, fmt.Sprint(tally.Reason, tally.Lines))
		}
		for _, e := range events {
			got = append(got, fmt.Sprint(e.Energy))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q:\ngot  %s\nwant %s", text, strings.Join(got, " "), want)
		}
	}
}

func TestUnreadableTimeKeepsTheEvent(t *testing.T) {
	events, report := mustRead(t, "time,energy\nat dusk,5\n,6\n", FileOptions{})
	if len(events) != 2 || !events[0].Time.IsZero() || report.BadTimes.Count != 1 || report.BadTimes.Example != "at dusk" {
		t.Errorf("got %+v and %+v", events, report.BadTimes)
	}
}

func TestFilesWithoutRowsAreEmpty(t *testing.T) {
	for _, text := range []string{"", "\n\n", "# nothing yet\n", "id,energy\n", "energy", "[]", `{"events":[]}`, zipped("")} {
		if events, report := mustRead(t, text, FileOptions{}); events != nil || report.Rejected != nil {
			t.Errorf("%q: got %v, %+v", text, events, report)
		}
	}
}

// The rows cross every boundary between chunks and batches.
func TestLongFilesKeepEveryRowAndLineNumber(t *testing.T) {
	const n = 60000
	for name, c := range map[string]struct {
		head, row, bad, tail string
		linesPerRow          int
	}{
		"CRLF":    {"id,energy\r\n", "x,%d\r\n", "x,0\r\n", "", 1},
		"quoted":  {"id,energy\n", "\"a\nb\",%d\n", "x,0\n", "", 2},
		"lines":   {"\n", "{\"energy\":%d}\n", "{\"energy\":\n", "{\"energy\":0}", 1},
		"numbers": {"[\n", "%d,\n", "0", "]", 1},
		"wrapped": {"\n", "{\"events\": [{\"energy\":%d}]}\n", `{"events":[{}]}`, "", 1},
	} {
		var text strings.Builder
		text.WriteString(c.head)
		for i := range n {
			fmt.Fprintf(&text, c.row, i+1)
		}
		events, report, err := readFrom(t.Context(), iotest.HalfReader(strings.NewReader(text.String()+c.bad+c.tail)), FileOptions{})
		if err != nil || len(events) != n || len(report.Rejected) == 0 || report.Rejected[0].Lines[0] != n*c.linesPerRow+2 {
			t.Fatalf("%s: got %d events, %+v and %v", name, len(events), report.Rejected, err)
		}
		for i, e := range events {
			if e.Energy != float64(i+1) {
				t.Fatalf("%s: event %d has the energy %g", name, i+1, e.Energy)
			}
		}
	}
}

// endless repeats a byte, and fails once it has given limit bytes.
type endless struct{ limit int }

func (e *endless) Read(b []byte) (int, error) {
	if e.limit -= len(b); e.limit < 0 {
		return 0, errors.New("read too far")
	}
	return copy(b, strings.Repeat("1", len(b))), nil
}

func TestLongLineIsRefusedBeforeItsEnd(t *testing.T) {
	for start, c := range map[string]struct {
		limit   int
		message string
	}{
		"":               {4 << 20, "line 1 is longer than the limit of 1 MiB"},
		"Title\n":        {4 << 20, "line 2 is longer than the limit of 1 MiB"},
		"energy\n5\n":    {4 << 20, "line 3 is longer than the limit of 1 MiB"},
		"{\"energy\":\"": {40 << 20, "line 1: an event is longer than the limit of 16 MiB"},
	} {
		_, _, err := readFrom(t.Context(), io.MultiReader(strings.NewReader(start), &endless{c.limit}), FileOptions{})
		if err == nil || !strings.Contains(err.Error(), c.message) {
			t.Errorf("after %q: got %v, want %q", start, err, c.message)
		}
	}
}

func TestLivePipeGivesRowsAsTheyCome(t *testing.T) {
	for _, lines := range [][]string{{"id,energy\n", "1,5\n", "2,6\n"}, {"\n", "{\"energy\":5}\n", "{\"energy\":6}\n"}} {
		synctest.Test(t, func(t *testing.T) {
			out, in := io.Pipe()
			defer in.Close()
			go func() {
				for _, line := range lines {
					_, _ = io.WriteString(in, line)
					time.Sleep(time.Hour)
				}
			}()
			ctx, cancel := context.WithCancel(t.Context())
			start := time.Now()
			r, err := NewReader(ctx, out, FileOptions{Live: true})
			if err != nil {
				t.Fatal(err)
			}
			for i, after := range []time.Duration{time.Hour + time.Second, 2 * time.Hour} {
				if rows, err := r.Read(); err != nil || len(rows) != 1 || rows[0].Energy != float64(5+i) || time.Since(start) != after {
					t.Errorf("after %v: got %+v, %v", time.Since(start), rows, err)
				}
			}
			time.AfterFunc(2*time.Hour, cancel)
			if _, err := r.Read(); !errors.Is(err, context.Canceled) {
				t.Errorf("an interrupted wait gives %v", err)
			}
		})
	}
}

func TestWrongOptionsNameTheirKey(t *testing.T) {
	for key, o := range map[string]FileOptions{
		"energy_unit": given(message.Options{EnergyUnit: "J"}), "time_format": given(message.Options{TimeFormat: "julian"}),
		"energy_field": given(message.Options{EnergyField: "lnE"}), "id_field": given(message.Options{IDField: "0"}),
		"separator": {Separator: "x"}, "decimal_mark": {DecimalMark: "x"},
	} {
		if err := o.Validate(); err == nil || !strings.HasPrefix(err.Error(), key+": ") {
			t.Errorf("%s: got %v", key, err)
		}
	}
}
