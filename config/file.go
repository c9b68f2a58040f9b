package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/spf13/viper"
	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxFileBytes = 1 << 20

// readText returns a small file as UTF-8 without a byte-order mark.
func readText(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxFileBytes {
		return nil, fmt.Errorf("%s is larger than 1 MiB, so it is not a file of settings", path)
	}
	unmarked := encoding.Nop
	switch {
	case len(data) < 2:
	case data[0] == 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case data[1] == 0:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	data, _, err = transform.Bytes(unicode.BOMOverride(unmarked.NewDecoder()), data)
	return data, err
}

// readFile parses a file of settings: JSON or TOML by its extension, else YAML. An empty path gives none.
func readFile(path string) (map[string]any, error) {
	if path == "" {
		return nil, nil
	}
	data, err := readText(path)
	if err != nil {
		return nil, fmt.Errorf("reading the settings: %w", err)
	}
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if format != "json" && format != "toml" {
		format = "yaml"
	}
	settings, err := parse(data, format)
	return settings, prefix(path+": ", err)
}

// The parsers quote what they stumble on, which may be a password.
var quoted = regexp.MustCompile("anchor '.*'|`.*`|character '.*'|U\\+[0-9A-F]{4} '.*'")

func parse(data []byte, format string) (map[string]any, error) {
	data = []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data)))
	data, err := dropForeignComments(data)
	if err != nil {
		return nil, err
	}
	decoder, err := viper.NewCodecRegistry().Decoder(format)
	if err != nil {
		return nil, err
	}
	settings := map[string]any{}
	if err := decoder.Decode(data, settings); err != nil {
		message := strings.Join(strings.Fields(err.Error()), " ")
		message = quoted.ReplaceAllString(message, "text that may need quotes")
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			message = fmt.Sprintf("line %d: %s", 1+bytes.Count(data[:syntax.Offset], []byte("\n")), message)
		}
		return nil, errors.New(message + syntaxHint(data))
	}
	if format == "yaml" {
		return settings, checkYAML(data)
	}
	return settings, nil
}

// syntaxHint names a cause that is hard to see in a file that doesn't parse.
func syntaxHint(data []byte) string {
	for i, line := range strings.Split(string(data), "\n") {
		switch setting, _, _ := strings.Cut(line, "#"); {
		case strings.HasPrefix(strings.TrimLeft(setting, " "), "\t") && strings.TrimSpace(setting) != "":
			return fmt.Sprintf(" (line %d is indented with a tab; YAML needs spaces)", i+1)
		case strings.HasPrefix(setting, "```"):
			return fmt.Sprintf(" (line %d is a Markdown fence; remove it)", i+1)
		case strings.Contains(setting, "\u00a0"):
			return fmt.Sprintf(" (line %d has a no-break space; type a plain one)", i+1)
		}
	}
	return ""
}

// dropForeignComments lets a comment be in any code page. Elsewhere the code
// page would have to be guessed.
func dropForeignComments(data []byte) ([]byte, error) {
	lines := bytes.Split(data, []byte("\n"))
	for i, line := range lines {
		if utf8.Valid(line) {
			continue
		}
		setting, _, _ := bytes.Cut(append([]byte(" "), line...), []byte(" #"))
		inQuotes := bytes.Count(setting, []byte(`"`))%2 == 1 || bytes.Count(setting, []byte("'"))%2 == 1
		if inQuotes || !utf8.Valid(setting) {
			return nil, fmt.Errorf("line %d is not UTF-8; save the file as UTF-8", i+1)
		}
		lines[i] = bytes.TrimPrefix(setting, []byte(" "))
	}
	return bytes.Join(lines, []byte("\n")), nil
}

// checkYAML refuses what the parser would skip or misread.
func checkYAML(data []byte) error {
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	for i := 0; ; i++ {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil || i > 0 && document.Content[0].Tag != "!!null" {
			return errors.New("the settings after a second --- would be ignored; make the file one YAML document")
		}
		if err := checkNumbers(&document); err != nil {
			return err
		}
	}
}

var octal = regexp.MustCompile(`^[-+]?0[0-9]{2,}$`)

// checkNumbers refuses 060, which YAML reads as 48.
func checkNumbers(node *yaml.Node) error {
	if node.Tag == "!!int" && octal.MatchString(node.Value) {
		return fmt.Errorf("line %d: YAML reads a number with a leading 0 as octal; "+
			"remove the 0 or a thousands separator, or put text in quotes", node.Line)
	}
	for _, child := range node.Content {
		if err := checkNumbers(child); err != nil {
			return err
		}
	}
	return nil
}
