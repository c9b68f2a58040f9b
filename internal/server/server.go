package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"
	"time"

	toolkit "github.com/prometheus/exporter-toolkit/web"

	"crmon/config"
	"crmon/internal/base/quiet"
)

const (
	maxHeaderBytes = 64 << 10
	stopGrace      = 2 * time.Second
)

// Server is an open HTTP port. It is opened before the monitors start, so that
// a clash stops the start and alerts can link to the real port.
type Server struct {
	settings config.HTTP
	listener net.Listener
	scheme   string
}

// Listen checks the web config file and opens the port. Call [Server.Serve] or [Server.Close] next.
func Listen(settings config.HTTP) (*Server, error) {
	if err := CheckWebConfig(settings.WebConfigFile); err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", settings.Listen)
	if err != nil {
		return nil, fmt.Errorf("http.listen: %w; choose another address with --http-listen", err)
	}
	// The host stays as it was written, since a certificate may name it.
	host, _, _ := net.SplitHostPort(settings.Listen)
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	settings.Listen = net.JoinHostPort(host, port)
	return &Server{settings, listener, scheme(settings)}, nil
}

// URL returns the address at which this machine reaches the server.
func (s *Server) URL() string { return urlOf(s.scheme, s.settings.Listen, "127.0.0.1") }

// PageURL returns the address for links in alerts.
func (s *Server) PageURL() string { return PageURL(s.settings) }

// Close frees the port of a server that will not serve.
func (s *Server) Close() error { return s.listener.Close() }

// Serve answers requests until ctx ends, and then returns nil. page, if not
// nil, gets every path outside the API, the metrics and the health checks.
func (s *Server) Serve(ctx context.Context, backend Backend, page http.Handler, log *slog.Logger) error {
	defer s.listener.Close()
	server := &http.Server{
		Handler:           newHandler(backend, page, s.settings, log),
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 30 * time.Second,
		WriteTimeout: 2 * time.Minute, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: maxHeaderBytes,
	}
	done := make(chan error, 1)
	go func() {
		flags := &toolkit.FlagConfig{WebConfigFile: &s.settings.WebConfigFile}
		done <- toolkit.Serve(s.listener, server, flags, slog.New(toolkitLog{quiet.Logger(log).Handler()}))
	}()
	select {
	case err := <-done:
		return fmt.Errorf("serving HTTP: %w", withoutValues(err))
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopGrace)
	defer cancel()
	if server.Shutdown(grace) != nil {
		_ = server.Close() // cuts the requests that are still open
	}
	if err := <-done; !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serving HTTP: %w", withoutValues(err))
	}
	return nil
}

// LocalURL returns the address at which this machine reaches a daemon with these settings.
func LocalURL(settings config.HTTP) string {
	return urlOf(scheme(settings), settings.Listen, "127.0.0.1")
}

// PageURL returns the address at which people reach a daemon with these settings.
func PageURL(settings config.HTTP) string {
	if settings.ExternalURL != "" {
		return strings.TrimSuffix(settings.ExternalURL, "/")
	}
	name, _ := os.Hostname()
	return urlOf(scheme(settings), settings.Listen, cmp.Or(name, "127.0.0.1"))
}

// urlOf puts anyHost in the place of an address that stands for every interface.
func urlOf(scheme, address, anyHost string) string {
	if host, port, err := net.SplitHostPort(address); err == nil && (host == "" || net.ParseIP(host).IsUnspecified()) {
		address = net.JoinHostPort(anyHost, port)
	}
	return scheme + "://" + address
}

func scheme(settings config.HTTP) string {
	if c := readWebConfig(settings.WebConfigFile); c.TLSConfig.IsEnabled() {
		return "https"
	}
	return "http"
}
