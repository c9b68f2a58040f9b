package plots

import (
	_ "embed"
	"fmt"
	"strings"
)

var (
	//go:embed assets/axes.js
	axesScript string
	//go:embed assets/redraw.js
	redrawScript string
	//go:embed assets/values.js
	valuesScript string
	//go:embed assets/explore.js
	exploreScript string
	//go:embed assets/plots.css
	rules string
)

// Script returns the JavaScript that makes inline figures answer. Its files share one scope, so that a report can
// hold them as one module.
func Script() string { return axesScript + redrawScript + valuesScript + exploreScript }

// Style returns the style sheet of inline figures.
func Style() string {
	var dark strings.Builder
	for _, c := range palette {
		fmt.Fprintf(&dark, " --%s: %s;", c.name, hex(c.onDark))
	}
	return rules + "@media screen and (prefers-color-scheme: dark) { .plot {" + dark.String() + " } }\n"
}
