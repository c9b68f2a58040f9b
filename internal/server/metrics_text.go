package server

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/klauspost/compress/gzhttp"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/common/expfmt"

	"crmon/internal/base/quiet"
)

// crmon writes its own metrics straight in Prometheus' text format. Ten monitors have some 3,000
// series, and client_golang's registry takes seven times as long to allocate, check and sort them.

// metric is a family of series.
type metric struct {
	index  int // in definedMetrics
	name   string
	header string  // its HELP and TYPE lines
	labels []label // by name
}

type label struct {
	name     string
	position int // among the values that a series is given
}

var definedMetrics []*metric

// define returns a counter if the name ends in _total, and otherwise a gauge.
func define(name, labels, help string) *metric {
	kind := "gauge"
	if strings.HasSuffix(name, "_total") {
		kind = "counter"
	}
	m := &metric{index: len(definedMetrics), name: name}
	m.header = fmt.Sprintf("# HELP %[1]s %[2]s\n# TYPE %[1]s %[3]s\n", name, help, kind)
	for position, name := range strings.Fields(labels) {
		m.labels = append(m.labels, label{name, position})
	}
	slices.SortFunc(m.labels, func(a, b label) int { return cmp.Compare(a.name, b.name) })
	definedMetrics = append(definedMetrics, m)
	return m
}

// scrape holds the lines of each metric, by its index, since the format keeps a metric's series together.
type scrape [][]byte

// spareScrapes keeps the lines' memory from one scrape to the next.
var spareScrapes = sync.Pool{New: func() any { return new(make(scrape, len(definedMetrics))) }}

// newMetricsHandler makes each scrape from one snapshot, so that what is unknown or gone is absent.
func newMetricsHandler(backend Backend, log *slog.Logger) http.Handler {
	process := prometheus.NewRegistry()
	process.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	seldom := quiet.Logger(log)
	compressed, _ := gzhttp.NewWrapper(gzhttp.CompressionLevel(1), gzhttp.EnableZstd(false)) // the options are valid
	return compressed(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", string(expfmt.NewFormat(expfmt.TypeTextPlain)))
		lines := spareScrapes.Get().(*scrape)
		defer spareScrapes.Put(lines)
		series{scrape: *lines}.daemon(backend.Snapshot())
		lines.flush(w)

		families, err := process.Gather()
		if err != nil {
			seldom.Error("some metrics of the process are missing", "error", err)
		}
		var text bytes.Buffer
		for _, family := range families {
			_, _ = expfmt.MetricFamilyToText(&text, family) // Gather has checked it
		}
		_, _ = w.Write(text.Bytes()) // the client has gone
	}))
}

// flush writes the metrics that have series, and empties the scrape.
func (s scrape) flush(w io.Writer) {
	for i, lines := range s {
		if len(lines) > 0 {
			_, _ = io.WriteString(w, definedMetrics[i].header) // the client has gone
			_, _ = w.Write(lines)
		}
		s[i] = lines[:0]
	}
}

// series writes metrics that share the values of their first labels.
type series struct {
	scrape scrape
	values [8]string // escaped
	n      int
}

var labelEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

func (s series) with(values ...string) series {
	for _, value := range values {
		// Prometheus would refuse the whole scrape for one byte that is not UTF-8.
		s.values[s.n] = labelEscapes.Replace(strings.ToValidUTF8(value, "\uFFFD"))
		s.n++
	}
	return s
}

// put leaves out a NaN, which would silently disarm a Prometheus rule.
func (s series) put(m *metric, value float64) {
	if math.IsNaN(value) {
		return
	}
	line := append(s.scrape[m.index], m.name...)
	separator := byte('{')
	for _, l := range m.labels {
		line = append(line, separator)
		line = append(line, l.name...)
		line = append(line, `="`...)
		line = append(line, s.values[l.position]...)
		line = append(line, '"')
		separator = ','
	}
	if len(m.labels) > 0 {
		line = append(line, '}')
	}
	line = append(line, ' ')
	line = strconv.AppendFloat(line, value, 'g', -1, 64)
	s.scrape[m.index] = append(line, '\n')
}

func (s series) count(m *metric, n int64) { s.put(m, float64(n)) }

func (s series) flag(m *metric, on bool) {
	if on {
		s.put(m, 1)
	} else {
		s.put(m, 0)
	}
}

func (s series) optional(m *metric, value *float64) {
	if value != nil {
		s.put(m, *value)
	}
}

func (s series) time(m *metric, t time.Time) {
	if !t.IsZero() {
		s.put(m, float64(t.UnixMilli())/1e3)
	}
}
