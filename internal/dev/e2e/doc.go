// Package e2e tests crmon as real processes, against real NATS servers on
// loopback. The longest tests need the build tag long.
package e2e
