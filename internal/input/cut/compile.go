package cut

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
)

// kind is the type of a value. A field has the kind that its use implies: stations >= 5, site == "north" or !saturated.
type kind int

const (
	anyKind kind = iota
	number
	text
	truth
)

type field struct {
	name     string
	kind     kind
	optional bool // the expression itself says what holds without it, with ?? or nil
}

type fieldValue struct {
	known  bool
	number float64 // or 0 and 1 for false and true
	text   []byte
}

// state is one record's values.
type state struct {
	values  []fieldValue
	unknown bool // something was compared that has no value
}

// place returns the index of a field in the cut's values.
func (c *Cut) place(f field) int {
	i := slices.IndexFunc(c.values, func(other field) bool { return other.name == f.name && other.kind == f.kind })
	if i < 0 {
		i = len(c.values)
		c.values = append(c.values, f)
	}
	return i
}

// compiler turns a tree into functions. It keeps the first error, and its functions are then not to be called.
type compiler struct {
	*Cut
	err      error
	nodes    int
	optional []string
}

func (c *Cut) compile() error {
	tree, err := parser.Parse(c.Where)
	if syntax, ok := errors.AsType[*file.Error](err); ok {
		return fmt.Errorf("%q can't be read at character %d: %s; write it like dec < -15 && stations >= 5",
			c.Where, syntax.Column+1, syntax.Message)
	}
	if err != nil {
		return err
	}
	x := &compiler{Cut: c}
	c.where = x.condition(tree.Node)
	for i := range c.values {
		c.values[i].optional = slices.Contains(x.optional, c.values[i].name)
	}
	if x.err == nil && len(c.values) == 0 {
		return fmt.Errorf("%q names no field", c.Where)
	}
	return x.err
}

// enter counts a node, and reports whether to go on.
func (x *compiler) enter() bool {
	x.nodes++
	if x.nodes > maxNodes && x.err == nil {
		x.err = fmt.Errorf("the expression has over %d terms and operators, which would slow down the reading",
			maxNodes)
	}
	return x.err == nil
}

func (x *compiler) refuse(node ast.Node, wanted string) {
	if x.err == nil {
		x.err = fmt.Errorf("%s is not %s. A cut may use fields, comparisons, &&, ||, !, in, ??, arithmetic, contains, "+
			"startsWith, endsWith, matches, min, max and %s", value.Excerpt([]byte(node.String()), 80), wanted,
			strings.Join(slices.Sorted(maps.Keys(functions)), ", "))
	}
}

// nameOf returns the field that a node is, if it is one: dec, sd.stations, or $env["any name"].
func nameOf(node ast.Node) (string, bool) {
	switch n := node.(type) {
	case *ast.IdentifierNode:
		return n.Value, true
	case *ast.MemberNode:
		outer, isField := nameOf(n.Node)
		inner, isName := n.Property.(*ast.StringNode)
		if isField && isName {
			return strings.TrimPrefix(outer+"."+inner.Value, "$env."), true
		}
	}
	return "", false
}

// kindOf returns the kind that a node has whatever its use.
func kindOf(node ast.Node) kind {
	switch n := node.(type) {
	case *ast.StringNode:
		return text
	case *ast.BoolNode:
		return truth
	case *ast.BinaryNode:
		if n.Operator == "??" {
			return kindOf(n.Right)
		}
		if arithmetic[n.Operator] == nil {
			return truth
		}
	case *ast.UnaryNode:
		if n.Operator == "!" || n.Operator == "not" {
			return truth
		}
	}
	if _, isField := nameOf(node); isField {
		return anyKind
	}
	return number
}

// load returns the reader of a field's value.
func (x *compiler) load(name string, as kind) func(*state) *fieldValue {
	i := x.place(field{name: name, kind: as})
	return func(s *state) *fieldValue {
		s.unknown = s.unknown || !s.values[i].known
		return &s.values[i]
	}
}

// has returns the test of whether a node, which must be a field, has a value.
func (x *compiler) has(node ast.Node, as kind) func(*state) bool {
	name, isField := nameOf(node)
	if !isField {
		x.refuse(node, "a field")
	}
	x.optional = append(x.optional, name)
	i := x.place(field{name: name, kind: as})
	return func(s *state) bool { return s.values[i].known }
}

// choice compiles a ?? b and c ? a : b, whose parts are of any one kind. It returns nil for any other node.
func choice[T any](x *compiler, node ast.Node, as kind, compile func(ast.Node) func(*state) T) func(*state) T {
	var test func(*state) bool
	var first, second func(*state) T
	if n, ok := node.(*ast.BinaryNode); ok && n.Operator == "??" {
		test, first, second = x.has(n.Left, as), compile(n.Left), compile(n.Right)
	} else if n, ok := node.(*ast.ConditionalNode); ok {
		test, first, second = x.condition(n.Cond), compile(n.Exp1), compile(n.Exp2)
	} else {
		return nil
	}
	return func(s *state) T {
		if test(s) {
			return first(s)
		}
		return second(s)
	}
}

