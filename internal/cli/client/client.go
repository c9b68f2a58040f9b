// Package client calls a running daemon's HTTP routes, and writes the answers for a terminal.
// Its errors name the commands' flags.
package client

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"crmon/internal/present/human"
)

// PasswordVariable is the environment variable with the user's password, if no file has it.
const PasswordVariable = "CRMON_HTTP_PASSWORD"

// maxReplyBytes bounds the memory that a wrong address can take.
const maxReplyBytes = 64 << 20

// Options say where a daemon is, and how to log in.
type Options struct {
	URL, User, PasswordFile   string
	CAFile, CertFile, KeyFile string
	Timeout                   time.Duration
}

// Client calls one daemon.
type Client struct {
	base           string // with any prefix and login of the URL
	address        string // for messages: without them
	user, password string
	http           *http.Client
}

// New reads the files that the options name. It makes no call.
func New(o Options) (*Client, error) {
	if !strings.Contains(o.URL, "://") {
		o.URL = "http://" + o.URL
	}
	parsed, err := url.Parse(o.URL)
	if err != nil || parsed.Host == "" || strings.ContainsAny(o.URL, "?#") {
		// the parser's error would quote a password
		return nil, errors.New("--url: give a URL such as http://127.0.0.1:9417")
	}
	c := &Client{base: strings.TrimRight(o.URL, "/"), address: parsed.Scheme + "://" + parsed.Host, user: o.User}
	c.password, err = o.password()
	if err != nil {
		return nil, err
	}
	c.http, err = o.httpClient()
	return c, err
}

// refusal is an answer other than 200.
type refusal struct {
	status int
	text   string
}

func (e *refusal) Error() string { return e.text }

// call sends body as JSON and decodes the answer into reply. Either may be nil.
func (c *Client) call(ctx context.Context, method, path string, body, reply any) error {
	var content bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&content).Encode(body); err != nil {
			return err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, c.base+path, &content)
	if err != nil {
		return fmt.Errorf("%.200q is no route", path) // the parser's error would quote a password
	}
	request.Header.Set("Content-Type", "application/json")
	if c.user != "" {
		request.SetBasicAuth(c.user, c.password)
	}
	var sent atomic.Bool
	trace := &httptrace.ClientTrace{WroteHeaders: func() { sent.Store(true) }}
	err = c.exchange(request.WithContext(httptrace.WithClientTrace(ctx, trace)), reply)
	changes := method != http.MethodGet && !strings.Contains(path, "dry_run=true")
	refused, answered := errors.AsType[*refusal](err)
	if err != nil && changes && sent.Load() && (!answered || refused.status >= http.StatusInternalServerError) {
		return fmt.Errorf("it is not known yet whether this was done; crmon log will tell. %w", err)
	}
	return err
}

func (c *Client) exchange(request *http.Request, reply any) error {
	response, err := c.http.Do(request)
	if err != nil {
		return explainNoAnswer(c.address, err)
	}
	defer response.Body.Close()
	data, err := io.ReadAll(io.LimitReader(response.Body, maxReplyBytes))
	switch {
	case err != nil:
		return fmt.Errorf("reading the answer of %s: %w", c.address, err)
	case response.StatusCode != http.StatusOK:
		return &refusal{response.StatusCode, explainRefusal(c.address, response, data)}
	case reply != nil && json.Unmarshal(data, reply) != nil:
		return c.notCrmon()
	}
	return nil
}

func (c *Client) notCrmon() error {
	return fmt.Errorf("what answers at %s is not crmon; check --url", c.address)
}

func (o Options) password() (string, error) {
	if o.User == "" {
		return "", nil
	}
	password := os.Getenv(PasswordVariable)
	if o.PasswordFile != "" {
		data, err := os.ReadFile(o.PasswordFile)
		if err != nil {
			return "", fmt.Errorf("--password-file: %w", err)
		}
		password = strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\r\n")
	}
	if password == "" {
		return "", errors.New("--user needs a password, in --password-file or $" + PasswordVariable)
	}
	return password, nil
}

func (o Options) httpClient() (*http.Client, error) {
	security := &tls.Config{}
	if o.CAFile != "" {
		pem, err := os.ReadFile(o.CAFile)
		if err != nil {
			return nil, fmt.Errorf("--ca-file: %w", err)
		}
		security.RootCAs = x509.NewCertPool()
		if !security.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--ca-file: %s holds no PEM certificate", o.CAFile)
		}
	}
	if o.CertFile != "" || o.KeyFile != "" {
		certificate, err := tls.LoadX509KeyPair(o.CertFile, cmp.Or(o.KeyFile, o.CertFile))
		if err != nil {
			return nil, fmt.Errorf("--cert-file and --key-file: %w", err)
		}
		security.Certificates = []tls.Certificate{certificate}
	}
	return &http.Client{
		Timeout:   o.Timeout,
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: security, DisableKeepAlives: true},
		// A followed redirect would turn a POST into a GET.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}, nil
}

func explainNoAnswer(address string, err error) error {
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("%s: %w; name its authority with --ca-file, and its host with --url", address, err)
	}
	return fmt.Errorf("no answer from crmon at %s: %w; if it runs elsewhere, give --url or its --config", address, err)
}

func explainRefusal(address string, response *http.Response, body []byte) string {
	var reply struct{ Error string }
	switch {
	case json.Unmarshal(body, &reply) == nil && reply.Error != "":
		return human.Line(reply.Error, 500)
	case response.StatusCode == http.StatusUnauthorized:
		return fmt.Sprintf("%s needs a valid login: give --user, and the password in --password-file or $%s",
			address, PasswordVariable)
	case bytes.HasPrefix(bytes.TrimSpace(body), []byte("<")):
		body = nil
	}
	answer := fmt.Sprintf("%s answered %s: %s", address, response.Status, human.Line(string(body), 200))
	return strings.TrimSuffix(answer, ": ")
}
