package server

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"crmon/accumulate"
	"crmon/alerts"
	"crmon/internal/monitor/status"
)

// refusal is an error with its HTTP status.
type refusal struct {
	error
	status int
}

func refuse(status int, format string, args ...any) error {
	return refusal{fmt.Errorf(format, args...), status}
}

// badBody refuses a request whose body could not be read or decoded.
func badBody(err error, fault string) error {
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return refuse(http.StatusRequestEntityTooLarge, "the body is larger than %d bytes", maxBodyBytes)
	}
	return refuse(http.StatusBadRequest, "the body %s: %w", fault, err)
}

// StatusOf returns the HTTP status that an error deserves.
func StatusOf(err error) int {
	isAny := func(targets ...error) bool {
		return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
	}
	switch refused, ok := errors.AsType[refusal](err); {
	case ok:
		return refused.status
	case isAny(status.ErrNotFound, alerts.ErrNotFiring, alerts.ErrNoSilence, accumulate.ErrNoExclusion):
		return http.StatusNotFound
	case isAny(status.ErrInvalid, alerts.ErrNoRule, accumulate.ErrBadExclusion):
		return http.StatusBadRequest
	}
	return http.StatusServiceUnavailable
}

// answer returns a file, or a value to send as JSON.
type answer func(r *http.Request) (any, error)

// file is an answer that is not JSON.
type file struct {
	contentType string
	encoding    string // the Content-Encoding, if any
	content     []byte
	name        string // if set, a browser saves it under this
}

const csvType = "text/csv; charset=utf-8"

// route has an answer for each of its methods. An error becomes {"error": "..."}.
type route map[string]answer

func (rt route) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	value, err := rt.answer(w, r)
	reply, isFile := value.(file)
	if err == nil && !isFile {
		reply, err = jsonFile(value)
	}
	code := http.StatusOK
	if err != nil {
		code = StatusOf(err)
		reply, _ = jsonFile(map[string]string{"error": err.Error()}) // text always encodes
	}
	w.Header().Set("Content-Type", reply.contentType)
	if reply.encoding != "" {
		w.Header().Set("Content-Encoding", reply.encoding)
	}
	if reply.name != "" {
		w.Header().Set("Content-Disposition", `attachment; filename="`+reply.name+`"`)
	}
	w.WriteHeader(code)
	_, _ = w.Write(reply.content) // the client has gone
}

func jsonFile(value any) (file, error) {
	content, err := json.Marshal(value)
	return file{contentType: "application/json", content: append(content, '\n')}, err
}

func (rt route) answer(w http.ResponseWriter, r *http.Request) (any, error) {
	if len(rt) == 0 {
		return nil, refuse(http.StatusNotFound, "there is no route %.200q", r.URL.Path)
	}
	method := r.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	if rt[method] == nil {
		allowed := slices.Sorted(maps.Keys(rt))
		w.Header().Set("Allow", strings.Join(allowed, ", "))
		return nil, refuse(http.StatusMethodNotAllowed, "this route takes %s", strings.Join(allowed, " or "))
	}
	if err := CheckParameters(r, parameters[method+" "+strings.TrimPrefix(r.Pattern, "/api/v1/")]...); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(r.Context(), backendTimeout)
	defer cancel()
	return rt[method](r.WithContext(ctx))
}

// orEmpty makes an empty list encode as [] and not as null.
func orEmpty[T any](list []T) []T { return append([]T{}, list...) }
