package stream

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

// sharedStream is a site's stream, of which a reader takes site.events.>.
type sharedStream struct {
	*testing.T
	broker *Broker
	stream jetstream.Stream
	sent   int
	size   int
}

func (s *sharedStream) send(subject string, n int) {
	sendNumbers(s.T, s.broker, "site."+subject, s.sent, s.sent+n, s.size)
	s.sent += n
}

func (s *sharedStream) purge(subject string) {
	must(s.T, s.stream.Purge(s.Context(), jetstream.WithPurgeSubject("site."+subject)))
}

// readToEnd reads past one more message, and returns the losses after the reader's next check.
func (s *sharedStream) readToEnd(r *Reader, got *recorder) (text string, at Position) {
	s.send("events.end", 1)
	reaches(s.T, r, got, s.sent-1)
	eventually(s.T, "the check", func() (checked bool) {
		r.Pause(func(p Progress) { checked, text, at = len(r.jumps) == 0, fmt.Sprint(got.losses), p.Position })
		return checked
	})
	return text, at
}

func TestWhoseMessagesLeftTheMiddleOfASharedStream(t *testing.T) {
	t.Parallel()
	var all sync.WaitGroup // the cases only wait, so they need not take turns
	defer all.Wait()
	for name, c := range map[string]struct {
		limit     int64
		unread    bool // nothing has been read before
		meanwhile func(s *sharedStream)
		want      string
	}{
		"others' messages":                      {meanwhile: func(s *sharedStream) { s.send("weather", 30); s.send("events.a", 3) }},
		"others' limit":                         {limit: 10, meanwhile: func(s *sharedStream) { s.send("weather", 30); s.send("events.a", 9) }},
		"others' limit, before any event":       {limit: 10, unread: true, meanwhile: func(s *sharedStream) { s.send("weather", 30) }},
		"others' purge":                         {meanwhile: func(s *sharedStream) { s.send("weather", 30); s.send("events.a", 3); s.purge("weather") }},
		"a limit that takes only what was read": {limit: 10, meanwhile: func(s *sharedStream) { s.send("weather", 5); s.send("events.a", 10) }},
		"our limit":                             {limit: 10, meanwhile: func(s *sharedStream) { s.send("events.a", 70) }, want: "only the last 10 on site.events.a"},
		"our limit, before any event":           {limit: 10, unread: true, meanwhile: func(s *sharedStream) { s.send("events.a", 70) }, want: "up to 60 messages"},
		"our purge":                             {meanwhile: func(s *sharedStream) { s.send("events.a", 70); s.purge("events.a") }, want: "site.events.a was purged"},
		"our purge, before any event":           {unread: true, meanwhile: func(s *sharedStream) { s.send("events.a", 70); s.purge("events.a") }, want: "up to 70 messages"},
	} {
		for _, live := range []bool{false, true} {
			if live && c.unread {
				continue
			}
			all.Go(func() {
				t.Run(fmt.Sprint(name, ", live ", live), func(t *testing.T) {
					s := &sharedStream{T: t, broker: open(t, testOptions())}
					var err error
					s.stream, err = s.broker.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "SITE", Subjects: []string{"site.>"}, MaxMsgsPerSubject: c.limit})
					must(t, err)
					s.send("status", 1)
					from, err := s.broker.Beginning(t.Context(), "site.events.>")
					must(t, err)
					got := new(recorder)
					r := s.broker.NewReader("site.events.>", from, got)
					if !c.unread {
						ctx, stop := context.WithCancel(t.Context())
						var running sync.WaitGroup
						defer running.Wait()
						defer stop()
						running.Go(func() { r.Run(ctx) })
						s.send("events.a", 5)
						if _, from = s.readToEnd(r, got); !live {
							stop()
						}
					}
					if live { // the messages are large, so that most find the reader's pull used up
						s.size = 100_000
						r.Pause(func(Progress) { c.meanwhile(s) })
					} else {
						c.meanwhile(s)
						r, got = read(t, s.broker, "site.events.>", from)
					}
					if losses, _ := s.readToEnd(r, got); !strings.Contains(losses, c.want) || (losses == "[]") != (c.want == "") {
						t.Errorf("the losses are %s, want %q", losses, c.want)
					}
				})
			})
		}
	}
}

func TestUnreadMessagesPurgedFromAStreamsEndAreCounted(t *testing.T) {
	t.Parallel()
	b := open(t, testOptions())
	sendNumbers(t, b, "crmon.events.a", 0, 3, 1)
	sendNumbers(t, b, "crmon.events.b", 3, 10, 1)
	s, err := b.js.Stream(t.Context(), eventStream)
	must(t, err)
	must(t, s.Purge(t.Context(), jetstream.WithPurgeSubject("crmon.events.b")))
	r, got := read(t, b, EventSubjects, Position{})
	eventually(t, "the loss", func() (found bool) {
		r.Pause(func(Progress) { found = len(got.losses) == 1 && got.losses[0].Messages == 7 })
		return found
	})
}
