package embedded

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

func start(t *testing.T, o Options) *Server {
	t.Helper()
	o.Host, o.Dir = "127.0.0.1", t.TempDir()
	s, err := Start(o, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func TestTheServerSyncsAsItIsTold(t *testing.T) {
	for _, always := range []bool{false, true} {
		c := start(t, Options{SyncAlways: always}).server.Load().JetStreamConfig()
		if c.SyncAlways != always || c.SyncInterval > time.Second {
			t.Errorf("with sync_always %v, the server has %+v", always, c)
		}
	}
}

func TestAFolderInUseIsReachedAndNotCopied(t *testing.T) {
	s := start(t, Options{Full: Login{"lab", "password"}, ReceiptSubject: "_INBOX.receipt.*"})
	if _, err := CopyFolder(s.folder.path); !errors.Is(err, ErrFolderInUse) {
		t.Errorf("copying it gives %v", err)
	}
	if access, err := ReadAccess(s.folder.path); access != s.Access() || access.Password == "" {
		t.Errorf("the folder says %+v (%v), want %+v", access, err, s.Access())
	}
}

func TestTheServersCachesCanBeShortened(t *testing.T) {
	// Fields may keep their names and yet change their meaning or their lock.
	if checked := "2.15.3"; server.VERSION != checked {
		t.Errorf("cache.go was checked against NATS server %s: read it against %s, then change this test", checked, server.VERSION)
	}
	s := start(t, Options{}).server.Load()
	for _, name := range []string{"a", "b"} {
		if err := addStream(s, name); err != nil {
			t.Fatal(err)
		}
	}
	if n, err := shortenCaches(s); n != 2 || err != nil {
		t.Errorf("%d of 2 streams were reached: %v", n, err)
	}
	conn, err := nats.Connect(s.ClientURL())
	for i := 0; i < 10 && err == nil; i++ {
		_, err = conn.Request("a", make([]byte, leastBlockSize/3), time.Minute)
	}
	conn.Close()
	blocks, _ := filepath.Glob(filepath.Join(s.StoreDir(), "*", "streams", "a", "msgs", "*.blk"))
	if len(blocks) != 5 {
		t.Errorf("ten messages, of which two fit in a block, take %d blocks (%v)", len(blocks), err)
	}
}

func addStream(s *server.Server, name string) error {
	conn, err := nats.Connect(s.ClientURL())
	if err != nil {
		return err
	}
	defer conn.Close()
	js, err := jetstream.New(conn)
	if err == nil {
		_, err = js.CreateStream(context.Background(), jetstream.StreamConfig{Name: name})
	}
	return err
}
