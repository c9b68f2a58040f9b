package format

import (
	"cmp"
	"fmt"
	"strings"
)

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
	text := fmt.Sprintf("the file is %s, which crmon does not read; pipe its events in, and add your flags at the end", e.format)
	for _, r := range e.recipes {
		text += fmt.Sprintf("\n\nWith %s:\n\n    %s | crmon %s -", r.needs, strings.Replace(r.command, "FILE", file, 1), cmp.Or(e.Command, "analyze"))
	}
	return text + "\n"
}

// Each takes the longest table of the file, and its columns that have one number for each event.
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
	hdf5Recipes = RecipeError{format: "an HDF5 file", recipes: []recipe{
		{"h5py", `python3 -c 'import csv,sys,h5py; d=[]; f=h5py.File(sys.argv[1]); f.visititems(lambda n,x:d.extend([x]*(getattr(x,"ndim",0)==1))); n=max(map(len,d)); ` +
			`c={k or x.name.split("/")[-1]+" "+str(x.attrs.get("unit",x.attrs.get("units",""))):x[k or ()] for x in d if len(x)==n for k in x.dtype.names or [""]}; ` +
			`c={k:v.astype(str) for k,v in c.items() if v.ndim==1}; csv.writer(sys.stdout).writerows([c,*zip(*c.values())])' FILE`},
	}}
)
