package stream

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"crmon/internal/base/secret"
)

// EventSubjects matches the subjects on which producers publish events.
const EventSubjects = "crmon.events.>"

const (
	defaultMaxBytes = 1 << 30
	minMaxBytes     = 1 << 20 // one full message
	minPayload      = 32_000
)

// Options say which NATS server to use, and how.
type Options struct {
	// URL names an external server, or several with commas between. Empty embeds one.
	URL secret.Text `mapstructure:"url"`
	// Listen is the embedded server's address. Port 0 takes a free one. Default 127.0.0.1:4222.
	Listen string `mapstructure:"listen"`

	// Credentials are presented to an external server, and demanded by the
	// embedded one for full access.
	CredsFile string      `mapstructure:"creds_file"` // external servers only
	Token     secret.Text `mapstructure:"token"`
	User      string      `mapstructure:"user"`
	Password  secret.Text `mapstructure:"password"`
	TLS       TLS         `mapstructure:"tls"`

	// Producer is a login to the embedded server that can only publish events.
	Producer Login `mapstructure:"producer"`
	// AllowAnonymous lets the embedded server listen off loopback without credentials.
	AllowAnonymous bool `mapstructure:"allow_anonymous"`
	// SyncAlways makes the embedded server sync each message to disk before it
	// acknowledges it. By default it syncs twice a second.
	SyncAlways bool `mapstructure:"sync_always"`

	// Stream names the stream that holds the events. By default it is found by subject, or created.
	Stream string `mapstructure:"stream"`
	// Domain is the JetStream domain that holds the streams, if it is not that of the server at URL.
	Domain string `mapstructure:"domain"`
	// MaxBytes limits an event stream that crmon creates. Default 1 GiB.
	MaxBytes int64 `mapstructure:"max_bytes"`
	// MaxPayload is the lowest max_payload on the way to JetStream, if that is not the server's at URL.
	MaxPayload int64 `mapstructure:"max_payload"`
	// Replicas is the number of copies of the streams that crmon creates. 0 means 3 on a cluster, else 1.
	Replicas int `mapstructure:"replicas"`
	// Lease is how long a silent instance keeps its monitors. Default 6 s.
	Lease time.Duration `mapstructure:"lease"`
}

// Login is a user and password.
type Login struct {
	User     string      `mapstructure:"user"`
	Password secret.Text `mapstructure:"password"`
}

// TLS names PEM files. A client checks the server against CAFile and presents
// CertFile; the embedded server presents CertFile.
type TLS struct {
	CAFile   string `mapstructure:"ca_file"`
	CertFile string `mapstructure:"cert_file"`
	KeyFile  string `mapstructure:"key_file"`
}

// DefaultOptions returns the options of an embedded server on loopback.
func DefaultOptions() Options {
	return Options{Listen: "127.0.0.1:4222", MaxBytes: defaultMaxBytes, Lease: 6 * time.Second}
}

// Validate reports the first option that can't be used. The message starts with its key.
func (o Options) Validate() error {
	switch {
	case o.MaxBytes < minMaxBytes:
		return fmt.Errorf("max_bytes: %d bytes is less than one full message (1 MiB)", o.MaxBytes)
	case o.MaxPayload != 0 && o.MaxPayload < minPayload:
		return fmt.Errorf("max_payload: %d bytes is less than a result needs (%d)", o.MaxPayload, minPayload)
	case o.Replicas < 0 || o.Replicas > 5:
		return fmt.Errorf("replicas: %d is not between 1 and 5, or 0 for automatic", o.Replicas)
	case o.Lease < time.Second:
		return fmt.Errorf("lease: %v is less than 1s", o.Lease)
	case strings.ContainsAny(o.Stream, " \t\r\n.*>/\\"):
		return fmt.Errorf("stream: %q is not a stream's name", o.Stream)
	case strings.ContainsAny(o.Domain, " \t\r\n.*>"):
		return fmt.Errorf("domain: %q is not a JetStream domain's name", o.Domain)
	case (o.User == "") != (o.Password == ""):
		return errors.New("user: give both user and password, or neither")
	case (o.Producer.User == "") != (o.Producer.Password == ""):
		return errors.New("producer: give both user and password, or neither")
	case o.Token != "" && o.User != "":
		return errors.New("token: give a token or a user, not both")
	case (o.TLS.CertFile == "") != (o.TLS.KeyFile == ""):
		return errors.New("tls: give both cert_file and key_file, or neither")
	case o.URL != "":
		_, err := o.servers()
		return err
	}
	return o.validateEmbedded()
}

