package quiet

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestAFloodIsCutAndCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := Logger(slog.New(slog.NewTextHandler(&out, nil)))
		for range 100 {
			log.With("monitor", "a").Warn("flood")
		}
		time.Sleep(11 * time.Second)
		log.Warn("later")
		if got := out.String(); strings.Count(got, "flood") != 5 || !strings.HasSuffix(got, "msg=later suppressed=95\n") {
			t.Errorf("the log is\n%s", got)
		}
	})
}
