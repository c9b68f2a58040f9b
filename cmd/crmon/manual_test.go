package main

import (
	"regexp"
	"strings"
	"testing"

	"crmon/internal/dev/testenv"
)

// A command of the manual runs to the end of its line or code span, or to what a shell would take for its end.
var manualCommand = regexp.MustCompile("(?m)(?:^ {4}|^|`|\\$ |sudo |\\./)crmon ([a-z][^`|#;>&\\n]*)")

func TestEveryCommandAndFlagInTheManualExists(t *testing.T) {
	root, checked := newRootCommand(), 0
	flag := regexp.MustCompile(`(?:^| )--([a-z][a-z0-9-]*)`)
	for page, text := range testenv.Manual(t) {
		for _, match := range manualCommand.FindAllStringSubmatch(text, -1) {
			flags := flag.FindAllStringSubmatch(match[1], -1)
			cmd, _, _ := root.Find(strings.Fields(match[1]))
			if cmd == root || cmd == nil {
				if len(flags) > 0 && !strings.HasPrefix(match[0], "crmon") { // else it is a sentence
					t.Errorf("%s has %q, which is no command", page, match[0])
				}
				continue
			}
			for _, name := range flags {
				checked++
				if cmd.Flag(name[1]) == nil && name[1] != "help" {
					t.Errorf("%s has %q, but %s takes no --%s", page, match[0], cmd.CommandPath(), name[1])
				}
			}
		}
	}
	if checked < 50 {
		t.Errorf("only %d flags were found", checked)
	}
}

func TestEveryCommandIsInTheManual(t *testing.T) {
	var manual strings.Builder
	for _, text := range testenv.Manual(t) {
		manual.WriteString(text)
	}
	for _, cmd := range newRootCommand().Commands() {
		if !cmd.Hidden && !strings.Contains(manual.String(), cmd.CommandPath()) {
			t.Errorf("the manual never names %s", cmd.CommandPath())
		}
	}
}
