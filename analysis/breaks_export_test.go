//go:build long

package analysis

// These let the long tests, which draw their sets with package study, share the others' helpers.
var (
	AugerCounts = augerCounts
	ThreeBreaks = threeBreaks
	TopOf       = func(in Input, s Settings) *Top { return topOfVariant([]DataSet{{Input: in, Settings: s}}) }
	PullOf      = pullOf
)
