package secret

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"
)

func TestTextHidesItself(t *testing.T) {
	settings := struct{ Token Text }{"hunter2"}
	var out strings.Builder
	fmt.Fprintf(&out, "%v %+[1]v %#[1]v %q %[2]s\n", settings, settings.Token)
	_ = json.NewEncoder(&out).Encode(settings)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("settings", "all", settings, "token", settings.Token)
	if got := out.String(); strings.Contains(got, "hunter2") || strings.Count(got, hidden) != 7 {
		t.Errorf("the output is\n%s", got)
	}
}
