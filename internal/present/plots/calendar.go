package plots

import (
	"math"
	"time"

	"gonum.org/v1/plot"
)

const (
	minute = 60
	hour   = 60 * minute
	day    = 24 * hour

	// maxTimeLabels is how many dates fit along an axis. No step is over 2.5
	// times the one before it, so the finest that fits has at least two labels.
	maxTimeLabels = 5
)

var (
	secondSteps = []float64{
		1, 2, 5, 10, 15, 30, minute, 2 * minute, 5 * minute, 10 * minute, 15 * minute, 30 * minute,
		hour, 2 * hour, 3 * hour, 6 * hour, 12 * hour, day, 2 * day, 4 * day, 7 * day, 14 * day,
	}
	monthSteps = []int{1, 2, 3, 6, 12, 2 * 12, 5 * 12}
)

// unix returns a time as a value of a unixTime axis.
func unix(t time.Time) float64 { return float64(t.UnixMilli()) / 1000 }

// timeTicks labels 2 to 5 round UTC times.
func timeTicks(lo, hi float64) []plot.Tick {
	for _, step := range secondSteps {
		if math.Floor(hi/step)-math.Ceil(lo/step) < maxTimeLabels {
			return clockTicks(lo, hi, step)
		}
	}
	for i := 0; ; i++ {
		if ticks := monthTicks(lo, hi, monthStep(i)); len(ticks) <= maxTimeLabels {
			return ticks
		}
	}
}

// monthStep continues monthSteps with 10, 20, 50, 100 years and so on.
func monthStep(i int) int {
	if i < len(monthSteps) {
		return monthSteps[i]
	}
	return 10 * monthStep(i-3)
}

func clockTicks(lo, hi, step float64) (ticks []plot.Tick) {
	for t := math.Ceil(lo/step) * step; t <= hi; t += step {
		layout := "15:04"
		if step < minute {
			layout = time.TimeOnly
		} else if math.Mod(t, day) == 0 {
			layout = "2 Jan"
		}
		ticks = append(ticks, plot.Tick{Value: t, Label: time.Unix(int64(t), 0).UTC().Format(layout)})
	}
	return ticks
}

// monthTicks labels the start of every step-th month, and stops once there are too many.
func monthTicks(lo, hi float64, step int) (ticks []plot.Tick) {
	layout := "Jan 2006"
	if step >= 12 {
		layout = "2006"
	}
	for month := 12 * time.Unix(int64(lo), 0).UTC().Year() / step * step; len(ticks) <= maxTimeLabels; month += step {
		t := time.Date(0, time.Month(month+1), 1, 0, 0, 0, 0, time.UTC)
		if unix(t) > hi {
			break
		}
		if unix(t) >= lo {
			ticks = append(ticks, plot.Tick{Value: unix(t), Label: t.Format(layout)})
		}
	}
	return ticks
}
