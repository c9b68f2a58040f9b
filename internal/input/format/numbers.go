package format

import (
	"context"
	"fmt"
	"io"
	"math"

	"crmon/internal/input/guess"
	"crmon/internal/input/message"
)

// ReadNumbers streams some columns of a table that need not hold events, in any format. choose picks them from all
// that the table has. row then gets their values, with NaN for what is no number, in a slice that is reused.
// It is an error if a row does not fit the table.
func ReadNumbers(ctx context.Context, file io.Reader, choose func([]guess.Column) ([]int, error),
	row func([]float64) error) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var r *Reader
	var numbers []float64
	var o Options
	o.Choose = func(columns []guess.Column) ([]int, error) {
		chosen, err := choose(columns)
		numbers = make([]float64, len(chosen))
		return chosen, err
	}
	r, err := Open(ctx, file, o, func(record *Record) (message.Reason, error) {
		for i := range numbers {
			numbers[i] = math.NaN()
			cell := record.Cells[message.FirstExtra+message.Field(i)]
			if d, reason := r.Plan.Number(cell); reason == "" {
				numbers[i] = d.Float()
			} else if reason == message.EnergyAmbiguous {
				return "", fmt.Errorf("%q may have a decimal mark or a mark between thousands", cell)
			}
		}
		return "", row(numbers)
	})
	for err == nil {
		err = r.Scan()
	}
	if err != io.EOF { //nolint:errorlint // a wrapped EOF is damage
		return err
	}
	if len(r.Rejected) > 0 {
		first := r.Rejected[0]
		return fmt.Errorf("%s (%s)", first.Reason.Text(), first.Places(r.Place))
	}
	return nil
}
