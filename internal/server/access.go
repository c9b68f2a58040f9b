package server

import (
	"cmp"
	"net"
	"net/http"
	"net/url"
	"strings"
)

// authorize admits a request that changes state, and returns its user, if it has one.
func (a *api) authorize(r *http.Request) (user string, err error) {
	guard := http.NewCrossOriginProtection()
	if external, err := url.Parse(a.settings.ExternalURL); err == nil && external.Host != "" {
		_ = guard.AddTrustedOrigin(external.Scheme + "://" + external.Host) // the settings have checked it
	}
	if guard.Check(r) != nil {
		return "", refuse(http.StatusForbidden, "a request from another site may not change anything")
	}
	// exporter-toolkit has checked the password if, and only if, the file has users.
	if name, _, ok := r.BasicAuth(); ok && readWebConfig(a.settings.WebConfigFile).Users[name] != "" {
		return name, nil
	}
	if r.TLS != nil && len(r.TLS.VerifiedChains) > 0 {
		return r.TLS.VerifiedChains[0][0].Subject.CommonName, nil
	}
	if !isLocal(r) {
		return "", refuse(http.StatusForbidden, "this needs authentication, "+
			"except from crmon's own machine at 127.0.0.1 or localhost; "+
			"add basic_auth_users to the file that http.web_config_file names")
	}
	return "", nil
}

// isLocal reports whether a request began on this machine. A loopback peer is
// not enough: it may be a proxy, or a browser whose page has pointed its own
// name at 127.0.0.1.
func isLocal(r *http.Request) bool {
	for _, header := range []string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-Ip", "Via"} {
		if r.Header.Get(header) != "" {
			return false
		}
	}
	origin, err := url.Parse(cmp.Or(r.Header.Get("Origin"), "http://localhost"))
	return err == nil && isLoopback(origin.Host) && isLoopback(r.Host) && isLoopback(r.RemoteAddr)
}

func isLoopback(address string) bool {
	host := (&url.URL{Host: address}).Hostname()
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}
