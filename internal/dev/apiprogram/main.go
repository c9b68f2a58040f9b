// Command apiprogram prints a Go file that uses every exported name of some
// packages, with the types that they have in the working directory's module.
// If that file builds against a later version, so does a user's program, even
// where apidiff objects to a type that has moved behind an alias.
package main

import (
	"bytes"
	"fmt"
	"go/constant"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"log"
	"os"
	"os/exec"
	"strings"
)

func main() {
	files, err := exportFiles(os.Args[1:])
	if err != nil {
		log.Fatal(err)
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(files[path])
	})
	p := program{imports: map[string]string{}}
	for _, path := range os.Args[1:] {
		pkg, err := compiled.Import(path)
		if err != nil {
			log.Fatal(err)
		}
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				p.use(object)
			}
		}
	}
	fmt.Println("package released")
	for path, name := range p.imports {
		fmt.Printf("import %s %q\n", name, path)
	}
	fmt.Print(p.body.String())
}

// exportFiles compiles packages, and returns the export data's file for each of them and their dependencies.
func exportFiles(packages []string) (map[string]string, error) {
	list := []string{"list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}
	cmd := exec.Command("go", append(list, packages...)...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	files := map[string]string{}
	for line := range strings.Lines(string(out)) {
		path, file, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
		files[path] = file
	}
	return files, err
}

type program struct {
	imports map[string]string // names by path
	body    bytes.Buffer
}

func (p *program) qualify(pkg *types.Package) string {
	if p.imports[pkg.Path()] == "" {
		p.imports[pkg.Path()] = fmt.Sprintf("%s%d", pkg.Name(), len(p.imports))
	}
	return p.imports[pkg.Path()]
}

func (p *program) spell(t types.Type) string { return types.TypeString(t, p.qualify) }

func (p *program) printf(format string, args ...any) { fmt.Fprintf(&p.body, format+"\n", args...) }

func (p *program) use(object types.Object) {
	name := p.qualify(object.Pkg()) + "." + object.Name()
	switch object := object.(type) {
	case *types.TypeName:
		p.useType(name, object.Type())
	case *types.Const:
		if basic, ok := object.Type().(*types.Basic); !ok || basic.Info()&types.IsUntyped == 0 {
			p.printf("var _ %s = %s", p.spell(object.Type()), name)
		}
		if object.Val().Kind() != constant.Float { // another value would repeat the key false
			p.printf("var _ = map[bool]int{false: 0, %s == %s: 1}", name, object.Val().ExactString())
		}
	default:
		p.printf("var _ %s = %s", p.spell(object.Type()), name)
	}
}

func (p *program) useType(name string, t types.Type) {
	if types.Comparable(t) {
		p.printf("var _ map[%s]bool", name)
	}
	switch underlying := t.Underlying().(type) {
	case *types.Struct:
		for field := range underlying.Fields() {
			if field.Exported() {
				p.printf("func _(x %s) { var _ *%s = &x.%s }", name, p.spell(field.Type()), field.Name())
			}
		}
	default: // for an interface, this also fails on an added method
		p.printf("func _(x %s) { _ = %s(x) }", p.spell(underlying), name)
	}
	for _, receiver := range []types.Type{t, types.NewPointer(t)} {
		for method := range types.NewMethodSet(receiver).Methods() {
			if method.Obj().Exported() {
				p.printf("var _ %s = (%s).%s",
					p.methodExpression(receiver, method), p.spell(receiver), method.Obj().Name())
			}
		}
	}
}

// methodExpression spells a method's type as a function whose first parameter is the receiver.
func (p *program) methodExpression(receiver types.Type, method *types.Selection) string {
	signature := method.Type().(*types.Signature)
	params := []*types.Var{types.NewParam(token.NoPos, nil, "", receiver)}
	for param := range signature.Params().Variables() {
		params = append(params, types.NewParam(token.NoPos, nil, "", param.Type()))
	}
	tuple := types.NewTuple(params...)
	return p.spell(types.NewSignatureType(nil, nil, nil, tuple, signature.Results(), signature.Variadic()))
}
