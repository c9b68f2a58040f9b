//go:build long

package accumulate

import (
	"flag"
	"testing"
)

var sequences = flag.Int("sequences", 16, "random sequences to play against the model")

func TestLongViewsMatchAPlainListOfEvents(t *testing.T) { playAgainstTheModel(t, *sequences, 20) }
