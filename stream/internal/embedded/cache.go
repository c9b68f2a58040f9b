package embedded

import (
	"fmt"
	"reflect"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// cacheExpiry is how long the embedded server keeps an idle block in memory.
//
// Its own 10 s applies to every block that was read while it was written, which
// with a reader that keeps up is all of them: 10 s of the stream, or gigabytes.
const cacheExpiry = 100 * time.Millisecond

// The server caches whole blocks, some six at a time under a fast stream. Its own
// have 8 MB. Smaller ones need more files, so a large stream keeps larger ones.
const leastBlockSize, mostBlocks = 1 << 20, 4096

// shortenCaches gives each stream's future blocks cacheExpiry and a small size, and returns
// how many streams it reached. The server has these settings but no option for them, so
// this goes through its private fields, under its own locks. In a version where
// they have moved it does nothing but return an error. Its test fails on
// any version but the one that it was checked against.
func shortenCaches(s *server.Server) (reached int, err error) {
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("this version of the NATS server is not known: %v", fault)
		}
	}()
	account := reflect.ValueOf(s.GlobalAccount())
	var js reflect.Value
	locked(account, func() { js = reflect.ValueOf(exposed(account, "js").Interface()) })
	if js.IsNil() {
		return 0, nil // JetStream has stopped
	}
	var streams []reflect.Value
	locked(js, func() {
		for _, stream := range exposed(js, "streams").Seq2() {
			streams = append(streams, stream)
		}
	})
	for _, stream := range streams {
		var store any
		locked(stream, func() { store = exposed(stream, "store").Interface() })
		if files, ok := store.(server.StreamStore); ok && files.Type() == server.FileStorage {
			locked(reflect.ValueOf(files), func() {
				config := exposed(reflect.ValueOf(files), "fcfg").Addr().Interface().(*server.FileStoreConfig)
				config.CacheExpire = cacheExpiry
				maxBytes := exposed(reflect.ValueOf(files), "cfg").Interface().(server.FileStreamInfo).MaxBytes
				config.BlockSize = min(config.BlockSize, uint64(max(leastBlockSize, maxBytes/mostBlocks)))
				reached++
			})
		}
	}
	return reached, nil
}

// exposed returns a private field of the struct that p points to.
func exposed(p reflect.Value, name string) reflect.Value {
	field := p.Elem().FieldByName(name)
	return reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Elem()
}

// locked runs f under the mutex of the struct that p points to.
func locked(p reflect.Value, f func()) {
	mu := exposed(p, "mu").Addr().Interface().(sync.Locker)
	mu.Lock()
	defer mu.Unlock()
	f()
}
