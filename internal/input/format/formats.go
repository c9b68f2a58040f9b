package format

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"slices"
	"strings"

	"crmon/internal/input/guess"
	"crmon/internal/input/value"
)

// binaryFormat is a kind of binary file, told by its first bytes. It has a reader or a refusal.
type binaryFormat struct {
	opens   func(start []byte) bool
	read    func(*Reader, seekable, Options) error
	refusal error
}

// formats is a function, since an archive's reader looks its member up again.
func formats() []binaryFormat {
	refused := func(what, remedy string, magics ...string) binaryFormat {
		return binaryFormat{
			opens:   startsWith(magics...),
			refusal: errors.New("the file is " + what + ", which crmon does not read; " + remedy),
		}
	}
	const tarMagicAt = 257
	return []binaryFormat{
		{opens: startsWith("SIMPLE  ="), read: (*Reader).startFITS},
		{opens: startsWith("PAR1\x15"), read: (*Reader).startParquet},
		{opens: startsWith("\x93NUMPY"), read: (*Reader).startNPY},
		{opens: startsWith("PK\x03\x04", "PK\x05\x06"), read: (*Reader).startZip},
		{opens: startsWith("root\x00"), refusal: rootRecipes},
		{opens: startsWith("\x89HDF"), refusal: hdf5Recipes},
		refused("an Excel workbook of the old kind, or one with a password", "save the sheet as .xlsx or CSV",
			"\xd0\xcf\x11\xe0"),
		refused("in Arrow's Feather format", "write it with to_parquet", "ARROW1"),
		refused("a 7-Zip or RAR archive", "unpack it first", "7z\xbc\xaf", "Rar!\x1a"),
		refused("Parquet with an encrypted footer", "write it again without a key", "PARE"),
		refused("a PDF document", "copy its table into a text file", "%PDF-"),
		{opens: func(b []byte) bool { return startsWith("ustar\x00", "ustar  \x00")(b[min(len(b), tarMagicAt):]) },
			refusal: errors.New("the file is a tar archive, which crmon does not read; unpack it first")},
	}
}

func formatOf(start []byte) *binaryFormat {
	for _, f := range formats() {
		if f.opens(start) {
			return &f
		}
	}
	return nil
}

// part is one of the tables of a file: a sheet, an extension, an array or a member.
type part struct {
	name  string
	merit int // how surely it holds the events; 0 for not at all
}

// choosePart returns the index of the part that --table names, or else of the
// first with the highest merit. kind is the format's word for a part.
func (r *Reader) choosePart(kind string, parts []part, o Options) (int, error) {
	list := func(keep func(int) bool) string {
		var names []string
		for i, p := range parts {
			if keep(i) && len(names) < guess.ListedNames {
				names = append(names, fmt.Sprintf("%q", value.Excerpt([]byte(p.name), 60)))
			}
		}
		return strings.Join(names, ", ")
	}
	if len(parts) == 0 {
		return 0, fmt.Errorf("the file has no %s with a table", kind)
	}
	if o.Table != "" {
		if i := slices.IndexFunc(parts, func(p part) bool { return strings.EqualFold(p.name, o.Table) }); i >= 0 {
			return i, nil
		}
		return 0, fmt.Errorf("--table: there is no %s %q, only %s", kind, o.Table, list(func(int) bool { return true }))
	}
	best := slices.Index(parts, slices.MaxFunc(parts, func(a, b part) int { return a.merit - b.merit }))
	if others := list(func(i int) bool { return i != best && parts[i].merit > 0 }); others != "" {
		r.Warn("only the %s %q is read; --table chooses another that has energies: %s", kind, parts[best].name, others)
	}
	return best, nil
}

// meritOf judges a part by its columns, and then by its name and its rows.
func meritOf(name string, labels []string, rows int64, o Options) int {
	if !guess.NamesEnergy(labels, o.Options) {
		return 0
	}
	return 1 + int(min(rows, sampleRows)) + sampleRows*guess.RankOf(strings.EqualFold(name, "events"))
}

// IsRefused reports whether a file that starts so is in a known format that has no reader.
func IsRefused(start []byte) bool {
	kind := formatOf(start)
	return kind != nil && kind.read == nil
}

// RecipeError refuses a format that has no Go reader, with shell commands that
// write its events as CSV, to the last digit.
type RecipeError struct {
	format  string
	recipes []recipe
	File    string // as the shell should get it; empty when unknown
	Command string // of crmon
}

type recipe struct{ needs, command string } // the command has FILE in it

func (e RecipeError) Error() string {
	file := "FILE"
	if e.File != "" {
		file = "'" + strings.ReplaceAll(e.File, "'", `'\''`) + "'"
	}
	text := fmt.Sprintf("the file is %s, which crmon does not read; pipe its events in, and add your flags at the end",
		e.format)
	for _, r := range e.recipes {
		text += fmt.Sprintf("\n\nWith %s:\n\n    %s | crmon %s -",
			r.needs, strings.Replace(r.command, "FILE", file, 1), cmp.Or(e.Command, "analyze"))
	}
	return text + "\n"
}

// Each takes the columns that have one value for each event: ROOT's of the longest tree, and HDF5's as hdf5.py says.
var (
	rootRecipes = RecipeError{format: "a ROOT file", recipes: []recipe{
		{"uproot", `python3 -c 'import csv,re,sys,uproot; f=uproot.open(open(sys.argv[1],"rb")); ` +
			`t=max((f[k] for k,c in f.classnames().items() if re.search("TTree|Tuple|Ntuple",c)), key=lambda t:t.num_entries); ` +
			`c={k:b.array(library="np").astype(str) for k,b in t.items() if re.fullmatch(r"(std::)?(double|float|u?int\d+_t)",b.typename)}; ` +
			`csv.writer(sys.stdout).writerows([c,*zip(*c.values())])' FILE`},
		{"ROOT alone", `F=FILE root -l -b -q -e 'TFile f(getenv("F")); TTree*t=0; ` +
			`for(auto k:*f.GetListOfKeys()) if(auto u=f.Get<TTree>(k->GetName())) if(!t||u->GetEntries()>t->GetEntries()) t=u; ` +
			`vector<TLeaf*> c; for(auto l:TRangeDynCast<TLeaf>(t->GetListOfLeaves())) ` +
			`if(!l->GetLeafCount()&&l->GetLen()==1&&TString(l->GetTypeName()).EndsWith("_t")&&!l->InheritsFrom("TLeafC")) c.push_back(l), printf("%s,",l->GetName()); ` +
			`for(Long64_t i=0;puts(""),t->GetEntry(i)>0;i++) for(auto l:c) printf("%.20Lg,",l->GetValueLongDouble());'`},
	}}
	hdf5Recipes = RecipeError{
		format:  "an HDF5 file",
		recipes: []recipe{{"h5py", "python3 -c '\n" + hdf5Script + "' FILE"}},
	}
)

//go:embed hdf5.py
var hdf5Script string // it has no single quote
