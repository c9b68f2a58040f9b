package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"crmon/alerts"
	"crmon/internal/base/secret"
)

func buildReceivers(list []receiverSchema) ([]alerts.Receiver, error) {
	if len(list) > maxReceivers {
		return nil, fmt.Errorf("alerts.receivers: the list has %d entries, and may have %d", len(list), maxReceivers)
	}
	var receivers []alerts.Receiver
	for i, s := range list {
		r := alerts.Receiver{
			Name: s.Name, Type: strings.ToLower(s.Type), URL: s.URL, Token: s.Token, Timeout: s.Timeout,
		}
		err := cmp.Or(readSecret("url", &r.URL, s.URLFile), readSecret("token", &r.Token, s.TokenFile), r.Validate())
		sameName := func(other alerts.Receiver) bool { return other.Name == r.Name }
		if err == nil && slices.ContainsFunc(receivers, sameName) {
			err = fmt.Errorf("name: two receivers are named %q", r.Name)
		}
		if err != nil {
			return nil, fmt.Errorf("alerts.receivers[%d].%w", i, err)
		}
		receivers = append(receivers, r)
	}
	return receivers, nil
}

// readSecret takes a setting from a file of its own, if one is named.
func readSecret(key string, value *secret.Text, path string) error {
	if path == "" {
		return nil
	}
	if *value != "" {
		return fmt.Errorf("%s_file: give %[1]s or %[1]s_file, not both", key)
	}
	text, err := readText(path)
	if withPath, ok := errors.AsType[*fs.PathError](err); ok {
		err = withPath.Err // the secret itself may stand where its file's name should
	}
	*value = secret.Text(strings.TrimSpace(string(text)))
	return prefix(key+"_file: ", err)
}
