package remoteread

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/klauspost/compress/snappy"
	"google.golang.org/protobuf/encoding/protowire"
)

// The headers of a response.
const (
	ContentType     = "application/x-protobuf"
	ContentEncoding = "snappy"
)

// maxSamples bounds a response, to about 18 MB before compression. A panel has some 1,000 for each series.
const maxSamples = 1_000_000

// staleNaN is the NaN by which Prometheus knows that a series has ended, so that it looks back no further.
const staleNaN = 0x7ff0000000000002

// Answer is a query with the series that it selects.
type Answer struct {
	Query  Query
	Series []Series
}

// Response returns the body of a ReadResponse, with the answers in their order.
func Response(answers []Answer) ([]byte, error) {
	var samples float64
	for _, a := range answers {
		for _, s := range a.Series {
			samples += a.Query.mostSamples(s)
		}
	}
	if samples > maxSamples {
		return nil, fmt.Errorf("%w: its answer could have %.2g samples, and may have %d; "+
			"take a longer step, a shorter range or fewer series", ErrTooLarge, samples, maxSamples)
	}
	var response []byte
	for _, a := range answers {
		response = appendField(response, 1, a.queryResult())
	}
	return snappy.Encode(nil, response), nil
}

// queryResult returns a QueryResult. It leaves out the series that have no value in the range.
func (a Answer) queryResult() (result []byte) {
	var series []byte
	for _, s := range a.Series {
		series = appendLabels(series[:0], s.Labels)
		labelsEnd := len(series)
		for sample := range a.Query.samples(s) {
			series = appendSample(series, sample)
		}
		if len(series) > labelsEnd {
			result = appendField(result, 1, series)
		}
	}
	return result
}

// appendLabels writes TimeSeries.labels, in the order of their names as Prometheus demands.
func appendLabels(series []byte, labels map[string]string) []byte {
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		label := appendField(nil, 1, []byte(name))
		label = appendField(label, 2, []byte(labels[name]))
		series = appendField(series, 1, label)
	}
	return series
}

// appendSample writes one of TimeSeries.samples.
func appendSample(series []byte, s sample) []byte {
	bits := math.Float64bits(s.value)
	if math.IsNaN(s.value) {
		bits = staleNaN
	}
	var room [20]byte
	message := protowire.AppendTag(room[:0], 1, protowire.Fixed64Type)
	message = protowire.AppendFixed64(message, bits)
	message = protowire.AppendTag(message, 2, protowire.VarintType)
	message = protowire.AppendVarint(message, uint64(s.time))
	return appendField(series, 2, message)
}

func appendField(message []byte, id protowire.Number, content []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(message, id, protowire.BytesType), content)
}
