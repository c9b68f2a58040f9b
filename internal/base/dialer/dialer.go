// Package dialer lets a test put connections in memory in the place of crmon's sockets to NATS.
// A goroutine that waits on a socket would stop the clock of testing/synctest.
package dialer

import "net"

// Override makes every connection to NATS, if it is set. Only tests set it.
var Override interface {
	Dial(network, address string) (net.Conn, error)
}
