package main

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"crmon/config"
	"crmon/internal/human"
	"crmon/internal/web"
)

const (
	passwordVariable = "CRMON_HTTP_PASSWORD"
	maxReplyBytes    = 64 << 20
)

// apiClient calls the HTTP routes of a running daemon.
type apiClient struct {
	url, user, passwordFile   string
	caFile, certFile, keyFile string
	timeout                   time.Duration
}

func addClientFlags(cmd *cobra.Command) *apiClient {
	c, flags := &apiClient{}, cmd.Flags()
	config.AddFlags(flags, "http-listen")
	flags.StringVar(&c.url, "url", "", "`URL` of the daemon (default: from the settings, http://127.0.0.1:9417)")
	flags.StringVar(&c.user, "user", "", "`name` for basic authentication")
	flags.StringVar(&c.passwordFile, "password-file", "", "`file` with the user's password (default: the value of $"+passwordVariable+")")
	flags.StringVar(&c.caFile, "ca-file", "", "PEM `file` to check the daemon's certificate against")
	flags.StringVar(&c.certFile, "cert-file", "", "PEM `file` with a client certificate")
	flags.StringVar(&c.keyFile, "key-file", "", "PEM `file` with the client certificate's key")
	flags.DurationVar(&c.timeout, "timeout", 10*time.Second, "how long to wait for an answer")
	return c
}

// replyError is an answer other than 200.
type replyError struct {
	status int
	text   string
}

func (e *replyError) Error() string { return e.text }

// call sends body as JSON and decodes the answer into reply. Either may be nil.
func (c *apiClient) call(cmd *cobra.Command, method, path string, body, reply any) error {
	request, err := c.newRequest(cmd, method, path, body)
	if err != nil {
		return err
	}
	client, err := c.httpClient()
	if err != nil {
		return err
	}
	defer client.CloseIdleConnections()
	address := request.URL.Scheme + "://" + request.URL.Host
	response, err := client.Do(request)
	if err != nil {
		return explainNoAnswer(address, err)
	}
	defer response.Body.Close()
	data, err := io.ReadAll(io.LimitReader(response.Body, maxReplyBytes))
	switch {
	case err != nil:
		return fmt.Errorf("reading the answer of %s: %w", address, err)
	case response.StatusCode != http.StatusOK:
		return &replyError{response.StatusCode, explainRefusal(address, response, data)}
	case reply != nil && json.Unmarshal(data, reply) != nil:
		return fmt.Errorf("what answers at %s is not crmon", address)
	}
	return nil
}

func (c *apiClient) newRequest(cmd *cobra.Command, method, path string, body any) (*http.Request, error) {
	base := c.url
	if base == "" {
		settings, err := config.Load(cmd.Flags())
		if err != nil {
			return nil, fmt.Errorf("%w; --url reaches the daemon without the settings", err)
		}
		base = web.LocalURL(settings.HTTP)
	} else if !strings.Contains(base, "://") {
		base = "http://" + base
	}
	var content bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&content).Encode(body); err != nil {
			return nil, err
		}
	}
	request, err := http.NewRequestWithContext(cmd.Context(), method, strings.TrimRight(base, "/")+path, &content)
	if err != nil || request.URL.Host == "" || !strings.HasSuffix(request.URL.EscapedPath(), path) {
		return nil, errors.New("--url: give a URL such as http://127.0.0.1:9417") // the parser's error would quote a password
	}
	request.Header.Set("Content-Type", "application/json")
	if c.user == "" {
		return request, nil
	}
	password := os.Getenv(passwordVariable)
	if c.passwordFile != "" {
		data, err := os.ReadFile(c.passwordFile)
		if err != nil {
			return nil, fmt.Errorf("--password-file: %w", err)
		}
		password = strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\r\n")
	}
	if password == "" {
		return nil, errors.New("--user needs a password, in --password-file or $" + passwordVariable)
	}
	request.SetBasicAuth(c.user, password)
	return request, nil
}

func (c *apiClient) httpClient() (*http.Client, error) {
	security := &tls.Config{}
	if c.caFile != "" {
		pem, err := os.ReadFile(c.caFile)
		if err != nil {
			return nil, fmt.Errorf("--ca-file: %w", err)
		}
		if security.RootCAs = x509.NewCertPool(); !security.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--ca-file: %s holds no PEM certificate", c.caFile)
		}
	}
	if c.certFile != "" || c.keyFile != "" {
		certificate, err := tls.LoadX509KeyPair(c.certFile, cmp.Or(c.keyFile, c.certFile))
		if err != nil {
			return nil, fmt.Errorf("--cert-file and --key-file: %w", err)
		}
		security.Certificates = []tls.Certificate{certificate}
	}
	return &http.Client{
		Timeout:   c.timeout,
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: security},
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
	var refusal struct{ Error string }
	switch {
	case json.Unmarshal(body, &refusal) == nil && refusal.Error != "":
		return human.Line(refusal.Error, 500)
	case response.StatusCode == http.StatusUnauthorized:
		return fmt.Sprintf("%s needs a valid login: give --user, and the password in --password-file or $%s", address, passwordVariable)
	case bytes.HasPrefix(bytes.TrimSpace(body), []byte("<")):
		body = nil
	}
	return strings.TrimSuffix(fmt.Sprintf("%s answered %s: %s", address, response.Status, human.Line(string(body), 200)), ": ")
}
