// Command apiprogram prints a Go file that uses every exported name of some
// packages, with the types that they have in the working directory's module.
// If that file builds against a later version, so does a user's program, even
// where apidiff objects to a type that has moved behind an alias. Like a user's
// program, it imports no internal package. It is a command, so that what it
// uses counts as reachable.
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
	"regexp"
	"strings"
)

func main() {
	files, err := exportFiles(os.Args[1:])
	if err != nil {
		log.Fatal(err)
	}
	open := func(path string) (io.ReadCloser, error) { return os.Open(files[path]) }
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", open)
	p := program{imports: map[string]string{}, aliases: map[string]types.Object{}}
	var exported []types.Object
	for _, path := range os.Args[1:] {
		pkg, err := compiled.Import(path)
		if err != nil {
			log.Fatal(err)
		}
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				p.noteAlias(object)
				exported = append(exported, object)
			}
		}
	}
	for _, object := range exported {
		p.use(object)
	}
	fmt.Println("package main")
	for path, name := range p.imports {
		if strings.Contains(p.body.String(), name+".") {
			fmt.Printf("import %s %q\n", name, path)
		}
	}
	fmt.Println("var used any\nfunc main() {}")
	fmt.Print(p.body.String())
}

// exportFiles compiles packages, and returns the export data's file for each of them and their dependencies.
func exportFiles(packages []string) (map[string]string, error) {
	args := []string{"list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}
	cmd := exec.Command("go", append(args, packages...)...)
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
	imports map[string]string       // names by path
	aliases map[string]types.Object // the public names of internal types
	body    bytes.Buffer
}

var (
	// internalType matches what qualify makes of a type that a user can't name directly: internal, or not exported.
	internalType = regexp.MustCompile(`«[^»]+»\.\w+|\b[a-z]+\d+\.[a-z]\w*`)
	// madeUpName matches the compiler's name for a result that has none.
	madeUpName = regexp.MustCompile(`#rv\d+ `)
)

func (p *program) noteAlias(object types.Object) {
	if name, ok := object.(*types.TypeName); ok && name.IsAlias() {
		p.aliases[types.TypeString(types.Unalias(name.Type()), p.markInternal)] = object
	}
}

func (p *program) markInternal(pkg *types.Package) string { return "«" + pkg.Path() + "»" }

func (p *program) qualify(pkg *types.Package) string {
	if strings.Contains(pkg.Path(), "/internal/") {
		return p.markInternal(pkg)
	}
	if p.imports[pkg.Path()] == "" {
		p.imports[pkg.Path()] = fmt.Sprintf("%s%d", pkg.Name(), len(p.imports))
	}
	return p.imports[pkg.Path()]
}

// spell names an internal type by its public alias, if it has one.
func (p *program) spell(t types.Type) string {
	text := madeUpName.ReplaceAllString(types.TypeString(t, p.qualify), "")
	return internalType.ReplaceAllStringFunc(text, func(internal string) string {
		if alias := p.aliases[internal]; alias != nil {
			return p.qualify(alias.Pkg()) + "." + alias.Name()
		}
		return internal
	})
}

// printf adds a line, unless no user could have written it. It reports whether it did.
func (p *program) printf(format string, args ...any) bool {
	line := fmt.Sprintf(format, args...)
	if internalType.MatchString(line) {
		return false
	}
	p.body.WriteString(line + "\n")
	return true
}

// declare uses a value with its type, or without if that has no public name.
func (p *program) declare(typeName, value string) {
	if !p.printf("func init() { var v %s = %s; used = v }", typeName, value) {
		p.printf("func init() { used = %s }", value)
	}
}

// useField falls back on the underlying type, by which a user reads a field whose type has no public name.
func (p *program) useField(owner string, field *types.Var) {
	_ = p.printf("func _(x %s) { var _ *%s = &x.%s }", owner, p.spell(field.Type()), field.Name()) ||
		p.printf("func _(x %s) { _ = (%s)(x.%s) }", owner, p.spell(field.Type().Underlying()), field.Name()) ||
		p.printf("func _(x %s) { _ = x.%s }", owner, field.Name())
}

func (p *program) use(object types.Object) {
	name := p.qualify(object.Pkg()) + "." + object.Name()
	switch object := object.(type) {
	case *types.TypeName:
		p.useType(name, object.Type())
	case *types.Const:
		if basic, ok := object.Type().(*types.Basic); !ok || basic.Info()&types.IsUntyped == 0 {
			p.declare(p.spell(object.Type()), name)
		}
		if object.Val().Kind() != constant.Float { // another value would repeat the key false
			p.printf("var _ = map[bool]int{false: 0, %s == %s: 1}", name, object.Val().ExactString())
		}
	default:
		p.declare(p.spell(object.Type()), name)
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
				p.useField(name, field)
			}
		}
	default: // for an interface, this also fails on an added method
		p.printf("func _(x %s) { _ = %s(x) }", p.spell(underlying), name)
	}
	for _, receiver := range []types.Type{t, types.NewPointer(t)} {
		for method := range types.NewMethodSet(receiver).Methods() {
			if method.Obj().Exported() {
				p.declare(p.methodExpression(receiver, method), "("+p.spell(receiver)+")."+method.Obj().Name())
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
