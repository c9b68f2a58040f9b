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
	in, isFile := stdin.(*os.File)
	if !isFile || !term.IsTerminal(int(in.Fd())) {
		return false
	}
	fmt.Fprint(prompt, "Go on? [y/N] ")
	var answer string
	_, _ = fmt.Fscanln(in, &answer) // no answer is a no
	return !strings.HasPrefix(strings.ToLower(answer), "y")
}
