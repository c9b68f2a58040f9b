package analysis

import (
	"testing"
	"time"

	"crmon/accumulate"
)

func TestAnUnknownValueGivesItsOwnReason(t *testing.T) {
	dated := accumulate.Period{To: time.Unix(1e9, 0)}
	for _, c := range []struct {
		result    *Result
		statistic Statistic
		want      string
	}{
		{nil, StatTP, "no refit yet"},
		{&Result{Reason: "too few events at or above Emin: 2, and a fit needs 3"}, StatTP, "too few events at or above Emin"},
		{&Result{Status: StatusOK, NoVerdict: "why"}, StatTP, "no verdict"},
		{&Result{Status: StatusOK}, StatLR, "no fit of DP or FP"},
		{&Result{Status: StatusOK, Window: "recent"}, StatAnytime, "not for a sliding window"},
		{&Result{Status: StatusOK, Window: "all"}, StatDrift, "needs a sliding window"},
		{&Result{Status: StatusOK, Window: "recent"}, StatDrift, "needs events before the window"},
		{&Result{Status: StatusOK, Window: "all", Joint: &Joint{}}, StatDrift, "tested in each data set"},
		{&Result{Status: StatusOK, Window: "all", Joint: &Joint{}}, StatRate, "tested in each data set"},
		{&Result{Status: StatusOK, Window: "recent"}, StatRate, "not for a sliding window"},
		{&Result{Status: StatusOK, N: 5000}, StatRate, "needs the events' times"},
		{&Result{Reason: "no events", N: 2, Period: dated}, StatRate, "needs more events, at different times"},
	} {
		if got := c.result.WhyUnknown(c.statistic); got != c.want {
			t.Errorf("%s: got %q, want %q", c.statistic, got, c.want)
		}
	}
}
