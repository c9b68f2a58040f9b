package eventfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
	"unicode/utf8"

	"crmon/event"
	"crmon/internal/input/message"
)

func checkEvents(t *testing.T, events []event.Event) {
	t.Helper()
	for _, e := range events {
		valid := e.Energy >= event.MinEnergy && e.Energy <= event.MaxEnergy && (math.IsNaN(e.Zenith) || e.Zenith >= 0 && e.Zenith <= 180) &&
			utf8.ValidString(e.ID) && utf8.ValidString(e.Run) && (e.Time.IsZero() || e.Time.Year() >= 1900 && e.Time.Year() <= 2200)
		if !valid || !json.Valid(e.AppendJSON(nil)) {
			t.Fatalf("not a valid event: %+v", e)
		}
	}
}

func FuzzFile(f *testing.F) {
	for _, text := range forms {
		f.Add([]byte(text), byte(0))
	}
	f.Add([]byte("1,21\n2,32\n"), byte(1))
	options := []FileOptions{{}, given(message.Options{EnergyField: "2", TimeField: "1"}), {Separator: "comma", DecimalMark: "comma"}, {EnergyOnly: true, NeedZenith: true}}
	f.Fuzz(func(t *testing.T, text []byte, option byte) {
		o := options[int(option)%len(options)]
		events, _, err := readFrom(t.Context(), bytes.NewReader(text), o)
		checkEvents(t, events)
		if err != nil || !utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00") {
			return
		}
		windows, _, err := readFrom(t.Context(), bytes.NewReader(bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))), o)
		if err != nil || fmt.Sprint(windows) != fmt.Sprint(events) {
			t.Fatalf("with CRLF: %v and %v, with LF: %v", windows, err, events)
		}
	})
}

// fuzzFormat reads changed copies of files as analyze would.
func fuzzFormat(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		file, _ := Open("-", bytes.NewReader(content))
		s, err := file.ReadAll(t.Context(), FileOptions{}, false, io.Discard)
		if err != nil {
			return
		}
		for i := range s.Energies {
			checkEvents(t, []event.Event{s.Event(i)})
		}
		for i, bin := range s.Bins {
			if !(bin.Low >= event.MinEnergy && bin.High > bin.Low && bin.Count >= 0 && bin.Exposure >= 0) || i > 0 && bin.Low < s.Bins[i-1].High {
				t.Fatalf("bin %d of %v is not valid", i, s.Bins)
			}
		}
	})
}

func FuzzFITS(f *testing.F) {
	fuzzFormat(f, written(f, "table.fits"), written(f, "telescope_tt.fits"), written(f, "ascii.fits"),
		stated(f, "good_times.fits"), stated(f, "two_event_tables.fits"))
}

func FuzzNumPy(f *testing.F) {
	fuzzFormat(f, written(f, "nested.npy"), written(f, "big_endian.npy"), written(f, "arrays.npz"), npyOf("'<f8'", "(2, 1)", floats64(1, 2)))
}

func FuzzParquet(f *testing.F) {
	fuzzFormat(f, written(f, "none.parquet"), written(f, "spark.parquet"), written(f, "indexed.parquet"))
}

func FuzzColumnsAndCounts(f *testing.F) {
	fuzzFormat(f, forms["JSON of arrays"], forms["JSON of pandas' split"], forms["JSON of pandas' columns"], fault(f, "time_six_columns.csv"), fault(f, "time_two_columns.csv"),
		fault(f, "time_slashes.csv"), fault(f, "binned.txt"), "E,dE,count,exposure [m2 sr s]\n15,5,9,1\n30,10,5,1\n60,20,3,1\n", "lg_e_low,lg_e_high,N\n18,19,5\n19,20,1\n",
		"lgE N\n18 - 19 5\n19 - 20 1\n", "E,N\n\"(1, 2]\",5\n\"(2, 4]\",1\n", "1 2 9\n2 4 5\n4 8 1\n", `{"edges":[1,2,4],"counts":[5,1]}`)
}

func FuzzStatements(f *testing.F) {
	fuzzFormat(f, voTable, hepDataYAML, hepDataCSV, stated(f, "time_in_two_parts.ecsv"), stated(f, "time_format.ecsv"),
		stated(f, "counts_and_flux.csv"), stated(f, "prefixed_dates.csv"), stated(f, "tabs_and_spaces.txt"))
}

// FuzzSheet changes the XML within a workbook, which the archive's checksums would keep from the parser.
func FuzzSheet(f *testing.F) {
	f.Add(`<w><row r="1"><c t="s"><v>0</v></c></row><row hidden="1"><c r="A2" s="0"><f>SUM(A1:A2)</f><v>12.5</v></c></row></w>`,
		`<s><numFmt numFmtId="164" formatCode='0 "PeV"'/><cellXfs><xf numFmtId="164"/></cellXfs><si><t>E</t></si></s>`)
	f.Fuzz(func(t *testing.T, sheet, styles string) {
		events, _, _ := readFrom(t.Context(), strings.NewReader(archiveOf("xl/s.xml", sheet, "xl/t.xml", styles,
			"xl/workbook.xml", `<w><sheet name="a" id="1"/></w>`, "xl/_rels/workbook.xml.rels",
			`<r><R Id="1" Target="s.xml"/><R Type="styles" Target="t.xml"/><R Type="sharedStrings" Target="t.xml"/></r>`)), FileOptions{})
		checkEvents(t, events)
	})
}
