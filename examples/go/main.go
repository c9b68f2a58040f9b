// This program publishes one event to crmon, and waits until it is stored.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

type event struct {
	ID     string    `json:"id"`
	Time   time.Time `json:"time"`
	Energy float64   `json:"energy"` // EeV
	Zenith float64   `json:"zenith"` // degrees
	Run    string    `json:"run"`
}

func publish(url string, e event) error {
	message, err := json.Marshal(e)
	if err != nil {
		return err
	}
	conn, err := nats.Connect(url)
	if err != nil {
		return err
	}
	defer conn.Close()
	js, err := jetstream.New(conn)
	if err != nil {
		return err
	}
	_, err = js.Publish(context.Background(), "crmon.events.default", message)
	return err
}

func main() {
	url := flag.String("url", nats.DefaultURL, "the NATS server")
	flag.Parse()
	if err := publish(*url, event{ID: "go-1", Time: time.Now(), Energy: 21.6, Zenith: 35.2, Run: "17"}); err != nil {
		log.Fatal(err)
	}
	fmt.Println("stored")
}
