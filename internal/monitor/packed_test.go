package monitor

import (
	"encoding/json"
	"math"
	"testing"

	"crmon/analysis"
)

func TestAMeasuredResponseSurvivesTheWayToAnotherInstance(t *testing.T) {
	withResponse := func(width float64) analysis.Settings {
		response, err := analysis.ResponseFromPairs(func(yield func(analysis.SimulatedPair) bool) {
			for i := range 100 {
				energy := math.Pow(1.05, float64(i))
				yield(analysis.SimulatedPair{True: energy, Observed: energy * (1 + width*math.Sin(float64(i*i)))})
			}
		})
		if err != nil {
			t.Fatal(err)
		}
		return analysis.Settings{Emin: 10, Detector: analysis.Detector{Response: response}}
	}
	var sent packedSet
	data, _ := json.Marshal(packedSet{Settings: withResponse(0.2)})
	if err := json.Unmarshal(data, &sent); err != nil {
		t.Fatal(err)
	}
	if s, err := sent.settings(withResponse(0.2)); err != nil || s.Validate() != nil {
		t.Errorf("with the same file: %v, %v", err, s.Validate())
	}
	for _, own := range []analysis.Settings{withResponse(0.3), {}} {
		if _, err := sent.settings(own); err == nil {
			t.Error("another response was taken for the holder's")
		}
	}
}
