package config

import (
	"log/slog"
	"time"

	"crmon/accumulate"
	"crmon/internal/base/secret"
	"crmon/internal/input/message"
	"crmon/stream"
)

// The defaults that no other package owns.
const (
	defaultEmin       = 10 // EeV
	defaultResolution = 0.15
	defaultMonitor    = "default"
)

var defaultWindow = accumulate.Window{Name: "recent", Events: 10_000}

// The limits on lists, which bound the number of metric series.
const (
	maxMonitors  = 64
	maxWindows   = 16
	maxRules     = 64
	maxReceivers = 16
)

// fileSchema is the shape of the settings as users write them. A nil pointer or
// list was not given.
type fileSchema struct {
	DataDir    string          `mapstructure:"data_dir"`
	NATS       stream.Options  `mapstructure:"nats"`
	HTTP       HTTP            `mapstructure:"http"`
	Log        Log             `mapstructure:"log"`
	Refit      intervalSchema  `mapstructure:"refit"`
	Checkpoint intervalSchema  `mapstructure:"checkpoint"`
	Inherited  inheritedSchema `mapstructure:",squash"`
	Alerts     struct {
		Rules     rulesSchema      `mapstructure:",squash"`
		Receivers []receiverSchema `mapstructure:"receivers"`
	} `mapstructure:"alerts"`
	Monitors []map[string]any `mapstructure:"monitors"` // each is decoded over what it inherits
}

func defaultSchema() fileSchema {
	s := fileSchema{
		DataDir: "crmon-data", NATS: stream.DefaultOptions(),
		HTTP: HTTP{Listen: "127.0.0.1:9417"}, Log: Log{Level: slog.LevelInfo, Format: "text"},
		Refit: intervalSchema{5 * time.Second}, Checkpoint: intervalSchema{10 * time.Second},
	}
	s.Inherited.Store.Events = accumulate.DefaultCapacity
	return s
}

type intervalSchema struct {
	Interval time.Duration `mapstructure:"interval"`
}

// inheritedSchema is what a monitor takes from the top level, besides rules.
type inheritedSchema struct {
	Input    message.Options         `mapstructure:"input"`
	Analysis analysisSchema          `mapstructure:"analysis"`
	Zenith   *accumulate.ZenithRange `mapstructure:"zenith"`
	Where    *string                 `mapstructure:"where"`
	Windows  []accumulate.Window     `mapstructure:"windows"`
	Store    struct {
		Events int `mapstructure:"events"`
	} `mapstructure:"store"`
}

type monitorSchema struct {
	Name      string            `mapstructure:"name"`
	Subject   string            `mapstructure:"subject"`
	Inherited inheritedSchema   `mapstructure:",squash"`
	Alerts    rulesSchema       `mapstructure:"alerts"`
	Rules     []ruleSchema      `mapstructure:"rules"` // short for alerts.rules
	Period    accumulate.Period `mapstructure:"period"`
	Combine   []string          `mapstructure:"combine"`
	Bands     *bandsSchema      `mapstructure:"bands"`
}

type rulesSchema struct {
	Established *bool                   `mapstructure:"established"`
	Rules       []ruleSchema            `mapstructure:"rules"`
	Health      map[string]healthSchema `mapstructure:"health"` // by the rule's name
}

type ruleSchema struct {
	Name        string     `mapstructure:"name"`
	Statistic   string     `mapstructure:"statistic"`
	Window      string     `mapstructure:"window"`
	Above       *float64   `mapstructure:"above"`
	ClearBelow  *float64   `mapstructure:"clear_below"`
	Below       *float64   `mapstructure:"below"`
	ClearAbove  *float64   `mapstructure:"clear_above"`
	GraceEvents int64      `mapstructure:"grace_events"`
	Robust      bool       `mapstructure:"robust"`
	Between     []energy   `mapstructure:"between"`
	ForRefits   *int       `mapstructure:"for_refits"`
	Life        lifeSchema `mapstructure:",squash"`
}

type healthSchema struct {
	Enabled    *bool      `mapstructure:"enabled"`
	Above      any        `mapstructure:"above"` // a duration or a number, by the rule's unit
	ClearBelow any        `mapstructure:"clear_below"`
	Life       lifeSchema `mapstructure:",squash"`
}

// lifeSchema is what rules on the spectrum and on health have in common.
type lifeSchema struct {
	MinEvents    *int64         `mapstructure:"min_events"`
	For          *time.Duration `mapstructure:"for"`
	Severity     string         `mapstructure:"severity"`
	Instructions string         `mapstructure:"instructions"`
	RemindEvery  *time.Duration `mapstructure:"remind_every"`
	MaxReminders *int           `mapstructure:"max_reminders"`
}

type receiverSchema struct {
	Name      string        `mapstructure:"name"`
	Type      string        `mapstructure:"type"`
	URL       secret.Text   `mapstructure:"url"`
	URLFile   string        `mapstructure:"url_file"`
	Token     secret.Text   `mapstructure:"token"`
	TokenFile string        `mapstructure:"token_file"`
	Timeout   time.Duration `mapstructure:"timeout"`
}
