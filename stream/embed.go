package stream

import (
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"

	"crmon/internal/base/secret"
	"crmon/stream/internal/embedded"
)

// ErrFolderInUse reports a data folder that another process holds.
var ErrFolderInUse = embedded.ErrFolderInUse

// private returns the options of a server that only the folder's owner can use.
func private() Options {
	return Options{Listen: "127.0.0.1:0", User: "private", Password: secret.Text(rand.Text())}
}

// forServer returns what an embedded server needs of the options. Producers may publish on subjects.
func (o Options) forServer(dataDir string, subjects []string) (embedded.Options, error) {
	host, port, err := splitListen(o.Listen)
	if err != nil {
		return embedded.Options{}, fmt.Errorf("nats.%w", err)
	}
	return embedded.Options{
		Host: host, Port: port, Dir: dataDir, SyncAlways: o.SyncAlways,
		Token:            string(o.Token),
		Full:             embedded.Login{User: o.User, Password: o.Password},
		Producer:         embedded.Login(o.Producer),
		ProducerSubjects: append([]string{storageSubject}, eventSubjects(subjects)...),
		ReceiptSubject:   receiptPrefix + "*",
		CertFile:         o.TLS.CertFile,
		KeyFile:          o.TLS.KeyFile,
	}, nil
}

// reaching returns o pointed at an embedded server.
func (o Options) reaching(a embedded.Access) Options {
	o.URL, o.CredsFile = "", ""
	o.Listen, o.User, o.Password = a.Listen, a.User, secret.Text(a.Password)
	o.TLS = TLS{CertFile: a.CertFile, KeyFile: a.KeyFile}
	return o
}

// useEmbedded starts a server in dataDir, and connects to it without a socket.
func (b *Broker) useEmbedded(o Options, dataDir string) error {
	serverOptions, err := o.forServer(dataDir, b.subjects)
	if err != nil {
		return err
	}
	b.embedded, err = embedded.Start(serverOptions, b.log)
	if err != nil {
		return err
	}
	own := o.reaching(b.embedded.Access())
	own.TLS = TLS{}
	conn, err := dial(own, "crmon", b.logErrors(), nats.InProcessServer(b.embedded))
	if err != nil {
		return fmt.Errorf("connecting to the embedded NATS server: %w", err)
	}
	return b.use(conn)
}

// useFolder reads the streams in dataDir: through the daemon that runs there, or else from a copy.
// A server writes to its folder even to be read, and files of another user would stop the daemon.
func (b *Broker) useFolder(dataDir string) error {
	var err error
	b.scratch, err = embedded.CopyFolder(dataDir)
	if err == nil {
		return b.useEmbedded(private(), b.scratch)
	}
	if !errors.Is(err, ErrFolderInUse) {
		return err
	}
	access, err := embedded.ReadAccess(dataDir)
	if err != nil {
		return err
	}
	b.options = b.options.reaching(access)
	return b.connect(b.options)
}
