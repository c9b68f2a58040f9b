//go:build unix

package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"math/big"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"crmon/config"
	"crmon/internal/base/secret"
	"crmon/stream"
)

const password = "s3cr3t-w0rd"

func value[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// selfSigned returns the files of a certificate for 127.0.0.1 that is its own authority.
func selfSigned(t *testing.T) (certFile, keyFile string) {
	key := value(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
	}
	encode := func(kind string, der []byte) string {
		return writeFile(t, "tls.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	return encode("CERTIFICATE", value(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))),
		encode("PRIVATE KEY", value(x509.MarshalPKCS8PrivateKey(key)))
}

// operatorMode returns a server's settings for one JetStream account, and the credentials file of a user of it.
func operatorMode(t *testing.T) (settings, credsFile string) {
	operator, system, account, user := value(nkeys.CreateOperator()), value(nkeys.CreateAccount()), value(nkeys.CreateAccount()), value(nkeys.CreateUser())
	public := func(key nkeys.KeyPair) string { return value(key.PublicKey()) }
	claims := jwt.NewAccountClaims(public(account))
	claims.Limits.JetStreamLimits = jwt.JetStreamLimits{DiskStorage: -1, MemoryStorage: -1, Streams: -1, Consumer: -1, MaxBytesRequired: true}
	creds := value(jwt.FormatUserConfig(value(jwt.NewUserClaims(public(user)).Encode(account)), value(user.Seed())))
	return fmt.Sprintf("operator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload: {%[2]s: %q, %s: %q}",
		value(jwt.NewOperatorClaims(public(operator)).Encode(operator)),
		public(system), value(jwt.NewAccountClaims(public(system)).Encode(operator)),
		public(account), value(claims.Encode(operator))), writeFile(t, "user.creds", string(creds))
}

func hasNoSecret(t *testing.T, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if strings.Contains(text, password) {
			t.Errorf("the secret appears in:\n%s", text)
		}
	}
}

func TestEachWayToLogInToASitesServer(t *testing.T) {
	t.Parallel()
	cert, key := selfSigned(t)
	operator, creds := operatorMode(t)
	login := "authorization {user: lab, password: " + password + "}"
	for name, way := range map[string]struct{ server, right, wrong string }{
		"token": {"authorization {token: " + password + "}", "url: nats://HOST, token: " + password, "url: nats://HOST, token: x" + password},
		"user":  {login, "url: nats://HOST, user: lab, password: " + password, "url: nats://HOST, user: other, password: " + password},
		"URL":   {login, "url: nats://lab:" + password + "@HOST", "url: nats://other:" + password + "@HOST"},
		"the documented permissions": {
			`authorization {users: [{user: lab, password: ` + password + `, permissions: {
				publish: ["$JS.API.>", "_crmon.>", "crmon.results.>", "crmon.alerts.>", "crmon.exclusions.>", "_INBOX.>", ` + subject + `],
				subscribe: ["_crmon.call.>", "_INBOX.>"]}}]}`,
			"url: nats://HOST, user: lab, password: " + password, "url: nats://HOST",
		},
		"creds": {operator, "url: nats://HOST, creds_file: " + creds, "url: nats://HOST"},
		"TLS": {
			fmt.Sprintf("tls {cert_file: %q, key_file: %q, ca_file: %[1]q, verify: true, timeout: 60}", cert, key),
			fmt.Sprintf("url: tls://HOST, tls: {cert_file: %s, key_file: %s, ca_file: %[1]s}", cert, key), "url: tls://HOST",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			host := strings.TrimPrefix(newServer(t, true, way.server).start().url, "nats://")
			settings := func(inner string) string { return "nats: {" + strings.ReplaceAll(inner, "HOST", host) + "}" }
			refusal := newSite(t, settings(way.wrong)).launch().refusal()
			contains(t, refusal, "connecting to NATS at", host)

			c, events := newSite(t, settings(way.right)).start(), suppressed(200)
			must(t, send(t.Context(), value(config.Parse(settings(way.right))).NATS, subject, events))
			c.holds("default/all", events)
			if strings.Contains(c.output(), "Violation") {
				t.Error("something was refused")
			}
			hasNoSecret(t, refusal, c.output(), c.text("/api/v1/status"), c.text("/metrics"), c.text("/"))
		})
	}
}

func TestTheEmbeddedServerDemandsItsLogin(t *testing.T) {
	t.Parallel()
	for _, login := range []string{"token: " + password, "user: lab, password: " + password} {
		s, events := newSite(t, "nats: {"+login+"}"), suppressed(200)
		c := s.start()
		if _, err := nats.Connect(c.nats, nats.Timeout(patience)); !errors.Is(err, nats.ErrAuthorization) {
			t.Errorf("connecting without a login: %v", err)
		}
		must(t, send(t.Context(), value(config.Parse("nats: {url: "+c.nats+", "+login+"}")).NATS, subject, events))
		c.holds("default/all", events)
		hasNoSecret(t, c.output(), s.export())
	}
}

func TestAProducerCanOnlyPublishEvents(t *testing.T) {
	t.Parallel()
	cert, key := selfSigned(t)
	s := newSite(t, fmt.Sprintf("nats: {producer: {user: array, password: %s}, tls: {cert_file: %s, key_file: %s}}", password, cert, key))
	c, events := s.start(), suppressed(200)
	producer := stream.Options{URL: secret.Text(c.nats), User: "array", Password: password, TLS: stream.TLS{CAFile: cert}}
	must(t, send(t.Context(), producer, subject, events))
	c.holds("default/all", events)
	if _, err := nats.Connect(c.nats, nats.RootCAs(cert), nats.Timeout(patience)); !errors.Is(err, nats.ErrAuthorization) {
		t.Errorf("connecting without a login: %v", err)
	}

	denials := make(chan error, 10)
	conn := connect(t, c.nats, nats.RootCAs(cert), nats.UserInfo("array", password),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { denials <- err })).Conn()
	denied := func(what string, err error) {
		must(t, err)
		select {
		case err := <-denials:
			contains(t, err.Error(), "Permissions Violation", what)
		case <-time.After(patience):
			t.Fatalf("a producer may use %s", what)
		}
	}
	for _, subject := range []string{"crmon.alerts.default.x", "crmon.results.default.all", "_crmon.state.default.manifest", "_crmon.call.default", "$JS.API.STREAM.PURGE.CRMON_EVENTS"} {
		denied(subject, conn.Publish(subject, nil))
	}
	for _, subject := range []string{"crmon.events.>", "crmon.results.>"} {
		_, err := conn.SubscribeSync(subject)
		denied(subject, err)
	}
	if n := strings.Count(s.export(), "\n"); n != 201 {
		t.Errorf("the folder's owner exports %d lines", n)
	}
	hasNoSecret(t, c.output(), c.text("/api/v1/status"))
}
