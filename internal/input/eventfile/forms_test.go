package eventfile

import (
	"bytes"
	"compress/gzip"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"crmon/internal/input/message"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Every form holds these energies, in EeV.
var formEnergies = []float64{21.6, 32, 105.25}

const plainCSV = "id,energy,zenith\n7,21.6,35.2\n8,32,10.5\n9,105.25,59\n"

const journalTable = `Title: Showers above 20 EeV, 2004-2020
Authors: A collaboration
Table: 3 events
================================================================================
Byte-by-byte Description of file: table1.txt
--------------------------------------------------------------------------------
   Bytes Format Units   Label  Explanations
--------------------------------------------------------------------------------
   1-  4 I4     yr      Year   Year of the event
   6-  9 F4.1   deg     Theta  ? Zenith angle, which is
                                blank for 1 event
  11- 16 I6     PeV     E      Energy (1)
      18 A1     ---     f_E    Flag
--------------------------------------------------------------------------------
Note (1): Good to 14 % above
          10 EeV.
--------------------------------------------------------------------------------
2004 35.2  21600 a
2005       32000
2006 59.0 105250
`

const crpropaHeader = "#\tD\tID\tE\tID0\tE0\tW\n#\n# D             Trajectory length [1 Mpc]\n# ID/ID0/ID1    Particle type (PDG MC numbering scheme)\n" +
	"# E/E0/E1       Energy [1e-09 EeV]\n# W             Weights\n# no index = current, 0 = at source, 1 = at point of creation\n#\n# CRPropa version: 3.2\n#\n"

const crpropaRows = "1.0E+01\t22\t2.16000E+10\t22\t1E+12\t1\n1.0E+01\t22\t3.20000E+10\t22\t1E+12\t1\n1.0E+01\t22\t1.05250E+11\t22\t1E+12\t1\n"

func encoded(e encoding.Encoding, text string) string {
	out, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text))
	w.Close()
	return out.String()
}

