package eventfile

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"crmon/event"
	"crmon/internal/input/message"

	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	parquetformat "github.com/parquet-go/parquet-go/format"
	"github.com/ulikunitz/xz"
)

// writtenEvents reads a folder's events.csv with the standard library.
func writtenEvents(t *testing.T, folder string) (events []event.Event) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(contentOf(t, filepath.Join(folder, "events.csv")))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		e := event.Event{ID: row[0], Run: row[4]}
		e.Time, _ = time.Parse(time.DateTime, row[1])
		e.Energy, _ = strconv.ParseFloat(row[2], 64)
		e.Zenith, _ = strconv.ParseFloat(row[3], 64)
		events = append(events, e)
	}
	return events
}

func contentOf(t testing.TB, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func written(t testing.TB, name string) string { return contentOf(t, "testdata/written/"+name) }

func sameEvents(t *testing.T, name string, s *Sample, want []event.Event) {
	t.Helper()
	if len(s.Energies) != len(want) || s.Warnings != nil {
		t.Errorf("%s: %d of %d events; %+v", name, len(s.Energies), len(want), s.Summary)
		return
	}
	for i := range want {
		if got := s.Event(i); got != want[i] {
			t.Errorf("%s: event %d is %+v, want %+v; %q", name, i, got, want[i], s.Taken)
			return
		}
	}
}

// checkFolder compares every file in a folder with its events.csv, as a file and as a pipe.
func checkFolder(t *testing.T, folder string, atLeast int) {
	paths, _ := filepath.Glob(folder + "/*")
	if len(paths) < atLeast {
		t.Fatalf("only %d files were written", len(paths))
	}
	want := writtenEvents(t, folder)
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			sameEvents(t, "file", readPath(t, path, nil, FileOptions{NeedZenith: true}), want)
			sameEvents(t, "pipe", readPath(t, "-", strings.NewReader(contentOf(t, path)), FileOptions{NeedZenith: true}), want)
		})
	}
}

func TestFilesOfOtherProgramsGiveTheSameEvents(t *testing.T) { checkFolder(t, "testdata/written", 25) }

func TestFilesThatAreCutShortAreRefused(t *testing.T) {
	for name, keep := range map[string]int{"records.npy": -1, "table.fits": 5800, "pandas.parquet": -9, "person.xlsx": -30, "arrays.npz": -30,
		"table.fits.xz": -20, "events.csv.zst": -5, "records.npy.gz": -4, "pandas.json": -2} {
		content := written(t, name)
		if keep < 0 {
			keep += len(content)
		}
		if events, _, err := readFrom(t.Context(), strings.NewReader(content[:keep]), FileOptions{}); err == nil || !strings.Contains(err.Error(), "cut short") {
			t.Errorf("%s: got %d events and %v", name, len(events), err)
		}
	}
}

func archiveOf(namesAndContents ...string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for pair := range slices.Chunk(namesAndContents, 2) {
		member, _ := w.Create(pair[0])
		_, _ = io.WriteString(member, pair[1])
	}
	w.Close()
	return out.String()
}

// changedArchive returns an archive with old replaced in every member.
func changedArchive(t *testing.T, archive, old, replacement string) string {
	r, err := zip.NewReader(strings.NewReader(archive), int64(len(archive)))
	if err != nil {
		t.Fatal(err)
	}
	var members []string
	for _, member := range r.File {
		content, _ := member.Open()
		text, _ := io.ReadAll(content)
		members = append(members, member.Name, strings.ReplaceAll(string(text), old, replacement))
	}
	return archiveOf(members...)
}

func npyOf(descr, shape, data string) string {
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': False, 'shape': %s, }\n", descr, shape)
	return "\x93NUMPY\x01\x00" + string([]byte{byte(len(header)), byte(len(header) >> 8)}) + header + data
}

// fitsOf returns a file with one binary table, from cards such as "TFIELDS=1".
func fitsOf(data string, cards ...string) string {
	header := func(cards ...string) (text string) {
		for _, card := range cards {
			key, raw, _ := strings.Cut(card, "=")
			text += fmt.Sprintf("%-8s= %-70s", key, raw)
		}
		return fmt.Sprintf("%-*s", (len(cards)/36+1)*2880, text+"END")
	}
	return header("SIMPLE=T", "NAXIS=0") + header(append([]string{"XTENSION='BINTABLE'", "NAXIS=2"}, cards...)...) + data
}

