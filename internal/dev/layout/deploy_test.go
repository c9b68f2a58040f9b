package layout

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"go.yaml.in/yaml/v3"

	"crmon/internal/dev/testenv"
)

func deployFile(t *testing.T, name string, into any) string {
	text, err := os.ReadFile(filepath.Join(testenv.Root(), "deploy", name))
	if err == nil && into != nil {
		err = yaml.Unmarshal(text, into)
	}
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// dpkg runs the script before it unpacks anything, and so before the packages in Depends.
func TestThePackageHasWhatItsInstallScriptRuns(t *testing.T) {
	var settings struct{ Deb struct{ Predepends []string } }
	deployFile(t, "package/nfpm.yaml", &settings)
	addsUser := regexp.MustCompile(`\b(user|group)add\b`).MatchString(deployFile(t, "package/preinstall.sh", nil))
	if addsUser != slices.Contains(settings.Deb.Predepends, "passwd") {
		t.Errorf("the script adds a user: %v; Pre-Depends has %q", addsUser, settings.Deb.Predepends)
	}
}

func TestTheUnitRunsOnlyCrmonAndTheShell(t *testing.T) {
	commands := regexp.MustCompile(`(?m)^Exec\w+=(\S+)`).FindAllStringSubmatch(deployFile(t, "systemd/crmon.service", nil), -1)
	for _, command := range commands {
		if command[1] != "/usr/local/bin/crmon" && command[1] != "/bin/sh" {
			t.Errorf("%s needs a package that a small system may lack", command[0])
		}
	}
	if len(commands) < 3 {
		t.Errorf("only %q were found", commands)
	}
}

func TestAReadOnlyContainerHasATemporaryFolderThatItsUserCanWrite(t *testing.T) {
	var compose struct {
		Services map[string]struct {
			ReadOnly bool `yaml:"read_only"`
			Tmpfs    []string
		}
	}
	deployFile(t, "compose.yaml", &compose)
	if s := compose.Services["crmon"]; !s.ReadOnly || !slices.Contains(s.Tmpfs, "/tmp:mode=1777") {
		t.Errorf("the service has %+v", s)
	}
}
