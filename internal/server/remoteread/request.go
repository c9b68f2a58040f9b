package remoteread

import (
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/klauspost/compress/snappy"
	"google.golang.org/protobuf/encoding/protowire"
)

// What one request may hold. Prometheus sends one query at a time, of some hundred bytes.
const (
	maxRequestBytes = 64 << 10 // uncompressed
	maxQueries      = 16
	maxMatchers     = 64      // in each query
	maxPatternBytes = 4 << 10 // of all its regular expressions
)

// farthest bounds times and durations, in ms, so that no sum of a few overflows. It is 285,000 years.
const farthest = 1 << 53

// ErrTooLarge is the cause of every refusal of a request that is well formed.
var ErrTooLarge = errors.New("the request is too large")

// Query is one selector of a PromQL expression, with the times at which Prometheus will evaluate it.
type Query struct {
	start, end int64 // Unix ms, both included
	step       int64 // ms between evaluations, or 0 if there is only one
	window     int64 // ms in a range selector's brackets, or 0 without them
	matchers   []matcher
}

type matcher struct {
	kind        matchKind
	name, value string
	pattern     *regexp.Regexp
}

// matchKind is LabelMatcher.Type.
type matchKind uint64

const (
	equal matchKind = iota
	notEqual
	matches
	notMatches
)

// Has reports whether a series may have this value of a label, where "" is not to have the label.
func (q Query) Has(name, value string) bool {
	return !slices.ContainsFunc(q.matchers, func(m matcher) bool { return m.name == name && !m.accepts(value) })
}

// Selects reports whether the query asks for a series with these labels.
//
// Prometheus adds its external_labels to each query, as if the series had been written by it. So a
// demand for a value of a label that is not among own is passed over.
func (q Query) Selects(labels map[string]string, own []string) bool {
	for _, m := range q.matchers {
		external := m.kind == equal && !slices.Contains(own, m.name)
		if !external && !m.accepts(labels[m.name]) {
			return false
		}
	}
	return true
}

func (m matcher) accepts(value string) bool {
	if m.pattern != nil {
		return m.pattern.MatchString(value) == (m.kind == matches)
	}
	return (value == m.value) == (m.kind == equal)
}

// ParseRequest reads the body of a remote read.
func ParseRequest(body []byte) ([]Query, error) {
	if size, err := snappy.DecodedLen(body); err == nil && size > maxRequestBytes {
		return nil, fmt.Errorf("%w: it unpacks to over %d bytes", ErrTooLarge, maxRequestBytes)
	}
	message, err := snappy.Decode(nil, body)
	if err != nil {
		return nil, errors.New("the body is not in Snappy's block format")
	}
	var p parser
	queries := p.request(message)
	return queries, p.err
}

// parser keeps its first error, and reads nothing after it.
type parser struct {
	patternBytes int
	err          error
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

// field is a field of a message. It has either a number or bytes.
type field struct {
	id     protowire.Number
	number uint64
	bytes  []byte
}

func (f field) milliseconds() int64 { return min(max(int64(f.number), -farthest), farthest) }

func (p *parser) fields(message []byte) (fields []field) {
	for len(message) > 0 && p.err == nil {
		id, kind, size := protowire.ConsumeField(message)
		if size < 0 {
			p.fail(errors.New("the body is not a ReadRequest in protocol buffers"))
			return nil
		}
		_, _, tagSize := protowire.ConsumeTag(message)
		f := field{id: id}
		switch kind {
		case protowire.VarintType:
			f.number, _ = protowire.ConsumeVarint(message[tagSize:])
		case protowire.BytesType:
			f.bytes, _ = protowire.ConsumeBytes(message[tagSize:])
		}
		fields = append(fields, f)
		message = message[size:]
	}
	return fields
}

// request reads a ReadRequest. It passes over accepted_response_types, since every client takes samples.
func (p *parser) request(message []byte) (queries []Query) {
	for _, f := range p.fields(message) {
		if f.id == 1 {
			queries = append(queries, p.query(f.bytes))
		}
		if len(queries) > maxQueries {
			p.fail(fmt.Errorf("%w: it has over %d queries", ErrTooLarge, maxQueries))
			return nil
		}
	}
	if len(queries) == 0 {
		p.fail(errors.New("the request has no query"))
	}
	return queries
}

func (p *parser) query(message []byte) (q Query) {
	for _, f := range p.fields(message) {
		switch f.id {
		case 1:
			q.start = f.milliseconds()
		case 2:
			q.end = f.milliseconds()
		case 3:
			q.matchers = append(q.matchers, p.matcher(f.bytes))
		case 4:
			q.step, q.window = p.hints(f.bytes)
		}
	}
	switch {
	case q.end < q.start:
		p.fail(errors.New("a query ends before it starts"))
	case q.step < 0 || q.window < 0:
		p.fail(errors.New("a query has a negative step or range"))
	case len(q.matchers) > maxMatchers:
		p.fail(fmt.Errorf("%w: a query has over %d matchers", ErrTooLarge, maxMatchers))
	}
	return q
}

func (p *parser) hints(message []byte) (step, window int64) {
	for _, f := range p.fields(message) {
		switch f.id {
		case 1:
			step = f.milliseconds()
		case 7:
			window = f.milliseconds()
		}
	}
	return step, window
}

func (p *parser) matcher(message []byte) (m matcher) {
	for _, f := range p.fields(message) {
		switch f.id {
		case 1:
			m.kind = matchKind(f.number)
		case 2:
			m.name = string(f.bytes)
		case 3:
			m.value = string(f.bytes)
		}
	}
	switch m.kind {
	case equal, notEqual:
	case matches, notMatches:
		m.pattern = p.pattern(m.value)
	default:
		p.fail(fmt.Errorf("the matcher of %.80q is of the unknown type %d", m.name, m.kind))
	}
	return m
}

// pattern compiles a regular expression, which in PromQL must match the whole value.
func (p *parser) pattern(text string) *regexp.Regexp {
	p.patternBytes += len(text)
	if p.patternBytes > maxPatternBytes {
		p.fail(fmt.Errorf("%w: its regular expressions have over %d bytes", ErrTooLarge, maxPatternBytes))
		return nil
	}
	pattern, err := regexp.Compile("^(?s:" + text + ")$")
	if err != nil {
		p.fail(fmt.Errorf("%.80q is not a regular expression", text))
	}
	return pattern
}