var forms = map[string]string{
	"comma":                         plainCSV,
	"semicolon":                     strings.ReplaceAll(plainCSV, ",", ";"),
	"tab":                           strings.ReplaceAll(plainCSV, ",", "\t"),
	"space after comma":             strings.ReplaceAll(plainCSV, ",", ", "),
	"CRLF":                          strings.ReplaceAll(plainCSV, "\n", "\r\n"),
	"CR":                            strings.ReplaceAll(plainCSV, "\n", "\r"),
	"CR CR LF":                      strings.ReplaceAll(plainCSV, "\n", "\r\r\n"),
	"no final line end":             strings.TrimSpace(plainCSV),
	"trailing separator":            strings.ReplaceAll(plainCSV, "\n", ",\n"),
	"trailing separator in rows":    "id,energy\n7,21.6,\n8,32,\n9,105.25,\n",
	"byte-order mark":               "\uFEFFenergy,id\n21.6,7\n32,8\n105.25,9\n",
	"byte-order mark on a number":   "\uFEFF21.6\n32\n105.25\n",
	"UTF-16":                        encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), plainCSV),
	"UTF-16 big-endian":             encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), plainCSV),
	"UTF-16 without a mark":         encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), plainCSV),
	"UTF-32":                        encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), plainCSV),
	"Windows-1252":                  encoded(charmap.Windows1252, "Zénith (°);Énergie [EeV]\n1;21,6\n2;32\n3;105,25\n"),
	"Shift JIS":                     encoded(japanese.ShiftJIS, "観測,energy\n表,21.6\nポ,32\n能,105.25\n"),
	"gzip":                          zipped(plainCSV),
	"gzip in two members":           zipped("energy\n21.6\n") + zipped("32\n105.25\n"),
	"gzip of UTF-16":                zipped(encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), plainCSV)),
	"bare column":                   "21.6\n32\n105.25\n",
	"bare column, decimal commas":   "21,6\n32\n105,25\n",
	"bare column, all with commas":  "105,25\n32,0\n21,6\n",
	"one named column, commas":      "energy\n21,6\n32,0\n105,25\n",
	"one column of any name":        "x\n21.6\n32\n105.25\n",
	"unit after a comma":            "Energy, PeV\n21600,0\n32000,0\n105250,0\n",
	"whole energies beside ids":     "id,E_PeV\n1,21600\n2,32000\n3,105250\n",
	"decimal commas":                "id;energy;zenith\n7;21,6;35,2\n8;32;10,5\n9;105,25;59\n",
	"decimal commas to 3 places":    "id;energy\n7;21,600\n8;32,000\n9;105,250\n",
	"decimal commas, quoted":        "id,energy\n7,\"21,6\"\n8,32\n9,\"105,25\"\n",
	"decimal commas, spaces":        "id energy zenith\n7 21,6 35,2\n8 32,0 10,5\n9 105,25 59,0\n",
	"both decimal marks":            "id;energy\n7;21,6\n8;32.0\n9;105.25\n",
	"thousands commas":              "id,E [PeV]\n7,\"21,600.0\"\n8,\"32,000\"\n9,\"105,250.0\"\n",
	"thousands points":              "id;E [TeV]\n7;21.600.000\n8;32.000.000,0\n9;105.250.000\n",
	"thousands spaces":              "id;E [PeV]\n7;21\u00a0600,0\n8;32 000\n9;105'250\n",
	"quoted":                        "\"id\",\"energy\"\n\"a,b\",\"21.6\"\n\"say \"\"8\"\"\",\" 32 \"\n\"\",\"105.25\"\n",
	"quoted line breaks":            "note,\"Energy\n(PeV)\"\n\"one\n5,6\ntwo\",21600\nx,32000\n\"\n\",105250\n",
	"inch marks":                    "pmt,energy\n8\",21.6\n9\",32\n10\",105.25\n",
	"aligned":                       "  id   energy  zenith\n   7    21.6    35.2\n   8    32      10.5\n   9   105.25   59\n",
	"aligned with tabs":             "#id\t\tE\t\t\tTh\n7\t21.6\t35\n8\t\t32\t10\n9\t105.25\t\t59\n",
	"aligned with text":             "site         energy\nLos Leones     21.6\nCoihueco       32\nLoma Amarilla  105.25\n",
	"aligned with a date and time":  "time energy\n2026-01-02 03:04:05 21.6\n2026-01-02 03:04:06 32\n2026-01-02 03:04:07 105.25\n",
	"aligned with units":            "id E [PeV] zenith (deg)\n7 21600 35\n8 32000 10\n9 105250 59\n",
	"aligned with a multiple":       "id E [10^17 eV] th\n7 216 35\n8 320 10\n9 1052.5 59\n",
	"aligned with remarks":          "id E\n7 21.6 # first 1\n8 32\n9 105.25 # last\n",
	"empty cells between tabs":      "a\tb\tE\tc\n1\t\t21.6\t5\n\t2\t32\t\n1\t2\t105.25\t5\n",
	"optional last cell":            "id,energy,note\n7,21.6\n8,32,hybrid\n9,105.25\n",
	"pandas index":                  ",energy\n0,21.6\n1,32\n2,105.25\n",
	"pandas to_string":              "   energy  zenith\n0   21.60      35\n1   32.00      10\n2  105.25      59\n",
	"R write.table":                 "\"energy\" \"zenith\"\n\"1\" 21.6 35\n\"2\" 32 10\n\"3\" 105.25 59\n",
	"R, filtered":                   "\"energy\" \"zenith\"\n\"21\" 21.6 35\n\"24\" 32 10\n\"3\" 105.25 59\n",
	"pandas, filtered":              "     energy   dec\n21    21.60 -35.1\n240   32.00 -10.1\n3    105.25 -59.1\n",
	"pandas, filtered, one column":  "     energy\n21    21.60\n240   32.00\n3    105.25\n",
	"IPAC":                          "\\fixlen = T\n| id|      E|\n|int| double|\n|   |    PeV|\n|null|  null|\n   7   21600\n   8   32000\n   9  105250\n",
	"errors in the cell":            "id,E\n7,21.6 ± 2\n8,32±3\n9,105.25 ± 11\n",
	"reconstructed beside true":     "true_energy,energy\n1,21.6\n1,32\n1,105.25\n",
	"constant weights":              "E,evt_weight\n21.6,2\n32,2.0\n105.25,2\n",
	"Markdown":                      "| id | energy |\n|---|--:|\n| 7 | 21.6 |\n| 8 | 32 |\n| 9 | 105.25 |\n",
	"Excel's hint":                  "sep=;\nid;energy\n7;21.6\n8;32\n9;105.25\n",
	"header in the first comment":   "# id E th\n# written by reco\n# version two\n7 21.6 35\n8 32 10\n9 105.25 59\n",
	"header in the last comment":    "# Energy reconstruction output\n# 3 events\n# id E th\n7 21.6 35\n8 32 10\n9 105.25 59\n",
	"header in a comment, commas":   "# id,energy\n7,21.6\n8,32\n9,105.25\n",
	"comment with its own commas":   "# columns: id, energy (PeV), zenith\n7 21600 35\n8 32000 10\n9 105250 59\n",
	"comment with spaces over CSV":  "% id energy\n7,21.6\n8,32\n9,105.25\n",
	"first column named #":          "#,energy\n1,21.6\n2,32\n3,105.25\n",
	"legend":                        "# column 1: zenith angle\n# column 2: energy (PeV)\n35 21600\n10 32000\n59 105250\n",
	"title":                         "Showers of 2026, release 3\n\n" + plainCSV,
	"title like a header":           "Energy data set\nid E th\n7 21.6 35\n8 32 10\n9 105.25 59\n",
	"title above a bare column":     "Showers of 2026\n\n21.6\n32\n105.25\n",
	"threshold above a bare column": "# Events above 10^19 eV\n21.6\n32\n105.25\n",
	"bound above a bare column":     "# E > 3 PeV\n21.6\n32\n105.25\n",
	"title in brackets":             "[2026] showers\n" + plainCSV,
	"export details":                "Exported,2026\nRows,3\nid,energy\n7,21.6\n8,32\n9,105.25\n",
	"group names":                   "Event,Energy,\nid,energy,zenith\n7,21.6,1\n8,32,2\n9,105.25,3\n",
	"row of units":                  "id,energy,zenith\n,PeV,deg\n7,21600,35\n8,32000,10\n9,105250,59\n",
	"short row of units":            "id E th\n   [PeV] [deg]\n-- ----- ---\n7 21600 35\n8 32000 10\n9 105250 59\n",
	"commented row of units":        "# id E th\n# - PeV deg\n7 21600 35\n8 32000 10\n9 105250 59\n",
	"unit below one name":           "energy\nPeV\n21600\n32000\n105250\n",
	"unit in a comment":             "# energies in PeV, angles in degrees\n# threshold: 20 EeV\nid,energy\n7,21600\n8,32000\n9,105250\n",
	"unit over a bare column":       "# Energy (PeV)\n21600\n32000\n105250\n",
	"unit in prose, bare column":    "# All energies are given in units of 10^15 eV\n21600\n32000\n105250\n",
	"unit in each cell":             "id,energy\n7,21.6 EeV\n8,32000PeV\n9,1.0525e20 eV\n",
	"unit in each cell, aligned":    "id energy\n7 21.6 EeV\n8 32000 PeV\n9 1.0525e20 eV\n",
	"column of units":               "energy,unit\n21.6,EeV\n32000,PeV\n1.0525e20,eV\n",
	"a setting in a comment":        "# beam energy [GeV] = 3\n" + plainCSV,
	"ECSV":                          "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: mu, unit: GeV, datatype: int64}\n# - {name: E, unit: PeV, datatype: float64}\nmu E\n1 21600\n2 32000\n3 105250\n",
	"ECSV in dex":                   "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: E, unit: dex(eV), datatype: float64}\nE\n19.334453751150932\n19.505149978319906\n20.022222104507707\n",
	"tabs and spaces":               "id\tE\tth\n7\t21.6\t35\n8 32\t10\n9\t105.25  59\n",
	"sorted events with stations":   "E,N\n21.6,9\n32,4\n105.25,1\n",
	"ROOT's ReadFile":               "zenith/F:energy/D\n35 21.6\n10 32\n59 105.25\n",
	"ROOT's Scan":                   "*********************\n*    Row   * energy *\n*********************\n*        0 *   21.6 *\n*        1 *     32 *\n*        2 * 105.25 *\n*********************\n",
	"journal":                       journalTable,
	"CRPropa":                       crpropaHeader + crpropaRows,
	"blank rows":                    "\n\nid,energy\n\n7,21.6\n   \n,\n8,32\n# a remark\n9,105.25\n\n,,\n",
	"joined files":                  "id,energy\n7,21.6\n\uFEFFid,energy\n8,32\nID,Energy\n9,105.25\n",
	"date and number, no header":    "2026-01-02T03:04:05Z,21.6\n2026-01-02T03:04:06Z,32\n2026-01-02T03:04:07Z,105.25\n",
	"capitals":                      "ID,ENERGY\n7,21.6\n8,32\n9,105.25\n",
	"errors beside the energy":      "dE,E_err,E,energy_error\n1,1,21.6,1\n1,1,32,1\n1,1,105.25,1\n",
	"surface and fluorescence":      "fd_totalEnergy,sd_denergy,sd_energy\n1,1,21.6\n,1,32\n1,1,105.25\n",
	"energy beside its logarithm":   "lgE,E\n1.3,21.6\n1.5,32\n2.0,105.25\n",
	"eV written out":                "E/eV\n21600000000000000000\n32000000000000000000\n105250000000000000000\n",
	"Fortran":                       "EnergyGeV\n0.216D+11\n 3.2d10\n+1.0525E+011\n",
	"times ten":                     "E (eV);n\n2.16×10^19;1\n3,2 x 10¹⁹;1\n1.0525*10**20;1\n",
	"logarithms":                    "log10(E/eV)\n19.334453751150932\n19.505149978319906\n20.022222104507707\n",
	"logarithms without a unit":     "lgE\n19.334453751150932\n19.505149978319906\n20.022222104507707\n",

	"JSON lines":                "{\"energy\":21.6}\n{\"energy\":32}\r\n\n{\"energy\":105.25}",
	"JSON array":                `[{"energy":21.6},{"energy":32},{"energy":105.25}]`,
	"JSON indented":             "[\n {\n  \"E\": 21.6\n },\n {\n  \"E\": 32\n },\n {\n  \"E\": 105.25\n }\n]\n",
	"JSON objects in a row":     `{"energy":21.6}{"energy":32} {"Energy":105.25}`,
	"JSON nested":               `{"sdrec":{"denergy":1,"energy":21.6},"fd":[{"energy":1}]}{"sdrec":{"energy":32}}{"sdrec":{"energy":105.25}}`,
	"JSON numbers in strings":   `[{"energy":"21.6"},{"energy":" 3.2e1 "},{"energy":"105250 PeV"}]`,
	"JSON with Python's NaN":    `[{"energy":21.6,"zenith":NaN},{"x":-Infinity,"energy":32},{"energy":105.25}]`,
	"JSON past 64 bits":         `[{"energy_eV":21600000000000000000},{"energy_eV":32000000000000000000},{"energy_eV":105250000000000000000}]`,
	"JSON with units":           `[{"energy":{"value":21.6,"unit":"EeV"}},{"energy":{"value":32000,"unit":"PeV"}},{"energy":{"unit":"eV","value":1.0525e20}}]`,
	"JSON wrapped":              `{"energy_unit":"PeV","energy_threshold":3,"events":[{"energy":21600},{"energy":32000},{"energy":105250}],"tail":[{"energy":1}]}`,
	"JSON wrapped in batches":   "{\"data\":[{\"energy\":21.6}]}\n{\"data\":[]}\n{\"data\" : [{\"energy\":32},{\"energy\":105.25}]}\n",
	"JSON with a map of units":  `{"events":[{"E":21600},{"E":32000},{"E":105250}],"units":{"E":"PeV","mu":"GeV"}}`,
	"JSON with its unit once":   `{"energy":21600,"unit":"PeV"}{"energy":32000}{"energy":105250}`,
	"JSON numbers":              "[21.6, 32,\n105.25]",
	"JSON array of energies":    `{"energies_PeV":[21600,32000,105250]}`,
	"JSON of arrays":            `{"unit":"PeV","n":[1],"id":[7,8,9],"recoEnergy":[21600,32000,105250],"zenith":[NaN,null,3]}`,
	"JSON of nested arrays":     `{"events":{"energy":[21.6,32,105.25]}}`,
	"JSON of arrays in batches": "{\"energy\":[21.6]}\n{\"energy\":[]}\n{\"energy\":[32,105.25]}",
	"JSON of pandas' columns":   `{"id":{"0":7,"1":8,"2":9},"energy":{"0":21.6,"1":32,"2":105.25}}`,
	"JSON of pandas' split":     `{"columns":["id","energy"],"index":[0,1,2],"data":[[7,21.6],[8,32],[9,105.25]]}`,
	"JSON with a trace":         `{"energy":21.6,"trace":[1,2]}{"energy":32,"trace":[]}{"energy":105.25}`,
	"JSON under a comment":      "# from run 17\n{\"energy\":21.6}\n// more\n{\"energy\":32}\n{\"energy\":105.25}\n",
	"JSON in UTF-16, and gzip":  zipped(encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), `[{"energy":21.6},{"energy":32},{"energy":105.25}]`)),
}

