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

// readFile parses a file of settings: JSON or TOML by its extension, else YAML.
func readFile(path string) (map[string]any, error) {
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
		message := quoted.ReplaceAllString(strings.Join(strings.Fields(err.Error()), " "), "text that may need quotes")
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			message = fmt.Sprintf("line %d: %s", 1+bytes.Count(data[:syntax.Offset], []byte("\n")), message)
		}
		if format == "yaml" && bytes.Contains(data, []byte("\n\t")) {
			message += " (YAML is indented with spaces, not tabs)"
		}
		return nil, errors.New(message)
	}
	if format == "yaml" && hasSecondDocument(data) {
		return nil, errors.New("the settings after a second --- would be ignored; make the file one YAML document")
	}
	return settings, nil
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
		if !utf8.Valid(setting) || bytes.Count(setting, []byte(`"`))%2 == 1 || bytes.Count(setting, []byte("'"))%2 == 1 {
			return nil, fmt.Errorf("line %d is not UTF-8; save the file as UTF-8", i+1)
		}
		lines[i] = bytes.TrimPrefix(setting, []byte(" "))
	}
	return bytes.Join(lines, []byte("\n")), nil
}

func hasSecondDocument(data []byte) bool {
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	for i := 0; ; i++ {
		var document any
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return false
		}
		if err != nil || i > 0 && document != nil {
			return true
		}
	}
}