// changedFooter returns a Parquet file with other metadata.
func changedFooter(t *testing.T, file string, change func(*parquetformat.FileMetaData)) string {
	opened, err := parquet.OpenFile(strings.NewReader(file), int64(len(file)))
	if err != nil {
		t.Fatal(err)
	}
	change(opened.Metadata())
	footer, _ := thrift.Marshal(new(thrift.CompactProtocol), opened.Metadata())
	end := len(file) - 8 - int(binary.LittleEndian.Uint32([]byte(file[len(file)-8:])))
	return file[:end] + string(binary.LittleEndian.AppendUint32(footer, uint32(len(footer)))) + "PAR1"
}

func TestSmallFilesThatClaimMuchAreRefused(t *testing.T) {
	megabyte := "energy\n" + strings.Repeat(strings.Repeat(" ", 1020)+"21\n", 1024)
	var packed bytes.Buffer
	w, _ := xz.NewWriter(&packed)
	_, _ = io.WriteString(w, megabyte)
	w.Close()
	frames, _ := zstd.NewWriter(nil)
	rows := func(n int64) func(*parquetformat.FileMetaData) {
		return func(m *parquetformat.FileMetaData) { m.NumRows, m.RowGroups[0].NumRows = n, n }
	}
	for name, c := range map[string]struct{ content, message string }{
		"gzip":            {strings.Repeat(zipped(megabyte), 10000), "200 times"},
		"xz":              {strings.Repeat(packed.String(), 10000), "200 times"},
		"zstd":            {strings.Repeat(string(frames.EncodeAll([]byte(megabyte), nil)), 10000), "200 times"},
		"zip":             {archiveOf("a.csv", strings.Repeat(megabyte, 40)), "200 times"},
		"gzip in zip":     {archiveOf("a.gz", strings.Repeat(zipped(megabyte), 1000)), "200 times"},
		"FITS in gzip":    {zipped(written(t, "table.fits")) + strings.Repeat(zipped(megabyte), 10000), "200 times"},
		"four wrappers":   {zipped(archiveOf("a", zipped(zipped(plainCSV)))), "more than 3 times"},
		"FITS rows":       {fitsOf("1234", "NAXIS1=4", "NAXIS2=1000000000000", "TFIELDS=1", "TTYPE1='E'", "TFORM1='E'"), "claims 1000000000000 rows"},
		"FITS empty rows": {fitsOf("", "NAXIS1=0", "NAXIS2=1000000000000", "TFIELDS=1", "TTYPE1='E'", "TFORM1='0A'"), "claims 1000000000000 rows"},
		"FITS width":      {fitsOf("1234", "NAXIS1=4000000000", "NAXIS2=0", "TFIELDS=1", "TTYPE1='E'", "TFORM1='E'"), "limit is 1 MiB"},
		"FITS column":     {fitsOf("1234", "NAXIS1=4", "NAXIS2=1", "TFIELDS=1", "TTYPE1='E'", "TFORM1='D'"), "outside the row"},
		"NumPy rows":      {npyOf("[('energy', '<f8')]", "(1000000000000,)", "12345678"), "claims 1000000000000 rows"},
		"NumPy in zip":    {archiveOf("E.npy", npyOf("'<f8'", "(1000000000000,)", "12345678")), "claims 1000000000000 rows"},
		"NumPy header":    {"\x93NUMPY\x02\x00\xff\xff\xff\xff{}", "limit of 1 MiB"},
		"NumPy pickle":    {npyOf("'|O'", "(1,)", "12345678"), "Python objects"},
		"Parquet rows":    {changedFooter(t, written(t, "pandas.parquet"), rows(1e12)), "claims 1000000000000 rows"},
		"Parquet values":  {changedFooter(t, written(t, "pandas.parquet"), rows(11)), "12 values for 11 rows"},
		"Excel rows":      {changedArchive(t, written(t, "person.xlsx"), `<row r="5"`, `<row r="1000000000000"`), "no sheet is that long"},
		"Excel's end":     {changedArchive(t, written(t, "person.xlsx"), "</worksheet>", ""), "cut short"},
		"Excel's texts":   {changedArchive(t, written(t, "person.xlsx"), `t="n"><v>17`, `t="s"><v>-17`), "numbered wrongly"},
	} {
		if _, _, err := readFrom(t.Context(), strings.NewReader(c.content), FileOptions{EnergyOnly: true}); err == nil || !strings.Contains(err.Error(), c.message) {
			t.Errorf("%s: got %v, want %q", name, err, c.message)
		}
	}
}

