package progress

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestBar(t *testing.T) {
	for name, c := range map[string]struct {
		columns int
		after   time.Duration
		total   int64
		want    string
	}{
		"quick work":      {80, 400 * time.Millisecond, 4000, ""},
		"terminal":        {37, 5 * time.Second, 4000, "\rRead: [==      ] 25%, 15 s left\r" + strings.Repeat(" ", 31) + "\r"},
		"narrow terminal": {10, 5 * time.Second, 4000, "\rRead: 25%\r         \r"},
		"log, early":      {0, 5 * time.Second, 4000, ""},
		"log":             {0, 10 * time.Second, 4000, "Read: 25%, 30 s left\n"},
		"unknown total":   {0, 10 * time.Second, 0, "Read: 1,000 in 10 s\n"},
	} {
		synctest.Test(t, func(t *testing.T) {
			var out strings.Builder
			bar := newBar(&out, "Read", c.columns)
			bar.Update(0, c.total)
			time.Sleep(c.after)
			bar.Update(1000, c.total)
			bar.Update(1001, c.total) // too soon to be shown
			bar.Close()
			if out.String() != c.want {
				t.Errorf("%s: got %q, want %q", name, &out, c.want)
			}
		})
	}
}
