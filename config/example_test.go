package config_test

import (
	"fmt"
	"log"

	"crmon/config"
)

func ExampleParse() {
	c, err := config.Parse(`
analysis: {emin: 3 PeV}
alerts:
  rules: [{name: knee, statistic: softening, between: [3 PeV, 30 PeV], above: 5, robust: true}]`)
	if err != nil {
		log.Fatal(err)
	}
	m := c.Monitors[0]
	fmt.Println(m.Analysis.Emin, "EeV:", m.Rules[0].Watches())

	_, err = config.Parse("refit: {interval: 30}")
	fmt.Println(err)
	// Output:
	// 0.003 EeV: softening (robust) between 3 PeV and 30 PeV in all
	// refit.interval: 30 has no unit; write, for example, 30s, 30m, 30h or 30d
}