func TestEveryFormGivesTheSameEnergies(t *testing.T) {
	for name, text := range forms {
		t.Run(name, func(t *testing.T) {
			events, report := mustRead(t, text, FileOptions{})
			if got := slices.Sorted(slices.Values(energiesOf(events))); !slices.Equal(got, formEnergies) || report.Rejected != nil {
				t.Errorf("got %v, want %v\n%+v", got, formEnergies, report)
			}
			slowly, _, err := readFrom(t.Context(), iotest.OneByteReader(strings.NewReader(text)), FileOptions{})
			if err != nil || !slices.Equal(energiesOf(slowly), energiesOf(events)) {
				t.Errorf("a byte at a time gives %v, %v", energiesOf(slowly), err)
			}
		})
	}
}

// Each doubtful file must be refused with the flag that settles it, and be read rightly with that flag.
func TestDoubtsNameTheirFlag(t *testing.T) {
	for name, c := range map[string]struct {
		text, message string
		settled       FileOptions
		want          []float64
	}{
		"no header":          {"7 21.6\n8 32\n", "--energy-field", given(message.Options{EnergyField: "2"}), []float64{21.6, 32}},
		"a sparse first row": {"7,21.6,,\n8,32,1,1\n9,5,1,1\n", "--energy-field", given(message.Options{EnergyField: "2"}), []float64{21.6, 32, 5}},
		"a title, no header": {"# Energy of showers\n7 21.6 1\n8 32 1\n", "--energy-field", given(message.Options{EnergyField: "2"}), []float64{21.6, 32}},
		"no such name":       {"a,b\n7,21.6\n", `"b" (column 2)`, given(message.Options{EnergyField: "B"}), []float64{21.6}},
		"only angles":        {"zenith\n21.6\n", "--energy-field", given(message.Options{EnergyField: "zenith"}), []float64{21.6}},
		"two energies":       {"sd_energy,fd_energy\n1,2\n", "--energy-field", given(message.Options{EnergyField: "fd_energy"}), []float64{2}},
		"one name twice":     {"E,E\n1,2\n", "--energy-field", given(message.Options{EnergyField: "2"}), []float64{2}},
		"two JSON energies":  {`{"sd":{"energy":1},"fd":{"energy":2}}`, `"fd.energy"`, given(message.Options{EnergyField: "fd.energy"}), []float64{2}},
		"JSON rows":          {"[[7,21.6],[8,32]]", "--energy-field", given(message.Options{EnergyField: "2"}), []float64{21.6, 32}},
		"one or two columns": {"1,21\n2,32\n3,15\n", "--separator comma", FileOptions{Options: message.Options{EnergyField: "2"}, Separator: "comma"}, []float64{21, 32, 15}},
		"or decimal commas":  {"1,21\n2,32\n3,15\n", "--decimal-mark comma", FileOptions{DecimalMark: "comma"}, []float64{1.21, 2.32, 3.15}},
		"thousands or not":   {"id,E\n1,\"1,234\"\n2,987\n", "--decimal-mark", FileOptions{DecimalMark: "point"}, []float64{1234, 987}},
		"thousands points":   {"E;th\n1.234;1,5\n987;2,5\n", "--decimal-mark", FileOptions{DecimalMark: "comma"}, []float64{1234, 987}},
		"late thousands": {"n;E\n" + strings.Repeat("1;2.5\n", 500) + "1;1,234\n", "line 502",
			FileOptions{DecimalMark: "point"}, append(slices.Repeat([]float64{2.5}, 500), 1234)},
		"unquoted decimal commas": {"id,energy\n1,21,6\n2,32,5\n", "--energy-field", given(message.Options{EnergyField: "2"}), []float64{21, 32}},
		"logarithm of what":       {"logE\n4\n5\n", "--energy-unit", given(message.Options{EnergyUnit: "GeV"}), []float64{1e-5, 1e-4}},
		"foreign unit":            {"E [J]\n4\n", "--energy-unit", given(message.Options{EnergyUnit: "EeV"}), []float64{4}},
		"two stated units":        {"# energy in PeV\n# energies in GeV\nn,E\n1,4\n", "--energy-unit", given(message.Options{EnergyUnit: "PeV"}), []float64{0.004}},
		"weights": {crpropaHeader + crpropaRows + "1\t22\t1E+09\t22\t1\t0.5\n", "line 14: the events are weighted",
			FileOptions{IgnoreWeights: true}, []float64{21.6, 32, 105.25, 1}},
		"unnamed row labels":     {"E dec\n21  21.6 -35\n24  32 -10\n", "--energy-field", given(message.Options{EnergyField: "2"}), []float64{21.6, 32}},
		"true or reconstructed":  {"mc_energy,recoE\n1,2\n", `"recoE"`, given(message.Options{EnergyField: "recoE"}), []float64{2}},
		"true or a logarithm":    {"E_true,lgE_reco\n1,19\n", `"lgE_reco"`, given(message.Options{EnergyField: "lgE_reco"}), []float64{10}},
		"plain or reconstructed": {"energy,E_rec_sd\n1,2\n", `"E_rec_sd"`, given(message.Options{EnergyField: "energy"}), []float64{1}},
		"points and semicolons":  {"id;E\n1;14.829\n2;987\n", "--decimal-mark", FileOptions{DecimalMark: "comma"}, []float64{14829, 987}},
		"a factor either way":    {"id,E [eV] x 1e18\n1,4\n", "--energy-unit", given(message.Options{EnergyUnit: "EeV"}), []float64{4}},
		"a unit in a footer":     {"id E\n1 4\n2 5\nNote. Energies are in PeV.\n", "--energy-unit", given(message.Options{EnergyUnit: "PeV"}), []float64{0.004, 0.005}},
		"JSON weights":           {`[{"energy":1,"weight":1},{"energy":2,"weight":3}]`, "--ignore-weights", FileOptions{IgnoreWeights: true}, []float64{1, 2}},
	} {
		t.Run(name, func(t *testing.T) {
			if events, _, err := readFrom(t.Context(), strings.NewReader(c.text), FileOptions{}); err == nil || !strings.Contains(err.Error(), c.message) {
				t.Errorf("got %v and error %v, want one with %q", energiesOf(events), err, c.message)
			}
			if events, _ := mustRead(t, c.text, c.settled); !slices.Equal(energiesOf(events), c.want) {
				t.Errorf("with the flag: got %v, want %v", energiesOf(events), c.want)
			}
		})
	}
}

