// Package version says which crmon this is.
package version

import (
	"cmp"
	"regexp"
	"runtime/debug"
	"strings"
	"sync"
)

// A build outside a checkout sets these with -ldflags "-X crmon/internal/base/version.version=...".
var version, commit string

// commitDigits is how much of a commit's hash is shown, as in Go's own pseudo-versions.
const commitDigits = 12

// pseudoVersion matches the end of the version that Go makes up for a commit without a tag.
var pseudoVersion = regexp.MustCompile(`\d{14}-[0-9a-f]{12}$`)

var recorded = sync.OnceValues(func() (string, string) {
	info, _ := debug.ReadBuildInfo()
	return describe(cmp.Or(info, new(debug.BuildInfo)))
})

// describe returns the tag and the commit that Go recorded, where it did.
func describe(info *debug.BuildInfo) (tag, revision string) {
	tag = strings.TrimSuffix(info.Main.Version, "+dirty")
	if tag == "(devel)" || pseudoVersion.MatchString(tag) {
		tag = ""
	}
	var dirty string
	for _, s := range info.Settings {
		switch {
		case s.Key == "vcs.revision":
			revision = s.Value[:min(len(s.Value), commitDigits)]
		case s.Key == "vcs.modified" && s.Value == "true":
			dirty = "-dirty"
		}
	}
	return tag, revision + dirty
}

// Version returns the release, such as v1.2.0, or "devel".
func Version() string {
	tag, _ := recorded()
	return cmp.Or(version, tag, "devel")
}

// Commit returns the source's commit, with "-dirty" if it was edited, or "" if that is unknown.
func Commit() string {
	_, revision := recorded()
	return cmp.Or(commit, revision)
}

// String returns both, as in "v1.2.0 (commit 1a2b3c4d5e6f)".
func String() string { return Describe(Version(), Commit()) }

// Describe is String for any version and commit.
func Describe(version, commit string) string {
	if commit == "" {
		return version
	}
	return version + " (commit " + commit + ")"
}
