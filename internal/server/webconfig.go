package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"regexp"
	"strings"

	toolkit "github.com/prometheus/exporter-toolkit/web"
	"go.yaml.in/yaml/v2"
)

// CheckWebConfig reports why a web config file, or a certificate that it names, can't be used.
func CheckWebConfig(path string) error {
	if err := toolkit.Validate(path); err != nil {
		if strings.Contains(err.Error(), "bcrypt") {
			err = errors.New("a password under basic_auth_users is not a bcrypt hash; " +
				"make one with: htpasswd -nBC 10 USER")
		}
		return fmt.Errorf("http.web_config_file: %s: %w", path, withoutValues(err))
	}
	return nil
}

// readWebConfig gives no users and no TLS for a file that can't be read.
func readWebConfig(path string) toolkit.Config {
	var c toolkit.Config
	if data, err := os.ReadFile(path); err != nil || yaml.Unmarshal(data, &c) != nil {
		return toolkit.Config{}
	}
	return c
}

// The YAML parser quotes what it stumbles on, which may be a key or a password.
var quotedValue = regexp.MustCompile("(?s) `.*?`| '.*?'")

func withoutValues(err error) error {
	return errors.New(strings.Join(strings.Fields(quotedValue.ReplaceAllString(err.Error(), "")), " "))
}

// toolkitLog passes on exporter-toolkit's warnings and errors, without quoted values.
type toolkitLog struct{ slog.Handler }

func (l toolkitLog) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && l.Handler.Enabled(ctx, level)
}

func (l toolkitLog) Handle(ctx context.Context, r slog.Record) error {
	clean := slog.NewRecord(r.Time, r.Level, quotedValue.ReplaceAllString(r.Message, ""), r.PC)
	for a := range r.Attrs {
		clean.AddAttrs(slog.String(a.Key, quotedValue.ReplaceAllString(a.Value.String(), "")))
	}
	return l.Handler.Handle(ctx, clean)
}
