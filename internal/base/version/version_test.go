package version

import (
	"runtime/debug"
	"testing"
)

func TestWhatGoRecordsIsDescribed(t *testing.T) {
	for _, c := range []struct{ module, modified, tag, commit string }{
		{"v1.2.0", "false", "v1.2.0", "0123456789ab"},
		{"v1.2.0+dirty", "true", "v1.2.0", "0123456789ab-dirty"},
		{"v1.2.1-0.20260102030405-0123456789ab", "false", "", "0123456789ab"},
		{"(devel)", "false", "", "0123456789ab"},
	} {
		tag, commit := describe(&debug.BuildInfo{Main: debug.Module{Version: c.module}, Settings: []debug.BuildSetting{
			{Key: "vcs.revision", Value: "0123456789abcdef0123"}, {Key: "vcs.modified", Value: c.modified},
		}})
		if tag != c.tag || commit != c.commit {
			t.Errorf("%s gives %q and %q", c.module, tag, commit)
		}
	}
}
