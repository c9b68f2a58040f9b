package format

import (
	"fmt"
	"strings"
	"testing"

	"crmon/internal/input/guess"
)

func TestNumbersOfAnyTable(t *testing.T) {
	for _, text := range []string{
		"energy [PeV],remark,value\n1,a,0.5\n2,b,\n",
		"energy [PeV];remark;value\n1;a;0,5\n2;b;\n",
		`[{"energy":1,"remark":"a","value":0.5},{"energy":2,"remark":"b"}]`,
		`{"energy":[1,2],"remark":["a","b"],"value":[0.5,null]}`,
	} {
		var got string
		err := ReadNumbers(t.Context(), strings.NewReader(text),
			func([]guess.Column) ([]int, error) { return []int{0, 2}, nil },
			func(row []float64) error { got += fmt.Sprint(row); return nil })
		if want := "[1 0.5][2 NaN]"; got != want || err != nil {
			t.Errorf("%q: got %s and %v, want %s", text, got, err, want)
		}
	}
}
