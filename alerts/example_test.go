package alerts_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"time"

	"crmon/alerts"
	"crmon/analysis"
)

// tailPower stands in for a result of analysis.Analyze.
func tailPower(sigma float64) *analysis.Result {
	return &analysis.Result{Window: "all", Status: analysis.StatusOK, Emin: 10, N: 5000, TP: &analysis.TP{Sigma: &sigma}}
}

// A rule fires once, and resolves only when the value is a sigma below its threshold.
func ExampleMachine() {
	rules := []alerts.Rule{alerts.NewRule("suppression", analysis.StatTP, "all", 5)}
	machine := alerts.NewMachine("sd", rules, "")
	for _, sigma := range []float64{4.8, 5.2, 4.6, 5.4, 3.9} {
		for _, notice := range machine.Observe(time.Now(), tailPower(sigma)) {
			fmt.Println(notice.Rule, notice.Notice, "at", notice.Value)
			machine.Published(notice)
		}
	}
	// Output:
	// suppression fired at 5.2
	// suppression resolved at 3.9
}

// An alert that outlasts a silence is announced at its end.
func ExampleMachine_Silence() {
	machine := alerts.NewMachine("sd", []alerts.Rule{alerts.NewRule("suppression", analysis.StatTP, "all", 5)}, "")
	evening := time.Date(2026, 3, 1, 20, 0, 0, 0, time.UTC)
	morning := evening.Add(10 * time.Hour)
	if _, err := machine.Silence(evening, alerts.Silence{ID: "hv", To: morning, By: "shift", Comment: "HV work"}); err != nil {
		log.Fatal(err)
	}
	notices := machine.Observe(evening, tailPower(6))
	for _, notice := range append(notices, machine.Check(morning, alerts.Health{})...) {
		fmt.Println(notice.Time.Format(time.Kitchen), notice.Notice, "silenced:", notice.Silenced)
	}
	// Output:
	// 8:00PM fired silenced: true
	// 6:00AM fired silenced: false
}

func ExampleReceiver() {
	logbook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var notice alerts.Alert
		if json.NewDecoder(r.Body).Decode(&notice) == nil {
			fmt.Println("the logbook got a", notice.Rule)
		}
	}))
	defer logbook.Close()

	receiver := alerts.Receiver{Name: "logbook", Type: alerts.Webhook, URL: alerts.Secret(logbook.URL)}
	fmt.Println("sending to", receiver.URL)
	if err := receiver.Send(context.Background(), alerts.NewDrill(time.Now(), "sd", alerts.Info, "")); err != nil {
		fmt.Println(err)
	}
	// Output:
	// sending to <secret>
	// the logbook got a drill
}
