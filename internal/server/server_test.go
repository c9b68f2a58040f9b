package server

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	"crmon/config"
)

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// selfSigned writes tls.pem, which serves as authority, server and client.
func selfSigned(t *testing.T, folder string) (tls.Certificate, *x509.CertPool) {
	t.Helper()
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "console"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	key, keyErr := x509.MarshalPKCS8PrivateKey(private)
	if err := errors.Join(err, keyErr); err != nil {
		t.Fatal(err)
	}
	text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	write(t, filepath.Join(folder, "tls.pem"), string(text))
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(text)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private}, pool
}

// start serves h. stop returns the log.
func start(t *testing.T, h *held, webConfig string) (url string, stop func() string) {
	t.Helper()
	server, err := Listen(config.HTTP{Listen: "127.0.0.1:0", WebConfigFile: webConfig})
	if err != nil {
		t.Fatal(err)
	}
	var log bytes.Buffer
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() { done <- server.Serve(ctx, h, nil, slog.New(slog.NewTextHandler(&log, nil))) }()
	return server.URL(), func() string {
		if cancel(); <-done != nil {
			t.Error("the server did not stop cleanly")
		}
		return log.String()
	}
}

// remote asks as a proxy does for another machine, and expects an answer with text in it.
func remote(t *testing.T, security *tls.Config, method, url, text string) {
	t.Helper()
	request, _ := http.NewRequestWithContext(t.Context(), method, url, nil)
	request.Header.Set("X-Forwarded-For", "192.0.2.7")
	response, err := (&http.Transport{TLSClientConfig: security, DisableKeepAlives: true}).RoundTrip(withLogin(request))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); !strings.Contains(string(body), text) {
		t.Errorf("%s %s: %s %.300s; want %q", method, url, response.Status, body, text)
	}
}

func withLogin(r *http.Request) *http.Request {
	if password, ok := r.URL.User.Password(); ok {
		r.SetBasicAuth(r.URL.User.Username(), password)
	}
	return r
}

const tlsSettings = "tls_server_config: {cert_file: tls.pem, key_file: tls.pem%s}\n"

func TestTLSAndPasswords(t *testing.T) {
	folder, h := t.TempDir(), newHeld()
	_, pool := selfSigned(t, folder)
	hash, _ := bcrypt.GenerateFromPassword([]byte("hunter2"), bcrypt.MinCost)
	file := write(t, filepath.Join(folder, "web.yaml"), fmt.Sprintf(tlsSettings+"basic_auth_users: {shift: '%s'}", "", hash))
	url, stop := start(t, h, file)
	as := func(login string) string { return strings.Replace(url, "https://", "https://"+login+"@", 1) }
	security := &tls.Config{RootCAs: pool}

	remote(t, security, "GET", url+"/metrics", "Unauthorized")
	remote(t, security, "POST", as("shift:wrong")+h.ackPath(), "Unauthorized")
	remote(t, security, "GET", as("shift:hunter2")+"/metrics", "crmon_ready 1")
	remote(t, security, "POST", as("shift:hunter2")+h.ackPath(), `"by":"shift","user":"shift"`)

	// exporter-toolkit reads the file again for each request.
	write(t, file, fmt.Sprintf(tlsSettings, ""))
	remote(t, security, "POST", as("shift:anything")+h.ackPath(), "needs authentication")
	stop()
}

func TestClientCertificates(t *testing.T) {
	folder, h := t.TempDir(), newHeld()
	certificate, pool := selfSigned(t, folder)
	security := &tls.Config{RootCAs: pool, Certificates: []tls.Certificate{certificate}}
	for policy, want := range map[string]string{"RequireAnyClientCert": "needs authentication", "VerifyClientCertIfGiven": `"user":"console"`} {
		url, stop := start(t, h, write(t, filepath.Join(folder, "web.yaml"), fmt.Sprintf(tlsSettings, ", client_ca_file: tls.pem, client_auth_type: "+policy)))
		remote(t, security, "POST", url+h.ackPath(), want)
		stop()
	}
}

func TestABadWebConfigShowsNoSecret(t *testing.T) {
	file := filepath.Join(t.TempDir(), "web.yaml")
	for text, want := range map[string]string{
		"basic_auth_users: hunter2":           "line 1",
		"basic_auth_users: {shift: hunter2}":  "not a bcrypt hash",
		"basic_auth_users: {shift: *hunter2}": "anchor",
		"tls_server_config: {cert_file: a}":   "key_file",
	} {
		_, err := Listen(config.HTTP{Listen: "127.0.0.1:0", WebConfigFile: write(t, file, text)})
		if err == nil || strings.Contains(err.Error(), "hunter2") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", text, err)
		}
	}

	url, stop := start(t, newHeld(), write(t, file, ""))
	remote(t, nil, "GET", url+"/healthz", "ok")
	write(t, file, "basic_auth_users: hunter2")
	remote(t, nil, "GET", url+"/healthz", "Internal Server Error")
	if log := stop(); strings.Contains(log, "hunter2") || !strings.Contains(log, "line 1") {
		t.Errorf("the log is %s", log)
	}
}

func TestAddresses(t *testing.T) {
	first, err := Listen(config.HTTP{Listen: "127.0.0.1:0"})
	if err != nil {
		t.Fatal(err)
	}
	defer first.Close()
	if _, err := Listen(config.HTTP{Listen: strings.TrimPrefix(first.PageURL(), "http://")}); err == nil || !strings.Contains(err.Error(), "--http-listen") {
		t.Errorf("a port that is taken gives %v", err)
	}
	name, _ := os.Hostname()
	for settings, want := range map[config.HTTP]string{
		{Listen: "[::1]:80"}:   "http://[::1]:80 http://[::1]:80",
		{Listen: "0.0.0.0:80"}: "http://127.0.0.1:80 http://" + name + ":80",
		{Listen: ":80", ExternalURL: "https://crmon.example/sd/"}: "http://127.0.0.1:80 https://crmon.example/sd",
	} {
		if got := LocalURL(settings) + " " + PageURL(settings); got != want {
			t.Errorf("%+v: %s, want %s", settings, got, want)
		}
	}
}