func TestTableChoosesAPart(t *testing.T) {
	two := archiveOf("a.csv", "E\n5\n", "b.csv", "E\n6\n")
	if _, _, err := readFrom(t.Context(), strings.NewReader(two), FileOptions{}); err == nil || !strings.Contains(err.Error(), "--table") {
		t.Errorf("an archive of two files gives %v", err)
	}
	for _, c := range []struct{ content, table, want string }{{two, "b.csv", "[6]"}, {written(t, "telescope_tt.fits"), "aeff", "[1e-06 2e-06]"}} {
		if events, _ := mustRead(t, c.content, FileOptions{Table: c.table}); fmt.Sprint(energiesOf(events)) != c.want {
			t.Errorf("%s: got %v, want %s", c.table, energiesOf(events), c.want)
		}
	}
	if _, _, err := readFrom(t.Context(), strings.NewReader(written(t, "person.xlsx")), FileOptions{Table: "x"}); err == nil || !strings.Contains(err.Error(), `"Notes", "Showers"`) {
		t.Errorf("a sheet that is not there gives %v", err)
	}
}

func TestFITSNullsAreRejectedByRow(t *testing.T) {
	s := readPath(t, "-", strings.NewReader(fitsOf("\x00\xd8\xff\xff", "NAXIS1=2", "NAXIS2=2", "TFIELDS=1", "TTYPE1='E'", "TFORM1='I'", "TNULL1=-1", "TSCAL1=1D-1")), FileOptions{})
	if !slices.Equal(s.Energies, []float64{21.6}) || s.Rejected != 1 || !strings.Contains(s.Warnings[0], "row 2") {
		t.Errorf("got %v and %q", s.Energies, s.Warnings)
	}
}

func floats64(values ...float64) string {
	data, _ := binary.Append(nil, binary.LittleEndian, values)
	return string(data)
}

func TestIceCubesArraysNeedNoFlags(t *testing.T) {
	events, _ := mustRead(t, npyOf("[('ra', '<f8'), ('dec', '<f8'), ('time', '<f8'), ('logE', '<f8'), ('angErr', '<f8')]", "(1,)", floats64(1, 1, 51544.5, 3, 1)), FileOptions{})
	if e := events[0]; e.Energy != 1e-6 || !e.Time.Equal(time.Date(2000, 1, 1, 12, 0, 0, 0, time.UTC)) {
		t.Errorf("got %+v", e)
	}
}

func TestMatricesInEitherOrder(t *testing.T) {
	byRow := npyOf("'<f8'", "(3, 2)", floats64(7, 21.6, 8, 32, 9, 105.25))
	byColumn := strings.Replace(npyOf("'<f8'", "(3, 2)", floats64(7, 8, 9, 21.6, 32, 105.25)), "False, 'shape': (3, 2)", "True, 'shape': (3,  2)", 1)
	for _, content := range []string{byRow, byColumn} {
		if events, _ := mustRead(t, content, given(message.Options{EnergyField: "2"})); !slices.Equal(energiesOf(events), formEnergies) {
			t.Errorf("got %v", energiesOf(events))
		}
	}
}

func TestWhatUnpacksTooFarIsRefusedBeforeItIsParsed(t *testing.T) {
	const rows = 1 << 13
	header, megabyte := zipped("energy\n"), zipped(strings.Repeat(strings.Repeat(" ", 125)+"21\n", rows))
	events, _, err := readFrom(t.Context(), strings.NewReader(header+strings.Repeat(megabyte, 100)), FileOptions{})
	if err == nil || !strings.Contains(err.Error(), "unpacks to over") || len(events) > 4*rows { // the limit comes after 32 MiB
		t.Errorf("got %v after %d events", err, len(events))
	}
	if events, _ := mustRead(t, header+strings.Repeat(megabyte, 8), FileOptions{}); len(events) != 8*rows {
		t.Errorf("a file within the limit gives %d events, want %d", len(events), 8*rows)
	}
}