func (o Options) validateEmbedded() error {
	host, _, err := splitListen(o.Listen)
	open := o.Token == "" && o.User == "" && o.Producer.User == ""
	switch {
	case err != nil:
		return err
	case o.Replicas > 1:
		return errors.New("replicas: the embedded server is one node; set nats.url to use a cluster")
	case o.Domain != "":
		return errors.New("domain: the embedded server has none; set nats.url to the leaf node or the hub")
	case o.CredsFile != "":
		return errors.New("creds_file: the embedded server can't check a credentials file; use a user or a token, " +
			"or set nats.url")
	case o.Producer.User != "" && o.Token != "":
		return errors.New("token: the embedded server can't take a token beside a producer's login; " +
			"use user and password")
	case o.Producer.User != "" && o.Producer.User == o.User:
		return errors.New("producer.user: it must differ from nats.user, who has full access")
	case open && !o.AllowAnonymous && !isLoopback(host):
		return fmt.Errorf("listen: %s would be open to the network without credentials; "+
			"set nats.producer.user and nats.producer.password, or nats.allow_anonymous: true", o.Listen)
	}
	return nil
}

func splitListen(address string) (host string, port int, err error) {
	host, digits, err := net.SplitHostPort(address)
	number, badPort := strconv.ParseUint(digits, 10, 16)
	if err != nil || badPort != nil {
		return "", 0, fmt.Errorf("listen: %q is not host:port, such as 127.0.0.1:4222", address)
	}
	return host, int(number), nil
}

func isLoopback(host string) bool {
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}

// localURL returns the URL at which this machine reaches a listening address.
func localURL(address string) string {
	if host, port, err := net.SplitHostPort(address); err == nil && (host == "" || net.ParseIP(host).IsUnspecified()) {
		address = net.JoinHostPort("127.0.0.1", port)
	}
	return "nats://" + address
}

// target returns what a client dials: URL, or else the embedded server. It may hold a password.
func (o Options) target() string {
	if o.URL == "" {
		return localURL(o.Listen)
	}
	return string(o.URL)
}

// servers returns the target's URLs without their credentials.
func (o Options) servers() ([]string, error) {
	var servers []string
	for i, text := range strings.Split(o.target(), ",") {
		text = strings.TrimSpace(text)
		if !strings.Contains(text, "://") {
			text = "nats://" + text
		}
		// The parser's own error would quote the password.
		u, err := url.Parse(text)
		if err != nil || u.Hostname() == "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
			return nil, fmt.Errorf("url: entry %d is not a URL such as nats://host:4222 (percent-encode a "+
				"password's punctuation)", i+1)
		}
		switch u.Scheme {
		case "nats", "tls", "ws", "wss":
			servers = append(servers, u.Scheme+"://"+u.Host)
		default:
			return nil, fmt.Errorf("url: entry %d does not start with nats://, tls://, ws:// or wss://", i+1)
		}
	}
	return servers, nil
}

// Address names the server that a client would dial, without credentials.
func (o Options) Address() string {
	servers, _ := o.servers()
	return strings.Join(servers, ",")
}

// reservedSubjects carry what crmon and the server say themselves.
var reservedSubjects = []string{
	"crmon.results.>", "crmon.alerts.>", "crmon.exclusions.>", "_crmon.>", "$JS.>", "$KV.>", "_INBOX.>",
}

// ValidateSubject reports why a monitor can't read events from subject.
func ValidateSubject(subject string) error {
	tokens := strings.Split(subject, ".")
	for i, token := range tokens {
		wild := token == "*" || (token == ">" && i == len(tokens)-1)
		if token == "" || (!wild && strings.ContainsAny(token, " \t\r\n*>")) {
			return fmt.Errorf("%q is not a NATS subject such as crmon.events.inclined", subject)
		}
	}
	for _, own := range reservedSubjects {
		if overlaps(subject, own) {
			return fmt.Errorf("%q overlaps %s, which carries no events", subject, own)
		}
	}
	return nil
}