func (x *compiler) condition(node ast.Node) func(*state) bool {
	if !x.enter() {
		return nil
	}
	if name, isField := nameOf(node); isField {
		load := x.load(name, truth)
		return func(s *state) bool { return load(s).number != 0 }
	}
	if chosen := choice(x, node, truth, x.condition); chosen != nil {
		return chosen
	}
	switch n := node.(type) {
	case *ast.BoolNode:
		return func(*state) bool { return n.Value }
	case *ast.UnaryNode:
		if kindOf(n) == truth {
			inner := x.condition(n.Node)
			return func(s *state) bool { return !inner(s) }
		}
	case *ast.BinaryNode:
		if test := x.binary(n); test != nil {
			return test
		}
	}
	x.refuse(node, "a condition")
	return nil
}

// binary returns the test of an operator that gives a truth, or nil for any other.
func (x *compiler) binary(n *ast.BinaryNode) func(*state) bool {
	switch n.Operator {
	case "&&", "and":
		a, b := x.condition(n.Left), x.condition(n.Right)
		return func(s *state) bool { return a(s) && b(s) }
	case "||", "or":
		a, b := x.condition(n.Left), x.condition(n.Right)
		return func(s *state) bool { return a(s) || b(s) }
	case "in":
		return x.member(n.Left, n.Right)
	case "contains", "startsWith", "endsWith":
		a, b := x.text(n.Left), x.text(n.Right)
		test := map[string]func(a, b []byte) bool{
			"contains":   bytes.Contains,
			"startsWith": bytes.HasPrefix,
			"endsWith":   bytes.HasSuffix,
		}[n.Operator]
		return func(s *state) bool { return test(a(s), b(s)) }
	case "matches":
		return x.match(n.Left, n.Right)
	case "==", "!=", "<", "<=", ">", ">=":
		return x.comparison(n.Operator, n.Left, n.Right)
	}
	return nil
}

func (x *compiler) comparison(operator string, left, right ast.Node) func(*state) bool {
	if _, isNil := left.(*ast.NilNode); isNil {
		left, right = right, left
	}
	equality := operator == "==" || operator == "!="
	if _, isNil := right.(*ast.NilNode); isNil && equality {
		has, wanted := x.has(left, text), operator == "!="
		return func(s *state) bool { return has(s) == wanted }
	}
	// The outcomes for which the operator holds: less, equal and greater.
	holds := [3]bool{operator[0] == '<' ||
		operator == "!=", operator != "!=" && len(operator) == 2, operator[0] == '>' || operator == "!="}
	switch as := cmp.Or(kindOf(left), kindOf(right)); {
	case as == truth && equality:
		a, b, wanted := x.condition(left), x.condition(right), operator == "=="
		return func(s *state) bool { return (a(s) == b(s)) == wanted }
	case as == text && !isTime(left) && !isTime(right):
		a, b := x.text(left), x.text(right)
		return func(s *state) bool { return holds[1+bytes.Compare(a(s), b(s))] }
	}
	a, b := x.number(x.dated(left, right)), x.number(x.dated(right, left))
	return func(s *state) bool {
		switch a, b := a(s), b(s); {
		case a < b:
			return holds[0]
		case a > b:
			return holds[2]
		case a != b: // NaN
			s.unknown = true
		}
		return holds[1]
	}
}

func isTime(node ast.Node) bool {
	name, _ := nameOf(node)
	return strings.EqualFold(name, message.Time.String())
}

// dated turns a date that is compared with the event's time into Unix seconds, and returns any other node as it is.
func (x *compiler) dated(node, other ast.Node) ast.Node {
	date, isText := node.(*ast.StringNode)
	if !isText || !isTime(other) {
		return node
	}
	t, _, ok := (&value.TimeReader{Format: value.RFC3339}).ReadLoose([]byte(date.Value))
	if !ok {
		x.refuse(node, "a date such as 2020-01-31")
	}
	return &ast.FloatNode{Value: unixSeconds(t)}
}

// member compiles a in [1, 2, 3], and a in 1..3, which holds whole numbers.
func (x *compiler) member(item, set ast.Node) func(*state) bool {
	if span, ok := set.(*ast.BinaryNode); ok && span.Operator == ".." {
		a, from, to := x.number(item), x.comparison(">=", item, span.Left), x.comparison("<=", item, span.Right)
		return func(s *state) bool { return from(s) && to(s) && a(s) == math.Trunc(a(s)) }
	}
	list, ok := set.(*ast.ArrayNode)
	if !ok {
		x.refuse(set, "a list")
		return nil
	}
	var tests []func(*state) bool
	for _, entry := range list.Nodes {
		tests = append(tests, x.comparison("==", item, entry))
	}
	return func(s *state) bool {
		return slices.ContainsFunc(tests, func(equals func(*state) bool) bool { return equals(s) })
	}
}

