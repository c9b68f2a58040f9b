package embedded

import (
	"crypto/subtle"
	"errors"

	"github.com/nats-io/nats-server/v2/server"

	"crmon/internal/base/secret"
)

// Login is a user and password.
type Login struct {
	User     string
	Password secret.Text
}

// logins admits the users of one run of the embedded server.
//
// A producer gets an account of its own, from which only events lead to
// crmon's. Permissions alone would not do: the server sends an acknowledgement
// to whatever reply subject a message names, and so into any stream.
type logins struct {
	full     []Login
	producer Login
	subjects []string // on which the producer may publish
	receipts string   // which it may hear

	ready     chan struct{} // closed once producers is set, or the server has failed
	producers *server.Account
}

// connect makes the producers' account. The server must have started, since it
// gives JetStream to the global account only if that is the only one.
func (l *logins) connect(s *server.Server) error {
	account, err := s.RegisterAccount("producers")
	if err != nil {
		return err
	}
	global := s.GlobalAccount()
	for _, subject := range l.subjects {
		err = errors.Join(err, global.AddServiceExport(subject, nil), account.AddServiceImport(global, subject, subject))
	}
	err = errors.Join(err, global.AddStreamExport(l.receipts, nil), account.AddStreamImport(global, l.receipts, ""))
	if err == nil {
		l.producers = account
	}
	return err
}

// Check implements server.Authentication.
func (l *logins) Check(c server.ClientAuthentication) bool {
	given := c.GetOpts()
	matches := func(login Login) bool {
		return login.User != "" && login.User == given.Username &&
			subtle.ConstantTimeCompare([]byte(login.Password), []byte(given.Password)) == 1
	}
	for _, login := range l.full {
		if matches(login) {
			c.RegisterUser(&server.User{Username: login.User})
			return true
		}
	}
	<-l.ready
	if !matches(l.producer) || l.producers == nil {
		return false
	}
	c.RegisterUser(&server.User{Username: l.producer.User, Account: l.producers, Permissions: &server.Permissions{
		Publish:   &server.SubjectPermission{Allow: l.subjects},
		Subscribe: &server.SubjectPermission{Allow: []string{"_INBOX.>"}}, // for acknowledgements and receipts
	}})
	return true
}
