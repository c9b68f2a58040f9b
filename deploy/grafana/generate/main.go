// Command generate writes crmon's Grafana dashboards. It is no part of the crmon binary.
package main

//go:generate go run . ../dashboards

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"path/filepath"
)

// schemaVersion is that of Grafana 12.1, which compose.yaml pins. The SDK's default is a later one.
const schemaVersion = 41

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: generate FOLDER")
	}
	for name, b := range boards() {
		content, err := b.encode()
		if err == nil {
			err = os.WriteFile(filepath.Join(os.Args[1], name), content, 0o666)
		}
		if err != nil {
			log.Fatalf("%s: %v", name, err)
		}
	}
}

// boards returns the dashboards by their files' names.
func boards() map[string]board {
	return map[string]board{"shift.json": shiftBoard(), "spectrum.json": spectrumBoard(), "health.json": healthBoard()}
}

func (b board) encode() ([]byte, error) {
	built, err := b.Build()
	if err != nil {
		return nil, err
	}
	built.SchemaVersion = schemaVersion
	for i, p := range built.Panels {
		if id := uint32(i + 1); p.Panel != nil {
			p.Panel.Id = &id
		} else {
			p.RowPanel.Id = id
		}
	}
	// By default the SDK tucks these away in a menu.
	built.Links[0].Placement = nil
	for i := range built.Annotations.List {
		built.Annotations.List[i].Placement = nil
	}
	compact, err := json.Marshal(built)
	if err != nil {
		return nil, fmt.Errorf("encoding: %w", err)
	}
	var out bytes.Buffer
	err = json.Indent(&out, append(compact, '\n'), "", "  ")
	return out.Bytes(), err
}