func (x *compiler) match(subject, pattern ast.Node) func(*state) bool {
	const mostSteps = 500 // of the pattern's program, each of which may see each byte
	literal, _ := pattern.(*ast.StringNode)
	if literal == nil {
		x.refuse(pattern, "a pattern in quotes")
		return nil
	}
	parsed, err := syntax.Parse(literal.Value, syntax.Perl)
	if err == nil {
		if program, _ := syntax.Compile(parsed.Simplify()); len(program.Inst) > mostSteps {
			err = fmt.Errorf("the pattern %q would slow down the reading", literal.Value)
		}
	}
	if err != nil {
		x.err = cmp.Or(x.err, err)
		return nil
	}
	a, compiled := x.text(subject), regexp.MustCompile(literal.Value)
	return func(s *state) bool { return compiled.Match(a(s)) }
}

func (x *compiler) text(node ast.Node) func(*state) []byte {
	if !x.enter() {
		return nil
	}
	if name, isField := nameOf(node); isField {
		load := x.load(name, text)
		return func(s *state) []byte { return load(s).text }
	}
	if literal, ok := node.(*ast.StringNode); ok {
		b := []byte(literal.Value)
		return func(*state) []byte { return b }
	}
	chosen := choice(x, node, text, x.text)
	if chosen == nil {
		x.refuse(node, "a text")
	}
	return chosen
}

var arithmetic = map[string]func(a, b float64) float64{
	"+":  func(a, b float64) float64 { return a + b },
	"-":  func(a, b float64) float64 { return a - b },
	"*":  func(a, b float64) float64 { return a * b },
	"/":  func(a, b float64) float64 { return a / b },
	"%":  math.Mod,
	"**": math.Pow,
	"^":  math.Pow,
}

// functions have one argument. Their angles are in radians.
var functions = map[string]func(float64) float64{
	"abs": math.Abs, "floor": math.Floor, "ceil": math.Ceil, "round": math.Round, "sqrt": math.Sqrt,
	"exp": math.Exp, "ln": math.Log, "log10": math.Log10, "sin": math.Sin, "cos": math.Cos, "tan": math.Tan,
	"radians": func(degrees float64) float64 { return degrees * math.Pi / 180 },
}

// constant returns the value of a number that is written out.
func constant(node ast.Node) (float64, bool) {
	switch n := node.(type) {
	case *ast.IntegerNode:
		return float64(n.Value), true
	case *ast.FloatNode:
		return n.Value, true
	case *ast.UnaryNode:
		v, ok := constant(n.Node)
		return -v, ok && n.Operator == "-"
	}
	return 0, false
}

func (x *compiler) number(node ast.Node) func(*state) float64 {
	if !x.enter() {
		return nil
	}
	if v, ok := constant(node); ok {
		return func(*state) float64 { return v }
	}
	if name, isField := nameOf(node); isField {
		i := x.place(field{name: name, kind: number})
		return func(s *state) float64 {
			if !s.values[i].known {
				return math.NaN()
			}
			return s.values[i].number
		}
	}
	if chosen := choice(x, node, number, x.number); chosen != nil {
		return chosen
	}
	switch n := node.(type) {
	case *ast.UnaryNode:
		if operator := arithmetic[n.Operator]; operator != nil {
			return x.pair(operator, &ast.IntegerNode{}, n.Node)
		}
	case *ast.BinaryNode:
		if operator := arithmetic[n.Operator]; operator != nil {
			return x.pair(operator, n.Left, n.Right)
		}
	case *ast.BuiltinNode:
		return x.call(node, n.Name, n.Arguments)
	case *ast.CallNode:
		name, _ := nameOf(n.Callee)
		return x.call(node, name, n.Arguments)
	}
	x.refuse(node, "a number")
	return nil
}

func (x *compiler) pair(operator func(a, b float64) float64, left, right ast.Node) func(*state) float64 {
	a, b := x.number(left), x.number(right)
	return func(s *state) float64 { return operator(a(s), b(s)) }
}

func (x *compiler) call(node ast.Node, name string, arguments []ast.Node) func(*state) float64 {
	switch function := functions[name]; {
	case function != nil && len(arguments) == 1:
		a := x.number(arguments[0])
		return func(s *state) float64 { return function(a(s)) }
	case name == "min" && len(arguments) == 2:
		return x.pair(math.Min, arguments[0], arguments[1])
	case name == "max" && len(arguments) == 2:
		return x.pair(math.Max, arguments[0], arguments[1])
	}
	x.refuse(node, "a function that a cut can call")
	return nil
}
