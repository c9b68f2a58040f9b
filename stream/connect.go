package stream

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"crmon/internal/base/dialer"

	"github.com/nats-io/nats.go"
)

const (
	// reconnectWait is well under a lease's renewal.
	reconnectWait = 250 * time.Millisecond
	// A dead link is noticed in about 15 s, where the library would take minutes.
	pingInterval, pingsMissed = 5 * time.Second, 2
)

// dial connects to the options' target. Once connected it reconnects for ever.
func dial(o Options, name string, extra ...nats.Option) (*nats.Conn, error) {
	if _, err := o.servers(); err != nil {
		return nil, err
	}
	options := []nats.Option{
		nats.Name(name),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(reconnectWait),
		nats.IgnoreAuthErrorAbort(),
		nats.PingInterval(pingInterval),
		nats.MaxPingsOutstanding(pingsMissed),
		nats.FlusherTimeout(pingsMissed * pingInterval),
		nats.Token(string(o.Token)),
		nats.UserInfo(o.User, string(o.Password)),
	}
	if dialer.Override != nil {
		options = append(options, nats.SetCustomDialer(dialer.Override))
	}
	if o.CredsFile != "" {
		options = append(options, nats.UserCredentials(o.CredsFile))
	}
	switch {
	case o.URL == "" && o.TLS.CertFile != "":
		pinned, err := pinnedTLS(o.TLS)
		if err != nil {
			return nil, err
		}
		options = append(options, nats.Secure(pinned))
	case o.TLS.CertFile != "":
		options = append(options, nats.ClientCert(o.TLS.CertFile, o.TLS.KeyFile))
		fallthrough
	default:
		if o.TLS.CAFile != "" {
			options = append(options, nats.RootCAs(o.TLS.CAFile))
		}
	}
	return nats.Connect(o.target(), append(options, extra...)...)
}

// pinnedTLS trusts only the embedded server's own certificate, which need not name the loopback address.
func pinnedTLS(files TLS) (*tls.Config, error) {
	own, err := files.load()
	if err != nil {
		return nil, err
	}
	return &tls.Config{
		MinVersion:         tls.VersionTLS12,
		InsecureSkipVerify: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			if !bytes.Equal(state.PeerCertificates[0].Raw, own.Certificate[0]) {
				return fmt.Errorf("the server's certificate is not %s", files.CertFile)
			}
			return nil
		},
	}, nil
}

func (t TLS) load() (tls.Certificate, error) {
	certificate, err := tls.LoadX509KeyPair(t.CertFile, t.KeyFile)
	if err != nil {
		return certificate, fmt.Errorf("nats.tls: %w", err)
	}
	return certificate, nil
}

// unreachable tells a server that may yet start from one that refuses us.
func unreachable(err error) bool {
	var op *net.OpError
	if errors.As(err, &op) {
		return op.Op != "remote error" // a TLS alert
	}
	return errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF) || errors.Is(err, nats.ErrTimeout) ||
		errors.Is(err, nats.ErrMaxConnectionsExceeded)
}

// sleep waits for d, and reports false if ctx ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