func TestUnreadableFilesNameTheCause(t *testing.T) {
	whole := zipped(plainCSV + strings.Repeat("1,2,3\n", 1000))
	for text, message := range map[string]string{
		"PK\x03\x04....":                               "zip file is damaged",
		"root\x00\x00\xf4":                             "a ROOT file",
		strings.Repeat("\x01\x02\x00\x03", 100):        "not text",
		whole[:len(whole)-10]:                          "cut short",
		"Dear all,\nthe file follows.\n":               "no events were found",
		strings.Repeat("#\n", 6000) + "5\n":            "up to line 5000",
		"ln(E)\n1\n":                                   "only log10",
		"id,energy\n1,2\nenergy,id\n3,4\n":             "line 3 gives other columns",
		"E [EeV]\n1\nE [PeV]\n3\n":                     "line 3 gives other columns",
		"# E in EeV\nn,E\n1,2\n# E in PeV\nn,E\n3,4\n": "line 4 gives another unit",
		"[7,21.6]\n[8,32]\n":                           "without names",
		`{"0":{"energy":21.6},"1":{"energy":32}}`:      `orient="records"`,
		`{"energy":[1,2`:                               "broken or cut short",
		"{'energy': 21.6}\n":                           "json.dumps",
	} {
		if events, _, err := readFrom(t.Context(), strings.NewReader(text), FileOptions{}); err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("%.40q: got %v and error %v, want one with %q", text, energiesOf(events), err, message)
		}
	}
}
