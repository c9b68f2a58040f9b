package client

import (
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"
)

// Declines asks whether to go on, if somebody is at a terminal.
func Declines(stdin io.Reader, prompt io.Writer) bool {
	if !AtTerminal(stdin) {
		return false
	}
	fmt.Fprint(prompt, "Go on? [y/N] ")
	var answer string
	_, _ = fmt.Fscanln(stdin, &answer) // no answer is a no
	return !strings.HasPrefix(strings.ToLower(answer), "y")
}

// AtTerminal reports whether someone can be asked.
func AtTerminal(stdin io.Reader) bool {
	in, isFile := stdin.(*os.File)
	return isFile && term.IsTerminal(int(in.Fd()))
}
