package stream

import (
	"time"

	"github.com/nats-io/nats.go"
)

// dial connects to the options' target. Once connected it reconnects for ever.
func dial(o Options, name string, extra ...nats.Option) (*nats.Conn, error) {
	if _, err := o.servers(); err != nil {
		return nil, err
	}
	options := []nats.Option{
		nats.Name(name),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(250 * time.Millisecond),
		nats.IgnoreAuthErrorAbort(),
		// A dead link is noticed in about 15 s.
		nats.PingInterval(5 * time.Second),
		nats.MaxPingsOutstanding(2),
		nats.FlusherTimeout(10 * time.Second),
		nats.Token(string(o.Token)),
		nats.UserInfo(o.User, string(o.Password)),
	}
	if o.CredsFile != "" {
		options = append(options, nats.UserCredentials(o.CredsFile))
	}
	switch {
	case o.TLS.CAFile != "":
		options = append(options, nats.RootCAs(o.TLS.CAFile))
	case o.URL == "" && o.TLS.CertFile != "":
		// The target is the embedded server, and this is its own certificate.
		options = append(options, nats.RootCAs(o.TLS.CertFile))
	}
	if o.URL != "" && o.TLS.CertFile != "" {
		options = append(options, nats.ClientCert(o.TLS.CertFile, o.TLS.KeyFile))
	}
	return nats.Connect(o.target(), append(options, extra...)...)
}
