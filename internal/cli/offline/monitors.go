package offline

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"crmon/config"
	"crmon/internal/input/eventfile"
	"crmon/internal/present/human"
)

// Plan says which monitor describes which file. A path may come more than once.
type Plan struct {
	Joint    string // the name of their joint result, or "" for a single file's
	Monitors []config.Monitor
	Paths    []string
}

// PlanFor returns the plan of one monitor. A combination takes one file for all its members, or one for each.
func PlanFor(c *config.Config, m config.Monitor, paths []string) (Plan, error) {
	m = c.WithFlags(m)
	if m.Combine == nil {
		if len(paths) > 1 {
			return Plan{}, fmt.Errorf("%d files were given; analyse one, or add --joint to fit them with one spectrum",
				len(paths))
		}
		return Plan{Monitors: []config.Monitor{m}, Paths: paths}, nil
	}
	if len(paths) == 1 {
		paths = slices.Repeat(paths, len(m.Combine))
	}
	if len(paths) != len(m.Combine) {
		return Plan{}, fmt.Errorf("monitor %s combines %s, so give one file for them all or one for each, and not %d",
			m.Name, human.List(m.Combine), len(paths))
	}
	plan := Plan{Joint: m.Name, Paths: paths}
	for _, name := range m.Combine {
		member, _ := c.Monitor(name) // the settings have checked the names
		member = c.WithFlags(member)
		member.Analysis = m.Joining(member.Analysis)
		plan.Monitors = append(plan.Monitors, member)
	}
	return plan, nil
}

// JointPlan gives each file the monitor in the same place in the settings, or their only one, named after the file.
// If the settings combine just those monitors, their combination says whether they share their flux.
func JointPlan(c *config.Config, paths []string) (Plan, error) {
	plan := Plan{Joint: "joint", Paths: paths}
	var names []string
	for _, m := range c.Monitors {
		if m.Combine == nil {
			plan.Monitors, names = append(plan.Monitors, c.WithFlags(m)), append(names, m.Name)
		}
	}
	switch {
	case len(paths) < 2:
		return plan, errors.New("--joint: give a file for each data set, at least two")
	case len(names) == 1:
		plan.Monitors = slices.Repeat(plan.Monitors, len(paths))
		for i, path := range paths {
			plan.Monitors[i].Name = fmt.Sprintf("%d:%s", i+1, filepath.Base(path))
		}
	case len(names) != len(paths):
		return plan, fmt.Errorf("--joint: there are %d files, but the settings have %d monitors that read events; "+
			"give one file for each, in their order", len(paths), len(names))
	}
	if i := slices.IndexFunc(c.Monitors, func(m config.Monitor) bool { return len(m.Combine) == len(names) }); i >= 0 {
		for k := range plan.Monitors {
			plan.Monitors[k].Analysis.SharedFlux = c.Monitors[i].Analysis.SharedFlux
		}
	}
	return plan, nil
}

// Read reads the files. read is called once for the monitors that read one file alike, such as its bands.
func (p Plan) Read(read func(path string, monitors ...config.Monitor) (*eventfile.Sample, error)) ([]File, error) {
	files := make([]File, len(p.Monitors))
	for i, m := range p.Monitors {
		if files[i].Sample != nil {
			continue
		}
		var places []int
		var alike []config.Monitor
		for k, other := range p.Monitors {
			isPipe := p.Paths[i] == "-"
			switch {
			case p.Paths[k] != p.Paths[i]:
			case other.Input == m.Input && (other.Where == m.Where || isPipe):
				places, alike = append(places, k), append(alike, other)
			case isPipe:
				return nil, fmt.Errorf("%s and %s have different input settings, "+
					"and standard input can be read only once", m.Name, other.Name)
			}
		}
		sample, err := read(p.Paths[i], alike...)
		if err != nil {
			return nil, err
		}
		for _, k := range places {
			files[k] = File{Sample: sample, Monitor: p.Monitors[k]}
		}
	}
	return files, nil
}
